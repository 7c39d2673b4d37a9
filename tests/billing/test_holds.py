"""What cannot be priced is held with its reason and a link to the fix, and the next run picks it up."""

from decimal import Decimal

import pytest
from django.db import OperationalError
from django.urls import reverse

from billing.charges.gas import proposing
from billing.models import Charge
from contracts.models import ContractYear, Meter, Suspension
from tariffs.models import Adjustment, FuelPrice, Supplier, TariffVersion, TaxRate
from tariffs.pricebook import PriceBook
from tests.billing.making import amounts, bill, charge_of, home, invoice_months, reread, revise, use, why
from tests.contracts.making import (
    HEATING,
    TIME_OF_DAY,
    YUGAWARA,
    contract,
    day,
    end,
    meter,
    meter_of,
    month,
    read,
)

pytestmark = pytest.mark.usefixtures("priced")


def held(owner, when, cause, says, today=None):
    """Runs the month, and returns the hold's link."""
    assert bill(when, today)["held"] == 1
    charge = charge_of(owner, when)
    assert (charge.state, charge.hold, charge.amount) == ("held", cause, None)
    assert says in why(charge)
    page, record, query = charge.fix
    assert reverse(f"admin:{page}", args=[record] if record else [])
    return page, record, query


def picked_up(owner, when):
    assert not bill(when, str(month(when).last_day))["held"]
    charge = charge_of(owner, when)
    assert (charge.state, charge.hold, charge.fix) == ("draft", "", None)
    return charge.amount


def test_a_reading_is_missing_only_once_it_is_overdue():
    owner = home(30)
    assert bill("2025-06", "2025-06-13") == {}

    link = held(owner, "2025-06", "reading", f"Meter {meter_of(owner)} has no reading in 2025-06", "2025-06-14")

    assert link == ("contracts_reading_add", None, {"meter": str(meter_of(owner).pk), "date": "2025-06-10"})
    read(owner, "2025-06-12", 170)
    assert picked_up(owner, "2025-06") == 8110


def test_a_skipped_month_is_held_until_the_long_period_is_invoiced():
    owner = use(home(30), [60], "2025-07")
    held(owner, "2025-06", "reading", "no reading in 2025-06")

    invoice_months("2025-07")

    assert bill("2025-06") == {"removed": 1}


def test_a_dial_that_goes_down_links_to_that_reading():
    owner = home(30)
    wrong = read(owner, "2025-06-10", 120)

    assert held(owner, "2025-06", "reading", "from 130 to 120")[:2] == ("contracts_reading_change", wrong.pk)
    reread(owner, "2025-06-10", value=170)
    assert picked_up(owner, "2025-06") == 8110


@pytest.mark.parametrize(
    "stop",
    [
        lambda owner: end(owner, "2025-06-10"),
        lambda owner: Suspension.objects.create(contract=owner, stopped_on=day("2025-06-10")),
    ],
    ids=["ending", "suspension"],
)
def test_the_last_day_of_supply_asks_for_a_closing_reading(stop):
    stop(owner := home(30))

    _page, _record, query = held(owner, "2025-06", "reading", "no reading on 2025-06-10")

    assert (query["kind"], query["date"]) == ("closing", "2025-06-10")
    read(owner, "2025-06-10", 170, "closing")
    assert picked_up(owner, "2025-06") == 8110


def test_an_exchanged_meter_asks_for_its_removal_reading():
    owner = home(30)
    Meter.objects.update(removed_on=day("2025-05-20"))
    read(meter(owner.supply_point, "2025-05-20", 0), "2025-06-10", 25)

    assert held(owner, "2025-06", "reading", "no reading on 2025-05-20")[2]["kind"] == "removal"
    read(owner, "2025-05-20", 145, "removal")
    assert picked_up(owner, "2025-06") == 8110


def test_a_move_in_at_a_used_meter_asks_for_an_opening_reading():
    before = home(30)
    end(before, "2025-05-10")
    read(before, "2025-05-20", 131)
    owner = contract(start="2025-06-11", at=before.supply_point, move_in=True)
    read(owner, "2025-07-10", 172)

    assert held(owner, "2025-07", "reading", "no opening reading on 2025-06-11")[2]["kind"] == "opening"
    read(owner, "2025-06-11", 132, "opening")
    assert picked_up(owner, "2025-07") == 8110


