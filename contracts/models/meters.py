from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from contracts.models.customers import SupplyPoint
from office.db.bulk import FastLoadModel
from office.db.usage_field import UsageField
from office.fields import CodeField
from office.local_dates import local
from office.models import HandEntered
from tariffs.fields import MonthField

DIGITS = range(3, 11)
NOT_NEGATIVE = [MinValueValidator(0)]
# At most 15 digits, which SQLite keeps exactly.
VOLUME: dict[str, Any] = {"max_digits": 14, "decimal_places": 4, "validators": NOT_NEGATIVE}


class Meter(HandEntered, FastLoadModel):
    number = CodeField(_("meter number"), max_length=30, unique=True)
    supply_point = models.ForeignKey(SupplyPoint, models.PROTECT, related_name="meters", verbose_name=_("supply point"))
    size = models.DecimalField(
        _("size (m³/h)"), max_digits=7, decimal_places=1, validators=[MinValueValidator(Decimal("0.1"))]
    )
    digits = models.PositiveSmallIntegerField(
        _("digits of the dial"),
        null=True,
        blank=True,
        validators=[MinValueValidator(DIGITS[0]), MaxValueValidator(DIGITS[-1])],
        help_text=_("Before the decimal point. If blank, the dial never rolls over."),
    )
    installed_on = models.DateField(_("installed on"))
    initial_reading = models.DecimalField(_("reading at installation"), **VOLUME)
    removed_on = models.DateField(_("removed on"), null=True, blank=True)
    seal_until = MonthField(_("seal valid until"), null=True, blank=True)
    main_meter = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="sub_meters",
        db_index=False,
        verbose_name=_("main meter"),
        help_text=_("Only for a sub-meter: the meter that its gas passes first. That gas is then billed only once."),
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("meter")
        verbose_name_plural = _("meters")
        ordering = ["number"]
        indexes = [models.Index(fields=["main_meter"], condition=models.Q(main_meter__isnull=False), name="sub_meters")]

    def __str__(self) -> str:
        return self.number

    def clean(self) -> None:
        if self.installed_on and self.removed_on and self.removed_on < self.installed_on:
            raise ValidationError({"removed_on": _("A meter cannot be removed before it is installed.")})
        self.check_dial("initial_reading", self.initial_reading)
        main, seen = self.main_meter, {self.pk}
        if main and main.removed_on and not self.removed_on and not main.sub_meters.filter(pk=self.pk).exists():
            raise ValidationError({"main_meter": _("That meter has been removed. Choose the one in its place.")})
        while main:
            if main.pk in seen:
                raise ValidationError({"main_meter": _("A meter cannot be behind itself or its own sub-meter.")})
            seen.add(main.pk)
            main = main.main_meter

    def check_dial(self, field: str, value: Decimal | None) -> None:
        if self.digits and self.digits in DIGITS and value is not None and value >= 10**self.digits:
            raise ValidationError({field: _("The dial has only %(digits)s digits.") % {"digits": self.digits}})

    def in_place(self, day: date) -> bool:
        return self.installed_on <= day <= (self.removed_on or day)


class Reading(HandEntered, FastLoadModel):
    class Kind(models.TextChoices):
        ACTUAL = "actual", _("Actual")
        ESTIMATED = "estimated", _("Estimated")
        CLOSING = "closing", _("Closing")
        OPENING = "opening", _("Opening")
        REMOVAL = "removal", _("Removal of the meter")

    REGULAR = (Kind.ACTUAL, Kind.ESTIMATED)
    ENDS_A_PERIOD = (*REGULAR, Kind.CLOSING)

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="readings", db_index=False, verbose_name=_("meter"))
    date = models.DateField(_("reading day"), db_index=True)
    kind = models.CharField(_("kind"), max_length=10, choices=Kind, default=Kind.ACTUAL)
    value = models.DecimalField(_("dial"), null=True, blank=True, **VOLUME)
    estimated_usage = UsageField(
        _("estimated usage (m³)"),
        null=True,
        blank=True,
        validators=[*NOT_NEGATIVE, MaxValueValidator(10**9)],
        help_text=_("If blank, the previous period's usage is taken. At a site, the estimates add up."),
    )
    lengthened = models.BooleanField(
        _("read late by the supplier's own doing"), default=False, help_text=_("Such a long period is not prorated.")
    )
    max_hourly = models.DecimalField(_("hourly maximum of the site (m³)"), null=True, blank=True, **VOLUME)
    daytime = models.DecimalField(_("daytime volume (m³)"), null=True, blank=True, **VOLUME)

    class Meta:
        verbose_name = _("reading")
        verbose_name_plural = _("readings")
        indexes = [models.Index(fields=["meter", "date"])]
        constraints = [
            # An opening reading is taken at the start of its day and the others at the end, so a day can have both.
            models.UniqueConstraint(
                fields=["meter", "date"],
                condition=condition,
                name=name,
                violation_error_message=_("The meter already has a reading on that day."),
            )
            for name, condition in (
                ("one_reading", ~models.Q(kind="opening")),
                ("one_opening", models.Q(kind="opening")),
            )
        ]

    def __str__(self) -> str:
        return f"{self.meter} {local(self.date)}"

    def clean(self) -> None:
        if self.kind == self.Kind.ESTIMATED and self.value is not None:
            raise ValidationError({"value": _("An estimate has no dial reading. Give the estimated usage instead.")})
        if self.kind != self.Kind.ESTIMATED and self.value is None:
            raise ValidationError({"value": _("A value is needed, unless the reading is an estimate.")})
        if self.kind != self.Kind.ESTIMATED and self.estimated_usage is not None:
            raise ValidationError({"estimated_usage": _("Only an estimate has an estimated usage.")})
        if isinstance(self.estimated_usage, Decimal) and self.estimated_usage == self.estimated_usage.to_integral():
            self.estimated_usage = int(self.estimated_usage)
        if self.meter_id and self.date:
            meter = self.meter
            meter.check_dial("value", self.value)
            if not meter.in_place(self.date):
                span = {"meter": meter, "start": local(meter.installed_on), "end": local(meter.removed_on)}
                raise ValidationError({"date": _("Meter %(meter)s is in place only %(start)s – %(end)s.") % span})
            if self.kind == self.Kind.REMOVAL and self.date != meter.removed_on:
                raise ValidationError({"kind": _("The meter was not removed on that day.")})


class LoadValue(models.Model):
    """What a load meter recorded in one hour or half hour."""

    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+", db_index=False, verbose_name=_("meter"))
    date = models.DateField(_("date"))
    minute = models.PositiveSmallIntegerField(_("start (minutes after midnight)"))
    minutes = models.PositiveSmallIntegerField(_("length (minutes)"), choices=[(30, "30"), (60, "60")])
    volume = models.DecimalField(_("volume (m³)"), **VOLUME)

    class Meta:
        verbose_name = _("load value")
        verbose_name_plural = _("load data")
        constraints = [models.UniqueConstraint(fields=["meter", "date", "minute"], name="one_load_value")]

    def __str__(self) -> str:
        return f"{self.meter} {local(self.date)} {self.time}"

    @property
    def time(self) -> str:
        return f"{self.minute // 60:02d}:{self.minute % 60:02d}"
