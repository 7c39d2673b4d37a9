"""Email, against a real SMTP server on the loopback, and the post."""

import email
import email.policy
import io
import socket
from datetime import timedelta

import pytest
import time_machine
from aiosmtpd.controller import Controller
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.utils import timezone
from pypdf import PdfReader

from billing import documents, mailing, printing, storage
from billing.models import Delivery, Invoice
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.models import Supplier
from tests.billing.making import TODAY, faults, home, invoice_months, use
from tests.contracts.making import YUGAWARA, contract, customer, fresh

pytestmark = pytest.mark.usefixtures("priced")
ADDRESS = "taro@example.test"


class Mailbox:
    """Gives the replies that it is told to, and then accepts."""

    def __init__(self):
        self.taken, self.to_recipient, self.to_data, self.hangs_up = [], [], [], False

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.to_recipient:
            return self.to_recipient.pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.to_data:
            return self.to_data.pop(0)
        self.taken.append(envelope)
        if self.hangs_up:
            server.transport.abort()
        return "250 OK"

    def message(self):
        (envelope,) = self.taken
        return email.message_from_bytes(envelope.content, policy=email.policy.default)


@pytest.fixture
def smtp(settings):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    server = Controller(Mailbox(), hostname="127.0.0.1", port=port, server_hostname="localhost")
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.KENSHIN_SMTP, settings.EMAIL_HOST, settings.EMAIL_PORT = f"smtp://127.0.0.1:{port}", "127.0.0.1", port
    settings.DEFAULT_FROM_EMAIL = "gas@example.test"
    yield server.handler
    server.stop()


def to_be_mailed(**fields):
    home(30, customer=customer(email=ADDRESS, **fields), delivery="email")
    (invoice,) = invoice_months("2025-05")
    documents.render_missing([invoice.pk])
    return Delivery.objects.get()


def attempt(delivery, hours_later=0):
    with time_machine.travel(timezone.now() + timedelta(hours=hours_later)):
        mailing.mail(delivery.pk)
    return fresh(delivery).state


def test_the_stored_pdf_is_mailed_once(smtp, clerk):
    before = to_be_mailed()

    assert (attempt(before), attempt(before, 24)) == ("mailed", "mailed")
    with pytest.raises(Refused, match="changed after"):
        mailing.redirect(before, email=ADDRESS, actor=clerk)

    message = smtp.message()
    assert (smtp.taken[0].mail_from, smtp.taken[0].rcpt_tos) == ("gas@example.test", [ADDRESS])
    assert "2025年5月分 請求書" in message["Subject"]
    assert all(part in message.get_body().get_content() for part in ("見本 太郎 様", "6,383円", "2025年6月9日"))
    assert [part.get_content() for part in message.iter_attachments()] == [documents.pdf_of(before.invoice)]

    seen = fresh(before)
    mailing.redirect(seen, email="other@example.test", actor=clerk)
    with pytest.raises(Refused, match="changed after"):
        mailing.redirect(seen, email="other@example.test", actor=clerk)
    attempt(seen), attempt(seen)
    assert [each.rcpt_tos for each in smtp.taken] == [[ADDRESS], ["other@example.test"]]


