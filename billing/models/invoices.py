from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db import models
from django.db.models import Exists, Expression, F, OuterRef, Q, Subquery, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from billing.models.charges import Charge, State
from billing.models.openings import OpeningBalance
from contracts.models import BillingGroup, Contract, Customer
from office.batches import grouped
from office.db import in_lists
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
    first = models.PositiveIntegerField(default=1)
    last = models.PositiveIntegerField(default=0)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["supplier", "year"], name="one_counter")]

    def __str__(self) -> str:
        return self.prefix

    def number(self, serial: int) -> str:
        return f"{self.prefix}-{serial:06d}"


class InvoiceQuerySet(models.QuerySet["Invoice"]):
    def carrying(self, charges: "models.QuerySet[Charge] | Iterable[int]") -> "InvoiceQuerySet":
        """Those with any of these charges on them, cancelled ones and credit notes too."""
        ids = charges if isinstance(charges, models.QuerySet) else in_lists.keys(charges)
        further = InvoiceCharge.objects.filter(charge__in=ids).values("invoice")
        return self.filter(pk__in=Invoice.objects.filter(charge__in=ids).values("pk").union(further))

    def standing(self) -> "InvoiceQuerySet":
        """Those that are not cancelled, and do not cancel another."""
        return self.filter(~Exists(Invoice.with_openings.filter(cancels=OuterRef("pk"))), cancels__isnull=True)

    def numbered(self, *numbers: str) -> "InvoiceQuerySet":
        """Kenshin's own with one of these numbers, and those that carry an opening balance with one."""
        own = Invoice.objects.filter(number__in=numbers).values("pk")
        # Without `isnull`, PostgreSQL expects every invoice to match in an office that has no opening balance.
        old = Invoice.with_openings.filter(opening__isnull=False, opening__number__in=numbers, cancels=None)
        return self.filter(pk__in=own.union(old.values("pk")))


class IssuedHere(models.Manager["Invoice"]):
    def get_queryset(self) -> "models.QuerySet[Invoice]":
        return super().get_queryset().filter(charge__isnull=False)


