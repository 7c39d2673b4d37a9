"""Equal inputs are priced once, and nothing else shares a price."""

import pytest

from billing.charges.explanation import FIGURES, explain
from billing.charges.gas import basis
from billing.models import Charge
from tariffs.models import Holiday, Subsidy
from tariffs.pricebook import PriceBook
from tests.billing.making import adjust, bill, home, revise
from tests.contracts.making import HEATING, day, month, read

pytestmark = pytest.mark.usefixtures("priced")


def drafts():
    charges, versions = list(Charge.objects.order_by("contract")), PriceBook().versions
    for charge in charges:
        assert basis.stored_basis(charge).to_json() == charge.inputs
        worked = explain(charge, versions).worked
        assert [getattr(charge, name) for name in FIGURES] == [getattr(worked, name) for name in FIGURES]
    return charges


def test_homes_with_one_usage_are_priced_once_and_keep_their_own_dials(monkeypatch):
    homes, calls, price_bill = [home(4321), home(4321), home(4322)], [], basis.price_bill
    monkeypatch.setattr(
        basis, "price_bill", lambda *given, **more: calls.append(given[1].usage) or price_bill(*given, **more)
    )
    bill("2025-05")
    assert calls == [4321, 4322]
    assert [each.inputs["dials"][0][0] for each in drafts()] == [
        each.supply_point.meters.get().number for each in homes
    ]


@pytest.mark.parametrize(
    "change",
    [
        lambda: adjust("2025-05", "1.01"),
        lambda: Subsidy.objects.create(month=month("2025-05"), yen_per_m3=8),
        lambda: revise(HEATING, "2025-04-01", "150"),
        lambda: Holiday.objects.create(date=day("2025-06-09"), name="創立記念日"),
    ],
)
def test_a_kept_price_does_not_outlive_what_it_rests_on(change):
    home(30)
    bill("2025-05")
    (before,) = drafts()
    change()
    bill("2025-05")
    (after,) = drafts()
    assert (after.amount, after.early_until) != (before.amount, before.early_until)


def test_rounds_of_one_length_share_amounts_and_keep_their_own_deadlines(monkeypatch):
    for start, end in (("04-11", "05-10"), ("04-16", "05-15"), ("04-21", "05-20"), ("04-27", "05-20")):
        read(home(start=f"2025-{start}"), f"2025-{end}", 100 + 4323)
    calls, price_bill = [], basis.price_bill
    monkeypatch.setattr(
        basis, "price_bill", lambda *given, **more: calls.append(given[1].period.days) or price_bill(*given, **more)
    )
    bill("2025-05", today="2025-05-21")
    assert calls == [30, 24]
    charges = drafts()
    assert len({each.amount for each in charges}) == 2
    assert len({each.early_until for each in charges[:3]}) == 3
