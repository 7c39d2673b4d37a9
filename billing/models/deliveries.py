from typing import Any

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from billing.models.invoices import Invoice
from billing.models.reissues import Reissue
from office.db.bulk import FastLoadModel
from tariffs.models import Supplier


class PrintBatch(models.Model):
    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", verbose_name=_("supplier"))
    made_at = models.DateTimeField(_("made at"), auto_now_add=True)
    made_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("made by")
    )
    size = models.PositiveIntegerField(_("count"))
    posted_on = models.DateField(_("posted on"), null=True)
    of_notices = models.BooleanField(default=False)
    # The rest is for batches that were made together; see billing.documents.print_runs. This is the first one's key.
    run = models.BigIntegerField(null=True, db_index=True)
    # When a worker may next merge it. Null if there is nothing to do.
    merge_at = models.DateTimeField(null=True)
    # The hashes of the merged PDF, and of the list of its documents.
    sha256 = models.CharField(max_length=64, blank=True, default="")
    merged_from = models.CharField(max_length=64, blank=True, default="")
    problem = models.TextField(_("problem"), blank=True, default="")

    class Meta:
        verbose_name = _("print batch")
        verbose_name_plural = _("print batches")
        default_permissions = ("view",)
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"#{self.pk} {self.supplier}" + (f" ({_('contract notices')})" if self.of_notices else "")

    @property
    def contents(self) -> "models.QuerySet[Any]":
        return self.notices.all() if self.of_notices else self.deliveries.all()


class Sending(FastLoadModel):
    """What mailing and printing keep about a document. Each kind adds its `state` and `batch`."""

    # Blank for the post.
    email = models.EmailField(_("email"), blank=True)
    attempts = models.PositiveSmallIntegerField(_("attempts"), default=0)
    # When it was sent, or is next to be tried.
    at = models.DateTimeField(_("time"), null=True)
    problem = models.TextField(_("problem"), blank=True)
    # Rises with each attempt and decision, so that a second click on the same page does nothing.
    revision = models.PositiveSmallIntegerField(default=1)

    class Meta:
        abstract = True


class Delivery(Sending):
    """The state of rendering an invoice and sending it to the customer."""

    class State(models.TextChoices):
        RENDERING = "rendering", _("Waiting for its PDF")
        UNPRINTABLE = "unprintable", _("The PDF could not be made")
        TO_MAIL = "to_mail", _("Waiting to be emailed")
        SENDING = "sending", _("Being emailed")
        MAILED = "mailed", _("Emailed")
        WRITTEN = "written", _("Written to the data folder, not sent")
        FAILED = "failed", _("The email failed")
        UNKNOWN = "unknown", _("Not known whether the email went")
        TO_PRINT = "to_print", _("Waiting to be printed")
        PRINTED = "printed", _("In a print batch")
        POSTED = "posted", _("Posted")

    TROUBLE = (State.UNPRINTABLE, State.FAILED, State.UNKNOWN)

    invoice = models.OneToOneField(
        Invoice, models.PROTECT, primary_key=True, related_name="delivery", verbose_name=_("invoice")
    )
    # The correction or the copy that goes in place of the original.
    reissue = models.ForeignKey(Reissue, models.PROTECT, null=True, related_name="+", db_index=False)
    state = models.CharField(_("state"), max_length=12, choices=State, default=State.RENDERING)
    batch = models.ForeignKey(PrintBatch, models.PROTECT, null=True, related_name="deliveries", db_index=False)

    class Meta:
        verbose_name = _("delivery")
        verbose_name_plural = _("deliveries")
        default_permissions = ("view", "change")
        indexes = [
            models.Index(fields=["state", "invoice"]),
            models.Index(fields=["batch"], condition=Q(batch__isnull=False), name="batched_deliveries"),
        ]

    def __str__(self) -> str:
        return str(self.invoice)


class Outbox(models.Model):
    """The one row that says whether mail is being sent, and why not."""

    # While a worker is sending, no other does.
    busy_until = models.DateTimeField(null=True)
    paused_at = models.DateTimeField(null=True)
    retry_at = models.DateTimeField(null=True)
    problem = models.TextField(blank=True)

    class Meta:
        default_permissions = ()
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_outbox_row")]

    def __str__(self) -> str:
        return self.problem
