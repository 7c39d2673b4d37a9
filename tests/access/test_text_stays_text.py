"""Users' text in documents, files and answers to forms. test_routes.py checks it in every page and export."""

from email import message_from_bytes, policy

import pytest
from django.utils.html import escape

from billing.documents import mailing, stored_pdfs
from billing.models import Delivery, Invoice
from contracts.models import Contract, Customer
from office import roles
from office.admin.blocks import admin_url
from office.errors import Refused
from payments import debits, reminders
from payments.left_out import left_out
from payments.models import DebitRequest, Reminder, Transfer
from tariffs.models import Subsidy, Supplier, Tariff
from tests.access.responses import text_and_unescaped
from tests.access.stocked import ADMINISTRATOR, AWKWARD, TODAY
from tests.billing.making import text_of as pdf_text
from tests.pages import fields_of, upload
from tests.payments import making as paying

TWO_LINES = f"{AWKWARD}\r\nBcc: other@example.test"


@pytest.fixture
def client(stocked, client):
    client.force_login(stocked.users[ADMINISTRATOR])
    return client


def shows_as_text(response, typed=AWKWARD):
    page, unescaped = text_and_unescaped(response)
    assert unescaped == []
    return escape(typed) in page


def test_each_kind_of_pdf_prints_names_as_they_were_typed(stocked, client):
    Customer.objects.update(name=TWO_LINES)
    Supplier.objects.update(name=TWO_LINES)
    notice = {"supplier": stocked.records[Supplier].pk, "month": "2025-07"}
    letter = reminders.reminder_pdf(stocked.records[Reminder], TODAY)
    prices = client.post(admin_url(Tariff, "price_notice"), notice).content
    invoice = stored_pdfs.pdf_of(paying.bill(stocked.records[Customer].contracts.get(), "2025-06-10"))
    for pdf in (letter, prices, invoice):
        assert "".join(TWO_LINES.split()) in pdf_text(pdf)


def test_a_mail_neither_escapes_nor_runs_a_name(stocked, settings, tmp_path):
    settings.KENSHIN_HOME, invoice = tmp_path, stocked.records[Invoice]
    Delivery.objects.filter(pk=invoice.pk).update(state=Delivery.State.TO_MAIL, email="a@example.test", batch=None)
    mailing.mail(invoice.pk)
    mail = message_from_bytes((tmp_path / "mail" / f"{invoice.number}.eml").read_bytes(), policy=policy.default)
    (sender,) = mail["From"].addresses
    assert (sender.display_name, AWKWARD in mail["Subject"]) == (AWKWARD, True)
    assert mail.get_body().get_content().startswith(AWKWARD)


def test_a_files_name_and_cells_stay_text_from_preview_to_confirmation(stocked, client):
    notice = paying.notice(stocked.records[Supplier], paying.transfer("ﾀﾞﾚｶ", 7))
    for url, content in (
        (admin_url(Subsidy, "import_subsidies"), "month,yen_per_m3\n2026-01,1\n"),
        (admin_url(Transfer, "load"), notice),
    ):
        preview = client.post(url, {"file": upload(content, AWKWARD)})
        done = client.post(url, fields_of(preview), follow=True)
        *_summary, message = done.context["messages"]
        assert (shows_as_text(preview), shows_as_text(done, str(message)), AWKWARD in str(message)) == (True,) * 3
        assert shows_as_text(client.post(url, {"file": upload(f"month,yen_per_m3\n2026-01,{AWKWARD}\n", AWKWARD)}))


def test_what_was_typed_into_a_refused_form_or_a_search_stays_text(client):
    assert shows_as_text(client.post(admin_url(Customer, "add"), {"name": "見本", "postal_code": AWKWARD}))
    assert shows_as_text(client.get(admin_url(Customer, "find", words=AWKWARD + "?")), AWKWARD + "?")
    assert shows_as_text(client.get(admin_url(Contract, q=AWKWARD + "?")), AWKWARD + "?")


def test_a_downloads_name_cannot_add_a_header(stocked, client):
    Supplier.objects.filter(code="hngas").update(code='a"\r\nX-Added: 1')
    client.force_login(stocked.users[roles.CLERK])
    response = client.get(admin_url(stocked.records[DebitRequest], "file"))
    assert response["Content-Disposition"].startswith("attachment; filename*=utf-8''debit-a%22%0D%0AX-Added")


def test_an_account_holders_name_cannot_break_a_bank_files_records(stocked):
    def request(holder):
        Contract.objects.filter(pk=stocked.records[Contract].pk).update(account_name=holder)
        return bytes(debits.request_debits(stocked.records[Supplier], TODAY, actor=None).content)

    with pytest.raises(Refused, match="No open debit invoice"):
        request(AWKWARD)
    assert "characters that banks do not accept: = < ~ >" in left_out()[0][1]
    assert [len(record) for record in request("ミホン\r\nタロウ").splitlines()] == [120] * 4
