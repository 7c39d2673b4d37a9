"""What comes onto the list of unbilled gas, and what does not."""

import io
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.charges import review
from billing.invoices.corrections import correcting
from billing.models import UnbilledGas
from billing.unbilled.listing import refresh
from billing.unbilled.screening import meters_unread_since_expiry, suspect_sites
from contracts.imports.contract_list import ContractResource
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Meter, Reading, Suspension
from contracts.readings import remove_meter, save_reading
from contracts.renewal import renew_due
from office.errors import Refused
from office.imports.loading import load
from tests.billing import making
from tests.billing.making import bill, charge_of, estimate, home, invoice_months, reread
from tests.billing.unbilled.making import listed, next_tenant, vacated
from tests.contracts.making import HEATING, contract, day, end, meter, meter_of, read, site

pytestmark = pytest.mark.usefixtures("priced")


def loaded(kind, *lines):
    report = load(kind, "\n".join(lines).encode(), name="file.csv", actor=None)
    assert report.errors == []


@pytest.mark.postgresql_too
def test_800_m3_after_an_expiry_are_imported_listed_and_exported(capsysbinary):
    owner = home(*[30] * 12, renews=False)
    number = meter_of(owner).number
    renew_due(day("2026-04-12"))
    assert (listed(), list(meters_unread_since_expiry(day("2026-04-12")))) == ([], [meter_of(owner)])

    loaded(ReadingResource, "meter_no,date,reading", f"{number},2026-05-10,860", f"{number},2026-06-10,1260")
    call_command("export", "unbilled-gas", stdout=io.StringIO())

    assert capsysbinary.readouterr().out.decode("utf-8-sig").splitlines() == [
        "meter_no,start,end,usage,cause,supply_point_no,contract_no",
        f"{number},2026-04-11,2026-06-10,800,no_contract,{owner.supply_point.number},{owner.number}",
    ]
    assert not meters_unread_since_expiry(day("2026-06-12")).exists()


@pytest.mark.parametrize(("start", "last_day"), [("2025-06-11", "2025-06-11"), ("2025-07-01", "2025-06-30")])
def test_the_next_tenant_of_a_ledger_starts_at_a_higher_dial(start, last_day):
    number = meter_of(vacated()).number
    loaded(
        ContractResource,
        "contract_no,customer_no,customer_name,postal_code,address,tariff,district,start_date,meter_no,meter_size,"
        "initial_reading",
        f"K2,C2,見本 花子,100-0001,見本町1,{HEATING},45MJ,{start},{number},16,179",
    )
    assert listed() == [("no_contract", "2025-06-11", last_day, 24)]

    read(Contract.objects.get(number="K2"), "2025-07-10", 190)
    invoice_months("2025-05", "2025-07")
    UnbilledGas.objects.all().delete()
    assert listed() == [("no_contract", "2025-06-11", last_day, 24)]


def test_a_closing_reading_under_no_contract_is_refused_with_what_to_do():
    reading = Reading(meter=meter_of(vacated()), date=day("2025-06-20"), kind="closing", value=160)
    with pytest.raises(Refused, match="Enter it as an actual reading"):
        save_reading(reading, actor=None)


def test_before_a_first_contract_and_at_a_site_that_never_had_one():
    read(meter(site()), "2025-05-10", 105)
    meter(at := site())
    next_tenant(at, "2025-06-01", 112)

    assert listed() == [("no_contract", "2025-04-11", "2025-05-10", 5), ("no_contract", "2025-04-11", "2025-05-31", 12)]


def test_a_meter_exchanged_while_vacant():
    old = meter_of(vacated())
    new = Meter(number="NEW", size=6, initial_reading=Decimal(0))
    remove_meter(old, day("2025-06-20"), Decimal(160), actor=None, replacement=new)
    next_tenant(old.supply_point, "2025-07-01", 3)

    assert listed() == [("no_contract", "2025-06-11", "2025-06-20", 5), ("no_contract", "2025-06-20", "2025-06-30", 3)]


