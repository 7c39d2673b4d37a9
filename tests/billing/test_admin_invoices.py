"""Invoices, their delivery, and late surcharges."""

import io

import pytest
from django.core.files.storage import default_storage
from pypdf import PdfReader

from billing.documents import stored_pdfs
from billing.models import Delivery, Invoice, PrintBatch, Surcharge
from contracts.models import Concession
from office.admin.blocks import admin_url
from tests.billing import making
from tests.billing.admin_pages import (
    invoiced_home,
    listed,
    read,
    send,
    submit,
)
from tests.billing.making import home
from tests.contracts.making import actions, day, fresh

pytestmark = pytest.mark.usefixtures("office_in_june")


def test_dates_amounts_and_customer_filter_together(client, auditor):
    ours = home(30, 90)
    home(30, 90), home(30, 10, customer=ours.customer)
    making.invoice_months("2025-05")
    wanted, theirs, small = making.invoice_months("2025-06")
    client.force_login(auditor)
    query = {
        "issued_from": "2025-06-16",
        "issued_to": "2025-06-16",
        "total_from": wanted.total,
        "total_to": wanted.total,
    }
    assert listed(client, admin_url(Invoice, **query)) == [theirs, wanted]
    assert listed(client, admin_url(Invoice, customer=ours.customer_id, **query)) == [wanted]
    assert listed(client, admin_url(Invoice, customer=ours.customer_id, issued_from="2025-06-01")) == [small, wanted]
    assert listed(client, admin_url(Invoice, q=small.number.lower())) == [small]
    assert "ends before it begins" in read(client, admin_url(Invoice, total_from=2, total_to=1))
    exported = b"".join(client.get(admin_url(Invoice, "export_csv", **query)).streaming_content).decode()
    assert [each.number in exported for each in (wanted, theirs, small)] == [True, True, False]


def test_a_download_is_audited_and_an_altered_pdf_is_refused(client, auditor):
    invoiced_home(30)
    client.force_login(auditor)
    invoice = Invoice.objects.get()
    response = client.get(admin_url(invoice, "pdf"))
    assert invoice.number in making.text_of(response.content)
    with default_storage.open(invoice.file.name, "wb") as file:
        file.write(b"other")
    assert "was altered" in read(client, admin_url(invoice, "pdf"))
    assert actions(invoice) == ["Downloaded an invoice"]


def test_a_failed_mail_is_sent_again_once_or_goes_by_post(client, clerk, settings):
    home(30), invoiced_home(30)
    failed = Delivery.objects.earliest("pk")
    Delivery.objects.filter(pk=failed.pk).update(state="failed", email="old@example.com", problem="550 No such user")
    client.force_login(clerk)
    text = read(client, admin_url(Delivery))
    assert all(each in text for each in ("Emails are not being sent", "reached the customer: 1", "550 No such user"))
    assert listed(client, admin_url(Delivery, state="trouble")) == [failed]

    shown = client.get(url := admin_url(failed, "resend"))
    assert "valid email" in submit(client, url, shown, email="nobody")
    submit(client, url, shown, email="new@example.com")
    assert "changed after you saw it" in submit(client, url, shown, email="new@example.com")
    assert (fresh(failed).state, fresh(failed).email) == ("to_mail", "new@example.com")
    submit(client, admin_url(failed, "post"))
    assert (fresh(failed).state, fresh(failed).email) == ("to_print", "")
    settings.KENSHIN_SMTP = "smtp://localhost"
    assert "Emails are not being sent" not in read(client, admin_url(Delivery))


def test_a_pdf_that_could_not_be_made_is_tried_again(client, clerk):
    invoiced_home(30)
    Delivery.objects.update(state="unprintable", problem="No font")
    client.force_login(clerk)
    assert "Try the PDF again" in read(client, admin_url(Invoice.objects.get()))
    submit(client, admin_url(Delivery.objects.get(), "render"))
    assert Delivery.objects.get().state == "to_print"


def test_a_print_batch_is_made_downloaded_and_posted(client, clerk):
    home(30), invoiced_home(30)
    stored_pdfs.render_missing(Invoice.objects.values_list("pk", flat=True))
    client.force_login(clerk)
    assert "Batches made: 1." in submit(client, admin_url(PrintBatch, "make"))
    assert "No invoice is waiting" in submit(client, admin_url(PrintBatch, "make"))
    batch = PrintBatch.objects.get()
    assert len(PdfReader(io.BytesIO(client.get(admin_url(batch, "pdf")).content)).pages) == 2
    assert len(listed(client, admin_url(Delivery, batch=batch.pk))) == 2
    assert "in the future" in submit(client, admin_url(batch, "posted"), day="2025-06-17")
    submit(client, admin_url(batch, "posted"))
    assert (fresh(batch).posted_on, listed(client, admin_url(PrintBatch, posted="no"))) == (day("2025-06-16"), [])


def test_a_surcharge_is_waived_with_a_reason(client, approver, clerk):
    invoiced_home(30)
    surcharge = Surcharge.objects.create(invoice=Invoice.objects.get(), amount=200)
    client.force_login(approver)
    assert "Waiting for the next invoice" in read(client, admin_url(surcharge.invoice))
    send(client, send(client, admin_url(surcharge, "waive"), reason="The bank was closed").redirect_chain[-1][0])
    client.force_login(clerk)
    send(client, admin_url(Concession.objects.get(), "approve"))
    assert "The bank was closed" in read(client, admin_url(surcharge))
    assert (fresh(surcharge).state, listed(client, admin_url(Surcharge, state="pending"))) == ("waived", [])
