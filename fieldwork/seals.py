"""検定満期: the meters whose seals run out, which must be exchanged by the end of that month."""

from datetime import date

from django.db.models import Count, Exists, OuterRef, Q, QuerySet

from contracts.models import Meter
from fieldwork.visits import open_visits
from tariffs.engine.periods import Month

MONTHS_AHEAD = 3


def sealed_meters() -> QuerySet[Meter]:
    """Those in place whose seal is known. Each says whether its exchange is `booked`."""
    meters = Meter.objects.filter(removed_on=None, seal_until__isnull=False)
    return meters.annotate(booked=Exists(open_visits().filter(meter=OuterRef("pk"))))


def to_book(month: Month) -> QuerySet[Meter]:
    """Those that run out with that month and have no exchange booked, in walking order."""
    meters = sealed_meters().filter(Q(booked=False), seal_until=month).select_related("supply_point")
    return meters.order_by("supply_point__route", "supply_point__route_order", "supply_point__postal_code", "number")


def count_by_month(until: Month | None = None) -> list[tuple[Month, int, int]]:
    """Each month, its meters, and how many of them have no exchange booked."""
    meters = sealed_meters().filter(**{"seal_until__lte": until} if until else {})
    counts = meters.values_list("seal_until").annotate(Count("pk"), left=Count("pk", filter=Q(booked=False)))
    return list(counts.order_by("seal_until"))


def count_seals(today: date) -> dict[str, int]:
    counts = count_by_month((now := Month.of(today)) + MONTHS_AHEAD)
    return {
        "expired": sum(meters for month, meters, _left in counts if month < now),
        "to_book": sum(left for month, _meters, left in counts if month >= now),
    }
