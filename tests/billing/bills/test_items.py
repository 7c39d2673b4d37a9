"""Leases, fees and credits on the gas bill."""

import pytest

from billing.charges import review
from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.models import Charge, Invoice, Item
from contracts.models import Contract, Suspension
from office.db import guards
from operations import exports
from payments.journal import journal
from payments.month_end import month_end
from tests.billing.bills.making import approve_month, close, fee, home, item, lines, one_off, totals
from tests.billing.making import approve_one, bill, faults, use, why
from tests.contracts.making import GENERAL, contract, day, month, read
from tests.payments import making as payments

pytestmark = pytest.mark.usefixtures("supplier")


def end(owner, on, dial):
    read(owner, on, dial, kind="closing")
    Contract.objects.filter(pk=owner.pk).update(end_date=day(on), end_cause="customer")


@pytest.mark.postgresql_too
def test_a_lease_and_a_repair_go_on_the_gas_bill_and_tax_is_rounded_once():
    owner = home(35, 35, 35)
    item(owner, 335, last="2025-06")
    one_off(owner, 5505)
    (may,) = close("2025-05")
    assert lines(may) == [("gas", 8000), ("item", 335), ("item", 5505)]
    # The parts' own taxes are 727, 30 and 500.
    assert (may.total, may.tax, may.due_on, may.charge.kind) == (13840, 1258, day("2025-06-09"), "gas")
    assert totals("2025-06", "2025-07") == [[8335], [8000]]
    columns, rows = exports.charges(month("2025-05"))
    assert [(row[1], row[columns.index("invoice_no")]) for row in rows] == [
        (kind, may.number) for kind in ("gas", "item", "item")
    ]
    assert faults() == []


def test_each_tax_class_has_its_own_total_and_journal_line(supplier):
    owner = home(35)
    item(owner, 1080, tax="reduced")
    item(owner, 500, tax="exempt", account="受取保険料")
    item(owner, -300, tax="outside", account="未収補助金")
    (invoice,) = close("2025-05")
    assert invoice.printed["taxes"] == [
        ["0.1", 8000, 727],
        ["0.08", 1080, 80],
        ["exempt", 500, 0],
        ["outside", -300, 0],
    ]
    booked = {(each.credit.account, each.credit.tax_class, each.amount) for each in journal(supplier, month("2025-05"))}
    assert booked == {
        ("売上高", "課税売上込10%", 8000),
        ("付帯事業収益", "課税売上込軽減8%", 1080),
        ("受取保険料", "非課売上", 500),
        ("未収補助金", "対象外", -300),
    }
    sales, tax, *_rest = month_end(month("2025-05"))
    assert [row[3:] for row in sales.rows] == [[1, 35, 7273, 727, 8000], [0, 0, 1200, 80, 1280]]
    assert tax.totals[-2:] == [807, 9280]


def test_an_item_is_pointed_out_once_and_whoever_entered_it_cannot_pass_it(approver):
    owner = home(35, 35)
    item(owner, entered_by=approver)
    bill("2025-05")
    charge = Charge.objects.get(kind="item")
    assert (charge.flags, "330" in why(charge)) == ("item", True)
    assert Selection.of(Charge.objects.filter(kind="gas")).count == 0
    assert approve_month("2025-05", approver).tally == {"refused": 1, "left": 1, "done_before": 0}
    assert approve_month("2025-05").tally["total"] == 8330
    bill("2025-06")
    assert approve_month("2025-06", approver, release="").tally["total"] == 8330


def test_a_bill_is_approved_whole_or_not_at_all():
    owner = home(35)
    bill("2025-05")
    item(owner)
    gas = Charge.objects.get()
    assert "together" in approve_one(gas).remarks[0]
    assert "not approved yet" in approve_one(Charge.objects.get(kind="item")).remarks[0]
    assert not Invoice.objects.exists()
    selection = Selection.of(Charge.objects.filter(pk=gas.pk), flagged_too=True)
    assert (selection.count, selection.total) == (2, 8330)
    assert approve(selection.seen, actor=None, today=day("2025-05-16"), release="ok").tally["total"] == 8330


def test_a_changed_item_makes_its_draft_stale():
    lease = item(home(35))
    bill("2025-05")
    Item.objects.filter(pk=lease.pk).update(amount=440)
    assert not approve_month("2025-05").invoices
    assert approve_month("2025-05").tally["total"] == 8440


@pytest.mark.parametrize("drafted_ahead", [False, True])
def test_what_a_bill_cannot_use_of_a_credit_goes_on_to_the_next(drafted_ahead):
    owner, months = home(5, 5, 35, 35), ("2025-05", "2025-06", "2025-07", "2025-08")
    item(owner, 330)
    item(owner, -3000, last="2025-06")
    for when in months if drafted_ahead else ():
        bill(when)
    found = [approve_month(when).invoices[0] if drafted_ahead else close(when)[0] for when in months]
    assert [each.total for each in found] == [0, 0, 6990, 8330]
    assert [each.charges[-1].amount for each in found] == [-2330, -2330, -1340, 330]
    assert faults() == []


