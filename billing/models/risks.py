from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.models import Contract
from tariffs.fields import MonthField


class Risk(models.Model):
    """A contract whose year is heading for shortfall compensation, as last assessed."""

    contract = models.OneToOneField(
        Contract, models.CASCADE, primary_key=True, related_name="+", verbose_name=_("contract")
    )
    assessed_on = models.DateField(_("assessed on"))
    year_ends = MonthField(_("year ends"))
    months_left = models.PositiveSmallIntegerField(_("months left"))
    contract_volume = models.BigIntegerField(_("contract volume (m³)"))
    expected_volume = models.BigIntegerField(_("expected volume (m³)"))
    further_volume = models.BigIntegerField(_("further volume needed (m³)"))
    payable = models.BigIntegerField(_("compensation it is heading for"))
    limited = models.BooleanField(default=True)

    class Meta:
        verbose_name = _("contract at risk")
        verbose_name_plural = _("contracts at risk")
        default_permissions = ("view",)
        ordering = ["-payable"]

    def __str__(self) -> str:
        return str(self.contract)
