"""Meters in series. What a sub-meter shows has passed its main meter too, and must be billed only once."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from operator import attrgetter
from typing import NamedTuple

from contracts.dials import DAY_END, DAY_START, INSTALLED, Moment, measurement, passed
from contracts.models import Contract, Meter, Reading, Suspension
from contracts.timeline import ReadingProblem, SubDial
from office.batches import grouped
from office.db import in_lists
from office.db.bulk import load
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import DAY
from tariffs.engine.schema import Usage
from tariffs.engine.text import translatable as _
from tariffs.engine.usage import counted, true_up

# How long before or after its main meter a sub-meter may be read. Together they span any month between two readings.
EARLIER, LATER = timedelta(15), timedelta(20)


class Point(NamedTuple):
    """Where a sub-meter stood at one of its readings."""

    moment: Moment
    # Its dial if it never rolled over, moved on by any estimate.
    total: Usage
    # None for an estimate.
    dial: Usage | None
    # None at the installation.
    reading: Reading | None
    # Why the step up to here cannot be measured.
    problem: ReadingProblem | None = None

    @property
    def day(self) -> date:
        return self.moment[0]


@dataclass
class SubMeter:
    meter: Meter
    readings: list[Reading]
    # The active contracts at its own site, each with its suspensions.
    supply: list[tuple[Contract, list[Suspension]]]
    # The last day on which a sub-meter at its site ended a period.
    site_read_on: date

    def __post_init__(self) -> None:
        self._points: dict[bool, list[Point]] = {}

    @property
    def same_site(self) -> bool:
        assert self.meter.main_meter
        return self.meter.supply_point_id == self.meter.main_meter.supply_point_id

    def between(self, since: date, until: date, tenths: tuple[bool, bool]) -> tuple[SubDial, set[int | None]] | None:
        """What it passed from the end of one day to the end of another, and who entered that. Raises ReadingProblem.

        Each day stands for the same reading in the periods on both sides of it, so nothing is taken off twice.
        """
        meter = self.meter
        if until < meter.installed_on or (meter.removed_on or date.max) <= since:
            return None
        first, last = self._at(since, tenths[0]), self._at(until, tenths[1])
        for point in self.points(tenths[1]):
            if point.problem and first.moment < point.moment <= last.moment:
                raise point.problem
        usage = last.total - first.total
        dial = SubDial(meter.number, first.dial, last.dial, usage, first.day, last.day, self.same_site)
        return dial, {meter.entered_by_id, *(each.reading.entered_by_id for each in (first, last) if each.reading)}

    def _at(self, day: date, tenths: bool) -> Point:
        """The reading that stands for the end of that day."""
        meter, points = self.meter, self.points(tenths)
        if day < meter.installed_on:
            return points[0]
        day = min(day, meter.removed_on or day)
        last = [each for each in points if each.moment <= (day + DAY, DAY_START)][-1]
        if last.moment >= (day, DAY_END) or not self._is_supplied(day):
            return last
        near = [
            each
            for each in points
            if each.moment[1] == DAY_END and day - EARLIER <= each.day <= day + LATER and day != meter.removed_on
        ]
        if near:
            return next((each for each in reversed(near) if each.day < day), near[0])
        # It was fitted or opened lately, and no round is about to read it.
        if last.moment[1] != DAY_END and day - EARLIER <= min(last.day, self.site_read_on):
            return last
        text = _("Sub-meter {meter} has no reading on or near {day}, so its usage cannot be taken off.")
        problem = ReadingProblem(Cause.READING, text, meter=meter.number, day=day)
        problem.meter, problem.day = meter, day
        raise problem

    def _is_supplied(self, day: date) -> bool:
        return any(
            contract.start_date <= day <= (contract.end_date or day) and not any(each.covers(day) for each in stops)
            for contract, stops in self.supply
        )

    def points(self, tenths: bool) -> list[Point]:
        if tenths not in self._points:
            self._points[tenths] = list(self._walk(tenths))
        return self._points[tenths]

    def _walk(self, tenths: bool) -> Iterator[Point]:
        """Estimates are made and trued up as on the sub-meter's own bills."""
        earlier = measurement(self.meter, None, lambda _moment: tenths)
        total = at_period_end = earlier.dial
        yield Point((self.meter.installed_on, INSTALLED), total, total, None)
        last_usage: Usage = 0
        estimates: list[tuple[Reading, Usage]] = []
        for reading in sorted(self.readings, key=lambda each: (each.date, each.kind != Reading.Kind.OPENING)):
            if reading.value is None:
                last_usage = counted(last_usage if reading.estimated_usage is None else reading.estimated_usage, tenths)
                estimates.append((reading, last_usage))
                continue
            later, problem = measurement(self.meter, reading, lambda _moment: tenths), None
            try:
                step = passed(self.meter, earlier, later)
            except CannotPrice as error:
                step, problem = 0, ReadingProblem(error.cause, error.message.template, **error.message.values)
                problem.reading = reading
            shares = true_up(step, [usage for _reading, usage in estimates])
            for (estimate, _usage), share in zip(estimates, shares, strict=False):
                total = at_period_end = total + share
                yield Point((estimate.date, DAY_END), total, None, estimate)
            total += shares[-1]
            yield Point(later.moment, total, later.dial, reading, problem)
            earlier, estimates, last_usage, at_period_end = later, [], total - at_period_end, total
        for estimate, usage in estimates:
            total += usage
            yield Point((estimate.date, DAY_END), total, None, estimate)


