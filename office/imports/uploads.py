"""The steps of an uploaded import: checked, previewed, confirmed, saved. Large files are processed by a worker."""

import hashlib
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime, timedelta
from functools import partial
from typing import Protocol

from django.conf import settings
from django.contrib.auth.models import User
from django.core.exceptions import PermissionDenied
from django.core.files.base import File
from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone, translation
from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from office.access import require
from office.broker import wake
from office.errors import Refused
from office.files import file_limits
from office.files.content import Content, sha256
from office.files.headings import UnknownHeadings
from office.files.storage import StorageError, storage
from office.imports.loading import load
from office.imports.report import Report
from office.imports.resource import OfficeResource
from office.models import Upload
from office.progress import SILENCE, OnProgress, ProgressNote

State = Upload.State
TASK = "office.tasks.work_on_upload"
LIFETIME = timedelta(hours=24)
# Up to this size, a step is done while the browser waits.
SMALL_BYTES = 64 * 1024
# Limits the retries of a file that crashes its worker.
ATTEMPTS = 3
UNSAVED = (State.PREVIEWED, State.REFUSED, State.SAME)


class Loader(Protocol):
    """A kind of file that is not a table. It checks the permission itself, and refuses a bad file whole."""

    @classmethod
    def load_upload(
        cls, content: Content, *, name: str, actor: User, dry_run: bool, on_progress: OnProgress
    ) -> Report: ...


Kind = type[OfficeResource] | type[Loader]


def _require(user: User, kind: Kind) -> None:
    if issubclass(kind, OfficeResource):
        require(user, *kind.permissions())


def _path_of(kind: Kind) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def uploads_of(user: User, kind: Kind) -> QuerySet[Upload]:
    return Upload.objects.filter(user=user, resource=_path_of(kind), changed_at__gt=timezone.now() - LIFETIME)


def submit(kind: Kind, file: "File[bytes]", *, user: User, mapping: str = "") -> Upload:
    _require(user, kind)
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
        mapping=mapping,
    )
    try:
        storage.save(upload.path, file)
    except OSError as error:
        with suppress(OSError):
            storage.delete(upload.path)
        upload.delete()
        raise Refused(_("The file could not be stored: %(error)s") % {"error": error.strerror or error}) from error
    return _start(upload)


def confirm(kind: Kind, ticket: str, *, user: User) -> Upload:
    """Starts saving a previewed upload. It works only once, and only for the user who saw the preview."""
    _require(user, kind)
    named = uploads_of(user, kind).filter(ticket=ticket)
    if not named.filter(state=State.PREVIEWED).update(state=State.SAVING, attempts=0, changed_at=timezone.now()):
        raise _gone()
    return _start(named.get())


def check_again(upload: Upload, mapping: str) -> Upload:
    """Makes a new preview of the same file, through this mapping."""
    anew = {"attempts": 0, "failure": "", "overtaken": False, "report": {}, "changed_at": timezone.now()}
    unsaved = Upload.objects.filter(pk=upload.pk, state__in=UNSAVED)
    if not unsaved.update(state=State.CHECKING, mapping=mapping, **anew):
        raise _gone()
    upload.refresh_from_db()
    return _start(upload)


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
                upload.report = {"unknown_headings": isinstance(refusal, UnknownHeadings)}
        upload.save()
    if upload.state in Upload.WORKING:
        return
    with suppress(OSError):  # the step is done, and `sweep` deletes what is left
        _note(upload).delete()
        if upload.state != State.PREVIEWED and not can_be_mapped(upload):
            storage.delete(upload.path)


def can_be_mapped(upload: Upload) -> bool:
    """Whether it is an unsaved table that another mapping might read better. If so, its file is kept."""
    if upload.state not in UNSAVED or not issubclass(import_string(upload.resource), OfficeResource):
        return False
    return any(map(upload.report.get, ("unknown_headings", "errors", "ignored", "mapping"))) or bool(upload.mapping)


@transaction.atomic
def _step(upload: Upload) -> None:
    if upload.attempts > ATTEMPTS:
        raise Refused(_("The import broke off several times, and nothing was saved. The server's log may say why."))
    saving, kind = upload.state == State.SAVING, import_string(upload.resource)
    note, is_table = _note(upload), issubclass(kind, OfficeResource)
    loader = partial(load, kind, mapping=upload.mapping) if is_table else kind.load_upload
    with content_of(upload) as content:
        note.write(0, 0)
        report = loader(content, name=upload.name, actor=upload.user, dry_run=not saving, on_progress=note.write)
    if saving and not report.errors and report.outcome == upload.report["outcome"]:
        upload.state = State.SAVED
    else:
        upload.overtaken = saving
        is_same = is_table and not (report.new or report.updated)
        upload.state = State.REFUSED if report.errors else State.SAME if is_same else State.PREVIEWED
        transaction.set_rollback(True)
    upload.report = report.as_json()


@contextmanager
def content_of(upload: Upload) -> Iterator[Content]:
    with ExitStack() as stack:
        try:
            content = stack.enter_context(storage.on_disk(upload.path))
        except FileNotFoundError:
            raise _gone() from None
        if sha256(content) != upload.sha256:
            raise _gone()
        yield content


def _note(upload: Upload) -> ProgressNote:
    return ProgressNote(f"{upload.path}.progress")


def progress(upload: Upload) -> tuple[int, int]:
    """Rows done and rows in all. Both are 0 until the file has been read."""
    return _note(upload).read()


def is_silent(upload: Upload, now: datetime) -> bool:
    return upload.changed_at < now - SILENCE and _note(upload).is_silent(now)


def sweep(now: datetime) -> None:
    """Requeues uploads stalled by a lost message or a dead worker, and deletes old ones."""
    for upload in Upload.objects.defer("report"):
        if upload.changed_at < now - LIFETIME:
            storage.delete(upload.path)
            _note(upload).delete()
            upload.delete()
        elif upload.state in Upload.WORKING and is_silent(upload, now):
            wake(TASK, {"upload_id": upload.pk})