def test_a_month_that_was_invoiced_without_the_item_is_made_up_on_the_next_bill():
    owner = home(35, 35, 35)
    close("2025-05")
    item(owner, first="2020-01")
    assert bill("2025-05")["new"] == 0
    (june,) = close("2025-06")
    assert (june.total, june.charges[1].inputs["months"]) == (8660, ["2025-05", "2025-06"])
    assert totals("2025-07") == [[8330]]


def test_months_billed_out_of_order_bear_the_item_once_each():
    item(home(35, 35, 35, 35))
    assert totals("2025-07", "2025-05", "2025-06", "2025-08") == [[8330]] * 4
    assert faults() == []


def test_a_period_of_two_months_bears_both():
    owner = home()
    item(owner)
    read(owner, "2025-06-10", 135)
    bill("2025-06")
    assert Charge.objects.get(kind="item").amount == 660


def test_the_item_of_a_rejected_gas_bill_goes_on_the_next_but_a_rejected_item_does_not():
    item(home(35, 35, 35))
    bill("2025-05")
    review.reject(Charge.objects.get(kind="gas"), reason="wrong", actor=None)
    assert not Charge.objects.filter(kind="item").exists()
    bill("2025-06")
    charge = Charge.objects.get(kind="item")
    assert charge.amount == 660
    review.reject(charge, reason="waived", actor=None)
    assert totals("2025-06", "2025-07") == [[8000], [8330]]


def test_after_the_last_gas_bill_an_item_gets_a_bill_of_its_own():
    owner = home(35)
    item(owner)
    item(owner, 1100, last="2025-07", name="見本機器分割")
    end(owner, "2025-06-05", 140)
    close("2025-05")
    (final,) = close("2025-06")
    assert [each.amount for each in final.charges[1:]] == [330, 1100]
    one_off(owner, 2200, "2025-07")
    (alone,) = close("2025-07")
    assert (lines(alone), alone.due_on) == ([("item", 1100), ("item", 2200)], day("2025-09-01"))
    assert (totals("2025-08"), faults()) == ([[]], [])


def test_a_credit_that_outlasts_the_last_bill_gets_a_credit_note():
    owner = home()
    end(owner, "2025-05-10", 105)
    one_off(owner, -5000)
    assert totals("2025-05", "2025-05", "2025-06") == [[0], [-3000], []]
    assert faults() == []


def test_a_lease_is_billed_alone_while_supply_is_suspended():
    owner = home()
    item(owner)
    read(owner, "2025-05-10", 135, kind="closing")
    Suspension.objects.create(contract=owner, stopped_on=day("2025-05-10"))
    assert totals("2025-05", "2025-06") == [[8330], [330]]


def test_a_lease_follows_its_customer_to_the_next_contract_at_the_site():
    owner = home(35)
    item(owner)
    Contract.objects.filter(pk=owner.pk).update(end_date=day("2025-05-10"), end_cause="expiry")
    following = contract(GENERAL, "2025-05-11", customer=owner.customer, at=owner.supply_point)
    use(following, [35], "2025-06")
    assert totals("2025-05", "2025-06") == [[8330], [8330]]


@pytest.mark.postgresql_too
def test_fees_follow_how_a_contract_is_sent_and_paid(supplier):
    fee(supplier, "post", 165)
    fee(supplier, "slip", 220)
    home(35, 35, payment_method="slip"), home(35, 35), home(35, 35, delivery="email")
    assert totals("2025-05") == [[8385, 8165, 8000]]
    assert bill("2025-05")["new"] == 0
    Contract.objects.update(payment_method="card")
    assert (totals("2025-06"), faults()) == ([[8165, 8165, 8000]], [])


def test_an_item_has_no_late_price():
    owner = home(35, 35)
    item(owner, 10_000)
    (may,), (june,) = close("2025-05"), close("2025-06")
    payments.pay(may, 18_000, "2025-07-01")
    payments.pay(june, 8000, "2025-07-02")
    payments.pay(june, 10_000, "2025-09-01")
    assert (payments.surcharges(may), payments.surcharges(june)) == ([(240, "pending")], [])


def test_a_correction_keeps_the_items_and_cuts_a_credit_that_no_longer_fits():
    owner = home(35, 35)
    item(owner)
    one_off(owner, -8000)
    (may,) = close("2025-05")
    corrected = payments.correct(may, -10, "2025-05-20")
    assert (may.total, lines(corrected)) == (330, [("gas", 6000), ("item", 330), ("item", -6330)])
    assert corrected.charges[1] == may.charges[1]
    assert (totals("2025-06"), faults()) == ([[8330 - 1670]], [])


def test_verify_finds_a_charge_taken_off_its_invoice_and_a_month_billed_twice():
    item(home(35, 35))
    (may,), (june,) = close("2025-05"), close("2025-06")
    with guards.lifted():
        Charge.objects.filter(pk=june.charges[1].pk).update(inputs=may.charges[1].inputs)
        may.further.all().delete()
    found = " ".join(faults())
    assert all(text in found for text in ("0 documents", "8330 yen", "issued with", "more than once for 2025-05"))
