"""Gas that is held for a reading is worked out again as soon as one is entered."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from billing.charges.drafting import draft
from billing.charges.runs import start_run
from billing.invoices.corrections.correcting import propose_true_ups
from billing.models import Run
from billing.models.charges import Charge, Hold, Kind, State
from contracts.billing_data import locked
from contracts.models import Contract
from office.db import in_lists

# More than this many are left to the workers.
DRAFTED_AT_ONCE = 200


def _held() -> QuerySet[Charge]:
    return Charge.objects.filter(state=State.HELD, hold=Hold.READING, kind=Kind.GAS)


def redraft_after_commit(site_ids: Iterable[int] | None) -> None:
    """The readings are saved whatever becomes of this, and the morning's run is the fallback."""
    ids = None if site_ids is None else list(site_ids)
    transaction.on_commit(lambda: _redraft(ids), robust=True)


def _redraft(site_ids: list[int] | None) -> None:
    held = _held() if site_ids is None else _held().filter(contract__supply_point__in=in_lists.keys(site_ids))
    today = timezone.localdate()
    for month in sorted(held.order_by().values_list("month", flat=True).distinct()):
        ids = list(held.filter(month=month).values_list("contract", flat=True)[: DRAFTED_AT_ONCE + 1])
        if len(ids) > DRAFTED_AT_ONCE:
            start_run(Run.Kind.GAS, month, actor=None, scheduled=True)
            continue
        with transaction.atomic():
            draft(Run.Kind.GAS, locked(Contract.objects.filter(pk__in=ids)), month, today)
            propose_true_ups(ids, month, today)