def test_passing_failures_are_tried_again_later(smtp, settings):
    delivery, port = to_be_mailed(), settings.EMAIL_PORT
    smtp.to_recipient, smtp.to_data = ["450 Busy"], ["451 Later"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings.EMAIL_PORT = deaf.getsockname()[1]
        assert attempt(delivery) == "to_mail"
    settings.EMAIL_PORT = port

    assert (attempt(delivery), fresh(delivery).attempts) == ("to_mail", 1)
    assert [attempt(delivery, hours) for hours in (1, 2, 3)] == ["to_mail", "to_mail", "mailed"]
    assert (len(smtp.taken), fresh(delivery).problem) == (1, "")


def test_lasting_failures_are_shown_and_staff_switch_to_the_post(smtp, clerk, auditor):
    delivery = to_be_mailed()
    smtp.to_recipient = ["550 No such user", *["450 Busy"] * 6]
    assert (attempt(delivery), attempt(delivery, 24)) == ("failed", "failed")
    assert "No such user" in fresh(delivery).problem

    with pytest.raises(PermissionDenied):
        mailing.redirect(fresh(delivery), email=ADDRESS, actor=auditor)
    mailing.redirect(fresh(delivery), email=ADDRESS, actor=clerk)
    assert [attempt(delivery, 24 * days) for days in range(6)] == [*["to_mail"] * 5, "failed"]

    mailing.redirect(fresh(delivery), email="", actor=clerk)
    assert (attempt(delivery, 999), smtp.taken) == ("to_print", [])


def test_an_unknown_outcome_is_never_tried_again(smtp):
    delivery, smtp.hangs_up = to_be_mailed(), True
    assert (attempt(delivery), attempt(delivery, 24), len(smtp.taken)) == ("unknown", "unknown", 1)

    for minutes, state in ((5, "sending"), (11, "unknown")):
        Delivery.objects.update(state="sending", at=timezone.now() - timedelta(minutes=minutes))
        mailing.give_up_on_silent_sends()
        assert attempt(delivery) == state


def test_names_and_addresses_cannot_add_headers(smtp, settings, clerk):
    injected = "\r\nBcc: other@example.test"
    Supplier.objects.update(name=f"見本ガス{'ホールディングス' * 6}, <a@example.test>{injected}")
    settings.DEFAULT_FROM_EMAIL = "Billing <gas@example.test>"
    delivery = to_be_mailed(name=f"見本{injected}")

    assert attempt(delivery) == "mailed"
    assert (smtp.taken[0].mail_from, smtp.taken[0].rcpt_tos) == ("gas@example.test", [ADDRESS])
    assert smtp.message()["Bcc"] is None
    assert [each.addr_spec for each in smtp.message()["From"].addresses] == ["gas@example.test"]

    with pytest.raises(Refused, match="not an email address"):
        mailing.redirect(fresh(delivery), email=ADDRESS + injected, actor=clerk)
    Delivery.objects.update(state="to_mail", email=ADDRESS + injected)
    assert (attempt(delivery), len(smtp.taken)) == ("failed", 1)


def test_nothing_is_sent_without_a_sender_or_from_a_sample_office_or_without_smtp(smtp, settings, tmp_path):
    settings.KENSHIN_HOME, settings.DEFAULT_FROM_EMAIL = tmp_path, ""
    delivery = to_be_mailed()
    assert (attempt(delivery), "KENSHIN_MAIL_FROM" in fresh(delivery).problem) == ("failed", True)

    for is_sample, server in ((True, settings.KENSHIN_SMTP), (False, "")):
        OfficeSettings(id=1, is_sample=is_sample).save()
        settings.KENSHIN_SMTP = server
        Delivery.objects.update(state="to_mail")

        assert (attempt(delivery), smtp.taken) == ("written", [])
        written = tmp_path / "mail" / f"{delivery.invoice}.eml"
        assert email.message_from_bytes(written.read_bytes())["To"] == ADDRESS
        written.unlink()


def test_an_altered_or_lost_pdf_is_neither_mailed_nor_rendered_again(smtp):
    delivery = to_be_mailed()
    name = delivery.invoice.file.name
    storage.store(name, b"altered")

    assert (attempt(delivery), smtp.taken) == ("failed", [])
    assert "was altered" in faults()[0]
    default_storage.delete(name)
    assert (documents.render_missing([delivery.pk]), "cannot be read" in faults()[0]) == (0, True)


def test_print_batches_are_by_supplier_in_postal_code_order(clerk, auditor, monkeypatch):
    monkeypatch.setattr(printing, "BATCH_SIZE", 2)
    for code in ("270-0001", "060-0001", "100-0001"):
        # Without an address, email falls back to the post.
        home(30, customer=customer(postal_code=code), delivery="email")
    use(contract(YUGAWARA, customer=customer(postal_code="001-0001")), [1000])
    documents.render_missing(each.pk for each in invoice_months("2025-05"))
    with pytest.raises(PermissionDenied):
        printing.make_batches(actor=auditor)

    batches = printing.make_batches(actor=clerk)

    codes = {each.number: each.printed["recipient"]["postal_code"] for each in Invoice.objects.all()}
    pages = [PdfReader(io.BytesIO(printing.batch_pdf(batch, actor=clerk))).pages for batch in batches]
    assert [
        [codes[number] for page in some for number in codes if number in page.extract_text()] for some in pages
    ] == [
        ["060-0001", "100-0001"],
        ["270-0001"],
        ["001-0001"],
    ]
    with pytest.raises(Refused, match="No invoice is waiting"):
        printing.make_batches(actor=clerk)
    printing.mark_posted(batches[0], day=TODAY, actor=clerk)
    with pytest.raises(Refused, match="already marked"):
        printing.mark_posted(batches[0], day=TODAY, actor=clerk)
    assert sorted(Delivery.objects.values_list("state", flat=True)) == ["posted", "posted", "printed", "printed"]