def meters_at(
    site_ids: Collection[int], *, lean: bool = False
) -> tuple[dict[int, list[Meter]], dict[int, list[SubMeter]]]:
    """By site: the meters that count there, and the sub-meters behind them. Without sub-meters it is one query."""
    sites, meters = in_lists.keys(site_ids), Meter.objects.order_by()
    behind = meters.filter(main_meter__isnull=False, main_meter__supply_point__in=sites)
    both = meters.filter(supply_point__in=sites).union(behind.exclude(supply_point__in=sites), all=True)
    found = sorted(load(both) if lean else both, key=attrgetter("number"))
    at_site = grouped(found, "supply_point_id")
    if not (in_series := [each for each in found if each.main_meter_id]):
        return at_site, {}
    mains = {each.id: each for site in site_ids for each in at_site[site]}
    in_series = [
        each.with_related(main_meter=mains[each.main_meter_id]) for each in in_series if each.main_meter_id in mains
    ]
    sub_meters = _with_readings(in_series)
    return at_site | {site: counted_meters(at_site[site]) for site in sub_meters}, sub_meters


def _with_readings(meters: list[Meter]) -> dict[int, list[SubMeter]]:
    readings = grouped(Reading.objects.filter(meter__in=in_lists.keys(each.pk for each in meters)), "meter_id")
    their_sites = in_lists.keys(each.supply_point_id for each in meters)
    active = Contract.objects.filter(supply_point__in=their_sites, state=Contract.State.ACTIVE)
    contracts = grouped(active, "supply_point_id")
    stops = grouped(Suspension.objects.filter(contract__in=active), "contract_id")
    read_on: dict[int, date] = defaultdict(lambda: date.min)
    for meter in meters:
        days = [each.date for each in readings[meter.pk] if each.kind in Reading.ENDS_A_PERIOD]
        read_on[meter.supply_point_id] = max([read_on[meter.supply_point_id], *days])
    found = defaultdict(list)
    for meter in meters:
        assert meter.main_meter
        supply = [(each, stops[each.pk]) for each in contracts[meter.supply_point_id]]
        sub_meter = SubMeter(meter, readings[meter.pk], supply, read_on[meter.supply_point_id])
        found[meter.main_meter.supply_point_id].append(sub_meter)
    return found


def counted_meters(at_site: list[Meter]) -> list[Meter]:
    """A site's meters, less those whose gas another of them has already counted."""
    ids = {meter.id for meter in at_site}
    return [meter for meter in at_site if meter.main_meter_id not in ids]


def hand_over(old: Meter, new: Meter) -> None:
    """After an exchange, the old meter's sub-meters are behind the new one."""
    for meter in old.sub_meters.all():
        meter.main_meter, meter._history_user = new, new.entered_by  # type: ignore[attr-defined]
        meter.save()
