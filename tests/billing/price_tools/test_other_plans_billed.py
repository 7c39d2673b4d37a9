"""Other suppliers' plans in a real run."""

import pytest

from tariffs.models import FuelPrice
from tests.billing.price_tools.history import announce, draft_month, flat, tariff
from tests.contracts.making import contract, month, read
from tests.tariffs.plans import PLANS


@pytest.mark.parametrize(
    ("code", "early", "late"),
    [
        ("discount", 6603, 6801),
        ("four-decimals", 5592, 5759),
        ("interest", 6808, 6808),
        ("before-tax", 7476, 7700),
        ("seasonal", 7238, 7455),
    ],
)
def test_june_is_billed(code, early, late):
    tariff("general", flat(1000, 200), is_general=True)
    tariff(code, PLANS[code])
    announce("2026-06", yen="1.2345")
    FuelPrice.objects.create(from_month=month("2026-01"), to_month=month("2026-03"), lng=81_100, lpg=1000)
    read(contract(code, "2026-05-11"), "2026-06-10", 131)
    charge = draft_month(month("2026-06")).get()
    assert (charge.amount, charge.late) == (early, late)