class Invoice(FastLoadModel):
    """An issued document. With a negative total it is a credit note.

    One that the old system issued has an `opening` instead of a charge, and is only collected: it has no PDF and is
    no sale. `objects` leaves those out. `with_openings` and every relation include them.
    """

    number = models.CharField(_("invoice number"), max_length=40)
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="invoices", verbose_name=_("customer"))
    # Its first, which is gas if any is. `charges` has them all.
    charge: Charge = models.ForeignKey(  # type: ignore[assignment]
        Charge, models.PROTECT, null=True, related_name="invoices", verbose_name=_("charge")
    )
    opening = models.ForeignKey(OpeningBalance, models.PROTECT, null=True, related_name="invoices", db_index=False)
    group = models.ForeignKey(
        BillingGroup,
        models.PROTECT,
        null=True,
        related_name="invoices",
        db_index=False,
        verbose_name=_("billing group"),
    )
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

    with_openings = InvoiceQuerySet.as_manager()
    objects = IssuedHere.from_queryset(InvoiceQuerySet)()

    guards = (immutable("An issued invoice cannot be changed"),)

    class Meta:
        verbose_name = _("invoice")
        verbose_name_plural = _("invoices")
        default_permissions = ("view",)
        indexes = [
            # With `db_index`, PostgreSQL would get a second one, for LIKE.
            models.Index(fields=["month"], name="invoices_by_month"),
            models.Index(fields=["replaces"], condition=Q(replaces__isnull=False), name="replacing_invoices"),
            models.Index(fields=["group", "month"], condition=Q(group__isnull=False), name="invoices_of_groups"),
            models.Index(fields=["opening"], condition=Q(opening__isnull=False), name="invoices_of_openings"),
        ]
        constraints = [
            models.UniqueConstraint(
                fields=["number"], condition=Q(charge__isnull=False), name="one_invoice_per_number"
            ),
            models.CheckConstraint(
                condition=Q(charge__isnull=False, opening__isnull=True) | Q(charge__isnull=True, opening__isnull=False),
                name="issued_here_or_brought_over",
            ),
            models.UniqueConstraint(
                fields=["charge"], condition=Q(cancels__isnull=True, replaces__isnull=True), name="invoiced_once"
            ),
            models.UniqueConstraint(
                fields=["charge", "replaces"], condition=Q(replaces__isnull=False), name="replaced_once"
            ),
            models.UniqueConstraint(fields=["cancels"], condition=Q(cancels__isnull=False), name="cancelled_once"),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def account(self) -> tuple[int, int]:
        return self.customer_id, self.supplier_id

    @property
    def has_further_charges(self) -> bool:
        return "further" in self.printed

    @property
    def trial_folder(self) -> str:
        """Blank unless it was issued in a trial."""
        return str(self.printed.get("issuer", {}).get("trial", ""))

    @cached_property
    def charges(self) -> list[Charge]:
        """In the order of the page. For many invoices, call `load_charges` first."""
        load_charges([self])
        return self.charges

    @cached_property
    def particulars(self) -> dict[str, Any]:
        """`printed` with the latest correction applied. For many invoices, call `load_particulars` first."""
        load_particulars([self])
        return self.particulars

    @property
    def payer(self) -> Contract:
        """The contract that says how it is paid and sent."""
        return self.group.payer if self.group_id and self.group else self.charge.contract

    @property
    def is_cancelled(self) -> bool:
        if self.cancels_id:
            return False
        if self.opening_id:
            return self.cancellations.exists()
        return self.charge.state == State.CANCELLED or (self.has_further_charges and self.cancellations.exists())

    def is_billed_for(self, contract: Contract) -> bool:
        """Whether its customer pays a correction under that contract, which may since have passed to another."""
        return contract.customer_id == self.customer_id or any(each.contract_id == contract.id for each in self.charges)


class InvoiceCharge(FastLoadModel):
    """A charge on an invoice after its first. Most invoices have one charge, and so no such row."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="further", db_index=False)
    charge = models.ForeignKey(Charge, models.PROTECT, related_name="further_on")

    guards = (immutable("An issued invoice cannot be changed"),)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["invoice", "charge"], name="once_on_an_invoice")]

    def __str__(self) -> str:
        return f"{self.invoice} {self.charge}"


def load_charges(invoices: Iterable[Invoice]) -> None:
    """Fills in `charges`, with one query at most. The further ones come with their contracts."""
    wanted = [each for each in invoices if "charges" not in vars(each)]
    ids = [each.pk for each in wanted if each.has_further_charges]
    rows = InvoiceCharge.objects.filter(invoice__in=in_lists.keys(ids)).select_related("charge__contract__supply_point")
    further = grouped(rows.order_by("id") if ids else (), "invoice_id")
    for invoice in wanted:
        invoice.charges = [invoice.charge, *(row.charge for row in further[invoice.pk])] if invoice.charge_id else []


def load_particulars(invoices: Iterable[Invoice]) -> None:
    """Fills in `particulars`, with one query at most."""
    wanted = [each for each in invoices if "particulars" not in vars(each)]
    ids = [each.pk for each in wanted if each.pk]
    corrected = Invoice.objects.filter(pk__in=in_lists.keys(ids), reissues__kind="correction")
    latest = dict(corrected.order_by("reissues__serial").values_list("pk", "reissues__parties")) if ids else {}
    for invoice in wanted:
        invoice.particulars = invoice.printed | latest.get(invoice.pk, {})


def of_payer(invoice: str, column: str = "id") -> Coalesce:
    """A column of `Invoice.payer`, in a query that reaches the invoice by the path `invoice`.

    Filter on it through `alias`. As a filter's value it gets inner joins, which drop every invoice with no group.
    """
    return Coalesce(
        *(f"{invoice}__{path}__{column}" for path in ("group__payer", "charge__contract", "opening__payer"))
    )


def late_addition(invoice: str) -> Expression:
    """What the late prices of all its gas add to the total, in such a query."""
    further = InvoiceCharge.objects.filter(invoice=OuterRef(invoice)).values("invoice")
    more = Subquery(further.annotate(sum=Sum(F("charge__late") - F("charge__amount"))).values("sum"))
    first, yen = F(f"{invoice}__charge__late") - F(f"{invoice}__charge__amount"), models.BigIntegerField()
    return Coalesce(first, 0, output_field=yen) + Coalesce(more, 0, output_field=yen)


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
    # A group's invoice may give rise to both late interest and late prices. Null goes by the invoice's first charge.
    interest = models.BooleanField(null=True)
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

    @property
    def is_interest(self) -> bool:
        return self.invoice.charge.bears_interest if self.interest is None else self.interest

    @property
    def contract(self) -> Contract:
        """That of the gas that was paid for late."""
        old = self.invoice.opening
        return old.contract if old and old.contract else self.invoice.charge.contract

    @property
    def tax_rate(self) -> Decimal | None:
        """That of the gas, too."""
        return Decimal(self.invoice.printed["tax_rate"]) if self.invoice.opening_id else self.invoice.charge.tax_rate