def test_gas_in_a_suspension_is_listed_unless_the_next_bill_takes_it():
    owner = home(30)
    stop = Suspension.objects.create(contract=owner, stopped_on=day("2025-05-10"))
    read(owner, "2025-06-10", 139)
    assert listed() == [("suspended", "2025-05-11", "2025-06-10", 9)]

    stop.resumed_on = day("2025-07-01")
    stop.save()
    assert listed() == []

    read(owner, "2025-07-01", 141, "opening")
    assert listed() == [("suspended", "2025-05-11", "2025-06-30", 11)]


@pytest.mark.parametrize(("opening", "rest"), [(175, 15), (150, -10)])
def test_an_estimate_that_ended_a_contract(opening, rest):
    owner = home(30)
    estimate(owner, "2025-06-10")
    end(owner, "2025-06-10")
    invoice_months("2025-05", "2025-06")
    assert listed() == []

    next_tenant(owner.supply_point, "2025-06-11", opening)
    assert listed() == [("estimate", "2025-05-11", "2025-06-10", rest)]


@pytest.mark.postgresql_too
def test_a_missing_closing_reading_holds_only_the_movement_that_it_would_divide():
    owner = home(30, 40, 50)
    end(owner, "2025-05-25")
    bill("2025-05", "2025-07-15")
    assert listed() == [("no_contract", "2025-06-11", "2025-07-10", 50)]

    review.reject(owner.charges.get(state="held"), reason="見本", actor=None)
    assert ("rejected", "2025-05-11", "2025-06-10", 40) in listed()


def test_a_rejected_charge_until_it_is_reopened():
    owner = home(30, 40)
    bill("2025-06")
    rejected = review.reject(charge_of(owner, "2025-06"), reason="見本", actor=None)
    assert listed() == [("rejected", "2025-05-11", "2025-06-10", 40)]

    review.reopen(rejected, reason="見本", actor=None)
    assert listed() == []


@pytest.mark.postgresql_too
def test_an_invoice_that_the_readings_outgrew_until_its_correction_is_drafted():
    owner = home(30)
    read(second := meter(owner.supply_point), "2025-05-10", 120)
    invoice_months("2025-05")
    reread(owner, "2025-05-10", value=136)
    assert listed() == [("invoice", "2025-04-11", "2025-05-10", 6)]
    assert UnbilledGas.objects.get().meter == meter_of(owner) != second

    correction = making.propose_correction(owner)
    assert listed() == []

    correcting.reject_correction(correction, reason="見本", actor=None)
    assert listed() == [("invoice", "2025-04-11", "2025-05-10", 6)]


def test_a_whole_turn_of_the_dial_that_was_invoiced_for_a_misreading():
    owner = home(643)
    Meter.objects.update(digits=4)
    read(owner, "2025-06-10", 4666)
    read(owner, "2025-07-10", 7666)
    read(owner, "2025-08-10", 790)
    invoice_months("2025-05", "2025-08")
    assert listed() == []

    reread(owner, "2025-06-10", value=760)
    reread(owner, "2025-07-10", value=766)
    assert listed() == [("invoice", "2025-05-11", "2025-08-10", -10_000)]


def test_a_roll_over_under_no_contract_is_marked():
    meter(at := site(), initial=9990, digits=4)
    next_tenant(at, "2025-06-01", 4)

    assert listed() == [("no_contract", "2025-04-11", "2025-05-31", 14)]
    assert UnbilledGas.objects.get().rolled_over


def test_ordinary_sites_are_not_looked_into():
    moved = vacated()
    read(next_tenant(moved.supply_point, "2025-07-01", 155), "2025-07-10", 160)
    exchanged, new = home(30), Meter(number="NEW", size=6, initial_reading=Decimal(0))
    remove_meter(meter_of(exchanged), day("2025-05-20"), Decimal(140), actor=None, replacement=new)
    read(new, "2025-06-10", 20)
    vacated()
    invoice_months("2025-05", "2025-07")
    making.use(home(30), [30], "2025-06")
    contract()

    assert suspect_sites() == set()


def test_the_queries_do_not_grow_with_the_list():
    counts = []
    for _ in range(2):
        for _ in range(2):
            read(vacated(), "2025-07-10", 179)
        invoice_months("2025-05", "2025-06")
        refresh()
        with CaptureQueriesContext(connection) as queries:
            refresh()
        counts.append(len(queries))

    assert (counts[0], UnbilledGas.objects.count()) == (counts[1], 4)
