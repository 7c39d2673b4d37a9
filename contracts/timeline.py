"""A contract's billing periods and their usage, worked out from its meters' readings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from contracts.dials import DAY_END, Measurement, Moment, describe_rollover, last_day, measurement, measurements
from contracts.models import Contract, Meter, OldBill, Reading, Suspension
from contracts.units import ContractUnits, month_after, month_until
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import DAY, Period
from tariffs.engine.schema import Usage
from tariffs.engine.text import Message
from tariffs.engine.text import translatable as _
from tariffs.engine.usage import advance, counted, true_up

if TYPE_CHECKING:
    from contracts.sub_meters import SubMeter

Kind = Reading.Kind
READING_COLUMNS = ("pk", "meter_id", "date", "kind", "value", "estimated_usage", "lengthened", "entered_by_id")


class Dial(NamedTuple):
    """One meter's readings and usage in a period. An estimate has no `current`."""

    meter: str
    previous: Usage
    current: Usage | None
    usage: Usage | None
    removed: bool = False

    def to_json(self) -> list[Any]:
        if type(self.previous) is int:
            return list(self)
        return [str(each) if isinstance(each, Decimal) else each for each in self]


class SubDial(NamedTuple):
    """What a sub-meter passed in its main meter's period, between its own two readings. An estimate has no dial."""

    meter: str
    previous: Usage | None
    current: Usage | None
    usage: Usage
    previous_on: date
    current_on: date
    # Then it is only shown: its gas is this contract's, and the main meter has counted it.
    same_site: bool

    def to_json(self) -> list[Any]:
        return [str(each) if isinstance(each, Decimal | date) else each for each in self]

    @property
    def taken_off(self) -> Usage:
        return 0 if self.same_site else self.usage


class ReadingProblem(CannotPrice):
    """Says which reading to add or correct."""

    meter: Meter | None = None
    day: date | None = None
    reading: Reading | None = None


def _missing(meter: Meter, day: date, template: str = _("Meter {meter} has no reading on {day}.")) -> ReadingProblem:
    problem = ReadingProblem(Cause.READING, template, meter=meter.number, day=day)
    problem.meter, problem.day = meter, day
    return problem


@dataclass
class MeteredPeriod:
    period: Period
    first: bool
    opening: bool
    suspended: bool
    final: bool
    meters: list[Meter]
    lengthened: bool = False
    estimated: bool = False
    usage: Usage = 0
    dials: list[Dial] = field(default_factory=list)
    # The part of the meters' advance that belongs to earlier, estimated periods.
    estimated_before: Usage = 0
    entered_by: set[int | None] = field(default_factory=set)
    problem: CannotPrice | None = None
    # The day of the last actual reading before this period, or None if there was none under this contract.
    measured_on: date | None = None
    # Whether its tariff reads tenths. Its usage is then a Decimal.
    tenths: bool = False
    sub_dials: Sequence[SubDial] = ()
    # Set if the old system billed it.
    old_bill: OldBill | None = None

    @property
    def advanced(self) -> Usage:
        """What the meters passed, less what went on to other sites."""
        passed = sum([dial.usage or 0 for dial in self.dials])
        return passed - sum(each.taken_off for each in self.sub_dials) if self.sub_dials else passed


