from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.models.charges import LIVE, Charge, Decided
from contracts.models import Contract, Meter
from office.db.usage_field import UsageField
from office.local_dates import local_span


class Cause(models.TextChoices):
    NO_CONTRACT = "no_contract", _("Passed under no contract")
    SUSPENDED = "suspended", _("Passed during a suspension")
    ESTIMATE = "estimate", _("An estimate was never trued up")
    REJECTED = "rejected", _("Its charge was rejected")
    INVOICE = "invoice", _("An invoice differs from the readings")
    CHANGED = "changed", _("Changed since it was billed or written off")


class GasVolume(models.Model):
    meter = models.ForeignKey(Meter, models.PROTECT, related_name="+", verbose_name=_("meter"))
    # The one that it was billed on or arose under, or else the nearest at the site.
    contract = models.ForeignKey(Contract, models.SET_NULL, null=True, related_name="+", verbose_name=_("contract"))
    cause = models.CharField(_("cause"), max_length=12, choices=Cause)
    start = models.DateField(_("from"))
    end = models.DateField(_("to"))
    # Negative where more was accounted for than the dial shows.
    usage = UsageField(_("usage (m³)"))

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return f"{self.meter} {local_span(self.start, self.end)}"

    def volume(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in ("meter_id", "cause", "start", "end", "usage")}


class UnbilledGas(GasVolume):
    """A row of the list, as last worked out from the readings, charges and settlements."""

    meter = models.ForeignKey(Meter, models.CASCADE, related_name="+", verbose_name=_("meter"))
    rolled_over = models.BooleanField(_("The dial rolled over"), default=False)

    class Meta:
        verbose_name = verbose_name_plural = _("unbilled gas")
        default_permissions = ("view",)


class GasSettlement(GasVolume, Decided):
    """Unbilled gas that staff billed with a one-off charge, or wrote off."""

    class State(models.TextChoices):
        BILLED = "billed", _("Billed as a one-off")
        DRAFT = "draft", _("Write-off awaiting approval")
        WRITTEN_OFF = "written_off", _("Gas written off")
        REJECTED = "rejected", _("Write-off rejected or taken back")

    state = models.CharField(_("state"), max_length=12, choices=State)
    # Any other rule would have each deletion of drafts read them first. The database still protects it.
    charge = models.ForeignKey(Charge, models.DO_NOTHING, null=True, related_name="+", verbose_name=_("charge"))
    # Tax included. Null if no tariff could price it.
    value = models.BigIntegerField(_("value at the tariff"), null=True)
    reason = models.CharField(_("reason"), max_length=500)
    created_at = models.DateTimeField(_("drafted at"), auto_now_add=True)

    class Meta:
        verbose_name = _("settlement of unbilled gas")
        verbose_name_plural = _("settlements of unbilled gas")
        default_permissions = ("view",)
        constraints = [
            models.CheckConstraint(
                condition=Q(state="billed", charge__isnull=False) | ~Q(state="billed") & Q(charge__isnull=True),
                name="billed_gas_has_a_charge",
            )
        ]


# The settlements that account for their gas.
IN_EFFECT = Q(state=GasSettlement.State.WRITTEN_OFF) | Q(charge__state__in=LIVE)
