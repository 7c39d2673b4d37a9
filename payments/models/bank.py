from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.db.models.query_utils import DeferredAttribute
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice
from office.fields import masked
from office.local_dates import local
from payments.formats.debit import Result
from payments.models.collectors import Collector
from payments.models.ledger import LedgerEntry
from tariffs.models import Supplier


class BankFile(models.Model):
    name = models.CharField(max_length=255)
    # A hash of its records, so that a copy with other line endings counts as the same file.
    fingerprint = models.CharField(max_length=64, unique=True)
    loaded_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class _JoinedParts(DeferredAttribute):
    """Gives `DebitRequest.content` as the whole file, however it is stored."""

    def __get__(self, instance: Any, cls: Any = None) -> Any:
        if instance is None:
            return self
        stored = super().__get__(instance, cls)
        return b"".join(instance.file_parts()) if instance.pk and not stored else stored

    def __set__(self, instance: Any, value: bytes) -> None:
        instance.__dict__[self.field.attname] = value


class DebitRequest(models.Model):
    class State(models.TextChoices):
        MAKING = "making", _("Being made")
        OPEN = "open", _("Waiting for the bank's result")
        ANSWERED = "answered", _("Result loaded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", verbose_name=_("supplier"))
    # Null for the supplier's own consignor code.
    collector = models.ForeignKey(Collector, models.PROTECT, null=True, related_name="+", verbose_name=_("collector"))
    date = models.DateField(_("debit date"))
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.OPEN)
    count = models.PositiveIntegerField(_("debits"), default=0)
    total = models.BigIntegerField(_("total"), default=0)
    # The consignor code and the account that the file names.
    header = models.JSONField()
    # Holds the file of a request that was made before files were stored in parts.
    content = models.BinaryField()
    made_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("made by")
    )

    class Meta:
        verbose_name = _("debit request")
        verbose_name_plural = _("direct debits")
        default_permissions = ("view", "add")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"#{self.pk} {self.collector or self.supplier} {local(self.date)}"

    @property
    def progress_path(self) -> str:
        return f"uploads/debit-request-{self.pk}.progress"

    def file_parts(self) -> Iterator[bytes]:
        """One query for each part, so that the file is never held whole."""
        parts = DebitFilePart.objects.filter(request=self).order_by("pk")
        stored: list[Any] = [parts.filter(pk=pk) for pk in parts.values_list("pk", flat=True)]
        for each in stored or [DebitRequest.objects.filter(pk=self.pk)]:
            yield bytes(each.values_list("content", flat=True).get())


DebitRequest.content = _JoinedParts(DebitRequest._meta.get_field("content"))  # type: ignore[assignment]


class DebitFilePart(models.Model):
    request = models.ForeignKey(DebitRequest, models.PROTECT, related_name="+")
    content = models.BinaryField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return str(self.request)


class DebitItem(models.Model):
    """One invoice in a request. Those with one reference are one record of its file."""

    request = models.ForeignKey(DebitRequest, models.PROTECT, related_name="items", verbose_name=_("debit request"))
    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="debits", verbose_name=_("invoice"))
    amount = models.BigIntegerField()
    account = models.CharField(max_length=20)
    # The mandate's number. Blank in a request of release 0.1, which sent the item's id.
    reference = models.CharField(max_length=20, blank=True, default="")
    # The mandate's failures in a row, with this one. It starts again once they have ended the mandate.
    failures = models.PositiveSmallIntegerField(default=0)
    is_open = models.BooleanField(default=True)
    result = models.PositiveSmallIntegerField(choices=Result, null=True)

    class Meta:
        verbose_name = _("debit")
        verbose_name_plural = _("debits")
        default_permissions = ("view",)
        indexes = [
            models.Index(fields=["-id"], condition=Q(result__gt=0), name="failed_debits"),
            models.Index(fields=["reference"], condition=Q(is_open=True), name="open_debits"),
        ]
        constraints = [
            models.UniqueConstraint(fields=["invoice"], condition=Q(is_open=True), name="in_one_open_request")
        ]

    def __str__(self) -> str:
        return str(self.invoice)

    @classmethod
    def asks_for(cls, invoice: str) -> Exists:
        """Whether the invoice at this path of the outer query is in an open request."""
        return Exists(cls.objects.filter(is_open=True, invoice=OuterRef(invoice)))

    @property
    def number(self) -> str:
        """As the request's file has it."""
        return self.reference or f"{self.pk:020d}"

    @property
    def masked_account(self) -> str:
        branch, number = self.account.rsplit("-", 1)
        return f"{branch}-{masked(number)}"


class Transfer(models.Model):
    """Money that the bank reported. It reaches the ledger once it is known whose it is."""

    class State(models.TextChoices):
        WAITING = "waiting", _("Waiting to be matched")
        MATCHED = "matched", _("Matched")
        CANCELLED = "cancelled", _("Cancelled by the bank")
        SET_ASIDE = "set_aside", _("Set aside")
        REMITTANCE = "remittance", _("A store agent's remittance")

    class Doubt(models.TextChoices):
        TWIN = "twin", _("An earlier file has the very same transfer.")
        CANCELLATION = "cancellation", _("The bank cancels a transfer that cannot be told for certain.")
        BARCODE = "barcode", _("The barcode is unknown.")
        ENTERED = "entered", _("The ledger already has a payment of this slip on that day.")
        REVERSED = "reversed", _("Its payment was reversed.")
        PAYER_CODE = "payer_code", _("The payer code is a customer's, but the name and the amount do not bear it out.")
        REMEMBERED = "remembered", _("The name is remembered, but does not say whose this transfer is.")

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", verbose_name=_("supplier"))
    file = models.ForeignKey(BankFile, models.PROTECT, related_name="+")
    fingerprint = models.CharField(max_length=64, db_index=True)
    # Only for a slip that a store agent reported.
    barcode = models.CharField(_("barcode"), max_length=44, blank=True)
    paid_on = models.DateField(_("paid on"))
    # Negative for the bank's cancellation.
    amount = models.BigIntegerField(_("amount"))
    payer_name = models.CharField(_("payer"), max_length=48)
    payer_code = models.CharField(_("payer code"), max_length=10, blank=True)
    reference = models.CharField(_("reference"), max_length=30, blank=True)
    # Set if a statement lists it. Only one that a 全銀 notice lists has a fingerprint.
    layout = models.ForeignKey("StatementLayout", models.PROTECT, null=True, related_name="+", db_index=False)
    balance = models.BigIntegerField(null=True)
    state = models.CharField(_("state"), max_length=10, choices=State, default=State.WAITING, db_index=True)
    doubt = models.CharField(max_length=12, choices=Doubt, blank=True)
    entry = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, related_name="transfer")
    # The shortfall that was booked as the bank's fee.
    fee = models.OneToOneField(LedgerEntry, models.PROTECT, null=True, related_name="fee_of")

    class Meta:
        verbose_name = _("transfer")
        verbose_name_plural = _("transfers")
        default_permissions = ("view", "change")
        indexes = [models.Index(fields=["paid_on"], name="transfers_by_day")]
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{local(self.paid_on)} {self.payer_name} {self.amount:,}"
