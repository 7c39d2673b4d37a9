from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from contracts.models.contracts import Contract
from office.db.bulk import FastLoadModel
from office.local_dates import local_span
from office.models import HandEntered
from tariffs.engine.line_rules import PAYMENT_METHODS
from tariffs.engine.periods import DAY


class ContractOption(HandEntered, FastLoadModel):
    """An option of the tariff that a contract has for some days, or a way in which it used to be paid."""

    contract = models.ForeignKey(Contract, models.CASCADE, related_name="options", verbose_name=_("contract"))
    code = models.CharField(_("code"), max_length=30)
    first_day = models.DateField(_("from"))
    last_day = models.DateField(_("to"), null=True, blank=True)
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("contract option")
        verbose_name_plural = _("contract options")
        # Whoever may see or change a contract may see or change its options.
        default_permissions = ()
        ordering = ["first_day", "code"]
        constraints = [
            models.CheckConstraint(
                condition=Q(last_day__isnull=True) | Q(last_day__gte=F("first_day")), name="an_option_has_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"{self.code} {local_span(self.first_day, self.last_day)}"

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= (self.last_day or day)


@dataclass(frozen=True)
class Choice:
    """An option with its days. Without a first day it starts with the next bill."""

    code: str
    first_day: date | None = None
    last_day: date | None = None

    @classmethod
    def of(cls, row: ContractOption) -> "Choice":
        return cls(row.code, row.first_day, row.last_day)

    def __str__(self) -> str:
        """As a file writes it."""
        days = f":{self.first_day or ''}" if self.first_day or self.last_day else ""
        return f"{self.code}{days}..{self.last_day}" if self.last_day else self.code + days

    def reaches(self, day: date) -> bool:
        return day <= (self.last_day or day)

    def ended_before(self, day: date) -> list["Choice"]:
        """Nothing is left of one that had not begun."""
        if not self.first_day or self.first_day >= day:
            return []
        return [replace(self, last_day=day - DAY) if self.reaches(day) else self]


def choices_in(rows: Iterable[ContractOption]) -> list[Choice]:
    return [Choice.of(row) for row in rows if row.code not in PAYMENT_METHODS]
