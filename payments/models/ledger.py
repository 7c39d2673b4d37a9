from django.db import models
from django.db.models import Q
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice
from contracts.models import Customer
from office.db.bulk import FastLoadModel
from office.db.guards import immutable
from office.local_dates import local
from office.models import HandEntered
from tariffs.engine.periods import Month
from tariffs.models import Supplier


class OnAccount(FastLoadModel):
    """A customer has an account with each supplier, since one's money cannot pay another's invoices."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", verbose_name=_("customer"))
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))

    class Meta:
        abstract = True

    @property
    def account(self) -> tuple[int, int]:
        return self.customer_id, self.supplier_id


class LedgerEntry(OnAccount, HandEntered):
    """A positive amount increases what the customer owes."""

    class Kind(models.TextChoices):
        INVOICE = "invoice", _("Invoice")
        CREDIT_NOTE = "credit_note", _("Credit note")
        PAYMENT = "payment", _("Payment")
        REFUND = "refund", _("Refund")
        WRITE_OFF = "write_off", _("Write-off")
        REVERSAL = "reversal", _("Reversal")
        OPENING = "opening", _("Brought over")

    class Method(models.TextChoices):
        DEBIT = "debit", _("Direct debit")
        TRANSFER = "transfer", _("Bank transfer")
        SLIP = "slip", _("Payment slip")
        CARD = "card", _("Credit card")
        CASH = "cash", _("Cash")

    # The method of a shortfall that is booked as the bank's fee. It is no `Method`, so that nobody can choose it.
    BANK_FEE = "bank_fee"
    METHODS = (*Method.choices, (BANK_FEE, _("Bank's fee")))
    REVERSIBLE = (Kind.PAYMENT, Kind.REFUND, Kind.WRITE_OFF)
    # The prefix of a reference that Kenshin generated, only to detect duplicates.
    MADE_UP = "#"

    kind = models.CharField(_("kind"), max_length=12, choices=Kind)
    date = models.DateField(_("date"), db_index=True)
    # Set if its own month was closed when it was entered. The journal and month end then go by this day.
    booked_on = models.DateField(_("booked on"), null=True)
    amount = models.BigIntegerField(_("amount"))
    # The invoice or credit note that this entry records.
    invoice = models.OneToOneField(Invoice, models.PROTECT, null=True, related_name="entry", verbose_name=_("invoice"))
    # The invoice that a payment or a write-off was meant for.
    about = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="+", db_index=False)
    method = models.CharField(_("method"), max_length=10, choices=METHODS, blank=True)
    reference = models.CharField(_("reference"), max_length=80, blank=True)
    own_delay = models.BooleanField(_("late by the supplier's own doing"), default=False)
    reverses = models.ForeignKey("self", models.PROTECT, null=True, related_name="reversals", db_index=False)
    note = models.CharField(_("note"), max_length=500, blank=True)

    guards = (immutable("A ledger entry cannot be changed"),)

    class Meta:
        verbose_name = _("ledger entry")
        verbose_name_plural = _("ledger")
        default_permissions = ("view", "add")
        indexes = [
            models.Index(fields=["kind", "-id"], name="ledger_by_kind"),
            models.Index(fields=["booked_on"], condition=Q(booked_on__isnull=False), name="booked_late"),
        ]
        permissions = [("adjust_ledger", "Can refund, write off and reverse")]
        constraints = [
            models.UniqueConstraint(fields=["reverses"], condition=Q(reverses__isnull=False), name="reversed_once"),
            models.UniqueConstraint(
                fields=["reference", "supplier"], condition=~Q(reference=""), name="one_payment_per_reference"
            ),
        ]

    def __str__(self) -> str:
        return f"{local(self.date)} {self.get_kind_display()} {abs(self.amount):,}"

    def with_same_reference(self) -> "LedgerEntry | None":
        # Worded as the constraint is, so that SQLite uses its index.
        referenced = LedgerEntry.objects.exclude(reference="")
        return (
            referenced.filter(supplier=self.supplier_id, reference=self.reference).first() if self.reference else None
        )

    @property
    def given_reference(self) -> str:
        return "" if self.reference.startswith(self.MADE_UP) else self.reference


BOOKING_DAY = Coalesce("booked_on", "date")


def booked_in(month: Month) -> Q:
    days = month.first_day, month.last_day
    return Q(date__range=days, booked_on__isnull=True) | Q(booked_on__range=days)


class Allocation(models.Model):
    """The part of a credit that is applied to a debt. A negative amount reverses an earlier allocation."""

    debt = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="settled_by")
    credit = models.ForeignKey(LedgerEntry, models.PROTECT, related_name="settles")
    amount = models.BigIntegerField()
    date = models.DateField(db_index=True)
    # Made as the debt's invoice was issued, so its PDF shows it.
    at_issue = models.BooleanField(default=False)

    guards = (immutable("An allocation cannot be changed"),)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.credit_id} → {self.debt_id} {self.amount}"


class OpenItem(OnAccount):
    """What is left of an entry after its allocations. It is derived from them, and deleted when it reaches 0."""

    entry = models.OneToOneField(LedgerEntry, models.PROTECT, primary_key=True, related_name="open")
    remaining = models.BigIntegerField(_("outstanding"))

    class Meta:
        verbose_name = _("open item")
        verbose_name_plural = _("receivables")
        default_permissions = ("view",)

    def __str__(self) -> str:
        return str(self.entry)
