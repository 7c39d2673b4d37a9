from django.db import models
from django.utils.translation import gettext_lazy as _

from contracts.models.contracts import Contract
from contracts.models.meters import VOLUME
from office.db.bulk import FastLoadModel
from office.db.usage_field import UsageField
from office.local_dates import local
from office.models import HandEntered
from tariffs.engine.periods import Month, Period
from tariffs.fields import UnitPriceField


class OldBill(HandEntered, FastLoadModel):
    """A row of history: what the system before Kenshin billed. It is never invoiced, and is no sale."""

    GAS = "gas"

    contract = models.ForeignKey(
        Contract, models.PROTECT, related_name="old_bills", db_index=False, verbose_name=_("contract")
    )
    # As a charge's: gas, or a kind of compensation.
    kind = models.CharField(_("kind"), max_length=20, default=GAS)
    start = models.DateField(_("from"))
    end = models.DateField(_("to"))
    # Payable, tax included. For gas it is the early price, after any subsidy.
    amount = models.BigIntegerField(_("amount"))
    usage = UsageField(_("usage (m³)"), null=True)
    reading = models.DecimalField(_("dial"), null=True, **VOLUME)
    unit_price = UnitPriceField(_("unit price"), max_digits=10, decimal_places=4, null=True)
    max_hourly = models.DecimalField(_("hourly maximum of the site (m³)"), null=True, **VOLUME)
    daytime = models.DecimalField(_("daytime volume (m³)"), null=True, **VOLUME)
    invoice_no = models.CharField(_("old invoice number"), max_length=40, blank=True)
    # Which of start, usage and reading no file gave, parted by spaces. They follow from the contract's other rows.
    derived = models.CharField(max_length=20, blank=True, editable=False)

    class Meta:
        verbose_name = _("bill of the old system")
        verbose_name_plural = _("bills of the old system")
        constraints = [models.UniqueConstraint(fields=["contract", "kind", "end"], name="one_old_bill")]

    def __str__(self) -> str:
        return f"{self.contract} {local(self.end)}"

    @property
    def month(self) -> Month:
        return Month.of(self.end)

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)
