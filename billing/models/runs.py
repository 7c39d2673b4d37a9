from collections import Counter

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from office.local_dates import local
from tariffs.fields import MonthField


class Run(models.Model):
    """Work on many contracts. Its chunks say what is left to do, so any process can carry it on."""

    class Kind(models.TextChoices):
        GAS = "gas", _("Monthly charges")
        SETTLEMENT = "settlement", _("Compensation")
        APPROVAL = "approval", _("Approval")

    kind = models.CharField(_("kind"), max_length=10, choices=Kind)
    month = MonthField(_("usage month"), null=True)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("started by")
    )
    scheduled = models.BooleanField(_("scheduled"), default=False)
    started_at = models.DateTimeField(_("started at"), auto_now_add=True)
    # An approval's reason for including flagged drafts.
    release = models.TextField(blank=True)
    # Its reason for issuing billing groups' invoices without the sites that they wait for.
    without_waiting = models.TextField(blank=True)

    class Meta:
        verbose_name = _("run")
        verbose_name_plural = _("runs")
        default_permissions = ("view", "add")
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {local(self.month) if self.month else ''} #{self.pk}"

    def progress(self) -> tuple[int, int]:
        sizes = list(self.chunks.values_list("size", "done"))
        return sum(size for size, done in sizes if done), sum(size for size, _done in sizes)

    def tally(self) -> Counter[str]:
        total: Counter[str] = Counter()
        for tally in self.chunks.values_list("tally", flat=True):
            total.update(tally)
        return total

    def remarks(self) -> list[str]:
        return [remark for some in self.chunks.order_by("id").values_list("remarks", flat=True) for remark in some]


class Chunk(models.Model):
    """What one transaction does: contracts to draft, or pairs of a charge and its revision to approve."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="chunks")
    items = models.JSONField()
    size = models.PositiveIntegerField()
    done = models.BooleanField(default=False)
    tally = models.JSONField(default=dict)
    remarks = models.JSONField(default=list)

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["run"], condition=models.Q(done=False), name="chunks_to_do")]

    def __str__(self) -> str:
        return f"{self.run_id}/{self.pk}"
