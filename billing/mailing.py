"""Emailing invoices. A mail is claimed before it is sent, so that nothing can send it twice."""

import logging
import smtplib
from contextlib import suppress
from datetime import timedelta
from email.utils import formataddr, parseaddr

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.core.mail.backends.base import BaseEmailBackend
from django.core.validators import validate_email
from django.db import DatabaseError, OperationalError, connection, transaction
from django.db.models import F, Q, QuerySet
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents import pdf_of
from billing.models import Delivery
from billing.sheets import wording
from office import audit
from office.access import Actor, require
from office.broker import wake
from office.errors import Refused
from office.models import OfficeSettings

logger = logging.getLogger(__name__)
State = Delivery.State
# The waits between attempts after passing failures.
RETRIES = [timedelta(minutes=minutes) for minutes in (2, 10, 30, 120, 360)]
LONGEST_SEND = timedelta(minutes=10)
REDIRECTABLE = (State.MAILED, State.WRITTEN, State.FAILED, State.UNKNOWN, State.TO_MAIL, State.TO_PRINT, State.POSTED)


def sends_mail() -> bool:
    """Without SMTP, and for sample data, mails are only written to the data folder."""
    return bool(settings.KENSHIN_SMTP) and not OfficeSettings.load().is_sample


def due_mails() -> QuerySet[Delivery]:
    return Delivery.objects.filter(Q(at__isnull=True) | Q(at__lte=timezone.now()), state=State.TO_MAIL)


def mail(invoice_id: int) -> None:
    """Not to be called in a transaction: the claim must be committed before the mail is handed over."""
    if not (delivery := due_mails().select_related("invoice").filter(pk=invoice_id).first()):
        return
    # All that can come before the claim does, since a death after it leaves the outcome unknown.
    server = get_connection() if sends_mail() else None
    try:
        message = _message(delivery)
        if server:
            server.open()
    except DatabaseError:
        raise  # not this mail's fault; the sweep tries again
    except Exception as error:
        _claim(delivery, **_outcome(delivery, *_unready(error)))
    else:
        if _claim(delivery, state=State.SENDING, at=timezone.now()):
            state, problem = _send(message, server) if server else _write(message, delivery.invoice.number)
            _record(delivery, _outcome(delivery, state, problem))
    finally:
        if server:
            with suppress(OSError):
                server.close()


def _claim(seen: Delivery, **values: object) -> bool:
    """Counts an attempt, unless another process or staff came first."""
    # The revision rises too, so that "send again" on a page from before this attempt is refused.
    unchanged = Delivery.objects.filter(pk=seen.pk, revision=seen.revision, state=State.TO_MAIL)
    return bool(unchanged.update(attempts=seen.attempts + 1, revision=seen.revision + 1, **values))


def _outcome(seen: Delivery, state: str, problem: str) -> dict[str, object]:
    at = timezone.now()
    if state == State.TO_MAIL and seen.attempts >= len(RETRIES):
        state = State.FAILED
    elif state == State.TO_MAIL:
        at += RETRIES[seen.attempts]
    return {"state": state, "problem": problem, "at": at}


def _record(seen: Delivery, outcome: dict[str, object]) -> None:
    claimed = Delivery.objects.filter(pk=seen.pk, revision=seen.revision + 1)
    try:
        claimed.update(**outcome)
    except OperationalError:
        # Only this process knows whether the mail went, which is worth a new connection.
        connection.close()
        claimed.update(**outcome)


def _unready(error: Exception) -> tuple[str, str]:
    if isinstance(error, OSError):
        return _after_refusal(error), str(error)
    if isinstance(error, Refused | ValueError):
        # Storage that cannot be read may be back soon.
        return State.TO_MAIL if isinstance(error.__cause__, OSError) else State.FAILED, str(error)
    logger.error("A mail could not be prepared.", exc_info=error)
    return State.TO_MAIL, repr(error)


def _send(message: EmailMessage, server: BaseEmailBackend) -> tuple[str, str]:
    try:
        server.send_messages([message])
    except (smtplib.SMTPResponseException, smtplib.SMTPRecipientsRefused) as error:
        return _after_refusal(error), str(error)
    except OSError as error:
        # The line broke, perhaps after the server had taken the mail.
        return State.UNKNOWN, str(error)
    return State.MAILED, ""


def _write(message: EmailMessage, name: str) -> tuple[str, str]:
    try:
        (folder := settings.KENSHIN_HOME / "mail").mkdir(exist_ok=True)
        (folder / f"{name}.eml").write_bytes(message.message().as_bytes())
    except OSError as error:
        return State.TO_MAIL, str(error)
    return State.WRITTEN, ""


def _after_refusal(error: OSError) -> str:
    """A 5xx reply is lasting. Anything else that stopped the mail may pass."""
    codes = [code for code, _text in getattr(error, "recipients", {}).values()] or [getattr(error, "smtp_code", 0)]
    return State.FAILED if min(codes) >= 500 else State.TO_MAIL


def _message(delivery: Delivery) -> EmailMessage:
    invoice = delivery.invoice
    if sends_mail() and not settings.DEFAULT_FROM_EMAIL:
        raise Refused(_("No sender's address is set (KENSHIN_MAIL_FROM)."))
    context = {
        **invoice.printed,
        "number": invoice.number,
        "month": wording.month(invoice.month),
        "total": wording.figure(invoice.total),
        "due_on": wording.day(invoice.due_on) if invoice.due_on else "",
        "is_credit": invoice.total < 0,
        "replaces": invoice.replaces,
    }
    _check_address(delivery.email)
    _check_address(address := parseaddr(settings.DEFAULT_FROM_EMAIL or "kenshin@localhost")[1])
    sender = " ".join(invoice.printed["issuer"]["name"].split())
    message = EmailMessage(
        " ".join(render_to_string("mail/invoice-subject.txt", context).split()),
        render_to_string("mail/invoice.txt", context),
        formataddr((sender, address)),
        [delivery.email],
    )
    message.attach(f"{invoice.number}.pdf", pdf_of(invoice), "application/pdf")
    return message


def _check_address(address: str) -> None:
    try:
        validate_email(address)
    except ValidationError:
        raise Refused(_("“%(address)s” is not an email address.") % {"address": address}) from None


def give_up_on_silent_sends() -> None:
    """The process died while sending. Only staff can decide whether to risk a second mail."""
    silent = Delivery.objects.filter(state=State.SENDING, at__lt=timezone.now() - LONGEST_SEND)
    silent.update(state=State.UNKNOWN, problem=_("The worker stopped while it was sending."))


@transaction.atomic
def redirect(seen: Delivery, *, email: str, actor: Actor) -> None:
    """Send it again, to `email`, or by post if that is blank."""
    require(actor, "billing.change_delivery")
    if email:
        _check_address(email)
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
        wake("billing.tasks.mail_invoices", {"ids": [seen.pk]})