def test_a_missing_adjustment_is_never_taken_as_zero():
    owner, supplier = home(30), Supplier.objects.get(code="hngas")
    Adjustment.objects.filter(month=month("2025-05"), district="45MJ").delete()

    link = held(owner, "2025-05", "adjustment", "45MJ for 2025-05 is missing")

    query = {"supplier": str(supplier.pk), "district": "45MJ", "month": "2025-05"}
    assert link == ("tariffs_adjustment_add", None, query)
    Adjustment.objects.create(supplier=supplier, district="45MJ", month=month("2025-05"), adjustment=2)
    assert picked_up(owner, "2025-05") == 6443


def test_missing_fuel_prices_name_their_window():
    owner = use(contract(YUGAWARA), [1000])
    Adjustment.objects.all().delete()

    link = held(owner, "2025-05", "fuel_price", "2024-12 to 2025-02")

    assert link == ("tariffs_fuelprice_add", None, {"from_month": "2024-12", "to_month": "2025-02"})
    FuelPrice.objects.create(from_month=month("2024-12"), to_month=month("2025-02"), lng=78520, lpg=78640)
    assert picked_up(owner, "2025-05") == 11000 + 154590


def test_a_period_before_the_first_version():
    owner = contract(start="2020-02-11")
    read(owner, "2020-03-10", 130)

    link = held(owner, "2020-03", "version", "in force on 2020-03-10")

    assert link[:2] == ("tariffs_tariff_change", owner.tariff_id)
    revise(HEATING, "2020-01-01")
    Adjustment.objects.filter(month=month("2025-04")).update(month=month("2020-03"))
    assert picked_up(owner, "2020-03") == 5310


def test_a_new_tax_rate_needs_a_new_version():
    owner = home(30)
    TaxRate.objects.create(effective_from=day("2025-05-01"), rate=Decimal("0.12"))

    held(owner, "2025-05", "version", "A new one is needed")
    revise(HEATING, "2025-05-01", tax_rate="0.12")

    assert picked_up(owner, "2025-05") == 6383
    assert charge_of(owner, "2025-05").tax == 6383 * 12 // 112
    assert TariffVersion.objects.filter(tariff=owner.tariff).count() == 2


def test_a_missing_tax_rate():
    owner = home(30)
    TaxRate.objects.all().delete()

    assert held(owner, "2025-05", "tax_rate", "No tax rate")[0] == "tariffs_taxrate_add"
    TaxRate.objects.create(effective_from=day("2019-10-01"), rate=Decimal("0.10"))
    assert picked_up(owner, "2025-05") == 6383


def test_missing_quantities_link_to_the_contract():
    owner = use(contract(TIME_OF_DAY), [1000])
    ContractYear.objects.update(daytime=None)

    assert held(owner, "2025-05", "quantities", "daytime")[:2] == ("contracts_contract_change", owner.pk)
    ContractYear.objects.update(daytime=700)
    assert picked_up(owner, "2025-05") == 147439


def test_days_on_an_issued_invoice_are_not_billed_again():
    owner = home(30, 40)
    invoice_months("2025-05")
    reread(owner, "2025-05-10", date=day("2025-05-08"))

    link = held(owner, "2025-06", "issued", "from 2025-05-09 to 2025-05-10")

    assert link == ("billing_correction_new", None, {"contract": str(owner.pk)})


@pytest.mark.postgresql_too
def test_incident_one_bad_contract_does_not_block_the_batch(monkeypatch):
    first, bad, last = home(30), home(30), home(40)
    load = proposing.load_billing_data

    def fail_on_one(contracts, when, **options):
        return load(contracts, when, **options) if bad not in contracts else 1 // 0

    with monkeypatch.context() as patch:
        patch.setattr(proposing, "load_billing_data", fail_on_one)
        assert bill("2025-05")["held"] == 1

    assert [amounts(each) for each in (first, bad, last)] == [[6383], [None], [8110]]
    assert "ZeroDivisionError" in why(Charge.objects.get(hold="fault"))
    assert picked_up(bad, "2025-05") == 6383


@pytest.mark.postgresql_too
def test_a_failing_database_holds_nobody(monkeypatch):
    def fail(*_arguments, **_options):
        raise OperationalError("the connection was lost")

    home(30)
    monkeypatch.setattr(PriceBook, "sources", fail)
    with pytest.raises(OperationalError):
        bill("2025-05")
    assert not Charge.objects.exists()
