from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from contracts.models.customers import Customer
from office.local_dates import local
from office.models import HandEntered

OPEN = Q(follow_up_on__isnull=False, done_at__isnull=True)


class NoteQuerySet(models.QuerySet["Note"]):
    def open(self) -> "NoteQuerySet":
        return self.filter(OPEN)

    def due(self, today: date) -> "NoteQuerySet":
        return self.open().filter(follow_up_on__lte=today).order_by("follow_up_on", "pk")

    def urgent_first(self) -> "NoteQuerySet":
        """Open follow-ups by their day, then the rest from the newest."""
        day = models.Case(models.When(OPEN, then=F("follow_up_on")))
        return self.order_by(day.asc(nulls_last=True), "-pk")


class Note(HandEntered):
    """応対メモ: what was said with a customer. Its text is never changed; a later note puts it right."""

    customer = models.ForeignKey(Customer, models.PROTECT, related_name="notes", verbose_name=_("customer"))
    written_at = models.DateTimeField(_("written at"), default=timezone.now, editable=False)
    text = models.CharField(_("what was said"), max_length=1000)
    follow_up_on = models.DateField(_("follow up on"), null=True, blank=True)
    done_at = models.DateTimeField(_("followed up at"), null=True, editable=False)
    done_by = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        null=True,
        editable=False,
        related_name="+",
        db_index=False,
        verbose_name=_("followed up by"),
    )

    objects = NoteQuerySet.as_manager()

    class Meta:
        verbose_name = _("call note")
        verbose_name_plural = _("call notes")
        default_permissions = ("view", "add", "change")
        ordering = ["-id"]
        indexes = [models.Index(fields=["follow_up_on"], condition=OPEN, name="open_follow_ups")]

    def __str__(self) -> str:
        return local(self.written_at)

    @property
    def is_open(self) -> bool:
        return self.follow_up_on is not None and self.done_at is None
