"""A folder of dated backups, and the nightly one that the scheduler adds to it."""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import Any

from django.conf import settings
from django.utils import timezone
from django.utils.translation import gettext as _

from office.commands import OnProgress
from office.errors import Refused
from office.models import BackupState, OfficeSettings
from operations.backup import outcome
from operations.backup.saving import back_up

NAME, PATTERN = "%Y-%m-%dT%H%M%S", "[0-9][0-9][0-9][0-9]-??-??T??????"
NIGHTLY_HOUR = 2


def _latest(root: Path) -> Path | None:
    """One that is dated in the future, by a wrong clock, must not hold up the nightly ones."""
    now = timezone.localtime().strftime(NAME)
    return max((path for path in root.glob(PATTERN) if path.name <= now), default=None)


@contextmanager
def _alone_in(root: Path) -> Iterator[None]:
    # Never made here: if a disk is not mounted, the backups would go to the server's own.
    if not root.is_dir():
        raise Refused(_("The folder %(path)s does not exist. Make it, or mount its disk.") % {"path": root})
    with (root / ".lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise outcome.AlreadyRunning(_("Another backup into %(path)s is running.") % {"path": root}) from None
        yield


def _add(root: Path, on_progress: OnProgress) -> tuple[Path, dict[str, Any]]:
    for left_by_a_killed_one in root.glob(f"{PATTERN}.*.partial"):
        shutil.rmtree(left_by_a_killed_one, ignore_errors=True)
    target = root / timezone.localtime().strftime(NAME)
    outcome.started()
    return target, back_up(target, on_progress, earlier=_latest(root))


def add_backup(root: Path, on_progress: OnProgress = lambda done, total: None) -> tuple[Path, dict[str, Any]]:
    """Returns the new backup's folder and its manifest."""
    with outcome.failure_recorded(), _alone_in(root):
        return _add(root, on_progress)


def back_up_if_due() -> None:
    """Called every hour, so a backup that failed, or whose hour the server slept through, is made later."""
    if not settings.KENSHIN_BACKUP_FOLDER or OfficeSettings.load().is_sample:
        return
    root, day = Path(settings.KENSHIN_BACKUP_FOLDER), timezone.localtime() - timedelta(hours=NIGHTLY_HOUR)
    due = day.replace(hour=NIGHTLY_HOUR, minute=0, second=0).strftime(NAME)
    with outcome.failure_recorded(), _alone_in(root):
        latest = _latest(root)
        if latest is None or latest.name < due or BackupState.objects.exclude(failed_at=None).exists():
            outcome.succeeded(*_add(root, lambda done, total: None))
