"""Emailing invoices and notices. Each mail is first claimed (marked as sending), so that it is never sent twice."""

import logging
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from email.utils import formataddr, parseaddr
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import DatabaseError, OperationalError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.content import wording
from billing.documents.content.workbook import workbook_of
from billing.documents.e_invoice.document import CONTENT_TYPE, e_invoice_of
from billing.documents.smtp import Fault, NotSent, Session, mailbox
from billing.documents.stored_pdfs import pdf_of
from billing.models import ContractNotice, Delivery
from billing.models.deliveries import Outbox
from billing.notices.mail import notice_message
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.broker import wake
from office.errors import Refused
from office.files.spreadsheets import XLSX
from office.models import AuditEntry, OfficeSettings

logger = logging.getLogger(__name__)
State = Delivery.State
Mail = Delivery | ContractNotice
KINDS = (Delivery, ContractNotice)
# The waits between attempts after temporary failures.
RETRIES = [timedelta(minutes=minutes) for minutes in (2, 10, 30, 120, 360)]
# Backoff: each further pause is as long as sending has been paused so far, within these limits.
SHORTEST_PAUSE, LONGEST_PAUSE = timedelta(minutes=2), timedelta(minutes=30)
# A task (one SMTP login) stops at whichever limit comes first, so that it can finish during a worker's shutdown.
MAILS_A_LOGIN, SECONDS_A_LOGIN = 100, 20
# If the sending process does not renew its lock for this long, another may take over.
LEASE = timedelta(minutes=2)
TASK = "billing.tasks.mail_invoices"
STATE_AFTER = {Fault.PASSING: State.TO_MAIL, Fault.LASTING: State.FAILED, Fault.UNKNOWN: State.UNKNOWN}
LONGEST_SEND = timedelta(minutes=10)
REDIRECTABLE = (State.MAILED, State.WRITTEN, State.FAILED, State.UNKNOWN, State.TO_MAIL, State.TO_PRINT, State.POSTED)


def sends_mail() -> bool:
    """Without SMTP, and for sample data, mails are only written to the data folder."""
    return bool(settings.KENSHIN_SMTP) and not OfficeSettings.load().is_sample


def _due(kind: type[Mail]) -> QuerySet[Any]:
    return kind.objects.filter(Q(at__isnull=True) | Q(at__lte=timezone.now()), state=State.TO_MAIL)


def due_mails() -> QuerySet[Delivery]:
    return _due(Delivery)


def notices_to_mail() -> QuerySet[ContractNotice]:
    return _due(ContractNotice)


def failed_mails() -> QuerySet[Delivery]:
    return Delivery.objects.filter(state=State.FAILED)


def current_pause() -> Outbox | None:
    return Outbox.objects.filter(paused_at__isnull=False).first() if sends_mail() else None


def _must_wait() -> bool:
    return bool((pause := current_pause()) and pause.retry_at and pause.retry_at > timezone.now())


def mail(invoice_id: int) -> None:
    """Sends one mail now. Do not call it in a transaction: the claim must be committed before the mail is sent."""
    if not _must_wait():
        with closing(Session()) as session:
            _mail(Delivery, invoice_id, session)


def send_due(first: Iterable[int] = ()) -> None:
    """Sends the mails in `first` and then any others that are due, over one login and at the configured rate."""
    if _must_wait():
        return
    # Mails that have failed before go last, in case one of them is what causes the failures.
    order = (F("at").asc(nulls_first=True), "pk")
    queue, notices = (_due(kind).order_by(*order).values_list("pk", flat=True) for kind in KINDS)
    gap = 60 / OfficeSettings.load().mails_a_minute if sends_mail() else 0
    with _send_lock() as has_lock, closing(Session()) as session:
        if not has_lock:
            return
        ids = [*queue.filter(pk__in=list(first), at__isnull=True), *queue[:MAILS_A_LOGIN]]
        # Notices come after invoices, so that a revision's do not hold up the month's bills.
        mails: list[tuple[type[Mail], int]] = [(Delivery, pk) for pk in dict.fromkeys(ids)]
        mails += [(ContractNotice, pk) for pk in notices[:MAILS_A_LOGIN]]
        deadline = time.monotonic() + SECONDS_A_LOGIN
        for kind, pk in mails[:MAILS_A_LOGIN]:
            started = time.monotonic()
            Outbox.objects.update(busy_until=timezone.now() + LEASE)
            _mail(kind, pk, session)
            if _must_wait():
                return
            time.sleep(max(0, started + gap - time.monotonic()))
            if time.monotonic() > deadline:
                break
    if any(_due(kind).exists() for kind in KINDS):
        wake(TASK, {"ids": []})


@contextmanager
def _send_lock() -> Iterator[bool]:
    """Yields whether this process got the send lock. One sender keeps to the rate, and ties up only one process."""
    Outbox.objects.get_or_create(id=1)
    free = Outbox.objects.filter(Q(busy_until__isnull=True) | Q(busy_until__lte=timezone.now()))
    has_lock = bool(free.update(busy_until=timezone.now() + LEASE))
    try:
        yield has_lock
    finally:
        if has_lock:
            Outbox.objects.update(busy_until=None)


