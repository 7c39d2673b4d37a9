from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from contracts.models import Contract
from office.db.bulk import FastLoadModel
from office.fields import CodeField
from office.models import HandEntered
from tariffs.engine.periods import Month
from tariffs.fields import MonthField
from tariffs.models import Supplier


class Item(HandEntered, FastLoadModel):
    """A lease, a fee or a credit that goes on the gas bill.

    It belongs to a contract, or else it is a supplier's fee on every bill that is posted or paid by slip.
    """

    class Tax(models.TextChoices):
        STANDARD = "standard", _("Standard rate")
        REDUCED = "reduced", _("Reduced rate")
        EXEMPT = "exempt", _("Exempt")
        OUTSIDE = "outside", _("Outside the tax")

    class FeeFor(models.TextChoices):
        POST = "post", _("Invoices sent by post")
        SLIP = "slip", _("Payment by slip")

    number = CodeField(_("item number"), max_length=30, unique=True)
    contract = models.ForeignKey(Contract, models.PROTECT, null=True, related_name="items", verbose_name=_("contract"))
    supplier = models.ForeignKey(
        Supplier, models.PROTECT, null=True, related_name="+", db_index=False, verbose_name=_("supplier")
    )
    fee_for = models.CharField(_("charged for"), max_length=4, choices=FeeFor, blank=True)
    name = models.CharField(_("name on the invoice"), max_length=60)
    amount = models.BigIntegerField(_("amount a month"), help_text=_("Tax included. Negative for a credit."))
    first_month = MonthField(_("first usage month"))
    last_month = MonthField(_("last usage month"), null=True, blank=True)
    tax = models.CharField(_("tax"), max_length=8, choices=Tax, default=Tax.STANDARD)
    account = models.CharField(
        _("journal account"),
        max_length=24,
        blank=True,
        help_text=_("If blank, the account for items in the collection settings."),
    )
    # Whether an approver has passed it as it now stands.
    reviewed = models.BooleanField(default=False, editable=False)
    # Nothing is left to bill up to this month, so runs need not read its earlier charges. Null is always safe.
    billed_until = MonthField(null=True, editable=False)
    history = HistoricalRecords(excluded_fields=["reviewed", "billed_until"])

    class Meta:
        verbose_name = _("item")
        verbose_name_plural = _("items")
        ordering = ["-id"]
        permissions = [("set_fee", "Can set the fees for paper and slips")]
        constraints = [
            models.CheckConstraint(
                condition=Q(contract__isnull=False, supplier__isnull=True, fee_for="")
                | Q(contract__isnull=True, supplier__isnull=False, amount__gt=0) & ~Q(fee_for=""),
                name="an_item_has_a_contract_or_is_a_fee",
            ),
            models.CheckConstraint(
                condition=Q(last_month__isnull=True) | Q(last_month__gte=F("first_month")), name="an_item_has_a_month"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.number} {self.name}"

    @property
    def is_one_off(self) -> bool:
        return self.first_month == self.last_month


def covering(month: Month) -> Q:
    return Q(first_month__lte=month) & (Q(last_month__isnull=True) | Q(last_month__gte=month))


# The items that may have something left to bill.
UNFINISHED = Q(billed_until__isnull=True) | Q(last_month__isnull=True) | Q(billed_until__lt=F("last_month"))
