"""Email, against a real SMTP server on the loopback, and the post."""

import asyncio
import email
import email.policy
import io
import socket
from datetime import timedelta
from types import SimpleNamespace

import pytest
import time_machine
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.utils import timezone
from pypdf import PdfReader

from billing import tasks
from billing.documents import hashed_files, mailing, print_batches, stored_pdfs
from billing.models import Delivery, Invoice, PrintBatch
from billing.models.deliveries import Outbox
from contracts.models import Customer
from office.admin.blocks import admin_url
from office.errors import Refused
from office.models import AuditEntry, OfficeSettings
from tariffs.models import Supplier
from tests.billing.admin_pages import read, submit
from tests.billing.making import TODAY, faults, home, invoice_months, text_of, use
from tests.contracts.making import YUGAWARA, contract, customer, fresh

pytestmark = [pytest.mark.usefixtures("priced"), pytest.mark.filterwarnings("ignore:Session.login_data")]
ADDRESS = "taro@example.test"


class Mailbox:
    """Gives the replies that it is told to, and then accepts."""

    def __init__(self):
        self.taken, self.to_recipient, self.to_data, self.hangs_up = [], [], [], False
        self.to_sender, self.password, self.logins, self.stalls, self.most_a_login = [], b"right", 0, False, 0

    def authenticate(self, server, session, envelope, mechanism, given):
        self.logins += given.password == self.password
        return AuthResult(success=given.password == self.password, handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):
        session.mails = getattr(session, "mails", 0) + 1
        if 0 < self.most_a_login < session.mails:
            return "421 4.7.0 Too many messages on this connection"
        if self.to_sender:
            return self.to_sender.pop(0)
        envelope.mail_from = address
        return "250 OK"

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.stalls:
            await asyncio.Event().wait()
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
def smtp(settings, db):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    login = {"authenticator": (mailbox := Mailbox()).authenticate, "auth_require_tls": False}
    server = Controller(mailbox, hostname="127.0.0.1", port=port, server_hostname="localhost", **login)
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.KENSHIN_SMTP, settings.EMAIL_HOST, settings.EMAIL_PORT = f"smtp://127.0.0.1:{port}", "127.0.0.1", port
    settings.DEFAULT_FROM_EMAIL = "gas@example.test"
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "gas", "right"
    OfficeSettings(id=1, mails_a_minute=60_000).save()
    yield server.handler
    server.stop()


def to_be_mailed(**fields):
    home(30, customer=customer(email=ADDRESS, **fields), delivery="email")
    (invoice,) = invoice_months("2025-05")
    stored_pdfs.render_missing([invoice.pk])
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
    assert [part.get_content() for part in message.iter_attachments()] == [stored_pdfs.pdf_of(before.invoice)]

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
        mailing.mark_stalled_sends_unknown()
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
    assert (attempt(delivery), "KENSHIN_MAIL_FROM" in mailing.current_pause().problem) == ("to_mail", True)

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
    hashed_files.store(name, b"altered")

    assert (attempt(delivery), smtp.taken) == ("failed", [])
    assert "was altered" in faults()[0]
    default_storage.delete(name)
    assert (stored_pdfs.render_missing([delivery.pk]), "cannot be read" in faults()[0]) == (0, True)


def several(count):
    for number in range(count):
        home(30, customer=customer(email=f"k{number}@example.test"), delivery="email")
    stored_pdfs.render_missing(ids := [each.pk for each in invoice_months("2025-05")])
    return ids


def states():
    return list(Delivery.objects.order_by("pk").values_list("state", flat=True))


def send(minutes_later=0):
    with time_machine.travel(timezone.now() + timedelta(minutes=minutes_later)):
        tasks.mail_invoices(ids=[])
    return states()


def test_mails_share_a_login_and_keep_to_the_rate(smtp, monkeypatch):
    several(3)
    OfficeSettings.objects.update(mails_a_minute=30)
    waits = []
    monkeypatch.setattr(mailing, "time", SimpleNamespace(monotonic=lambda: sum(waits), sleep=waits.append))

    assert (send(), smtp.logins, waits) == (["mailed"] * 3, 1, [2, 2, 2])


def test_a_server_that_limits_a_login_gets_another(smtp):
    several(3)
    smtp.most_a_login = 2
    send()
    assert (send(), len(smtp.taken), smtp.logins, mailing.current_pause()) == (["mailed"] * 3, 3, 2, None)


def test_one_worker_sends_at_a_time_and_calls_for_the_next_turn(smtp, monkeypatch):
    several(2)
    woken = []
    monkeypatch.setattr(mailing, "MAILS_A_LOGIN", 1)
    monkeypatch.setattr(mailing, "wake", lambda task, _arguments: woken.append(task))
    Outbox.objects.create(id=1, busy_until=timezone.now() + mailing.LEASE)

    assert [send(), send(3), send(3)] == [["to_mail", "to_mail"], ["mailed", "to_mail"], ["mailed", "mailed"]]
    assert woken == [tasks.mail_invoices.name]


