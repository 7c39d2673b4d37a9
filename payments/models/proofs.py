from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from office.db.guards import immutable
from payments.models.ledger import LedgerEntry, OnAccount
from tariffs.models import Supplier


class ReceiptCounter(models.Model):
    """Locked while a number is given, and rolled back with it, so that a series has no gap."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False)
    year = models.PositiveSmallIntegerField()
    prefix = models.CharField(max_length=31, unique=True)
    last = models.PositiveIntegerField(default=0)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["supplier", "year"], name="one_receipt_counter")]

    def __str__(self) -> str:
        return self.prefix

    def number(self, serial: int) -> str:
        return f"{self.prefix}-{serial:06d}"


class Receipt(OnAccount):
    """A receipt for one payment, or a certificate of a period's payments."""

    class Kind(models.TextChoices):
        RECEIPT = "receipt", _("Receipt")
        CERTIFICATE = "certificate", _("Certificate of payments")

    kind = models.CharField(_("kind"), max_length=12, choices=Kind)
    number = models.CharField(_("document number"), max_length=40)
    # 0 for the first. A receipt that is asked for again keeps its number.
    copy = models.PositiveSmallIntegerField(default=0)
    payment = models.ForeignKey(LedgerEntry, models.PROTECT, null=True, related_name="receipts")
    first_day = models.DateField()
    last_day = models.DateField()
    total = models.BigIntegerField(_("total"))
    # The parties, the lines and the ids of the ledger entries that it covers; see payments.proofs.
    printed = models.JSONField()
    issued_on = models.DateField(_("issued on"))
    issued_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    file = models.CharField(max_length=120)
    sha256 = models.CharField(max_length=64)

    guards = (immutable("An issued receipt cannot be changed"),)

    class Meta:
        verbose_name = _("receipt or certificate")
        verbose_name_plural = _("receipts and certificates")
        default_permissions = ("view", "add")
        constraints = [
            models.UniqueConstraint(fields=["number", "copy"], name="one_receipt_per_number"),
            models.UniqueConstraint(fields=["payment"], condition=Q(copy=0), name="one_receipt_per_payment"),
        ]

    def __str__(self) -> str:
        return self.number

    @property
    def file_name(self) -> str:
        return f"{self.number}-R{self.copy}.pdf" if self.copy else f"{self.number}.pdf"
