"""Finds the sites that may have unbilled gas with a few aggregate queries, without loading each site's history."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import Exists, Max, OuterRef, Q, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce

from billing.models import Correction
from billing.models.charges import Charge, Kind, State
from billing.models.unbilled import IN_EFFECT, GasSettlement
from contracts.models import Contract, Meter, Reading, Suspension
from contracts.units import Units
from tariffs.engine.schema import Usage
from tariffs.engine.usage import counted

SITE = "contract__supply_point"


def suspect_sites() -> set[int]:
    """Sites whose meter readings do not match their invoiced usage, or that had an event after their last invoice."""
    gas = Charge.objects.filter(kind=Kind.GAS).order_by()
    invoiced, until = defaultdict[int, Usage](int), dict[int, date]()
    totals = gas.filter(state=State.APPROVED).values_list(SITE).annotate(Sum("usage"), Max("end"))
    for site, usage, end in totals.iterator(10_000):
        invoiced[site], until[site] = usage, end
    old = dict(_with_history().values_list("supply_point").annotate(Max("history_until")).iterator(10_000))
    suspects = {site for site, day in _last_events(gas) if day > (until.get(site) or old.get(site, date.min))}
    suspects |= set(Correction.objects.filter(state=Correction.State.DRAFT).values_list(f"cancels__{SITE}", flat=True))
    for site, usage, end in GasSettlement.objects.filter(IN_EFFECT).values_list("meter__supply_point", "usage", "end"):
        invoiced[site] += usage
        if end > until.get(site, date.min):
            suspects.add(site)
    for site, installed_on, initial, dial in _dials_at_last_invoice(gas, after_history=bool(old)):
        if dial is not None:
            # A meter that has rolled over leaves a difference here, so its site is always checked in full.
            tenths = isinstance(invoiced[site], Decimal)
            invoiced[site] -= counted(dial, tenths) - counted(initial, tenths)
        elif installed_on < until.get(site, date.min):
            suspects.add(site)
    # Their invoices and their dials are not meant to match.
    suspects.update(Meter.objects.filter(main_meter__isnull=False).values_list("main_meter__supply_point", flat=True))
    return suspects | _sites_in_both_units() | {site for site, difference in invoiced.items() if difference}


def _sites_in_both_units() -> set[int]:
    """Their totals may match by chance, though a fraction was billed twice."""
    if not (tariff_ids := Units().tariff_ids):
        return set()
    active = Contract.objects.filter(state=Contract.State.ACTIVE).order_by()
    whole = active.filter(supply_point=OuterRef("supply_point")).exclude(tariff__in=tariff_ids)
    return set(active.filter(Exists(whole), tariff__in=tariff_ids).values_list("supply_point", flat=True))


def _with_history() -> QuerySet[Contract]:
    return Contract.objects.filter(history_until__isnull=False).order_by()


def _dials_at_last_invoice(gas: QuerySet[Charge], *, after_history: bool) -> Iterator[Any]:
    """Each meter's site and installation day, the dial that Kenshin began from, and the one it has invoiced up to."""

    def dial_on(last_day: QuerySet[Any, Any]) -> Subquery:
        read = Reading.objects.filter(meter=OuterRef("pk"), date__lte=Subquery(last_day.values("last")))
        return Subquery(read.exclude(kind=Reading.Kind.OPENING).order_by("-date").values("value")[:1])

    site = OuterRef(OuterRef("supply_point"))
    invoiced = gas.filter(state=State.APPROVED, contract__supply_point=site).values(SITE).annotate(last=Max("end"))
    old = _with_history().filter(supply_point=site).values("supply_point").annotate(last=Max("history_until"))
    first = Coalesce(dial_on(old), "initial_reading") if after_history else "initial_reading"
    return (
        Meter.objects.order_by().values_list("supply_point", "installed_on", first, dial_on(invoiced)).iterator(10_000)
    )


def _last_events(gas: QuerySet[Charge]) -> Iterator[tuple[int, date]]:
    """Each site's latest opening reading, reading outside a contract, rejected charge and suspension."""
    supplied = Contract.objects.filter(
        Q(end_date__isnull=True) | Q(end_date__gte=OuterRef("date")),
        supply_point=OuterRef("meter__supply_point"),
        state=Contract.State.ACTIVE,
        start_date__lte=OuterRef("date"),
    )
    for readings in (Reading.objects.filter(kind=Reading.Kind.OPENING), Reading.objects.filter(~Exists(supplied))):
        yield from readings.values_list("meter__supply_point").annotate(Max("date"))
    yield from gas.filter(state=State.REJECTED).values_list(SITE).annotate(Max("end"))
    resumed = Coalesce("resumed_on", "contract__end_date", date.max)
    yield from Suspension.objects.order_by().values_list(SITE).annotate(last=Max(resumed))


def meters_unread_since_expiry(today: date) -> QuerySet[Meter]:
    """Meters whose contract expired with no successor, and that nobody has closed or read since.

    No reading round includes them any more, though the gas may still be on.
    """
    later = Contract.objects.filter(
        supply_point=OuterRef("supply_point"), state=Contract.State.ACTIVE, start_date__gt=OuterRef("end_date")
    )
    since = Q(date__gt=OuterRef("end_date")) | Q(date=OuterRef("end_date"), kind=Reading.Kind.CLOSING)
    read = Reading.objects.filter(since, meter__supply_point=OuterRef("supply_point"), value__isnull=False)
    expired = Contract.objects.filter(
        ~Exists(later), ~Exists(read), end_cause=Contract.EndCause.EXPIRY, end_date__lt=today
    )
    return Meter.objects.filter(supply_point__in=expired.values("supply_point"), removed_on__isnull=True)
