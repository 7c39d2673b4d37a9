from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from contracts.models.contracts import Contract
from contracts.models.customers import Customer
from tariffs.models import Supplier


class BillingGroup(models.Model):
    """A customer's contracts with one supplier that share one invoice a month."""

    customer = models.ForeignKey(
        Customer, models.PROTECT, related_name="billing_groups", db_index=False, verbose_name=_("customer")
    )
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    name = models.CharField(_("name"), max_length=60)
    payer = models.ForeignKey(
        Contract,
        models.PROTECT,
        related_name="+",
        verbose_name=_("paid and sent as"),
        help_text=_("The group's invoice is paid and sent in the same way as this contract's."),
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("billing group")
        verbose_name_plural = _("billing groups")
        ordering = ["name", "id"]
        constraints = [models.UniqueConstraint(fields=["customer", "supplier", "name"], name="one_group_per_name")]

    def __str__(self) -> str:
        return self.name
