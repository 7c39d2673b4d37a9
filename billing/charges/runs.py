"""Starting runs and working through their chunks. Any number of processes may work on one run."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from billing.charges.approval import approve
from billing.charges.compensation.proposing import with_compensation
from billing.charges.drafting import draft
from billing.charges.selection import Selection
from billing.invoices.corrections.correcting import propose_true_ups
from billing.models import Charge, Chunk, Run
from billing.models.charges import LIVE
from billing.models.items import UNFINISHED, Item
from contracts.billing_data import locked
from contracts.models import Contract
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.broker import wake
from office.db import in_lists
from office.garbage_collection import collector_paused
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

CHUNK_SIZES = {Run.Kind.GAS: 2000, Run.Kind.SETTLEMENT: 100, Run.Kind.APPROVAL: 2000}
REMARKS_A_CHUNK = 50


@transaction.atomic
def start_run(kind: str, month: Month, *, actor: Actor, scheduled: bool = False) -> Run:
    """Drafts gas charges or compensation for one usage month."""
    require(actor, "billing.add_run")
    contracts: QuerySet[Contract] = Contract.objects.all()
    if kind == Run.Kind.SETTLEMENT:
        contracts = with_compensation(contracts, PriceBook())
    days, unfinished = (month.first_day, month.last_day), Item.objects.filter(UNFINISHED, first_month__lte=month)
    parts = (
        Contract.objects.running(*days),
        # A contract that no longer runs then may still have a draft to remove, or an inspection to settle.
        Contract.objects.filter(charges__month=month, charges__state__in=LIVE),
        Contract.objects.filter(inspections__date__range=days),
        # An item may outlast its contract.
        Contract.objects.filter(end_date__lt=month.first_day, supply_point__contracts__items__in=unfinished),
    )
    # A union, since under an OR PostgreSQL rereads a subquery for every row once it outgrows the work memory.
    first, *others = ((contracts & part).order_by().values_list("id", flat=True) for part in parts)
    ids = first.union(*others).order_by("id").iterator(10_000)
    run = Run.objects.create(kind=kind, month=month, started_by=actor, scheduled=scheduled)
    _queue(run, batched(ids, CHUNK_SIZES[Run.Kind(kind)]))
    if not scheduled:
        audit.record(actor, gettext_noop("Started a run"), run)
    return run


@transaction.atomic
def start_approval(
    selection: Selection, *, actor: Actor, release: str = "", month: Month | None = None, without_waiting: str = ""
) -> Run:
    """Approves in the background what `approve` would in one go."""
    require(actor, "billing.approve_charge")
    run = Run.objects.create(
        kind=Run.Kind.APPROVAL, month=month, started_by=actor, release=release, without_waiting=without_waiting
    )
    _queue(run, _chunks_by_contract(selection))
    return run


def start_redrafting(charges: QuerySet[Charge], actor: Actor) -> None:
    """A gas run in each month of these charges, for their contracts alone."""
    for month in sorted(set(charges.values_list("month", flat=True).distinct())):
        ids = charges.filter(month=month).order_by("contract_id").values_list("contract_id", flat=True).distinct()
        run = Run.objects.create(kind=Run.Kind.GAS, month=month, started_by=actor)
        _queue(run, batched(ids.iterator(10_000), CHUNK_SIZES[Run.Kind.GAS]))


def _chunks_by_contract(selection: Selection) -> Iterator[list[tuple[int, int]]]:
    """A contract's compensation is approved with the gas charges that it depends on, and a group's drafts together."""
    chunk: list[tuple[int, int]] = []
    for _contract, items in groupby(selection, key=lambda item: item[0]):
        chunk += [(pk, revision) for _contract, pk, revision in items]
        if len(chunk) >= CHUNK_SIZES[Run.Kind.APPROVAL]:
            yield chunk
            chunk = []
    if chunk:
        yield chunk


def _queue(run: Run, chunks: Iterable[list[Any]]) -> None:
    made = (Chunk(run=run, items=items, size=len(items)) for items in chunks)
    # A few at a time, since `bulk_create` would first make a list of them all.
    wake_for(run.pk, sum(len(Chunk.objects.bulk_create(some)) for some in batched(made, 5)))


def wake_for(run_id: int, chunks: int) -> None:
    wake("billing.tasks.work_on_run", *[{"run_id": run_id}] * chunks)


@collector_paused()  # or a Celery worker spends about a third of each chunk looking for garbage
@transaction.atomic
def work_on(run_id: int, today: date) -> bool:
    """Do one chunk that nobody else is doing. If the process dies, the rollback frees it. False if there is none."""
    chunk = Chunk.objects.filter(run=run_id, done=False).order_by("id").select_for_update(skip_locked=True).first()
    if chunk is None:
        return False
    run = chunk.run
    tally: Counter[str]
    if run.kind == Run.Kind.APPROVAL:
        if run.started_by and not run.started_by.has_perm("billing.approve_charge"):
            tally = Counter(refused=chunk.size)
        else:
            outcome = approve(
                dict(chunk.items),
                actor=run.started_by,
                today=today,
                release=run.release,
                without_waiting=run.without_waiting,
            )
            tally, chunk.remarks = outcome.tally, outcome.remarks[:REMARKS_A_CHUNK]
    else:
        assert run.month
        contracts = locked(Contract.objects.filter(pk__in=in_lists.keys(chunk.items)), lean=True)
        tally = draft(run.kind, contracts, run.month, today, run)
        if run.kind == Run.Kind.GAS:
            tally["true_ups"] = propose_true_ups(chunk.items, run.month, today)
    chunk.done, chunk.items, chunk.tally = True, [], {name: count for name, count in tally.items() if count}
    chunk.save()
    return True


def finish(run: Run, work: Callable[[], object], on_progress: Callable[[int, int], None]) -> None:
    """Call `work` beside any workers until the run is done. It returns something false if it found nothing to do."""
    while True:
        done, total = run.progress()
        on_progress(done, total)
        if done == total:
            return
        if not work():
            time.sleep(0.1)