def test_a_wrong_password_pauses_all_mail_for_as_long_as_it_takes(smtp, settings):
    several(2)
    settings.EMAIL_HOST_PASSWORD = "wrong"
    for days in range(14):
        assert send(days * 24 * 60) == ["to_mail"] * 2
    assert mailing.current_pause().problem.startswith("535 5.7.8")

    settings.EMAIL_HOST_PASSWORD = "right"
    assert send(13 * 24 * 60 + 29) == ["to_mail"] * 2
    assert (send(13 * 24 * 60 + 31), mailing.current_pause()) == (["mailed"] * 2, None)


def test_a_reply_is_about_the_account_or_about_the_mail(smtp):
    several(2)
    paused, failed, later = ["to_mail", "to_mail"], ["failed", "mailed"], ["to_mail", "mailed"]
    for stage, reply, expected in (
        (smtp.to_sender, "530 5.7.0 Log in first", paused),
        (smtp.to_sender, "553 That is not your address", paused),
        (smtp.to_sender, "421 Closing", paused),
        (smtp.to_recipient, "530 Log in first", paused),
        (smtp.to_recipient, "550 5.4.5 Enough for today", paused),
        (smtp.to_recipient, "554 5.7.1 <k0@example.test>: Relay access denied", paused),
        (smtp.to_recipient, "553 5.7.1 <gas@example.test>: Sender address rejected", paused),
        (smtp.to_data, "550 5.4.5 Enough for today", paused),
        (smtp.to_data, "454 Throttled", paused),
        (smtp.to_data, "451 4.7.0 Sending rate exceeded", paused),
        (smtp.to_sender, "552 5.3.4 Too large", failed),
        (smtp.to_recipient, "550 5.1.1 <rate-limit@example.test> is not known", failed),
        (smtp.to_recipient, "550 5.2.1 The account is suspended", failed),
        (smtp.to_recipient, "552 5.2.2 The mailbox is over quota", failed),
        (smtp.to_data, "554 5.7.1 Refused by the filter at 10.5.4.5", failed),
        (smtp.to_recipient, "450 4.7.1 Greylisted", later),
    ):
        Outbox.objects.all().delete()
        Delivery.objects.update(state="to_mail", at=None, attempts=0)
        stage.append(reply)

        assert (send(), bool(mailing.current_pause())) == (expected, expected is paused), reply
        assert Delivery.objects.earliest("pk").problem == reply


def test_a_mail_that_is_taken_for_the_accounts_fault_does_not_block_the_others(smtp):
    several(2)
    smtp.to_recipient = ["554 Relay access denied"]
    send(), send(3)
    assert [each.rcpt_tos for each in smtp.taken] == [["k1@example.test"], ["k0@example.test"]]


def test_a_silent_server_pauses_sending_and_leaves_no_mail_in_doubt(smtp, settings):
    several(2)
    port, settings.EMAIL_TIMEOUT, smtp.stalls = settings.EMAIL_PORT, 0.2, True
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for minutes, settings.EMAIL_PORT in ((0, silent.getsockname()[1]), (3, port)):
            assert (send(minutes), "timed out" in mailing.current_pause().problem) == (["to_mail"] * 2, True)
    settings.EMAIL_TIMEOUT, smtp.stalls = 60, False
    assert send(60) == ["mailed"] * 2


def test_a_server_that_keeps_breaking_off_pauses_sending(smtp):
    several(3)
    smtp.hangs_up = True
    assert (send(), bool(mailing.current_pause())) == (["unknown", "unknown", "to_mail"], True)


def test_a_stored_bad_address_fails_alone_and_a_carriers_is_quoted(smtp, caplog):
    caplog.set_level("INFO", "mail.log")
    stored = ("taro@example.。jp", "taro..yamada@docomo.ne.jp", "taro.@ezweb.ne.jp", "taro@見本.test")
    for pk, address in zip(several(4), stored, strict=True):
        Delivery.objects.filter(pk=pk).update(email=address)

    assert send() == ["failed", "mailed", "mailed", "mailed"]
    assert "“taro@example.。jp” is not an email address" in Delivery.objects.earliest("pk").problem
    spelled = ['"taro..yamada"@docomo.ne.jp', '"taro."@ezweb.ne.jp', "taro@" + "見本.test".encode("idna").decode()]
    # The server drops the quotes as it parses, but logs each command as it came.
    assert all(f"<{each}>" in caplog.text for each in spelled)
    assert [email.message_from_bytes(each.content)["To"] for each in smtp.taken] == spelled


def test_staff_see_the_pause_and_resume(smtp, client, clerk, auditor):
    several(1)
    smtp.to_data = ["550 5.4.5 Enough for today"]
    send()
    for user, has_button in ((auditor, False), (clerk, True)):
        client.force_login(user)
        text = read(client, admin_url(Delivery))
        assert "550 5.4.5 Enough for today Ask your administrator" in text
        assert ("Resume sending" in text) == has_button
    with pytest.raises(PermissionDenied):
        mailing.resume(actor=auditor)

    assert "Sending emails is paused" not in submit(client, admin_url(Delivery, "resume"))
    assert (send(), AuditEntry.objects.latest("pk").action) == (["mailed"], "Resumed sending emails")
    with pytest.raises(Refused, match="not paused"):
        mailing.resume(actor=clerk)


