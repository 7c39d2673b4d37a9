"""Where items, groups, corrections and the ways of collecting meet."""

import pytest

from billing.charges import review
from billing.models import Charge, Surcharge
from contracts import groups, mandates
from contracts.models import Contract, Reading
from payments import cards, debits
from payments.overdue import overdue
from tests.billing.bills.making import approve_month, close, fee, home, item, lines, one_off, shops, totals
from tests.billing.making import bill, correct, reread
from tests.contracts.making import day, fresh, meter_of, read
from tests.payments import making as payments
from tests.payments.stores import making as stores

pytestmark = pytest.mark.usefixtures("supplier")


def surcharged():
    return sum(Surcharge.objects.values_list("amount", flat=True))


def change(owner, **fields):
    Contract.objects.filter(pk=owner.pk).update(**fields)


def asked(supplier):
    return [each.remaining for each in debits.to_request(supplier)]


def test_a_notice_from_the_shop_still_holds_after_a_correction():
    supplier = stores.with_an_agent()
    owner = home(35, **payments.DEBIT, mandate_state="applied")
    (invoice,) = close("2025-05")
    stores.load(stores.row("01", stores.code_of(invoice)))
    mandates.activate_mandate(fresh(owner), actor=None)
    payments.correct(invoice, 1, "2025-06-03")
    assert (asked(supplier), overdue(payments.TODAY).count()) == ([], 0)


def test_an_invoice_that_went_out_with_a_slip_is_not_charged_to_a_card():
    supplier = stores.with_an_agent()
    owner = home(35, payment_method="slip")
    (invoice,) = close("2025-05")
    assert stores.code_of(invoice)
    change(owner, payment_method="card", card_ref="M1")
    assert [each.remaining for each in cards.to_charge(supplier)] == []


def test_a_corrected_invoice_is_not_charged_to_a_card_while_its_debit_is_open(supplier):
    owner = home(35, **payments.DEBIT)
    (invoice,) = close("2025-05")
    debits.request_debits(supplier, day("2025-06-05"), actor=None)
    change(owner, payment_method="card", card_ref="M1")
    assert not cards.to_charge(supplier)
    payments.correct(invoice, 1, "2025-06-03")
    assert [each.remaining for each in cards.to_charge(supplier)] == []


def test_paying_a_groups_difference_late_does_not_lower_its_surcharge():
    first, _second = shops([500], [35])
    (invoice,) = close("2025-05")
    payments.pay(invoice, invoice.total, "2025-07-01")
    corrected = payments.correct(invoice, 1, "2025-07-05", site=first)
    assert surcharged() == 3036 + 240
    payments.pay(corrected, 200, "2025-10-01")
    assert surcharged() == 3036 + 240


def test_a_late_difference_costs_the_corrected_site_and_not_the_last():
    first, _second = shops([10], [4000])
    (invoice,) = close("2025-05")
    payments.pay(invoice, invoice.total, "2025-05-20")
    corrected = payments.correct(invoice, 1, "2025-07-05", site=first)
    payments.pay(corrected, 200, "2025-10-01")
    assert surcharged() == 96


def test_a_rejected_credit_is_not_given_from_the_next_month():
    one_off(home(35, 35), -50_000)
    bill("2025-05")
    review.reject(Charge.objects.get(kind="item"), reason="A typo", actor=None)
    assert totals("2025-05", "2025-06") == [[8000], [8000]]


def moved_out_in_may(owner):
    Reading.objects.filter(meter=meter_of(owner), date=day("2025-06-10")).delete()
    reread(owner, "2025-05-10", kind="closing")
    change(owner, end_date=day("2025-05-10"), end_cause="customer")
    return [(each.total, lines(each)) for each in correct(owner) if not each.cancels_id]


def test_a_backdated_move_out_does_not_bill_the_lease_and_fee_after_it(supplier):
    owner = home(35, 35)
    item(owner)
    fee(supplier, "post", 165)
    totals("2025-05", "2025-06")
    assert [each for each in moved_out_in_may(owner) if each[1][0][0] == "item"] == []


def test_a_backdated_move_out_does_not_pay_out_a_monthly_credit_after_it():
    owner = home(35, 35)
    item(owner, -1000)
    totals("2025-05", "2025-06")
    moved_out_in_may(owner)
    assert totals("2025-07") == [[]]


def test_a_groups_debit_invoice_is_still_requested_when_its_payer_leaves(supplier):
    first, _second = shops([35], [35], **payments.DEBIT)  # the second pays by transfer, as an import may leave it
    (invoice,) = close("2025-05")
    assert (invoice.printed["method"], asked(supplier)) == ("debit", [16_000])
    groups.leave_group(fresh(first), actor=None)
    assert asked(supplier) == [16_000]


def test_a_group_bears_its_fee_when_its_oldest_site_is_not_read(supplier):
    first, _second = shops([], [35, 35])
    fee(supplier, "post", 165)
    bill("2025-05")
    (may,) = approve_month("2025-05", without_waiting="Locked out").invoices
    read(first, "2025-06-10", 170)
    (june,) = close("2025-06")
    assert [amount for each in (may, june) for kind, amount in lines(each) if kind == "item"] == [165, 165]


def test_a_retry_is_still_the_customers_delay_after_a_correction(supplier):
    home(35, **payments.DEBIT)
    (invoice,) = close("2025-05")
    request = debits.request_debits(supplier, day("2025-06-05"), actor=None)
    debits.load_results(payments.result_file(request, 1), name="first", actor=None)
    payments.correct(invoice, 1, "2025-06-06")
    request = debits.request_debits(supplier, day("2025-10-06"), actor=None)
    debits.load_results(payments.result_file(request), name="second", actor=None)
    assert surcharged() == 246