def _mail(kind: type[Mail], pk: int, session: Session) -> None:
    related = ("invoice", "reissue") if kind is Delivery else ("contract__customer", "contract__tariff__supplier")
    if not (delivery := _due(kind).select_related(*related).filter(pk=pk).first()):
        return
    trial_folder = delivery.invoice.trial_folder if kind is Delivery else delivery.contract.tariff.supplier.folder
    # Prepare everything before the claim, because a crash after it leaves the outcome unknown.
    try:
        sender = _sender()
        message = _message(delivery, sender) if kind is Delivery else notice_message(delivery, sender)
        if is_sent := sends_mail() and not trial_folder:
            session.open()
    except DatabaseError:
        raise  # not this mail's fault; the periodic sweep task retries it
    except NotSent as failure:
        _claim(delivery, **_after_failure(delivery, failure, session))
    except Exception as error:
        _claim(delivery, **_outcome(delivery, *_after_preparation_error(error)))
    else:
        if _claim(delivery, state=State.SENDING, at=timezone.now()):
            if is_sent:
                _send(delivery, message, sender, session)
            else:
                name = f"{trial_folder}{getattr(delivery, 'reissue', None) or delivery}"
                _record(delivery, _outcome(delivery, *_write(message, name)))


def _claim(seen: Mail, **values: object) -> bool:
    """Counts an attempt and sets `values`. Returns False if another process or staff changed the delivery first."""
    # The revision rises too, so that "send again" on a page from before this attempt is refused.
    unchanged = type(seen).objects.filter(pk=seen.pk, revision=seen.revision, state=State.TO_MAIL)
    return bool(unchanged.update(**{"attempts": seen.attempts + 1, "revision": seen.revision + 1, **values}))


def _outcome(seen: Mail, state: str, problem: str) -> dict[str, object]:
    at = timezone.now()
    if state == State.TO_MAIL and seen.attempts >= len(RETRIES):
        state = State.FAILED
    elif state == State.TO_MAIL:
        at += RETRIES[seen.attempts]
    return {"state": state, "problem": problem, "at": at}


def _record(seen: Mail, outcome: dict[str, object]) -> None:
    claimed = type(seen).objects.filter(pk=seen.pk, revision=seen.revision + 1)
    try:
        claimed.update(**outcome)
    except OperationalError:
        # Only this process knows whether the mail was sent, so reconnect and try once more to record it.
        connection.close()
        claimed.update(**outcome)


def _after_preparation_error(error: Exception) -> tuple[str, str]:
    if isinstance(error, Refused | ValueError):
        # A storage error may be temporary, so retry. Other refusals are permanent.
        return State.TO_MAIL if isinstance(error.__cause__, OSError) else State.FAILED, str(error)
    logger.error("A mail could not be prepared.", exc_info=error)
    return State.TO_MAIL, repr(error)


def _send(delivery: Mail, message: EmailMessage, sender: str, session: Session) -> None:
    try:
        session.send(message, sender)
    except NotSent as failure:
        _record(delivery, _after_failure(delivery, failure, session))
    except Exception as error:
        logger.exception("A mail could not be sent.")
        session.close()
        _record(delivery, _outcome(delivery, State.UNKNOWN, repr(error)))
    else:
        _record(delivery, _outcome(delivery, State.MAILED, ""))
        _end_pause()


def _after_failure(seen: Mail, failure: NotSent, session: Session) -> dict[str, object]:
    if failure.fault in STATE_AFTER:
        if failure.fault != Fault.UNKNOWN:
            _end_pause()  # the server replied about this mail, so the account works
        elif type(seen).objects.filter(state=State.UNKNOWN, at__gt=timezone.now() - 2 * LONGEST_PAUSE).exists():
            _pause(str(failure))  # or a server that always disconnects would make every mail's outcome unknown
        return _outcome(seen, STATE_AFTER[failure.fault], str(failure))
    session.close()
    if failure.fault == Fault.ACCOUNT:
        _pause(str(failure))
    # However long a pause lasts, it does not use up the mail's attempts.
    return {"state": State.TO_MAIL, "problem": str(failure), "at": timezone.now(), "attempts": seen.attempts or 1}


def _pause(problem: str) -> None:
    now = timezone.now()
    since = Outbox.objects.get_or_create(id=1)[0].paused_at or now
    wait = min(max(now - since, SHORTEST_PAUSE), LONGEST_PAUSE)
    Outbox.objects.update(paused_at=since, retry_at=now + wait, problem=problem)
    logger.warning("Sending mail is paused for %s. The dashboard says why.", wait)


def _end_pause() -> bool:
    return bool(Outbox.objects.filter(paused_at__isnull=False).update(paused_at=None, retry_at=None, problem=""))


