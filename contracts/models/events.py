"""Events during a contract's term."""

from datetime import date
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from contracts.models.contracts import Contract
from contracts.models.meters import VOLUME
from office.local_dates import local
from office.models import HandEntered
from tariffs.fields import MonthField

POSITIVE = [MinValueValidator(Decimal("0.01"))]


class Event(HandEntered):
    contract = models.ForeignKey(Contract, models.CASCADE, related_name="%(class)ss", verbose_name=_("contract"))

    class Meta:
        abstract = True

    def check_within_contract(self, field: str) -> None:
        day = getattr(self, field)
        if self.contract_id and day and not self.contract.start_date <= day <= (self.contract.end_date or day):
            raise ValidationError({field: _("The contract does not run on that day.")})


class Suspension(Event):
    stopped_on = models.DateField(
        _("last day of supply"), help_text=_("The meters need a closing reading on that day.")
    )
    resumed_on = models.DateField(_("resumed on"), null=True, blank=True)
    reason = models.CharField(_("reason"), max_length=200, blank=True)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("suspension")
        verbose_name_plural = _("suspensions")
        ordering = ["-stopped_on"]

    def __str__(self) -> str:
        return f"{self.contract} {local(self.stopped_on)}"

    def clean(self) -> None:
        self.check_within_contract("stopped_on")
        if not (self.contract_id and self.stopped_on):
            return
        if self.resumed_on and self.resumed_on <= self.stopped_on:
            raise ValidationError({"resumed_on": _("Supply resumes after its last day, not before.")})
        for other in self.contract.suspensions.exclude(pk=self.pk):
            if other.stopped_on < (self.resumed_on or date.max) and self.stopped_on < (other.resumed_on or date.max):
                raise ValidationError({"stopped_on": _("This overlaps another suspension.")})

    def covers(self, day: date) -> bool:
        return self.stopped_on < day < (self.resumed_on or date.max)


class Curtailment(Event):
    date = models.DateField(
        _("date"), help_text=_("If it ran across a reading day, enter each period's part on its own.")
    )
    hours = models.DecimalField(_("hours curtailed"), max_digits=5, decimal_places=2, validators=POSITIVE)
    average = models.DecimalField(_("average cut (m³ an hour)"), max_digits=9, decimal_places=2, validators=POSITIVE)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("curtailment")
        verbose_name_plural = _("curtailments")
        ordering = ["-date"]
        constraints = [models.UniqueConstraint(fields=["contract", "date"], name="one_curtailment_a_day")]

    def __str__(self) -> str:
        return f"{self.contract} {local(self.date)}"

    def clean(self) -> None:
        self.check_within_contract("date")


class AgreedFigure(Event):
    """What the parties agreed for a month that was not measured. It takes precedence over any measurement."""

    month = MonthField(_("usage month"))
    max_hourly = models.DecimalField(_("hourly maximum of the site (m³)"), null=True, blank=True, **VOLUME)
    daytime = models.DecimalField(_("daytime volume (m³)"), null=True, blank=True, **VOLUME)
    no_reading = models.BooleanField(
        _("no reading fell in this month"),
        default=False,
        help_text=_("Its usage was billed with a later month, so it counts as 0 in the contract year."),
    )
    reason = models.CharField(_("reason"), max_length=200)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("agreed figure")
        verbose_name_plural = _("agreed figures")
        ordering = ["-month"]
        constraints = [models.UniqueConstraint(fields=["contract", "month"], name="one_agreed_figure")]

    def __str__(self) -> str:
        return f"{self.contract} {local(self.month)}"

    def clean(self) -> None:
        if self.max_hourly is None and self.daytime is None and not self.no_reading:
            raise ValidationError({"max_hourly": _("A value is needed.")})


class Inspection(Event):
    class Outcome(models.TextChoices):
        CONFIRMED = "confirmed", _("The conditions are met")
        UNMET = "unmet", _("The conditions are not met")
        REMOVED = "removed", _("The equipment was removed")
        REFUSED = "refused", _("Entry was refused")

    date = models.DateField(_("date"))
    outcome = models.CharField(_("outcome"), max_length=10, choices=Outcome)
    unmet_since = models.DateField(
        _("conditions unmet since"),
        null=True,
        blank=True,
        help_text=_("Where the tariff says so, every period since then is back-billed at the general tariff."),
    )
    met_again_on = models.DateField(
        _("met again on"), null=True, blank=True, help_text=_("If blank, back-billing runs to the end of the contract.")
    )
    note = models.CharField(_("note"), max_length=200, blank=True)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("inspection")
        verbose_name_plural = _("inspections")
        ordering = ["-date"]

    def __str__(self) -> str:
        return f"{self.contract} {local(self.date)}"

    def clean(self) -> None:
        self.check_within_contract("unmet_since")
        self.check_within_contract("met_again_on")
        if self.outcome in (self.Outcome.UNMET, self.Outcome.REMOVED) and not self.unmet_since:
            raise ValidationError({"unmet_since": _("A value is needed.")})
        if self.outcome == self.Outcome.CONFIRMED and self.unmet_since:
            raise ValidationError({"unmet_since": _("Leave it blank if the conditions are met.")})
        if self.met_again_on and not (self.unmet_since and self.unmet_since < self.met_again_on):
            raise ValidationError({"met_again_on": _("It must be after the day on which they stopped being met.")})

    @property
    def calls_for_ending(self) -> bool:
        return self.outcome != self.Outcome.CONFIRMED and not self.met_again_on
