"""Records how the latest backup went, for the dashboard and the audit trail."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from django.db import DatabaseError, InterfaceError
from django.utils import timezone
from django.utils.translation import gettext_noop

from office import audit
from office.db.guards import migrations_pending
from office.errors import Refused
from office.models import BackupState

logger = logging.getLogger(__name__)


class AlreadyRunning(Refused):
    """No failure: the backup that is running records its own outcome."""


def _store(**values: Any) -> bool:
    """Before an upgrade's `init`, there may be no table for it."""
    if migrations_pending():
        return False
    BackupState.objects.update_or_create(pk=1, defaults=values)
    return True


def started() -> None:
    """So that a killed backup shows. An earlier failure stands until a backup succeeds."""
    with suppress(DatabaseError):  # a long import may hold SQLite's write lock
        _store(running_since=timezone.now())


def succeeded(target: Path, manifest: dict[str, Any]) -> None:
    if _store(good_at=datetime.fromisoformat(manifest["made"]), running_since=None, failed_at=None, cause=""):
        audit.record(None, gettext_noop("Made a backup"), str(target.resolve()))


@contextmanager
def failure_recorded() -> Iterator[None]:
    try:
        yield
    except AlreadyRunning:
        raise
    except Exception as error:
        # Other errors' texts may quote a customer's data.
        cause = str(error) if isinstance(error, Refused | OSError) else type(error).__name__
        try:
            _store(running_since=None, failed_at=timezone.now(), cause=cause)
        except (DatabaseError, InterfaceError) as unrecorded:
            logger.warning("The backup's failure was not recorded: %s", unrecorded)
        raise
