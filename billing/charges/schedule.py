"""Scheduled billing: finding the months that have something to draft, and resuming interrupted runs."""

from datetime import date, timedelta

from django.db.models import Count, Exists, OuterRef, Q
from django.utils import timezone

from billing.charges.compensation.proposing import with_compensation
from billing.charges.runs import start_run, wake_for
from billing.charges.surcharges import draft_own_bills
from billing.models import Charge, Chunk, Run
from billing.models.charges import COMPENSATION, LIVE_OR_REJECTED, MONTHLY, OPEN, Kind, State
from contracts.models import AgreedFigure, Contract, Inspection, Reading
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

# How far back the scheduler looks for what was entered or approved late.
RECENT = timedelta(days=7)


def _open_months(kinds: tuple[str, ...]) -> set[Month]:
    return set(Charge.objects.filter(state__in=OPEN, kind__in=kinds).values_list("month", flat=True).distinct())


def gas_months(today: date) -> list[Month]:
    """This month and last, months with open charges, and months with a reading that has no charge yet."""
    day = OuterRef(OuterRef("date"))
    charged = Charge.objects.filter(LIVE_OR_REJECTED, contract=OuterRef("pk"), kind=Kind.GAS, end=day)
    running = Contract.objects.filter(
        Q(end_date__isnull=True) | Q(end_date__gte=OuterRef("date")),
        Q(history_until__isnull=True) | Q(history_until__lt=OuterRef("date")),
        ~Exists(charged),
        supply_point=OuterRef("meter__supply_point"),
        state=Contract.State.ACTIVE,
        start_date__lte=OuterRef("date"),
    )
    unbilled = Reading.objects.filter(Exists(running), kind__in=Reading.ENDS_A_PERIOD).values_list("date", flat=True)
    now = Month.of(today)
    return sorted(
        month for month in {now - 1, now, *_open_months(MONTHLY), *map(Month.of, unbilled.distinct())} if month <= now
    )


def settlement_months(today: date) -> list[Month]:
    """This month and last, those with open settlements, and those whose charges or facts are new."""
    now, lately = Month.of(today), timezone.now() - RECENT
    contracts = with_compensation(Contract.objects.all(), PriceBook())
    gas = Charge.objects.filter(Q(state=State.DRAFT) | Q(decided_at__gte=lately), contract__in=contracts, kind=Kind.GAS)
    months = {now - 1, now, *_open_months(COMPENSATION), *gas.values_list("month", flat=True).distinct()}
    months |= set(AgreedFigure.history.filter(history_date__gte=lately).values_list("month", flat=True))
    inspected = Inspection.history.filter(history_date__gte=lately).values_list("date", "met_again_on")
    months |= {Month.of(day) for days in inspected for day in days if day}
    return sorted(month for month in months if month <= now)


def start_daily_runs(kind: str, today: date) -> list[Run]:
    _prune()
    draft_own_bills()
    months = gas_months(today) if kind == Run.Kind.GAS else settlement_months(today)
    unfinished = set(Run.objects.filter(kind=kind, chunks__done=False).values_list("month", flat=True))
    return [start_run(kind, month, actor=None, scheduled=True) for month in months if month not in unfinished]


def _prune() -> None:
    """Deletes old scheduled runs that drafted nothing, which would clutter the list."""
    idle = Run.objects.filter(~Exists(Charge.objects.filter(run=OuterRef("pk"))), scheduled=True)
    idle.filter(started_at__lt=timezone.now() - timedelta(hours=12)).exclude(chunks__done=False).delete()


def resume_runs() -> None:
    waiting = Chunk.objects.filter(done=False, run__started_at__lt=timezone.now() - timedelta(minutes=1))
    for run_id, chunks in waiting.values_list("run").annotate(Count("id")).order_by("run"):
        wake_for(run_id, chunks)
