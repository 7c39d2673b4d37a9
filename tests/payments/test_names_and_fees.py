from itertools import count

import pytest
from django.core.exceptions import PermissionDenied

from office.admin.blocks import admin_url
from office.errors import Refused
from payments import transfers
from payments.bank_fees import book_fee, shortfall_of
from payments.journal import journal
from payments.matching import payer_code
from payments.models import CollectionSettings, LedgerEntry, PayerName, Transfer
from tests.contracts.making import actions, fresh, month
from tests.pages import fields_of, text_of
from tests.payments.making import balance, bill, home, left, notice, pay, reverse, surcharges, transfer

references = count(1)


@pytest.fixture
def arrive(supplier):
    def arrive(amount, on="2025-06-02", name="ｶ)ﾐﾎﾝｶﾝﾘ", **more):
        sent = transfer(name, amount, on, reference=f"{next(references):06}", **more)
        arrive.report = transfers.load_transfers(notice(supplier, sent), name="notice", actor=None)
        return Transfer.objects.first()

    return arrive


@pytest.fixture
def may(supplier):
    CollectionSettings(id=1, bank_fee_limit=440).save()
    return bill(home())


def match(sent, invoice, **options):
    return transfers.assign(sent, invoice.customer, actor=None, **options)


def test_a_clerk_matches_a_name_once_books_the_fee_and_forgets_the_name(client, clerk, arrive, may):
    client.force_login(clerk)
    url = admin_url(arrive(7560), "match", customer=may.customer_id)
    client.post(url, fields_of(client.get(url)))
    assert (balance(may), actions(may)[-1]) == (0, "Booked a shortfall as the bank's fee")
    assert (arrive(100, name="ﾐﾎﾝｶﾝﾘ(ｶ").state, balance(may)) == ("matched", -100)
    assert "ｶ)ﾐﾎﾝｶﾝﾘ" in text_of(client.get(admin_url(may.customer)))
    client.post(admin_url(PayerName.objects.get(), "forget"))
    assert arrive(100).state == "waiting"
    assert actions(may.customer) == ["Remembered a payer's name", "Forgot a payer's name"]


def test_a_name_of_two_customers_or_against_a_code_waits(arrive, may):
    other = bill(home())
    code = payer_code(other.customer.number)
    match(arrive(10), may, remember=True)
    coded = arrive(8000, payer_code=code)
    assert coded.doubt == "remembered"
    match(coded, other, remember=True)
    assert arrive(10).doubt == "remembered"
    assert arrive(10, payer_code=code).entry.customer == other.customer


def test_a_namesake_is_not_paid_to_the_remembered_customer(arrive, may):
    match(arrive(10, name="ﾐﾎﾝ ｼﾞﾛｳ"), may, remember=True)
    bill(home(who={"kana": "ミホン ジロウ"}))
    assert arrive(8000, name="ﾐﾎﾝ ｼﾞﾛｳ").doubt == "remembered"


def test_reversing_any_of_its_payments_forgets_a_name(arrive, may):
    match(arrive(10), may, remember=True)
    reverse(arrive(20).entry, "2025-06-03")
    assert (arrive(30).state, PayerName.objects.count()) == ("waiting", 0)


def test_a_fee_is_paid_on_the_transfers_day_and_undone_with_it(client, clerk, supplier, arrive, may):
    def fees():
        lines = journal(supplier, month("2025-06"))
        return [(each.day.day, each.amount) for each in lines if each.credit.account == "支払手数料"]

    match(arrive(1, "2025-05-20"), may, remember=True)
    sent = arrive(7669, "2025-06-21")
    assert "short by 330 yen" in arrive.report.warnings[0].text
    client.force_login(clerk)
    assert "Book the shortfall" in text_of(client.get(admin_url(may)))
    client.post(admin_url(may, "bank_fee"))
    assert (balance(may), surcharges(may), fees()) == (0, [], [(21, -330)])
    reverse(sent.entry, "2025-06-25")
    assert (balance(may), fees()) == (7999, [(21, -330), (25, 330)])
    match(fresh(sent), may, fee=True)
    assert balance(may) == 0


def test_a_fee_keeps_to_the_limit_and_is_taken_once(arrive, may, auditor):
    with pytest.raises(Refused, match="no invoice short by 440 yen or less"):
        match(sent := arrive(7559), may, fee=True)
    assert (fresh(sent).state, balance(may)) == ("waiting", 8000)
    match(sent := arrive(7560), may)
    with pytest.raises(PermissionDenied):
        book_fee(sent, actor=auditor)
    reverse(book_fee(sent, actor=None), "2025-06-03")
    with pytest.raises(Refused, match="already booked"):
        book_fee(sent, actor=None)
    reverse(fresh(sent).entry, "2025-06-04")
    assert balance(may) == 8000


def test_a_fee_is_only_for_what_the_transfer_itself_left_short(arrive, may):
    match(arrive(1000), may)
    pay(may, 6700, "2025-06-03")
    assert (left(may), shortfall_of(may)) == ([300], None)
    match(arrive(8000, "2025-06-04"), may)
    june = bill(may.charge.contract, "2025-06-11")
    assert (left(june), shortfall_of(june)) == ([300], None)


def test_a_short_transfer_goes_to_the_invoice_that_it_nearly_pays(arrive, may):
    june = bill(may.charge.contract, "2025-06-11", usage=10)
    match(arrive(2890, "2025-06-12"), may, fee=True)
    assert left(may, june) == [8000, 0]


def test_nobody_can_choose_the_fee_and_a_limit_of_0_hides_it(client, clerk, arrive, may):
    with pytest.raises(Refused, match="is not one of"):
        pay(may, 100, "2025-06-02", method=LedgerEntry.BANK_FEE)
    CollectionSettings.objects.update(bank_fee_limit=0)
    client.force_login(clerk)
    sent = arrive(7999)
    assert "bank's fee" not in text_of(client.get(admin_url(sent, "match")))
    with pytest.raises(Refused, match="no invoice short"):
        match(sent, may, fee=True)
    assert client.post(admin_url(CollectionSettings.load()), {"bank_fee_limit": 900}).status_code == 403
