"""Reconciling a store agent's remittances, and the pages of store payments."""

import re

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile

from office.admin.blocks import admin_url
from office.errors import Refused
from payments import transfers
from payments.closing import close_month
from payments.formats.yayoi import write_journal
from payments.journal import journal
from payments.models import CollectionSettings, Remittance, StorePayment, StoreReport, Transfer
from payments.stores.remittances import mark_reconciled, reconcile, tie_transfer, undo_remittance, unreconciled
from tests.contracts.making import month
from tests.payments.making import TODAY, bill, home, left, notice, transfer
from tests.payments.stores.making import UNKNOWN, code_of, csv_of, load, row, with_an_agent


@pytest.fixture
def due(supplier):
    """Two slips of 8,000 yen, at 110 yen each."""
    with_an_agent()
    CollectionSettings(id=1, store_fee=110).save()
    load(*(row("02", code_of(bill(home(payment_method="slip")))) for _each in range(2)))
    (found,) = unreconciled()
    return found


def from_the_bank(due, amount=15_780):
    transfers.load_transfers(notice(due.supplier, transfer("ｼﾕｳﾉｳ", amount, "2025-06-20")), name="t", actor=None)
    return Transfer.objects.get(amount=amount)


def booked(due, when="2025-06"):
    lines = [each for each in journal(due.supplier, month(when)) if each.summary.startswith("収納代行")]
    assert not lines or write_journal(lines)
    return [(str(x.day), x.debit.account, x.credit.account, x.amount, x.debit.tax_class, x.debit.tax) for x in lines]


@pytest.mark.postgresql_too
def test_a_remittance_clears_the_agents_account_against_the_bank_and_fees(due, clerk, django_assert_num_queries):
    assert due[2:] == (2, 16_000, 220)
    reconcile(due, 15_780, transfer=from_the_bank(due), actor=clerk, today=TODAY)
    assert booked(due) == [
        ("2025-06-20", "普通預金", "未収入金", 15_780, "対象外", 0),
        ("2025-06-20", "支払手数料", "未収入金", 220, "課対仕入込10%", 20),
    ]
    assert (unreconciled(), Transfer.objects.get().state) == ([], "remittance")
    with pytest.raises(Refused, match="Nothing is left"):
        reconcile(due, 15_780, actor=clerk, today=TODAY)
    StoreReport.objects.update(reconciled=False)  # as an earlier release left them
    assert unreconciled() == []
    mark_reconciled()
    with django_assert_num_queries(1):  # a day that is done is not added up again
        unreconciled()
    load(row("02", UNKNOWN))
    assert [each[2:] for each in unreconciled()] == [(1, 3300, 110)]


def test_what_does_not_add_up_is_refused(due, approver):
    for received, more, cause in [
        (16_001, {}, "More was received"),
        (-1, {}, "negative only"),
        (15_000, {}, "1,000 yen, not the expected 220"),
        (15_780, {"transfer": from_the_bank(due, 15_000)}, "not for the amount"),
        (15_780, {"today": due.day.replace(day=19)}, "in the future"),
    ]:
        with pytest.raises(Refused, match=cause):
            reconcile(due, received, actor=None, **{"today": TODAY} | more)
    with pytest.raises(PermissionDenied):
        reconcile(due, 15_780, actor=approver, today=TODAY)
    load(row("02", UNKNOWN))
    with pytest.raises(Refused, match="changed after you saw it"):
        reconcile(due, 15_780, actor=None, today=TODAY)
    assert not Remittance.objects.exists()


def test_a_mistake_is_undone_in_the_first_open_month(due):
    wrong = reconcile(due, 15_000, reason="Monthly fee", actor=None, today=TODAY)
    tie_transfer(wrong, from_the_bank(due, 15_000), actor=None)
    close_month(due.supplier, month("2025-06"), actor=None, today=TODAY)
    undo_remittance(wrong, reason="Another's transfer", actor=None)
    assert (unreconciled(), Transfer.objects.get().state) == ([due], "waiting")
    with pytest.raises(Refused, match="already been reversed"):
        undo_remittance(wrong, reason="Twice", actor=None)
    reconcile(due, 15_780, actor=None, today=TODAY)
    assert [(each[3], each[5]) for each in booked(due)] == [(15_000, 0), (1000, 90)]
    assert [(each[3], each[5]) for each in booked(due, "2025-07")] == [
        (-15_000, 0),
        (-1000, -90),
        (15_780, 0),
        (220, 20),
    ]


@pytest.mark.same_on_both
def test_a_clerk_loads_a_file_and_reconciles_from_the_banks_transfer(supplier, client, clerk):
    client.force_login(clerk)
    assert "storepayment" not in str(client.get(admin_url(Transfer)).context["sidebar_navigation"])
    with_an_agent()
    may = bill(home(payment_method="slip"))

    def upload(kind):
        url, file = admin_url(StorePayment, "load"), SimpleUploadedFile("s.csv", csv_of(row(kind, code_of(may))))
        ticket = client.post(url, {"file": file}).context["form"].initial["ticket"]
        assert client.post(url, {"ticket": ticket}).status_code == 302

    upload("01")
    assert all("not yet confirmed" in client.get(admin_url(each)).text for each in (may, may.customer))
    assert "Store payments to check" in client.get("/admin/").text
    upload("02")
    remitted = from_the_bank(unreconciled()[0], 7900)
    url = re.search('href="([^"]*/reconcile/[^"]*)"', client.get(admin_url(remitted)).text)[1].replace("&amp;", "&")
    assert "Choose the transfer" in client.post(url, {"collected": 8000}).text
    client.post(url, client.get(url).context["form"].initial)
    assert (left(may), Remittance.objects.get(transfer=remitted, confirmed_by=clerk).fees) == ([0], 100)
