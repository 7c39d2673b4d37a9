"""An SMTP session that sends many mails over one login, and classifies the server's errors."""

import re
import smtplib
from contextlib import suppress
from enum import Enum, auto
from typing import Any

from django.core.exceptions import ValidationError
from django.core.mail import EmailMessage, get_connection
from django.utils.encoding import punycode
from django.utils.translation import gettext as _

from office.errors import Refused
from office.fields import validate_mailable

# Service closing (421), password change needed (432), and authentication errors (RFC 4954).
ACCOUNT_CODES = (421, 432, 454, 530, 534, 535, 538)
# Providers use the same codes for account and recipient errors, so the enhanced status or the text decides.
ABOUT_THE_ACCOUNT = re.compile(
    r"(?<![\d.])[45]\.(4\.5|1\.(7|8|90)|7\.(8|9|11|13|14|57|60|139|232|233|705|708))\b(?!\.\d)"
    r"|relay(ing)? (access )?(denied|not (permitted|allowed))|unable to relay|sender address|not verified"
    r"|authentication (is )?required|(sending|submission|daily|hourly|message) ?(quota|limit|rate)"
    r"|rate.?limit|too many (messages|e?mails)|account (is |has been )?(suspended|locked)",
    re.IGNORECASE,
)
ABOUT_THE_RECIPIENT = re.compile(r"[45]\.(1\.[1236]|2\.1) ")
TOO_LARGE = 552


class Fault(Enum):
    ACCOUNT = auto()  # the account or the server is at fault, so every mail would fail
    PASSING = auto()
    LASTING = auto()
    UNKNOWN = auto()  # the server may have taken the mail
    LOGIN_SPENT = auto()  # the server closed a connection that had already sent mail


class NotSent(Exception):
    def __init__(self, fault: Fault, problem: str) -> None:
        super().__init__(problem)
        self.fault = fault


def mailbox(address: str) -> str:
    """The address in SMTP form. Mobile carriers issued local parts with stray dots, which are legal only in quotes."""
    name, _at, domain = address.rpartition("@")
    if re.fullmatch(r"[\w.+/?-]+", name) and "" in name.split("."):
        name = f'"{name}"'
    try:
        validate_mailable(f"{name}@{domain}")
    except ValidationError:
        raise Refused(_("“%(address)s” is not an email address.") % {"address": address}) from None
    return f"{name}@{punycode(domain)}"


class Session:
    """Logs in when the first mail is ready, and again if the server has hung up since the last."""

    def __init__(self) -> None:
        self._backend: Any = None
        self._smtp: Any = None
        self._used = self._handed_over = False

    def open(self) -> None:
        if self._smtp:
            with suppress(OSError):
                if self._smtp.noop()[0] == 250:
                    return
        self.close()
        try:
            self._backend = get_connection()
            self._backend.open()
        except (OSError, ValueError) as error:  # the latter for a host or a password that cannot be encoded
            raise NotSent(Fault.ACCOUNT, _described(error)) from error
        # EMAIL_URL can also name a backend that speaks no SMTP.
        if isinstance(smtp := getattr(self._backend, "connection", None), smtplib.SMTP):
            self._smtp, self._data = smtp, smtp.data
            self._smtp.data = self._hand_over

    def _hand_over(self, content: bytes) -> tuple[int, bytes]:
        self._handed_over = True
        return self._data(content)

    def send(self, message: EmailMessage, sender: str) -> None:
        self._handed_over = not self._smtp
        try:
            if self._smtp:
                # Bypasses Django's backend, which would drop the quotes from the address.
                content: Any = message.message()
                self._smtp.sendmail(sender, message.to, content.as_bytes(linesep="\r\n"))
            else:
                self._backend.send_messages([message])
        except OSError as error:
            raise NotSent(self._fault(error), _described(error)) from error
        finally:
            self._used = True

    def _fault(self, error: OSError) -> Fault:
        code, text = _reply(error)
        if code < 400 and self._handed_over:
            return Fault.UNKNOWN
        if code < 400 or code == 421:
            return Fault.LOGIN_SPENT if self._used else Fault.ACCOUNT
        words = re.sub(r"\S+@\S+", "", text)
        if (
            code in ACCOUNT_CODES
            or (isinstance(error, smtplib.SMTPSenderRefused) and code != TOO_LARGE)
            or (ABOUT_THE_ACCOUNT.search(words) and not ABOUT_THE_RECIPIENT.match(words))
        ):
            return Fault.ACCOUNT
        return Fault.LASTING if code >= 500 else Fault.PASSING

    def close(self) -> None:
        if self._backend:
            with suppress(OSError):
                self._backend.close()
        self._backend, self._smtp, self._used = None, None, False


def _reply(error: Exception) -> tuple[int, str]:
    """The code is 0 where the server gave none."""
    replies = getattr(error, "recipients", {}).values()
    code, text = next(iter(replies), (getattr(error, "smtp_code", 0), getattr(error, "smtp_error", str(error))))
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    return code, " ".join(text.replace("\0", "").split())


def _described(error: Exception) -> str:
    code, text = _reply(error)
    return f"{code} {text}" if code > 0 else _("The connection to the mail server failed: %(why)s") % {"why": text}
