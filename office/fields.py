"""Model fields for Japanese office data."""

import re
import unicodedata
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator, validate_email
from django.db import models
from django.utils.encoding import punycode
from django.utils.translation import gettext_lazy as _

from office.files.values import parse_postal_code


class CodeField(models.CharField):
    """A code or number. Full-width characters are converted to half-width."""

    def to_python(self, value: Any) -> Any:
        value = super().to_python(value)
        return unicodedata.normalize("NFKC", value).strip() if value else value


class PostalCodeField(models.CharField):
    def to_python(self, value: Any) -> Any:
        try:
            return parse_postal_code(value) if value else value
        except ValueError as error:
            raise ValidationError(str(error)) from error


def validate_mailable(address: str) -> None:
    """Django's validator passes some addresses that its mailer cannot write, such as taro@example.。jp."""
    validate_email(address)
    name, _at, domain = address.rpartition("@")
    try:
        validate_email(f"{name}@{punycode(domain)}".encode("ascii").decode())
    except UnicodeError:
        raise ValidationError(validate_email.message, validate_email.code) from None


class MailableField(models.EmailField):
    default_validators = [validate_mailable]

    def deconstruct(self) -> Any:
        name, _path, arguments, options = super().deconstruct()
        return name, "django.db.models.EmailField", arguments, options


def digits(count: int) -> RegexValidator:
    return RegexValidator(rf"\A[0-9]{{{count}}}\Z", _("The number of digits is wrong, or it has more than digits."))


class AccountType(models.TextChoices):
    ORDINARY = "1", _("ordinary")
    CURRENT = "2", _("current")


def masked(account_no: str) -> str:
    return f"****{account_no[-3:]}" if account_no else ""


def concealed(field: str, value: Any) -> Any:
    """Masks the value if `field` is the bank account's number or holder."""
    if value and field in ("account_no", "yucho_no"):
        return masked(str(value))
    return "****" if value and field == "account_name" else value


class BankAccount(models.Model):
    bank_code = CodeField(_("bank code"), max_length=4, blank=True, validators=[digits(4)])
    branch_code = CodeField(_("branch code"), max_length=3, blank=True, validators=[digits(3)])
    account_type = models.CharField(_("account type"), max_length=1, blank=True, choices=AccountType)
    account_no = CodeField(_("account number"), max_length=7, blank=True, validators=[digits(7)])

    ACCOUNT_FIELDS = ("bank_code", "branch_code", "account_type", "account_no")
    # A customer's account, with its holder.
    DEBIT_FIELDS = (*ACCOUNT_FIELDS, "account_name")

    class Meta:
        abstract = True

    @property
    def has_account(self) -> bool:
        return all(getattr(self, name) for name in self.ACCOUNT_FIELDS)


class CodeListField(CodeField):
    """Codes parted by spaces. Commas are taken too."""

    def to_python(self, value: Any) -> Any:
        value = super().to_python(value)
        return " ".join(re.findall(r"[^\s,、]+", value)) if value else value


def validate_days(days: str) -> None:
    if not all(re.fullmatch("0?[1-9]|[12][0-9]|3[01]", day) for day in days.split()):
        raise ValidationError(_("Give days from 1 to 31, parted by spaces."))


class DebitTerms(models.Model):
    """What is agreed with a bank or an agent that takes direct debits."""

    debit_days = CodeListField(
        _("debit days"),
        max_length=90,
        blank=True,
        default="",
        validators=[validate_days],
        help_text=_("Days of the month, like 12 27. 31 is the last day. A holiday moves to the next working day."),
    )
    name_symbols = models.CharField(
        _("symbols allowed in names"),
        max_length=2,
        blank=True,
        default="",
        choices=[("/", "/"), (",", ","), ("/,", "/ ,")],
        help_text=_("Every bank takes ( ) - and the full stop. Ask yours about these two."),
    )

    class Meta:
        abstract = True
