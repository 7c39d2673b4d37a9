from datetime import date

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from contracts.models.contracts import Contract
from office.db.bulk import FastLoadModel
from office.local_dates import local_span
from office.models import HandEntered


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
