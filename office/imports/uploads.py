"""The steps of an uploaded import: checked, previewed, confirmed, saved. Large files are processed by a worker."""

import hashlib
import secrets
import time
from contextlib import suppress
from datetime import datetime, timedelta

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile, File
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from office.access import require
from office.broker import wake
from office.errors import Refused
from office.files import file_limits
from office.files.storage import StorageError, storage
from office.imports.loading import load
from office.imports.resource import OfficeResource
from office.models import Upload

State = Upload.State
TASK = "office.tasks.work_on_upload"
LIFETIME = timedelta(hours=24)
# Up to this size, a step is done while the browser waits.
SMALL_BYTES = 64 * 1024
SILENCE = timedelta(minutes=2)
SECONDS_BETWEEN_NOTES = 2
# Limits the retries of a file that crashes its worker.
ATTEMPTS = 3


def _path_of(kind: type[OfficeResource]) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def uploads_of(user: User, kind: type[OfficeResource]) -> QuerySet[Upload]:
    return Upload.objects.filter(user=user, resource=_path_of(kind), changed_at__gt=timezone.now() - LIFETIME)


def submit(kind: type[OfficeResource], file: "File[bytes]", *, user: User) -> Upload:
    require(user, *kind.permissions())
    file_limits.check_size(file.size)
    digest = hashlib.sha256()
    for chunk in file.chunks():
        digest.update(chunk)
    upload = Upload.objects.create(
        ticket=secrets.token_hex(16),
        user=user,
        resource=_path_of(kind),
        name=(file.name or "")[:255],
        size=file.size,
        sha256=digest.hexdigest(),
        language=translation.get_language() or settings.LANGUAGE_CODE,
    )
    try:
        storage.save(upload.path, file)
    except OSError as error:
        with suppress(OSError):
            storage.delete(upload.path)
        upload.delete()
        raise Refused(_("The file could not be stored: %(error)s") % {"error": error.strerror or error}) from error
    return _start(upload)


def confirm(kind: type[OfficeResource], ticket: str, *, user: User) -> Upload:
    """Starts saving a previewed upload. It works only once, and only for the user who saw the preview."""
    require(user, *kind.permissions())
    named = uploads_of(user, kind).filter(ticket=ticket)
    if not named.filter(state=State.PREVIEWED).update(state=State.SAVING, attempts=0, changed_at=timezone.now()):
        raise _gone()
    return _start(named.get())


def _gone() -> Refused:
    return Refused(_("This preview has expired or was already confirmed. Choose the file again."))


def _start(upload: Upload) -> Upload:
    if upload.size <= SMALL_BYTES:
        work_on(upload.pk)
        upload.refresh_from_db()
    else:
        wake(TASK, {"upload_id": upload.pk})
    return upload


def work_on(upload_id: int) -> None:
    """Do the upload's pending step, unless another worker is at it. The rows and the new state commit together."""
    pending = Upload.objects.filter(pk=upload_id, state__in=Upload.WORKING)
    # Commit the attempt count first, because a crash rolls back the second transaction.
    with transaction.atomic():
        if not (upload := pending.select_for_update(skip_locked=True).first()):
            return
        upload.attempts += 1
        upload.save()
    with transaction.atomic():
        if not (upload := pending.select_for_update(skip_locked=True).first()):
            return
        with translation.override(upload.language):
            try:
                _step(upload)
            except StorageError:
                upload.attempts -= 1  # not the file's fault; `sweep` retries it
            except (Refused, PermissionDenied) as refusal:
                upload.state, upload.failure = State.REFUSED, str(refusal)
        upload.save()
    if upload.state in Upload.WORKING:
        return
    with suppress(OSError):  # the step is done, and `sweep` deletes what is left
        storage.delete(_note_path(upload))
        if upload.state != State.PREVIEWED:
            storage.delete(upload.path)


@transaction.atomic
def _step(upload: Upload) -> None:
    if upload.attempts > ATTEMPTS:
        raise Refused(_("The import broke off several times, and nothing was saved. The server's log may say why."))
    saving, kind = upload.state == State.SAVING, import_string(upload.resource)
    content, notes = _content(upload), _ProgressNotes(upload)
    report = load(kind, content, name=upload.name, actor=upload.user, dry_run=not saving, on_progress=notes.write)
    if saving and not report.errors and report.outcome == upload.report["outcome"]:
        upload.state = State.SAVED
    else:
        upload.overtaken = saving
        upload.state = (
            State.REFUSED if report.errors else State.PREVIEWED if report.new or report.updated else State.SAME
        )
        transaction.set_rollback(True)
    upload.report = report.as_json()


def _content(upload: Upload) -> bytes:
    with suppress(FileNotFoundError), storage.open(upload.path) as file:
        content: bytes = file.read()
        if hashlib.sha256(content).hexdigest() == upload.sha256:
            return content
    raise _gone()


def _note_path(upload: Upload) -> str:
    return f"{upload.path}.progress"


class _ProgressNotes:
    """Writes progress to the file storage, because database writes are not visible until the import commits."""

    def __init__(self, upload: Upload) -> None:
        self._path, self._due = _note_path(upload), 0.0
        self.write(0, 0)

    def write(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due:
            with suppress(OSError):  # progress is not worth failing an import for
                storage.delete(self._path)
                storage.save(self._path, ContentFile(f"{done} {total}".encode()))
            self._due = time.monotonic() + SECONDS_BETWEEN_NOTES


def progress(upload: Upload) -> tuple[int, int]:
    """Rows done and rows in all. Both are 0 until the file has been read."""
    with suppress(OSError, ValueError), storage.open(_note_path(upload)) as note:
        done, total = map(int, note.read().split())
        return done, total
    return 0, 0


def is_silent(upload: Upload, now: datetime) -> bool:
    heard = upload.changed_at
    with suppress(OSError):
        heard = max(heard, storage.get_modified_time(_note_path(upload)))
    return heard < now - SILENCE


def sweep(now: datetime) -> None:
    """Requeues uploads stalled by a lost message or a dead worker, and deletes old ones."""
    for upload in Upload.objects.defer("report"):
        if upload.changed_at < now - LIFETIME:
            storage.delete(upload.path)
            storage.delete(_note_path(upload))
            upload.delete()
        elif upload.state in Upload.WORKING and is_silent(upload, now):
            wake(TASK, {"upload_id": upload.pk})
