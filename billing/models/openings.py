from typing import TYPE_CHECKING

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from contracts.models import Contract, Customer
from office.db.bulk import FastLoadModel
from office.fields import CodeField
from office.models import HandEntered
from tariffs.fields import MonthField
from tariffs.models import Supplier

if TYPE_CHECKING:
    from billing.models.invoices import Invoice


class OpeningBalance(HandEntered, FastLoadModel):
    """What the old system left open. An `Invoice` with no charge carries it through the ledger and collecting."""

    class Kind(models.TextChoices):
        INVOICE = "invoice", _("Invoice or credit")
        SURCHARGE = "surcharge", _("Late surcharge not yet billed")
        INTEREST = "interest", _("Late interest not yet billed")

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", verbose_name=_("customer"))
    # The site that may be stopped for it, and the contract that says how it is paid. Either may be unknown.
    contract = models.ForeignKey(
        Contract, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("contract")
    )
    payer = models.ForeignKey(Contract, models.PROTECT, null=True, editable=False, related_name="+")
    kind = models.CharField(_("kind"), max_length=10, choices=Kind, default=Kind.INVOICE)
    number = CodeField(_("old invoice number"), max_length=40)
    month = MonthField(_("usage month"), null=True, blank=True)
    issued_on = models.DateField(_("issued on"))
    due_on = models.DateField(_("due on"), null=True, blank=True)
    # As it was open at the change of systems. Negative for a credit, and 0 once it is withdrawn.
    amount = models.BigIntegerField(_("amount"))
    barcode = CodeField(_("barcode of the old slip"), max_length=44, blank=True)
    # The row that a file last gave, so that loading that file again does not undo a correction.
    loaded = models.JSONField(default=list, editable=False)

    class Meta:
        verbose_name = _("opening balance")
        verbose_name_plural = _("opening balances")
        default_permissions = ("view", "add", "change")
        indexes = [models.Index(fields=["barcode"], condition=Q(barcode__gt=""), name="old_slips")]
        constraints = [models.UniqueConstraint(fields=["number", "supplier", "kind"], name="brought_over_once")]

    def __str__(self) -> str:
        return self.number

    @property
    def is_surcharge(self) -> bool:
        return self.kind != self.Kind.INVOICE

    @property
    def invoice(self) -> "Invoice":
        """The one that carries it now. Once it is withdrawn, the last that did."""
        return self.invoices.filter(cancels=None).latest("pk")
