from collections.abc import Iterable
from datetime import date

from django.conf import settings
from django.db import models
from django.db.models import Max
from django.utils.translation import gettext_lazy as _

from office.db.guards import immutable
from office.local_dates import local
from tariffs.fields import MonthField
from tariffs.models import Supplier


class ClosedMonth(models.Model):
    """A supplier's calendar month whose books are final, and with it every month before."""

    supplier = models.ForeignKey(Supplier, models.PROTECT, related_name="+", db_index=False, verbose_name=_("supplier"))
    month = MonthField(_("month"))
    # Its lines as they were, so that not even a renamed account changes them.
    journal = models.JSONField()
    # What its entries added to receivables.
    movement = models.BigIntegerField()
    closed_at = models.DateTimeField(_("closed at"), auto_now_add=True)
    closed_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name=_("closed by")
    )

    guards = (immutable("A closed month cannot be changed"),)

    class Meta:
        verbose_name = _("closed month")
        verbose_name_plural = _("closed months")
        default_permissions = ("view", "add")
        constraints = [models.UniqueConstraint(fields=["supplier", "month"], name="closed_once")]

    def __str__(self) -> str:
        return f"{self.supplier} {local(self.month)}"


def first_open_days(supplier_ids: Iterable[int] | None = None) -> dict[int, date]:
    """For each supplier that has closed a month. Ask only while holding a customer's lock, or the suppliers'."""
    closed = ClosedMonth.objects.filter(**{} if supplier_ids is None else {"supplier__in": supplier_ids})
    return {pk: (month + 1).first_day for pk, month in closed.values_list("supplier").annotate(Max("month"))}


def booking_day(supplier_id: int, day: date) -> date:
    """The day on which the journal takes what happened on `day`."""
    return max(day, first_open_days([supplier_id]).get(supplier_id, day))