@transaction.atomic
def resume(*, actor: Actor) -> None:
    """Ends the pause now. If the problem is still there, sending pauses again."""
    require(actor, "billing.change_delivery")
    if not ((pause := current_pause()) and _end_pause()):
        raise Refused(_("Sending is not paused."))
    audit.record(actor, gettext_noop("Resumed sending emails"), pause.problem)
    wake(TASK, {"ids": []})


def _write(message: EmailMessage, name: str) -> tuple[str, str]:
    try:
        (file := settings.KENSHIN_HOME / "mail" / f"{name}.eml").parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(message.message().as_bytes())
    except OSError as error:
        return State.TO_MAIL, str(error)
    return State.WRITTEN, ""


def _sender() -> str:
    if sends_mail() and not settings.DEFAULT_FROM_EMAIL:
        raise NotSent(Fault.ACCOUNT, _("No sender's address is set (KENSHIN_MAIL_FROM)."))
    address = settings.DEFAULT_FROM_EMAIL or "kenshin@localhost"
    try:
        return mailbox(parseaddr(address)[1] or address)
    except Refused as refusal:
        raise NotSent(Fault.ACCOUNT if sends_mail() else Fault.LASTING, f"KENSHIN_MAIL_FROM: {refusal}") from None


def _message(delivery: Delivery, sender: str) -> EmailMessage:
    invoice = delivery.invoice
    particulars = invoice.printed | (delivery.reissue.parties if delivery.reissue else {})
    context = {
        **particulars,
        "reissue": delivery.reissue.kind if delivery.reissue else "",
        "number": invoice.number,
        "month": wording.month(invoice.month),
        "total": wording.figure(invoice.total),
        "due_on": wording.day(invoice.due_on) if invoice.due_on else "",
        "is_credit": invoice.total < 0,
        "replaces": invoice.replaces,
    }
    name = " ".join(particulars["issuer"]["name"].split())
    message = EmailMessage(
        " ".join(render_to_string("mail/invoice-subject.txt", context).split()),
        render_to_string("mail/invoice.txt", context),
        formataddr((name, sender)),
        [mailbox(delivery.email)],
    )
    message.attach(f"{invoice.number}.pdf", pdf_of(invoice, delivery.reissue), "application/pdf")
    if invoice.group_id:
        message.attach(f"{invoice.number}.xlsx", workbook_of(invoice), XLSX)
    # A program would take a copy for a second bill.
    is_copy = delivery.reissue and delivery.reissue.is_copy
    if invoice.customer.wants_e_invoice and not (is_copy or invoice.trial_folder):
        message.attach(f"{invoice.number}.xml", e_invoice_of(invoice), CONTENT_TYPE)
    message.message()  # a header that cannot be written fails here, before the claim
    return message


def mark_stalled_sends_unknown() -> None:
    """Marks mails whose worker died while sending as unknown. Staff decide whether to risk a duplicate."""
    for kind in KINDS:
        silent = kind.objects.filter(state=State.SENDING, at__lt=timezone.now() - LONGEST_SEND)
        silent.update(state=State.UNKNOWN, problem=_("The worker stopped while it was sending."))


@transaction.atomic
def redirect(seen: Delivery, *, email: str, actor: Actor) -> None:
    """Send it again, to `email`, or by post if that is blank."""
    require(actor, "billing.change_delivery")
    if email:
        mailbox(email)
    unchanged = Delivery.objects.filter(pk=seen.pk, revision=seen.revision, state__in=REDIRECTABLE)
    state = State.TO_MAIL if email else State.TO_PRINT
    if not unchanged.update(
        state=state, email=email, attempts=0, at=None, problem="", batch=None, revision=F("revision") + 1
    ):
        raise Refused(_("It changed after you saw it. Look at it again."))
    audit.record(
        actor,
        gettext_noop("Sent an invoice again"),
        seen.invoice,
        before={"state": seen.state, "email": seen.email},
        after={"state": state, "email": email},
    )
    if email:
        wake(TASK, {"ids": [seen.pk]})


@transaction.atomic
def resend_failed(*, actor: Actor) -> int:
    """Retries failed mails at the same address. Skips those whose outcome is unknown, which may have arrived."""
    require(actor, "billing.change_delivery")
    if not (ids := list(failed_mails().select_for_update().order_by("pk").values_list("pk", flat=True))):
        raise Refused(_("No email has failed."))
    for some in batched(ids, 1000):
        deliveries = Delivery.objects.filter(pk__in=some)
        AuditEntry.objects.bulk_create(
            audit.entry(
                actor,
                gettext_noop("Sent an invoice again"),
                each.invoice,
                before={"state": each.state, "email": each.email},
                after={"state": State.TO_MAIL, "email": each.email},
            )
            for each in deliveries.select_related("invoice")
        )
        deliveries.update(state=State.TO_MAIL, attempts=0, at=None, problem="", revision=F("revision") + 1)
    wake(TASK, {"ids": []})
    return len(ids)
