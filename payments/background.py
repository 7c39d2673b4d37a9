"""Debit requests and card lists that a worker makes, because they are large."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from django.db import transaction

from office import audit
from office.errors import Refused
from office.progress import OnProgress, ProgressNote
from payments.bank_files import lock_suppliers
from payments.models import CardList, DebitRequest

# Up to this many invoices, the work is done while the browser waits.
FEW_INVOICES = 1000
Begun = TypeVar("Begun", DebitRequest, CardList)


def complete(model: type[Begun], pk: int, fill: Callable[[Begun, OnProgress], None], withdrawal: str) -> None:
    """Fills one that was begun, or withdraws it if `fill` refuses. It can be called again after a crash."""
    with transaction.atomic():
        lock_suppliers()
        begun = model.objects.filter(pk=pk, state=model.State.MAKING)
        if not (record := begun.first()):
            return
        note = ProgressNote(record.progress_path)
        try:
            fill(record, note.write)
        except Refused as refusal:
            begun.update(state=model.State.WITHDRAWN)
            audit.record(None, withdrawal, record, str(refusal))
    with suppress(OSError):
        note.delete()
