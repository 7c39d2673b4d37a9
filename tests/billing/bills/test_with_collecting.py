"""Where items, groups, corrections and the ways of collecting meet."""

import pytest

from billing.charges import review, runs
from billing.charges.items import editing
from billing.models import Charge, Correction, Item, Run, Surcharge
from contracts import groups, mandates
from contracts.models import Contract, Reading
from office.admin.blocks import admin_url
from payments import cards, debits
from payments.models import CardList, DebitRequest, OpenItem
from payments.overdue import overdue
from payments.overdue_slips import overdue_slips
from tests.billing.bills.making import approve_month, close, fee, home, item, lines, one_off, shops, totals
from tests.billing.bills.reading import sheet
from tests.billing.making import approve_one, bill, correct, faults, reread
from tests.contracts.making import customer, day, fresh, meter_of, month, read
from tests.pages import text_of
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


def test_a_fee_stays_with_its_invoice_and_a_correction_shows_the_items_that_it_cancels(supplier, client, clerk):
    owner = home(35)
    item(owner)
    fee(supplier, "post", 165)
    totals("2025-05")
    reread(owner, "2025-05-10", date=day("2025-06-01"))
    client.force_login(clerk)
    preview = text_of(client.get(admin_url(Correction, "new", contract=owner.pk)))
    _note, corrected = correct(owner)
    assert lines(corrected)[1:] == [("item", 165)]
    for shown in (preview, text_of(client.get(admin_url(Correction.objects.get())))):
        assert ("見本警報器リース 2025-05 ¥330 ¥0" in shown, "見本手数料" in shown) == (True, False)
    read(owner, "2025-07-01", 170)
    assert (lines(*close("2025-07"))[1:], faults()) == ([("item", 990), ("item", 165)], [])


@pytest.mark.parametrize(("delivery", "fees"), [("post", [("item", 165)]), ("email", [])])
def test_a_fee_follows_its_gas_to_another_customer(supplier, delivery, fees):
    owner = home(35, 35)
    fee(supplier, "post", 165)
    totals("2025-05", "2025-06")
    change(owner, end_date=day("2025-05-10"), end_cause="customer")
    tenant = fresh(owner)
    tenant.pk, tenant.number, tenant.customer, tenant.delivery = None, "NEXT", customer(), delivery
    tenant.start_date, tenant.end_date, tenant.end_cause = day("2025-05-11"), None, ""
    tenant.save()
    (theirs,) = [each for each in correct(owner) if each.customer == tenant.customer]
    assert (lines(theirs)[1:], faults()) == (fees, [])


def test_a_late_price_above_a_credited_bill_says_what_it_is_charged_on():
    one_off(home(35), -7963)
    printed = sheet(*close("2025-05"))
    assert [each.amount for each in printed.deadlines] == [37, 277]
    assert "差額の240円は、値引き前のガス料金8,000円にかかります。" in "".join(printed.notes)


def test_a_fee_leaves_many_open_bills_to_a_run_and_none_is_issued_without_it(supplier, monkeypatch):
    monkeypatch.setattr(editing, "FEW_SITES", 1)
    early, _later = home(35), home(35)
    bill("2025-05")
    new = Item(supplier=supplier, fee_for="post", name="見本手数料", amount=165, first_month=month("2025-05"))
    editing.set_fee(new, actor=None, today=day("2025-05-16"))
    assert (new.charges.count(), approve_one(early.charges.get()).invoices) == (0, [])
    assert runs.work_on(Run.objects.latest("pk").pk, day("2025-05-16"))
    assert [each.total for each in approve_month("2025-05").invoices] == [8165, 8165]


@pytest.mark.postgresql_too
def test_overdue_slips_are_listed_and_collected_once_a_clerk_says_so(supplier, client, clerk):
    owners = [home(35, payment_method="slip") for _each in range(3)]
    by_debit, by_card, _still_by_slip = close("2025-05")
    change(owners[0], **payments.DEBIT)
    change(owners[1], payment_method="card", card_ref="M1")
    assert (asked(supplier), list(overdue_slips(by_debit.grace_until))) == ([], [])
    client.force_login(clerk)
    for model in (DebitRequest, CardList):
        assert "went out with a slip: 1." in text_of(client.get(admin_url(model)))
    client.post(admin_url(OpenItem, "slips"), {"invoices": [by_debit.pk, by_card.pk], "reason": "Agreed by phone"})
    assert not overdue_slips(payments.TODAY)
    request = debits.request_debits(supplier, day("2025-10-06"), actor=None)
    debits.load_results(payments.result_file(request), name="result", actor=None)
    listed = cards.make_list(supplier, day("2025-10-06"), actor=None)
    results = f"list_no,card_ref,amount,result\n{listed.pk},M1,8000,approved"
    cards.load_card_results(results.encode(), name="cards", actor=None)
    assert (payments.left(by_debit, by_card), surcharged()) == ([0, 0], 480), "the delay was the customers'"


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
