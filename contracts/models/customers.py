import re
from datetime import date

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords
from stdnum.jp import cn

from contracts.honorifics import has_honorific, honorific_for
from contracts.models.routes import Route
from office.db.bulk import FastLoadModel
from office.fields import CodeField, MailableField, PostalCodeField
from office.local_dates import local
from office.models import HandEntered
from office.search_keys import SearchKeyField
from tariffs.models import Supplier

DAY_OF_MONTH = [MinValueValidator(1), MaxValueValidator(31)]


def validate_corporate_no(value: str) -> None:
    if not (re.fullmatch(r"[0-9]{13}", value) and cn.is_valid(value)):
        raise ValidationError(_("A corporate number has 13 digits, the first of which is a check digit."))


def validate_past(day: date) -> None:
    if day > timezone.localdate():
        raise ValidationError(_("The date is in the future."))


class Customer(FastLoadModel):
    number = CodeField(_("customer number"), max_length=30, unique=True)
    name = models.CharField(_("name"), max_length=120)
    kana = models.CharField(_("name in kana"), max_length=120, blank=True)
    honorific = models.CharField(
        _("honorific"),
        max_length=2,
        blank=True,
        choices=[("様", "様"), ("御中", "御中")],
        help_text=_("If blank, it is chosen from the name."),
    )
    postal_code = PostalCodeField(_("postal code"), max_length=10)
    address = models.CharField(_("billing address"), max_length=200)
    phone = CodeField(_("phone"), max_length=20, blank=True)
    email = MailableField(_("email"), blank=True)
    corporate_no = CodeField(_("corporate number"), max_length=13, blank=True, validators=[validate_corporate_no])
    wants_e_invoice = models.BooleanField(
        _("wants e-invoices"), default=False, help_text=_("An emailed invoice also has a JP PINT file beside its PDF.")
    )
    email_notices_on = models.DateField(
        _("consented to notices by email on"),
        null=True,
        blank=True,
        validators=[validate_past],
        help_text=_("Without it, or without an email address, notices of a contract go by post."),
    )
    short_notices_on = models.DateField(
        _("consented to short notices on"),
        null=True,
        blank=True,
        validators=[validate_past],
        help_text=_("A renewal then gives only the term, and a revision only what changed."),
    )
    in_arrears = models.BooleanField(_("owes money from outside Kenshin"), default=False)
    search_key = SearchKeyField(of=("number", "name", "kana", "phone", "address", "email"), remembers=("name", "kana"))
    history = HistoricalRecords(excluded_fields=["search_key"])

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")
        ordering = ["number"]

    def __str__(self) -> str:
        return f"{self.number} {self.name}"

    @property
    def addressed_as(self) -> str:
        """What follows the name: nothing, if it was entered with an honorific."""
        return "" if has_honorific(self.name) else self.honorific or honorific_for(self.name)


class SupplyPoint(HandEntered, FastLoadModel):
    """需要場所: a site, whose meters stay when its customer changes."""

    number = CodeField(_("supply point number"), max_length=30, unique=True)
    postal_code = PostalCodeField(_("postal code"), max_length=10)
    address = models.CharField(_("address"), max_length=200)
    reading_day = models.PositiveSmallIntegerField(
        _("regular reading day"),
        null=True,
        blank=True,
        validators=DAY_OF_MONTH,
        help_text=_("The day of the month. It moves on past holidays, unless the reading calendar gives a date."),
    )
    route = models.ForeignKey(
        Route, models.PROTECT, null=True, blank=True, related_name="supply_points", verbose_name=_("route")
    )
    route_order = models.PositiveIntegerField(_("place on the route"), null=True, blank=True)
    access_note = models.CharField(_("note on access"), max_length=200, blank=True, default="")
    pipe_work_on = models.DateField(_("main-pipe work finished on"), null=True, blank=True)
    pipe_cost = models.PositiveBigIntegerField(
        _("the supplier's share of it (yen)"),
        null=True,
        blank=True,
        validators=[MaxValueValidator(10**11)],
        help_text=_("Before tax if the tariff adds tax to it, otherwise with tax."),
    )
    search_key = SearchKeyField(of=("number", "postal_code", "address"))
    history = HistoricalRecords(excluded_fields=["search_key"])

    class Meta:
        verbose_name = _("supply point")
        verbose_name_plural = _("supply points")
        ordering = ["number"]

    def __str__(self) -> str:
        return f"{self.number} {self.address}"

    @property
    def official_number(self) -> str:
        """Its number if that is a 供給地点特定番号, and blank if it is only the office's own."""
        return self.number if len(self.number) == 17 and self.number.isdecimal() else ""

    def clean(self) -> None:
        if (self.pipe_work_on is None) != (self.pipe_cost is None):
            raise ValidationError({"pipe_cost": _("Give both the date and the cost of the work, or neither.")})


class ReadingDate(models.Model):
    """The date on which one round is read in one month, where the supplier's calendar sets it."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", verbose_name=_("supplier"))
    reading_day = models.PositiveSmallIntegerField(_("regular reading day"), validators=DAY_OF_MONTH)
    date = models.DateField(_("read on"))
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("reading date")
        verbose_name_plural = _("reading calendar")
        ordering = ["-date"]

    def __str__(self) -> str:
        return f"{self.supplier} {local(self.date)}"

    def clean(self) -> None:
        if self.supplier_id and self.reading_day and self.date:
            others = ReadingDate.objects.filter(supplier=self.supplier, reading_day=self.reading_day).exclude(
                pk=self.pk
            )
            if others.filter(date__year=self.date.year, date__month=self.date.month).exists():
                raise ValidationError({"date": _("That round already has a date in that month.")})
