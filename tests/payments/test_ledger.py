import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command
from django.db import DatabaseError, transaction

from office.errors import Refused
from payments import receipts
from payments.accounts import statement
from payments.models import Allocation, LedgerEntry, OpenItem
from payments.verification import check_ledger
from tests.contracts.making import YUGAWARA, actions, contract, day
from tests.payments.making import TODAY, balance, bill, correct, home, left, pay, reverse

pytestmark = pytest.mark.usefixtures("supplier")
WHY = {"reason": "Agreed", "actor": None, "today": day("2025-07-01")}


def refund(invoice, amount, **more):
    return receipts.refund(invoice.customer, invoice.supplier, amount, **{"method": "transfer"} | WHY | more)


def test_part_payments_add_up_and_a_surplus_pays_the_next_invoice():
    may = bill(owner := home())
    pay(may, 3000, "2025-05-20")
    assert (left(may), balance(may)) == ([5000], 5000)
    pay(may, 6000, "2025-05-21")
    assert (left(may), balance(may)) == ([0], -1000)
    june = bill(owner, "2025-06-10", 20)
    assert (june.total, left(june)) == (5000, [4000])
    lines = [(line.entry.amount, line.balance) for line in statement(may.customer, may.supplier, 3)]
    assert lines == [(5000, 4000), (-6000, -1000), (-3000, 5000)]


def test_one_payment_goes_to_the_invoice_it_names_and_then_to_the_oldest():
    owner = home()
    invoices = [bill(owner, on) for on in ("2025-05-12", "2025-06-10", "2025-07-10")]
    pay(invoices[2], 9000, "2025-07-11")
    assert left(*invoices) == [7000, 8000, 0]
    pay(invoices[0], 10_000, "2025-07-12", named=False)
    assert (left(*invoices), balance(invoices[0])) == ([0, 5000, 0], 5000)


def test_one_suppliers_money_does_not_pay_anothers_invoice():
    ours = bill(home())
    theirs = bill(contract(YUGAWARA, customer=ours.customer), usage=100)
    pay(ours, 20_000, "2025-05-20")
    assert (balance(ours), balance(theirs)) == (-12_000, 26_459)


def test_a_refund_takes_only_what_is_in_credit_and_is_owed_if_its_payment_is_reversed():
    payment = pay(may := bill(home()), 10_000, "2025-05-20")
    with pytest.raises(Refused, match="credit is only 2,000 yen"):
        refund(may, 2001)
    refund(may, 500, reference="R1")
    with pytest.raises(Refused, match="already recorded"):
        refund(may, 500, reference="R1")
    assert balance(may) == -1500
    reverse(payment, "2025-07-02")
    assert (left(may), balance(may)) == ([8000], 8500)


def test_a_write_off_takes_only_what_is_outstanding_and_can_be_reversed():
    pay(may := bill(home()), 3000, "2025-05-20")
    with pytest.raises(Refused, match="Only 5,000 yen"):
        receipts.write_off(may, 5001, **WHY)
    written_off = receipts.write_off(may, 5000, **WHY)
    assert (balance(may), actions(may)) == (0, ["Wrote off a debt"])
    pay(may, 5000, "2025-07-05")
    reversal = reverse(written_off, "2025-07-06")
    assert (left(may), balance(may)) == ([0], 0)
    for entry, why in ((written_off, "already been reversed"), (reversal, "Only a payment"), (may.entry, "corrected")):
        with pytest.raises(Refused, match=why):
            reverse(entry, "2025-07-07")


def test_a_correction_moves_payments_past_older_debts_and_undoes_a_write_off():
    may, june = bill(owner := home()), bill(owner, "2025-06-10")
    pay(june, 6000, "2025-06-11")
    receipts.write_off(june, 2000, **WHY)
    higher = correct(june, 5, "2025-07-02")
    assert (left(may, june, higher), balance(may)) == ([8000, 0, 3000], 11_000)
    lower = correct(higher, -10, "2025-07-03")
    # The customer pays with the first invoice in hand.
    pay(june, 1500, "2025-07-04")
    assert (lower.total, left(may, lower), balance(may)) == (7000, [7500, 0], 7500)


def test_a_waived_undercharge_leaves_nothing_to_pay():
    pay(may := bill(home()), 8000, "2025-05-20")
    corrected = correct(may, 5, "2025-06-02", waive_undercharge=True)
    assert (corrected.total, left(corrected), balance(may)) == (9000, [0], 0)


def test_a_bad_payment_is_refused_with_its_cause():
    may, other = bill(home()), bill(home())
    pay(may, 100, "2025-05-20", reference="A1")
    good = {"amount": 100, "day": TODAY, "method": "cash", "actor": None, "today": TODAY}
    for change, why in [
        ({"amount": 0}, "above 0"),
        ({"amount": 10**12}, "12 digits"),
        ({"day": day("2026-12-21")}, "in the future"),
        ({"invoice": other}, "not this customer's"),
        ({"method": "cheque"}, "is not one of"),
        ({"own_delay": True}, "Only a direct debit or a card"),
        ({"reference": "A1"}, "already recorded"),
        ({"reference": "A" * 81}, "80 characters"),
        ({"note": "A" * 501}, "500 characters"),
    ]:
        with pytest.raises(Refused, match=why):
            receipts.record_payment(may.customer, may.supplier, **good | change)
    with pytest.raises(Refused, match="has no contract with"):
        receipts.record_payment(may.customer, contract(YUGAWARA).tariff.supplier, **good)
    with pytest.raises(Refused, match="is not one of"):
        refund(may, 1, method="")
    assert balance(may) == 7900


def test_whoever_takes_money_cannot_take_it_out_again(clerk, auditor):
    payment = pay(may := bill(home()), 9000, "2025-05-20", actor=clerk)
    for attempt in (
        lambda: pay(may, 1, "2025-05-20", actor=auditor),
        lambda: refund(may, 1, actor=clerk),
        lambda: receipts.write_off(may, 1, **WHY | {"actor": clerk}),
        lambda: receipts.reverse(payment, **WHY | {"actor": clerk}),
    ):
        with pytest.raises(PermissionDenied):
            attempt()
    with pytest.raises(Refused, match="A reason is needed"):
        refund(may, 1, reason=" ")


def test_the_database_keeps_the_ledger_as_it_was_written():
    pay(bill(home()), 100, "2025-05-20")
    for rows in (LedgerEntry.objects.all(), Allocation.objects.all()):
        with pytest.raises(DatabaseError, match="cannot be changed"), transaction.atomic():
            rows.update(amount=1)
    with pytest.raises(DatabaseError, match="cannot be changed"), transaction.atomic():
        Allocation.objects.all().delete()


def test_verify_names_the_customer_whose_balance_is_broken(capsys):
    may, other = bill(home()), bill(home())
    call_command("verify")
    OpenItem.objects.filter(entry=may.entry).update(remaining=7999)
    with pytest.raises(CommandError, match="Differences found: 1"):
        call_command("verify")
    said = capsys.readouterr().err
    assert (str(may.customer) in said, "has 7999 yen" in said, "gives 8000" in said) == (True, True, True)
    OpenItem.objects.filter(entry=may.entry).delete()
    OpenItem.objects.filter(entry=other.entry).update(customer=may.customer)
    assert sorted(line.split(":")[0] for line in check_ledger()) == [str(may.customer), str(other.customer)]
