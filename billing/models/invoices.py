from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.models.charges import Charge
from contracts.models import Customer
from office.db.bulk import FastLoadModel
from office.db.guards import immutable
from tariffs.fields import MonthField
from tariffs.models import Supplier


class InvoiceCounter(models.Model):
    """Locked while numbers are given, and rolled back with them, so that a series has no gap."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False)
    year = models.PositiveSmallIntegerField()
    # Fixed with the series' first number, so that renaming a supplier's code cannot split it.
    prefix = models.CharField(max_length=30, unique=True)
    last = models.PositiveIntegerField(default=0)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["supplier", "year"], name="one_counter")]

    def __str__(self) -> str:
        return self.prefix

    def number(self, serial: int) -> str:
        return f"{self.prefix}-{serial:06d}"


class Invoice(FastLoadModel):
    """An issued document. With a negative total it is a credit note."""

    number = models.CharField(_("invoice number"), max_length=40)
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="invoices", verbose_name=_("customer"))
    charge = models.ForeignKey(Charge, models.PROTECT, related_name="invoices", verbose_name=_("charge"))
    month = MonthField(_("usage month"))
    issued_on = models.DateField(_("issued on"), db_index=True)
    total = models.BigIntegerField(_("total"))
    tax = models.BigIntegerField(_("tax"))
    # For gas, the end of the early period and of the grace days.
    due_on = models.DateField(_("due on"), null=True)
    grace_until = models.DateField(_("grace until"), null=True)
    cancels = models.ForeignKey("self", models.PROTECT, null=True, related_name="cancellations", db_index=False)
    replaces = models.ForeignKey("self", models.PROTECT, null=True, related_name="replacements", db_index=False)
    # The names, addresses, carried amounts and tax totals that it prints; see billing.invoices.snapshot.
    printed = models.JSONField()

    guards = (immutable("An issued invoice cannot be changed"),)

    class Meta:
        verbose_name = _("invoice")
        verbose_name_plural = _("invoices")
        default_permissions = ("view",)
        indexes = [
            # With `db_index`, PostgreSQL would get a second one, for LIKE.
            models.Index(fields=["month"], name="invoices_by_month"),
            models.Index(fields=["replaces"], condition=Q(replaces__isnull=False), name="replacing_invoices"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["number"], name="one_invoice_per_number"),
            models.UniqueConstraint(
                fields=["charge"], condition=Q(cancels__isnull=True), name="one_invoice_per_charge"
            ),
            models.UniqueConstraint(fields=["cancels"], condition=Q(cancels__isnull=False), name="cancelled_once"),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def account(self) -> tuple[int, int]:
        return self.customer_id, self.supplier_id


class InvoiceFile(models.Model):
    invoice = models.OneToOneField(Invoice, models.PROTECT, primary_key=True, related_name="file")
    name = models.CharField(max_length=120)
    sha256 = models.CharField(max_length=64)

    guards = (immutable("The record of a stored PDF cannot be changed"),)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class Surcharge(models.Model):
    """遅収加算額: the late price less the early one. A negative one gives back what proved not to be due."""

    class State(models.TextChoices):
        PENDING = "pending", _("Waiting for the next invoice")
        BILLED = "billed", _("Billed")
        WAIVED = "waived", _("Waived")

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="surcharges", verbose_name=_("paid late"))
    amount = models.BigIntegerField(_("amount"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.PENDING, db_index=True)
    billed_on = models.ForeignKey(
        Invoice, models.PROTECT, null=True, related_name="carried", verbose_name=_("billed on")
    )
    # Its bill of its own, where no gas bill follows.
    own_charge = models.OneToOneField(Charge, models.SET_NULL, null=True, related_name="surcharge")

    class Meta:
        verbose_name = _("late surcharge")
        verbose_name_plural = _("late surcharges")
        default_permissions = ("view",)
        ordering = ["-id"]
        constraints = [
            models.CheckConstraint(
                condition=Q(state="billed", billed_on__isnull=False) | ~Q(state="billed") & Q(billed_on__isnull=True),
                name="a_billed_surcharge_names_its_invoice",
            )
        ]

    def __str__(self) -> str:
        return str(self.invoice)
