"""Billing unbilled gas, and writing it off."""

import pytest
from django.core.exceptions import PermissionDenied

from billing.charges import review
from billing.models import GasSettlement, Invoice, UnbilledGas
from billing.unbilled import settling
from billing.unbilled.pricing import value_of
from contracts.backdating import backdate
from contracts.models import Suspension
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.models import Adjustment
from tests.billing.making import approve_one, faults, general_tariff, home, printed_text, reread
from tests.billing.unbilled.making import between_tenants, listed, vacated
from tests.contracts.making import YUGAWARA, actions, application, contract, day, read

pytestmark = pytest.mark.usefixtures("priced")
ROW = ("no_contract", "2025-06-11", "2025-06-30", 24)


def written_off(gas):
    return settling.approve_write_off(settling.write_off_gas(gas, reason="漏えい", actor=None), actor=None)


def test_vacant_days_are_valued_as_a_bill_under_the_general_tariff():
    general_tariff(basic="1000", unit_price="200")
    gas, _tenant = between_tenants()
    # 1,000 × 20 ÷ 30 + 24 × 200
    assert value_of(gas).amount == 5466

    Adjustment.objects.all().delete()
    assert value_of(gas).amount is None
    assert "adjustment" in value_of(gas).note


def test_gas_in_a_suspension_is_valued_without_a_basic_charge():
    owner = home(30)
    Suspension.objects.create(contract=owner, stopped_on=day("2025-05-10"))
    read(owner, "2025-06-10", 140)
    listed()

    # 10 m³ at table A's 195.91 yen
    assert value_of(UnbilledGas.objects.get()).amount == 1959


def test_it_is_billed_on_a_contract_at_another_site_and_approved_by_another(approver, staff):
    (gas, _tenant), landlord = between_tenants(), contract()

    charge = settling.bill_gas(gas, landlord, amount=5000, reason="内装工事", actor=approver).charge

    assert listed() == []
    assert approve_one(charge, approver).invoices == []
    approve_one(charge, staff("other", "approver"))
    invoice = Invoice.objects.get(customer=landlord.customer)
    assert (invoice.total, invoice.tax, faults()) == (5000, 454, [])
    assert f"{gas.meter.number}2025/06/11～2025/06/3024" in printed_text(invoice)


@pytest.mark.postgresql_too
def test_a_rejected_one_off_puts_it_back():
    gas, tenant = between_tenants()
    review.reject(settling.bill_gas(gas, tenant, amount=5000, reason="x", actor=None).charge, reason="no", actor=None)

    assert listed() == [ROW]


def test_what_cannot_be_billed(auditor):
    gas, tenant = between_tenants()
    for payer, amount, reason, why in (
        (tenant, -1, "x", "must be above 0"),
        (tenant, 1, " ", "reason"),
        (application(), 1, "x", "not activated"),
        (contract(YUGAWARA), 1, "x", "with that supplier"),
    ):
        with pytest.raises(Refused, match=why):
            settling.bill_gas(gas, payer, amount=amount, reason=reason, actor=None)
    with pytest.raises(PermissionDenied):
        settling.bill_gas(gas, tenant, amount=1, reason="x", actor=auditor)
    reread(tenant, "2025-07-01", value=180)
    with pytest.raises(Refused, match="changed after you saw it"):
        settling.bill_gas(gas, tenant, amount=1, reason="x", actor=None)
    assert not GasSettlement.objects.exists()


def test_a_write_off_needs_a_second_person(approver, clerk, staff):
    gas, tenant = between_tenants()
    drafted = settling.write_off_gas(gas, reason="漏えい", actor=approver)
    assert listed() == [ROW]
    with pytest.raises(Refused, match="second person"):
        settling.approve_write_off(drafted, actor=approver)
    with pytest.raises(PermissionDenied):
        settling.approve_write_off(drafted, actor=clerk)
    with pytest.raises(Refused, match="waits for approval"):
        settling.bill_gas(gas, tenant, amount=1, reason="x", actor=clerk)

    settling.approve_write_off(drafted, actor=staff("other", "approver"))

    assert listed() == []
    assert actions(drafted) == ["Drafted a write-off of gas", "Approved a write-off of gas"]


def test_a_one_person_office_writes_off_at_once(approver, clerk):
    OfficeSettings(id=1, second_person=False).save()
    first, second = between_tenants()[0], between_tenants()[0]

    assert settling.write_off_gas(first, reason="漏えい", actor=approver).state == "written_off"
    assert settling.write_off_gas(second, reason="漏えい", actor=clerk).state == "draft"


def test_a_write_off_is_not_approved_once_its_gas_has_changed():
    gas, tenant = between_tenants()
    drafted = settling.write_off_gas(gas, reason="漏えい", actor=None)
    reread(tenant, "2025-07-01", value=979)

    with pytest.raises(Refused, match="inputs changed"):
        settling.approve_write_off(drafted, actor=None)


def test_only_an_approver_takes_back_an_approved_write_off(clerk, approver):
    gas, _tenant = between_tenants()
    settling.reject_write_off(settling.write_off_gas(gas, reason="x", actor=clerk), reason="mistaken", actor=clerk)
    approved = settling.approve_write_off(settling.write_off_gas(gas, reason="x", actor=clerk), actor=approver)
    with pytest.raises(PermissionDenied):
        settling.reject_write_off(approved, reason="found the user", actor=clerk)

    settling.reject_write_off(approved, reason="found the user", actor=approver)

    assert listed() == [ROW]


@pytest.mark.parametrize(("dial", "difference"), [(185, 6), (170, -9), (155, -24)])
def test_a_reading_that_changes_afterwards_brings_the_difference_back(dial, difference):
    gas, tenant = between_tenants()
    written_off(gas)
    reread(tenant, "2025-07-01", value=dial)
    assert listed() == [("changed", "2025-06-11", "2025-06-30", difference)]

    written_off(UnbilledGas.objects.get())
    assert listed() == []


def test_gas_that_was_billed_and_then_comes_under_a_contract_is_not_billed_twice_in_silence():
    gas, tenant = between_tenants()
    settling.bill_gas(gas, tenant, amount=5000, reason="x", actor=None)

    backdate(tenant, day("2025-06-11"), reason="moved in earlier", actor=None, dials={gas.meter: 155})

    assert listed() == [("changed", "2025-06-11", "2025-06-30", -24)]
    credit = UnbilledGas.objects.get()
    assert (credit.contract, value_of(credit).amount < 0) == (tenant, True)


@pytest.mark.postgresql_too
def test_gas_that_passes_after_a_settlement_is_a_row_of_its_own():
    owner = vacated()
    read(owner, "2025-07-10", 160)
    listed()
    written_off(UnbilledGas.objects.get())
    read(owner, "2025-08-10", 167)

    assert listed() == [("no_contract", "2025-07-11", "2025-08-10", 7)]
