from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.models.invoices import Invoice
from contracts.models import Customer
from office.db.guards import immutable
from office.local_dates import local
from tariffs.fields import MonthField
from tariffs.models import Supplier


class Particular(models.TextChoices):
    ISSUER_NAME = "issuer_name", _("Supplier's name")
    REGISTRATION_NO = "registration_no", _("Supplier's registration number")
    ISSUER_ADDRESS = "issuer_address", _("Supplier's address")
    NAME = "name", _("Customer's name")
    ADDRESS = "address", _("Customer's address")
    SITE = "site", _("Supply point's address")


class Reissue(models.Model):
    """An invoice printed anew, with corrected particulars or as a copy. It changes no money."""

    class Kind(models.TextChoices):
        CORRECTION = "correction", _("Particulars corrected")
        COPY = "copy", _("Copy of the invoice")

    invoice = models.ForeignKey(Invoice, models.PROTECT, related_name="reissues", db_index=False)
    serial = models.PositiveSmallIntegerField()
    kind = models.CharField(max_length=10, choices=Kind)
    # The entries of `Invoice.printed` that it replaces, with those of earlier corrections.
    parties = models.JSONField()
    # Each is a `Particular`, its old text and its new one.
    changes = models.JSONField(default=list)
    # Where the customer lived that day, which need not be the address that the invoice rightly had.
    postal_code = models.CharField(max_length=20, blank=True)
    address = models.TextField(blank=True)
    reason = models.CharField(max_length=500, blank=True)
    issued_on = models.DateField()
    issued_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", db_index=False)

    guards = (immutable("An issued invoice cannot be changed"),)

    class Meta:
        verbose_name = _("reissue")
        default_permissions = ()
        permissions = [("correct_particulars", "Can correct the particulars of invoices")]
        constraints = [models.UniqueConstraint(fields=["invoice", "serial"], name="one_reissue_per_serial")]

    def __str__(self) -> str:
        return f"{self.invoice}-R{self.serial}"

    @property
    def is_copy(self) -> bool:
        return self.kind == self.Kind.COPY


class ReissueFile(models.Model):
    reissue = models.OneToOneField(Reissue, models.PROTECT, primary_key=True, related_name="file")
    name = models.CharField(max_length=120)
    sha256 = models.CharField(max_length=64)

    guards = (immutable("The record of a stored PDF cannot be changed"),)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return self.name


class ReissueRun(models.Model):
    """Which particulars to correct on which invoices, and how far that has got. Unsaved, it serves for a preview."""

    invoice = models.ForeignKey(Invoice, models.PROTECT, null=True, related_name="+", verbose_name=_("invoice"))
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, related_name="+", verbose_name=_("customer"))
    supplier = models.ForeignKey(Supplier, models.PROTECT, null=True, related_name="+", verbose_name=_("supplier"))
    first_month = MonthField(null=True)
    last_month = MonthField(null=True)
    particulars = models.JSONField(default=list)
    reason = models.CharField(max_length=500)
    started_on = models.DateField()
    started_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    # Invoices are taken in order of id. Those issued after the start are left alone.
    done_until = models.BigIntegerField(default=0)
    last_invoice_id = models.BigIntegerField(default=0)
    corrected = models.PositiveIntegerField(default=0)
    # Those whose new particulars cannot be printed.
    left_out = models.PositiveIntegerField(default=0)
    finished = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["id"], condition=Q(finished=False), name="unfinished_reissue_runs")]

    def __str__(self) -> str:
        months = "–".join(dict.fromkeys(local(each) if each else "" for each in (self.first_month, self.last_month)))
        return " ".join(str(each) for each in (self.invoice, self.customer, self.supplier, months) if each)