def test_failed_mails_are_sent_again_together_but_not_those_in_doubt(smtp, client, clerk, auditor):
    *_failed, in_doubt = several(3)
    Delivery.objects.update(state="failed", problem="535 No", attempts=6)
    Delivery.objects.filter(pk=in_doubt).update(state="unknown")
    with pytest.raises(PermissionDenied):
        mailing.resend_failed(actor=auditor)
    client.force_login(clerk)

    assert "Send all failed emails again" in read(client, admin_url(Delivery))
    assert "535 No 2" in read(client, url := admin_url(Delivery, "resend_failed"))
    assert "on their way again: 2" in submit(client, url)
    assert "No email has failed" in submit(client, url)
    assert send() == ["mailed", "mailed", "unknown"]
    assert AuditEntry.objects.filter(action="Sent an invoice again", actor=clerk).count() == 2


def test_a_print_batch_makes_missing_pdfs_and_lists_what_it_leaves_out(client, clerk, monkeypatch):
    home(30), home(30), home(30), home(30)
    unrendered, altered, lost, unprintable = invoice_months("2025-05")
    stored_pdfs.render_missing([altered.pk, lost.pk])
    # As the demo's old invoices are, which have no PDF until someone asks for it.
    Delivery.objects.update(state="posted")
    for delivery in Delivery.objects.all():
        mailing.redirect(delivery, email="", actor=clerk)
    (batch,) = print_batches.make_batches(actor=clerk)
    whole = {each.file.name: stored_pdfs.pdf_of(each) for each in (altered, lost)}
    hashed_files.store(altered.file.name, b"altered")
    default_storage.delete(lost.file.name)
    client.force_login(clerk)

    with monkeypatch.context() as patch:
        sheet_of = stored_pdfs.Sheets.of
        patch.setattr(stored_pdfs.Sheets, "of", lambda self, one: 1 / 0 if one == unprintable else sheet_of(self, one))
        (page,) = PdfReader(io.BytesIO(client.get(admin_url(batch, "pdf")).content)).pages

    assert unrendered.number in page.extract_text()
    text = read(client, admin_url(batch))
    assert all(each in text for each in (": 3. The batch", "was altered", "cannot be read", "ZeroDivisionError"))
    print_batches.mark_posted(batch, day=TODAY, actor=clerk)
    assert states() == ["posted", *["unprintable"] * 3]

    for name, content in whole.items():
        hashed_files.store(name, content)
    assert "on their way again: 3" in submit(client, admin_url(Delivery, "render_failed"))
    stored_pdfs.render_missing([unprintable.pk])
    submit(client, admin_url(PrintBatch, "make"))
    assert len(PdfReader(io.BytesIO(print_batches.batch_pdf(PrintBatch.objects.latest("pk"), actor=clerk))).pages) == 3


def test_print_batches_are_by_supplier_in_postal_code_order(clerk, auditor, monkeypatch):
    monkeypatch.setattr(print_batches, "BATCH_SIZE", 2)
    for code in ("270-0001", "060-0001", "100-0001"):
        # Without an address, email falls back to the post.
        home(30, customer=customer(postal_code=code), delivery="email")
    use(contract(YUGAWARA, customer=customer(postal_code="001-0001")), [1000])
    stored_pdfs.render_missing(each.pk for each in invoice_months("2025-05"))
    with pytest.raises(PermissionDenied):
        print_batches.make_batches(actor=auditor)

    batches = print_batches.make_batches(actor=clerk)

    codes = {each.number: each.printed["recipient"]["postal_code"] for each in Invoice.objects.all()}
    pages = [PdfReader(io.BytesIO(print_batches.batch_pdf(batch, actor=clerk))).pages for batch in batches]
    assert [
        [codes[number] for page in some for number in codes if number in page.extract_text()] for some in pages
    ] == [
        ["060-0001", "100-0001"],
        ["270-0001"],
        ["001-0001"],
    ]
    with pytest.raises(Refused, match="No invoice is waiting"):
        print_batches.make_batches(actor=clerk)
    print_batches.mark_posted(batches[0], day=TODAY, actor=clerk)
    with pytest.raises(Refused, match="already marked"):
        print_batches.mark_posted(batches[0], day=TODAY, actor=clerk)
    assert sorted(Delivery.objects.values_list("state", flat=True)) == ["posted", "posted", "printed", "printed"]


def test_an_invoice_that_is_posted_again_is_a_copy_to_the_new_home(client, clerk):
    owner = home(30)
    (invoice,) = invoice_months("2025-05")
    Delivery.objects.update(state="posted")
    Customer.objects.filter(pk=owner.customer_id).update(address="転居先9-9")
    client.force_login(clerk)
    submit(client, admin_url(Delivery.objects.get(), "post"))
    (batch,) = print_batches.make_batches(actor=clerk)
    text = text_of(print_batches.batch_pdf(batch, actor=clerk))
    assert [part for part in ("再発行", "転居先9-9", invoice.number) if part not in text] == []
