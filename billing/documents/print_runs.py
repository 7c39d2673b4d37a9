"""The print batches that one action made: merged by a worker, downloaded as one ZIP file, and posted together."""

import hashlib
import io
import logging
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from django.db import DatabaseError, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents import print_batches
from billing.documents.hashed_files import read_stored, store
from billing.models import PrintBatch
from office import audit
from office.access import Actor, require
from office.broker import wake
from office.errors import Refused
from office.files.storage import StorageError, storage

logger = logging.getLogger(__name__)
# Its files can be made again, so backups leave them out.
FOLDER = "printing/"
# By then a worker that took a batch is assumed dead, and a storage that failed is worth another try.
RETRY_AFTER = timedelta(minutes=5)
TO_MERGE = Q(posted_on=None, merge_at__isnull=False)
READY = Q(posted_on=None, merge_at=None) & ~Q(sha256="")


@transaction.atomic
def start(*, actor: Actor) -> list[PrintBatch]:
    """Batches all that waits. A single batch needs no worker: it is merged as it is downloaded."""
    batches = print_batches.make_batches(actor=actor)
    if len(batches) > 1:
        made = PrintBatch.objects.filter(pk__in=[each.pk for each in batches])
        made.update(run=batches[0].pk)
        _queue(made)
        return list(made.order_by("pk"))
    return batches


def made_with(batch: PrintBatch) -> QuerySet[PrintBatch]:
    """All of its run, itself included."""
    return PrintBatch.objects.filter(Q(run=batch.run) if batch.run else Q(pk=batch.pk)).order_by("pk")


def _queue(batches: QuerySet[PrintBatch]) -> None:
    batches.update(merge_at=timezone.now(), sha256="", problem="")
    wake("billing.tasks.merge_print_batch", {})


def _file(pk: int) -> str:
    return f"{FOLDER}{pk}.pdf"


def _digest(documents: list[print_batches.Document]) -> str:
    return hashlib.sha256(repr(sorted(documents)).encode()).hexdigest()


def merge_next() -> bool:
    """Merges one batch, so that other tasks get their turn, and wakes a worker for the next."""
    now = timezone.now()
    due = PrintBatch.objects.filter(TO_MERGE, merge_at__lte=now)
    if not (batch := due.order_by("pk").first()):
        return False
    if due.filter(pk=batch.pk).update(merge_at=now + RETRY_AFTER):
        taken = PrintBatch.objects.filter(pk=batch.pk, merge_at=now + RETRY_AFTER)
        try:
            content, documents = print_batches.merged(batch)
            sha256 = store(_file(batch.pk), content)[1]
        except DatabaseError:
            raise
        except Exception as error:
            if any(isinstance(each, StorageError) for each in (error, error.__cause__)):
                taken.update(problem=str(error))
                return False
            if not isinstance(error, Refused):
                logger.exception("Print batch %s could not be merged.", batch.pk)
            taken.update(merge_at=None, problem=str(error) if isinstance(error, Refused) else repr(error))
        else:
            taken.update(merge_at=None, sha256=sha256, merged_from=_digest(documents), problem="")
    wake("billing.tasks.merge_print_batch", {})
    return True


def sweep() -> None:
    """Wakes a worker unless one is at it, and deletes the files of batches that are posted or gone."""
    waiting = PrintBatch.objects.filter(TO_MERGE)
    if waiting.exists() and not waiting.filter(merge_at__gt=timezone.now()).exists():
        wake("billing.tasks.merge_print_batch", {})
    with suppress(OSError):
        stored = {FOLDER + name for name in storage.listdir(FOLDER)[1]}
        # Asked after the listing, so that a batch that is made meanwhile keeps its file.
        unposted = PrintBatch.objects.filter(posted_on=None).values_list("pk", flat=True)
        for name in stored.difference(map(_file, unposted)):
            storage.delete(name)


def _ready(batch: PrintBatch) -> list[PrintBatch]:
    if made_with(batch).filter(TO_MERGE).exists():
        raise Refused(_("The PDFs are still being made."))
    if not (ready := list(made_with(batch).filter(READY))):
        raise Refused(_("There is nothing to print."))
    return ready


def download(batch: PrintBatch, *, actor: Actor) -> Iterator[bytes]:
    """A ZIP file, in parts, with a PDF for each batch of its run that is not posted yet."""
    require(actor, "billing.view_invoice")
    ready, counts, outdated = _ready(batch), {}, []
    for each in ready:
        documents = print_batches.documents_in(each)
        counts[each] = len(documents)
        if _digest(documents) != each.merged_from or not storage.exists(_file(each.pk)):
            outdated.append(each.pk)
    if outdated:
        _queue(PrintBatch.objects.filter(pk__in=outdated))
        raise Refused(_("Some PDFs are out of date and are being made again. Download them when they are ready."))
    with transaction.atomic():
        for each, count in counts.items():
            audit.record(actor, gettext_noop("Downloaded a print batch"), each, count=count)
    return _zipped(ready)


class _Parts(io.RawIOBase):
    """Cannot seek, so ZipFile never goes back to what was written."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, content: Any) -> int:
        self._written.append(part := bytes(content))
        return len(part)

    def take(self) -> list[bytes]:
        taken, self._written = self._written, []
        return taken


def _zipped(batches: list[PrintBatch]) -> Iterator[bytes]:
    """A failure breaks the download off before the ZIP file's directory, so it cannot pass for a whole one."""
    parts = _Parts()
    with zipfile.ZipFile(parts, "w") as archive:
        for batch in batches:
            try:
                archive.writestr(f"batch-{batch.pk:06d}.pdf", read_stored(_file(batch.pk), batch.sha256))
            except Refused:
                _queue(PrintBatch.objects.filter(pk=batch.pk))
                raise
            yield from parts.take()
    yield from parts.take()


@transaction.atomic
def mark_posted(batch: PrintBatch, *, day: date, actor: Actor) -> int:
    """Marks the batches that the ZIP file holds, and returns how many."""
    require(actor, "billing.change_delivery")
    ready = _ready(batch)
    for each in ready:
        print_batches.mark_posted(each, day=day, actor=actor)
    return len(ready)
