"""A large office's figures take a second or so to count, so the scheduler counts them and the page reads the result."""

from datetime import datetime, timedelta

from django.utils import timezone

from contracts.models import Contract
from frontdesk.dashboard.figures import LAYOUT, Figures, count_figures
from frontdesk.models import DeskSnapshot

LARGE_OFFICE = 2000
# An older snapshot means that the scheduler is not running, so the page counts again itself.
STALE = timedelta(minutes=10)


def is_large() -> bool:
    return Contract.objects.order_by()[LARGE_OFFICE:].exists()


def recount() -> DeskSnapshot:
    now = timezone.now()
    counted = {"counted_at": now, "figures": count_figures(timezone.localdate(now))}
    return DeskSnapshot.objects.update_or_create(pk=1, defaults=counted)[0]


def current_figures(*, afresh: bool = False) -> tuple[Figures, datetime | None]:
    """The figures and when they were counted. The time is None for a small office, which is counted on each request."""
    if not is_large():
        return count_figures(timezone.localdate()), None
    stored = None if afresh else DeskSnapshot.objects.filter(counted_at__gte=timezone.now() - STALE).first()
    snapshot = stored if stored and stored.figures.get("layout") == LAYOUT else recount()
    return snapshot.figures, snapshot.counted_at