@dataclass
class Timeline:
    """With `since`, readings before that day were not loaded, and the first period that ends after it is left out."""

    contract: Contract
    meters: list[Meter]
    readings: list[Reading]
    suspensions: list[Suspension]
    since: date | None = None
    # The last day of the contract before this one at the site.
    used_until: date | None = None
    # None if the contract only ever counts whole m³.
    units: ContractUnits | None = None
    # Those behind the site's meters. One at the site itself is not among `meters`.
    sub_meters: "Sequence[SubMeter]" = ()
    # The gas rows of its history, in order. A run loads only the last.
    old_bills: Sequence[OldBill] = ()

    def __post_init__(self) -> None:
        self._taken = {(each.meter_id, each.date): each for each in self.readings if each.kind != Kind.OPENING}
        self._stops = {suspension.stopped_on: suspension for suspension in self.suspensions}
        # Those that Kenshin bills, and those that the old system billed before them.
        self.periods: list[MeteredPeriod] = []
        self.old_periods: list[MeteredPeriod] = []
        # The start of the period that no reading has closed yet, if supply goes on.
        self.open_from: date | None = self.contract.start_date
        # Like `MeteredPeriod.measured_on`, for the open period.
        self.measured_on: date | None = None
        # With `units`: by each period's last day, whether it counts tenths, and whether its last dial does.
        self._tenths: dict[date, tuple[bool, bool]] = {}
        if self.contract.history_until:
            self._follow_history(self.contract.history_until)
        self._build_periods()

    @property
    def all_periods(self) -> list[MeteredPeriod]:
        return self.old_periods + self.periods

    def tenths_at(self, moment: Moment) -> bool:
        """Whether a dial is read to 0.1 m³ then.

        One between a period in tenths and a period in whole m³ is read in whole m³ for both. The whole period then
        has no fraction, and no gas is left out or counted twice.
        """
        if not self.units:
            return False
        start = self.contract.start_date
        if moment < (start, DAY_END) and self.units.follows_whole and any(m.installed_on < start for m in self.meters):
            return False
        closing = None
        for end, (within, closing) in self._tenths.items():
            if moment <= (end, DAY_END):
                return closing if moment == (end, DAY_END) else within
        return self.units.tenths(month_after(start - DAY)) if closing is None else closing

    def meters_counted(self, measured_on: date | None, end: date) -> list[Meter]:
        return [m for m in self.meters if m.installed_on <= end and self._served_after(m, measured_on)]

    def counted_from(self, meter: Meter, measured_on: date | None) -> Measurement:
        """The measurement from which the meter's usage after `measured_on` is counted. Raises ReadingProblem."""
        return measurement(meter, self._baseline(meter, measured_on), self.tenths_at)

    def rollovers(self, metered: MeteredPeriod) -> Iterator[Message]:
        for dial in metered.dials:
            if dial.current is not None and dial.current < dial.previous:
                meter = next(each for each in self.meters if each.number == dial.meter)
                last = self._taken[meter.id, min(metered.period.end, meter.removed_on or date.max)]
                earlier, later = self.counted_from(meter, metered.measured_on), measurement(meter, last, self.tenths_at)
                yield describe_rollover(meter, earlier, later, measurements(meter, self.readings, self.tenths_at))

    def _ends(self) -> list[date]:
        contract = self.contract
        days = {each.date for each in self.readings if each.kind in Reading.ENDS_A_PERIOD}.union(self._stops)
        if contract.end_date:
            days.add(contract.end_date)
        first, last = max(contract.billed_from, self.since or date.min), contract.end_date or date.max
        for suspension in self.suspensions:
            days = {day for day in days if not suspension.covers(day)}
        return sorted([day for day in days if first <= day <= last])

    def _find_units(self, units: ContractUnits, ends: list[date]) -> None:
        contract, within = self.contract, list[bool]()
        start, opening = contract.billed_from, contract.move_in and not self.measured_on
        for end in ends:
            period = month_until(end) if self.since and not within else Period(start, end)
            within.append(units.tenths(period, opening=opening))
            opening = end in self._stops
            start = (self._stops[end].resumed_on if opening else None) or end + DAY
        for end, tenths, next_tenths in zip(ends, within, [*within[1:], True], strict=False):
            # A period is usually invoiced before the next one is read, so it goes by the coming month too.
            goes_on = not units.precedes_whole if end == contract.end_date else units.tenths(month_after(end))
            self._tenths[end] = tenths, tenths and next_tenths and goes_on

    def _follow_history(self, until: date) -> None:
        self.old_periods = list(map(self._old_period, self.old_bills))
        if until < self.contract.start_date or until < (self.since or date.min):
            return
        self.since, self.measured_on, self.open_from = None, until, until + DAY
        for stop in self.suspensions:
            if stop.stopped_on <= until < (stop.resumed_on or date.max):
                self._stops[until], self.open_from = stop, stop.resumed_on

    def _old_period(self, bill: OldBill) -> MeteredPeriod:
        contract, end = self.contract, bill.end
        first, resumed = bill.start == contract.start_date, any(s.resumed_on == bill.start for s in self.suspensions)
        # Meters are on record only from the contract's start, which may be later than its history.
        day = max(end, contract.start_date)
        there = [meter for meter in self.meters if meter.in_place(day)]
        meters = [meter for meter in there if meter.installed_on < day] or there
        opening, final = resumed or (first and contract.move_in), end == contract.end_date
        metered = MeteredPeriod(bill.period, first, opening, end in self._stops, final, meters, old_bill=bill)
        metered.entered_by.add(bill.entered_by_id)
        metered.lengthened = any(each.lengthened for each in self.readings if each.date == end)
        metered.tenths = bool(self.units and self.units.tenths(bill.period, opening=opening))
        if bill.usage is not None:
            metered.usage = counted(bill.usage, metered.tenths)
            return metered
        try:
            self._measure(metered, None if first else bill.start - DAY, [])
        except CannotPrice:
            text = _("The history of {month} has no usage, and no readings that give it.")
            metered.problem = CannotPrice(Cause.MONTH, text, month=bill.month)
        return metered

    def _build_periods(self) -> None:
        measured_on = self.measured_on
        estimates: list[MeteredPeriod] = []
        skip, resumed = self.since is not None, measured_on in self._stops
        ends = self._ends()
        if self.units:
            self._find_units(self.units, ends)
        for end in ends:
            assert self.open_from
            if skip:
                measured_on, skip = end, False
            else:
                metered = self._new_period(Period(self.open_from, end), resumed)
                metered.measured_on = measured_on
                try:
                    self._measure(metered, measured_on, estimates)
                except CannotPrice as problem:
                    metered.problem = problem
                self.periods.append(metered)
                measured_on, estimates = (measured_on, [*estimates, metered]) if metered.estimated else (end, [])
            resumed = end in self._stops
            self.open_from = self._stops[end].resumed_on if resumed else end + DAY
        self.measured_on = measured_on
        if self.open_from and self.open_from > (self.contract.end_date or date.max):
            self.open_from = None

    def _new_period(self, period: Period, resumed: bool) -> MeteredPeriod:
        contract, end = self.contract, period.end
        first, suspended, final = period.start == contract.start_date, end in self._stops, end == contract.end_date
        opening = resumed or (first and contract.move_in)
        first = first and not contract.history_until
        there = [meter for meter in self.meters if meter.in_place(end)]
        metered = MeteredPeriod(period, first, opening, suspended, final, there)
        if self.units:
            metered.tenths = self._tenths[end][0]
        if len(there) > 1:
            # Count the meters in place at the start of the last day, so that an exchange that day counts once.
            metered.meters = [meter for meter in there if meter.installed_on < end] or there
        for meter in there:
            if reading := self._taken.get((meter.id, end)):
                metered.lengthened |= reading.lengthened
                metered.estimated |= reading.kind == Kind.ESTIMATED
                metered.entered_by.add(reading.entered_by_id)
        return metered

    def _measure(self, metered: MeteredPeriod, measured_on: date | None, estimates: list[MeteredPeriod]) -> None:
        start, end = measured_on or self.contract.start_date, metered.period.end
        if not (meters := self.meters_counted(measured_on, end)):
            raise CannotPrice(
                Cause.READING, _("The supply point has no meter from {start} to {end}."), start=start, end=end
            )
        for meter in meters:
            baseline = self._baseline(meter, measured_on)
            value = meter.initial_reading if baseline is None else baseline.value
            assert value is not None
            previous = measurement(meter, baseline, self.tenths_at).dial if self.units else int(value)
            if baseline:
                metered.entered_by.add(baseline.entered_by_id)
            metered.entered_by.add(meter.entered_by_id)
            metered.dials.append(self._dial(meter, previous, metered))
        if self.sub_meters and not metered.estimated:
            self._take_off(metered, min(self.counted_from(meter, measured_on).moment for meter in meters))
        if metered.estimated:
            metered.usage = counted(self._estimate(metered), metered.tenths)
        elif estimates:
            self._true_up(metered, estimates)
        else:
            metered.usage = metered.advanced

    def _take_off(self, metered: MeteredPeriod, since: Moment) -> None:
        end, dials = metered.period.end, []
        for sub_meter in self.sub_meters:
            try:
                found = sub_meter.between(last_day(since), end, (self.tenths_at(since), self.tenths_at((end, DAY_END))))
            except ReadingProblem:
                if sub_meter.same_site:
                    continue  # the bill does not depend on it
                raise
            if found:
                dials.append(found[0])
                metered.entered_by |= found[1]
        # Each is checked apart, since sub-meters at this site may be behind each other.
        own = [[each] for each in dials if each.same_site and None not in (each.previous, each.current)]
        for behind in ([each for each in dials if not each.same_site], *own):
            if (usage := sum(each.usage for each in behind)) > metered.advanced:
                raise ReadingProblem(
                    Cause.READING,
                    _("Sub-meter {subs} shows {usage} m³, but its main meter {main} only {passed} m³. Check both."),
                    subs=", ".join(each.meter for each in behind),
                    usage=usage,
                    main=", ".join(each.meter for each in metered.dials),
                    passed=metered.advanced,
                )
        metered.sub_dials = dials

    def _true_up(self, metered: MeteredPeriod, estimates: list[MeteredPeriod]) -> None:
        if problem := next((each.problem for each in estimates if each.problem), None):
            raise problem
        total = metered.advanced
        periods = [*estimates, metered]
        tenths = all(each.tenths for each in periods)
        shares = true_up(counted(total, tenths), [counted(each.usage, tenths) for each in estimates])
        # If the unit changed meanwhile, whole m³ were shared, and the last period in tenths takes the fraction.
        fraction = total - sum(shares)
        for each, share in zip(reversed(periods), reversed(shares), strict=True):
            each.usage = counted(share + fraction, each.tenths)
            fraction -= each.usage - share
            metered.entered_by |= each.entered_by
        metered.estimated_before = total - metered.usage

    def _served_after(self, meter: Meter, measured_on: date | None) -> bool:
        if meter.removed_on is None:
            return True
        return meter.removed_on > measured_on if measured_on else meter.removed_on >= self.contract.start_date

    def _baseline(self, meter: Meter, measured_on: date | None) -> Reading | None:
        """The reading that usage is counted from, or None to use the meter's initial reading."""
        day = measured_on or self.contract.start_date
        reading = self._last_measured(meter, measured_on) if measured_on else self._opening(meter)
        if reading and reading.value is not None:
            return reading
        never_read = not measured_on and not any(r.meter_id == meter.id and r.date < day for r in self.readings)
        unused = never_read and meter.installed_on >= (self.used_until or date.min)
        if meter.installed_on >= day or unused:
            return None
        raise (
            _missing(meter, day)
            if measured_on
            else _missing(meter, day, _("Meter {meter} has no opening reading on {day}."))
        )

    def _opened_on(self, meter: Meter, day: date | None) -> Reading | None:
        return next((r for r in self.readings if (r.kind, r.meter_id, r.date) == (Kind.OPENING, meter.id, day)), None)

    def _last_measured(self, meter: Meter, day: date) -> Reading | None:
        """After a suspension, a reading at the resumption counts instead, if one was taken."""
        resumption = self._opened_on(meter, self._stops[day].resumed_on) if day in self._stops else None
        return resumption or self._taken.get((meter.id, day))

    def _opening(self, meter: Meter) -> Reading | None:
        """The contract's opening reading, or the last one before it if no gas can have passed since."""
        start, own = self.contract.start_date, [each for each in self.readings if each.meter_id == meter.id]
        if opening := self._opened_on(meter, start):
            return opening
        last = max(
            (each for each in own if each.date < start), key=lambda r: (r.date, r.kind != Kind.OPENING), default=None
        )
        if not last or last.kind == Kind.OPENING or last.date < (self.used_until or date.min):
            return None
        return last if last.kind == Kind.CLOSING or last.date in (start - DAY, self.used_until) else None

    def _dial(self, meter: Meter, previous: Usage, metered: MeteredPeriod) -> Dial:
        if metered.tenths:
            previous = counted(previous, True)
        if metered.estimated:
            return Dial(meter.number, previous, None, None)
        end = metered.period.end
        day = min(end, meter.removed_on or end)
        reading = self._taken.get((meter.id, day))
        if reading is None and meter.installed_on == end and meter not in metered.meters:
            return Dial(meter.number, previous, previous, counted(0, metered.tenths))
        if reading is None or reading.value is None:
            raise _missing(meter, day)
        metered.entered_by.add(reading.entered_by_id)
        current = measurement(meter, reading, self.tenths_at).dial if self.units else int(reading.value)
        if tenths := type(current - previous) is not int:
            previous, current = counted(previous, True), counted(current, True)
        try:
            usage = advance(meter.number, previous, current, meter.digits, tenths=tenths)
        except CannotPrice as error:
            problem = ReadingProblem(error.cause, error.message.template, **error.message.values)
            problem.reading = reading
            raise problem from error
        return Dial(meter.number, previous, current, usage, day == meter.removed_on)

    def _estimate(self, metered: MeteredPeriod) -> Usage:
        readings = [self._taken.get((meter.id, metered.period.end)) for meter in self.meters]
        if stated := [each.estimated_usage for each in readings if each and each.estimated_usage is not None]:
            if (usage := sum(stated)) % 1 and not metered.tenths:
                text = _("The tariff reads whole m³, but the usage is {usage} m³.")
                problem = ReadingProblem(Cause.READING, text, usage=usage)
                problem.reading = next(each for each in readings if each and (each.estimated_usage or 0) % 1)
                raise problem
            return usage
        if not (earlier := self.periods or self.old_periods):
            return 0
        if earlier[-1].problem:
            raise earlier[-1].problem
        return earlier[-1].usage
