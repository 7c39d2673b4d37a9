"""From a load meter's values to the hourly maximum and the daytime and night volumes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from contracts.models import LoadValue, Meter
from tariffs.engine.periods import Period

DAYTIME_HOURS = range(7, 22)


class Gap(NamedTuple):
    meter: str
    start: datetime
    end: datetime

    def __str__(self) -> str:
        return f"{self.meter} {self.start:%Y-%m-%d %H:%M} – {self.end:%Y-%m-%d %H:%M}"


@dataclass(frozen=True)
class Profile:
    """With gaps, the figures are only lower bounds."""

    max_hourly: Decimal
    daytime: Decimal
    night: Decimal
    gaps: list[Gap]


def starts_at(value: LoadValue) -> datetime:
    return datetime.combine(value.date, time()) + timedelta(minutes=value.minute)


def gaps_in(meter: Meter, values: Iterable[LoadValue], start: datetime, end: datetime) -> Iterator[Gap]:
    covered_to = start
    for value in sorted(values, key=starts_at):
        if starts_at(value) > covered_to:
            yield Gap(meter.number, covered_to, starts_at(value))
        covered_to = max(covered_to, starts_at(value) + timedelta(minutes=value.minutes))
    if covered_to < end:
        yield Gap(meter.number, covered_to, end)


def _midnight(day: date, days_on: int = 0) -> datetime:
    return datetime.combine(day + timedelta(days_on), time())


def load_profile(meters: Sequence[Meter], period: Period) -> Profile | None:
    """Whole days from midnight, by clock hours, summed over the site's meters. None if there are no values."""
    values = list(LoadValue.objects.filter(meter__in=meters, date__range=(period.start, period.end)))
    if not values:
        return None
    hours: defaultdict[tuple[date, int], Decimal] = defaultdict(Decimal)
    for value in values:
        hours[value.date, value.minute // 60] += value.volume
    gaps: list[Gap] = []
    removals = {meter.removed_on for meter in meters}
    for meter in meters:
        # On the day of an exchange neither meter has a whole day.
        came = meter.installed_on > period.start or meter.installed_on in removals
        first = max(_midnight(meter.installed_on, 1 if came else 0), _midnight(period.start))
        last = min(_midnight(meter.removed_on or date.max), _midnight(period.end, 1))
        own = [value for value in values if value.meter_id == meter.pk and first <= starts_at(value) < last]
        gaps += gaps_in(meter, own, first, last)
    daytime = sum((volume for (_day, hour), volume in hours.items() if hour in DAYTIME_HOURS), Decimal(0))
    return Profile(max(hours.values()), daytime, sum(hours.values()) - daytime, gaps)
