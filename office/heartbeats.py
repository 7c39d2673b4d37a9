"""Heartbeats show whether the background processes are running.

A worker records one when it finishes a task, which shows that the broker works too. The scheduler records one when it
sends a task, and pings each queue every minute so that idle workers record theirs.
"""

import logging
from datetime import datetime, timedelta

from django.db import DatabaseError, InterfaceError, connection
from django.utils import timezone
from django.utils.translation import gettext_noop

from office.models import Heartbeat

WORKER, PDF_WORKER, SCHEDULER = gettext_noop("worker"), gettext_noop("pdf worker"), gettext_noop("scheduler")
MAIL_WORKER = gettext_noop("mail worker")
WORKER_OF_QUEUE = {"celery": WORKER, "pdf": PDF_WORKER, "mail": MAIL_WORKER}
PATIENCE = timedelta(minutes=5)
# A busy worker finishes many tasks a second, and SQLite has one write lock.
BETWEEN_WRITES = timedelta(seconds=30)

logger = logging.getLogger(__name__)
_written: dict[str, datetime] = {}


def silent() -> list[str]:
    """The processes with no recent heartbeat. Their names are English; `gettext` translates them."""
    heard = set(Heartbeat.objects.filter(heard_at__gte=timezone.now() - PATIENCE).values_list("name", flat=True))
    return [name for name in (*WORKER_OF_QUEUE.values(), SCHEDULER) if name not in heard]


def record_heartbeat(name: str) -> None:
    now = timezone.now()
    if name in _written and timedelta(0) <= now - _written[name] < BETWEEN_WRITES:
        return
    _written[name] = now
    try:
        Heartbeat.objects.bulk_create(
            [Heartbeat(name, now)], update_conflicts=True, unique_fields=["name"], update_fields=["heard_at"]
        )
    except (DatabaseError, InterfaceError) as error:
        logger.warning("The %s's heartbeat was not stored: %s", name, error)
        connection.close_if_unusable_or_obsolete()
