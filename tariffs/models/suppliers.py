import re

from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords
from stdnum.jp import cn

from office.errors import Refused
from office.fields import BankAccount, CodeField, DebitTerms, PostalCodeField, digits
from tariffs.fields import MonthField
from tariffs.files import shipped_suppliers

TRIAL_FILES = "trial/"

validate_code = RegexValidator(r"\A[a-z0-9][a-z0-9-]*\Z", _("Use small letters, digits and hyphens."))


def validate_registration_no(value: str) -> None:
    if not (re.fullmatch(r"T[0-9]{13}", value) and cn.is_valid(value[1:])):
        raise ValidationError(
            _("“%(value)s” is no registration number: T and 13 digits, the first of which is a check digit."),
            params={"value": value},
        )


class Supplier(BankAccount, DebitTerms):
    code = CodeField(_("code"), max_length=20, unique=True, validators=[validate_code])
    name = models.CharField(_("name"), max_length=120)
    registration_no = CodeField(
        _("invoice registration number"), max_length=14, blank=True, validators=[validate_registration_no]
    )
    postal_code = PostalCodeField(_("postal code"), max_length=10, blank=True)
    address = models.CharField(_("address"), max_length=200, blank=True)
    phone = CodeField(_("phone"), max_length=20, blank=True)
    bank_name = models.CharField(
        _("bank name"), max_length=40, blank=True, help_text=_("If blank, it is looked up by its code.")
    )
    branch_name = models.CharField(_("branch name"), max_length=40, blank=True)
    consignor_code = CodeField(_("consignor code"), max_length=10, blank=True, validators=[digits(10)])
    consignor_name = models.CharField(_("consignor name (kana)"), max_length=40, blank=True)
    slip_issuer = CodeField(
        _("issuer code for payment barcodes"),
        max_length=6,
        blank=True,
        validators=[digits(6)],
        help_text=_("From the collection agent. Without it, invoices carry no barcode."),
    )
    slip_client = CodeField(
        _("supplier's code with the store agent"),
        max_length=5,
        blank=True,
        validators=[digits(5)],
        help_text=_("Five digits, which follow the issuer code in the barcode."),
    )
    notice_days = models.PositiveSmallIntegerField(
        _("days of notice before a revision"),
        null=True,
        blank=True,
        help_text=_("If its documents promise any. Publishing a version with less notice gives a warning."),
    )
    first_invoice_no = models.PositiveIntegerField(
        _("number of the first invoice"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(899_999_999)],
        help_text=_("To carry on from another system. Set it before the first is issued. Later years start at 1."),
    )
    heat_value = models.DecimalField(
        _("standard heat value (MJ/m³)"),
        max_digits=8,
        decimal_places=5,
        null=True,
        blank=True,
        validators=[MinValueValidator(1)],
        help_text=_("For the monthly figures, where its tariffs state none for the district."),
    )
    # Both are set in `switching`. Gas up to that usage month is held, until history accounts for it.
    trial_since = models.DateTimeField(_("in a trial since"), null=True, editable=False)
    old_system_until = MonthField(_("last usage month billed by the old system"), null=True, editable=False)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("supplier")
        verbose_name_plural = _("suppliers")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.name

    @property
    def can_invoice(self) -> bool:
        return bool(self.registration_no and self.address)

    @property
    def folder(self) -> str:
        """What the names of its stored papers start with. Each trial has its own, which is deleted after it."""
        return f"{TRIAL_FILES}{self.pk}-{self.trial_since:%Y%m%d%H%M%S%f}/" if self.trial_since else ""

    def refuse_in_trial(self) -> None:
        """Call it before making anything, other than a PDF or a mail, that is meant to leave the office."""
        if Supplier.in_trial().filter(pk=self.pk).exists():
            text = _("%(supplier)s is in a trial, so nothing goes to a customer, a bank or the accounts.")
            raise Refused(text % {"supplier": self})

    @classmethod
    def in_trial(cls) -> "models.QuerySet[Supplier]":
        return cls.objects.filter(trial_since__isnull=False)

    @classmethod
    def in_use(cls) -> "models.QuerySet[Supplier]":
        """Once an office has a company, the shipped ones that have neither details nor contracts are out of sight."""
        contracts = apps.get_model("contracts.Contract").objects.filter(tariff__supplier=models.OuterRef("pk"))
        untouched = models.Q(code__in=list(shipped_suppliers()), registration_no="", address="")
        theirs = ~untouched | models.Q(models.Exists(contracts))
        return cls.objects.filter(theirs | ~models.Q(models.Exists(cls.objects.exclude(untouched))))

    def districts(self) -> list[str]:
        """The district codes that its tariffs use. An empty one stands for a tariff without districts."""
        definitions = [version.parsed for tariff in self.tariffs.all() for version in tariff.versions.all()]
        return sorted({code for each in definitions for code in [d.code for d in each.districts] or [""]})
