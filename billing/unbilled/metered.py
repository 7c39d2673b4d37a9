"""Reconciles a site's meter readings with its contracts' periods and charges. The remainder is unbilled gas."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import groupby, pairwise
from typing import NamedTuple

from billing.models.charges import OPEN, Charge, Hold, State
from billing.models.unbilled import Cause, UnbilledGas
from contracts.dials import DAY_END, DAY_START, INSTALLED, Measurement, Moment, last_day, measurements, passed
from contracts.models import Contract, Meter, Reading
from contracts.sub_meters import SubMeter
from contracts.timeline import MeteredPeriod, ReadingProblem, Timeline
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import DAY
from tariffs.engine.schema import Usage


class Movement(NamedTuple):
    """One meter's advance between two consecutive measurements."""

    meter: Meter
    earlier: Measurement
    later: Measurement
    # What went on to sub-meters at other sites.
    taken_off: Usage = 0

    @property
    def usage(self) -> Usage:
        return self.advance - self.taken_off

    @property
    def advance(self) -> Usage:
        try:
            return passed(self.meter, self.earlier, self.later)
        except CannotPrice:
            return self.later.dial - self.earlier.dial

    @property
    def rolled_over(self) -> bool:
        return self.later.dial < self.earlier.dial and self.advance > 0

    @property
    def start(self) -> date:
        return self.earlier.day + DAY if self.earlier.moment[1] == DAY_END else self.earlier.day

    @property
    def end(self) -> date:
        return max(self.start, self.later.day - DAY if self.later.moment[1] == DAY_START else self.later.day)


class Charges:
    """A contract's gas charges, by the last day of the period that each belongs to."""

    def __init__(self, timeline: Timeline, charges: Sequence[Charge]) -> None:
        periods = [each.period for each in timeline.periods]
        self.invoiced: dict[date, list[Charge]] = {}
        # Invoiced charges that no longer overlap any billing period.
        self.stray: list[Charge] = []
        for charge in [each for each in charges if each.state in (State.APPROVED, State.PROPOSED)]:
            ends = [each.end for each in periods if each.start <= charge.end and charge.start <= each.end]
            for end in ends:
                self.invoiced.setdefault(end, [])
            (self.invoiced[ends[-1]] if ends else self.stray).append(charge)
        self._open = {each.end for each in charges if each.state in OPEN}
        self._rejected = {each.end: each for each in charges if each.state == State.REJECTED}

    def billed(self, metered: MeteredPeriod) -> Usage | None:
        """The usage billed for the period: 0 if its charge was rejected, and None if it is still to be billed."""
        end = metered.period.end
        if end in self.invoiced:
            return sum(each.usage or 0 for each in self.invoiced[end])
        rejected = None if end in self._open else self._rejected.get(end)
        # One that was rejected for want of a reading is drafted again once the reading is in.
        return 0 if rejected and (metered.problem or rejected.hold != Hold.READING) else None

    def is_drafted(self, metered: MeteredPeriod) -> bool:
        return metered.period.end in self._open or self.billed(metered) is not None


def _true_up_groups(timeline: Timeline) -> Iterator[list[MeteredPeriod]]:
    """Groups each sequence of estimated periods with the measured period that trues them up."""
    group: list[MeteredPeriod] = []
    for metered in timeline.periods:
        group.append(metered)
        if not metered.estimated:
            yield group
            group = []
    if group:
        yield group


def _is_measured(group: list[MeteredPeriod]) -> bool:
    return not (group[-1].estimated or group[-1].problem)


def _split_usage(volumes: dict[Meter, Usage], usage: Usage) -> dict[Meter, Usage]:
    """Splits `usage` among the meters in turn, subtracting it from `volumes`. The last meter takes any remainder."""
    drawn, last = {}, list(volumes)[-1]
    for meter, volume in volumes.items():
        drawn[meter] = usage if meter is last else min(max(volume, 0), usage)
        volumes[meter], usage = volume - drawn[meter], usage - drawn[meter]
    return drawn


class SiteAccount:
    """Matches each meter movement to at most one group of periods. `leftovers` can be called only once."""

    def __init__(
        self,
        meters: list[Meter],
        readings: list[Reading],
        contracts: Sequence[tuple[Timeline, Sequence[Charge]]],
        sub_meters: Sequence[SubMeter] = (),
    ) -> None:
        self._meters = {meter.number: meter for meter in meters}
        ordered = sorted(contracts, key=lambda pair: pair[0].contract.start_date)
        self._contracts = [(timeline, Charges(timeline, charges)) for timeline, charges in ordered]
        tenths_at = self._tenths_at if any(timeline.units for timeline, _charges in ordered) else None
        # What passed before the end of history was the old system's to bill.
        since = max((timeline.contract.history_until or date.min for timeline, _charges in ordered), default=date.min)
        self._unmatched = {
            meter: [
                Movement(meter, earlier, later)
                for earlier, later in pairwise(measurements(meter, readings, tenths_at))
                if later.day > since
            ]
            for meter in meters
        }
        self._sub_meters = {each.meter.number: each for each in sub_meters if not each.same_site}
        for sub_meter in self._sub_meters.values():
            self._take_off(sub_meter)

    def _mains(self, sub_meter: SubMeter) -> list[Meter]:
        """Its main meter and those that that replaced, earliest first."""
        mains = [each for each in self._meters.values() if each.pk == sub_meter.meter.main_meter_id]
        mains = mains or [max(self._meters.values(), key=lambda each: each.installed_on)]
        for meter in sorted(self._meters.values(), key=lambda each: each.installed_on, reverse=True):
            if meter.removed_on == mains[0].installed_on and meter not in mains:
                mains.insert(0, meter)
        return mains

    def _take_off(self, sub_meter: SubMeter) -> None:
        """Where the sub-meter was not read, its gas is taken off the next movement that it was read for."""
        since: Measurement | None = None
        for meter in self._mains(sub_meter):
            for index, movement in enumerate(self._unmatched[meter]):
                since, until = since or movement.earlier, movement.later
                tenths = isinstance(since.dial, Decimal), isinstance(until.dial, Decimal)
                with suppress(ReadingProblem):
                    if found := sub_meter.between(last_day(since.moment), last_day(until.moment), tenths):
                        taken_off = movement.taken_off + found[0].usage
                        self._unmatched[meter][index] = movement._replace(taken_off=taken_off)
                    since = until

    def _tenths_at(self, moment: Moment) -> bool:
        """As the latest contract to have started reads a dial, or else the first."""
        started = [each for each, _charges in self._contracts if (each.contract.start_date, INSTALLED) <= moment]
        return (started[-1] if started else self._contracts[0][0]).tenths_at(moment)

    def leftovers(self) -> Iterator[UnbilledGas]:
        """A row for each period or unmatched movement, before settlements are subtracted. Many have zero usage."""
        unmeasured = []
        for timeline, charges in self._contracts:
            for is_measured, groups in groupby(_true_up_groups(timeline), _is_measured):
                if is_measured:
                    yield from (row for group in groups for row in self._measured(timeline, charges, group))
                else:
                    unmeasured.append((timeline, charges, [metered for group in groups for metered in group]))
            yield from (self._stray(timeline.contract, charge) for charge in charges.stray)
        for timeline, _charges in self._contracts:
            if timeline.open_from:
                self._take(timeline, timeline.measured_on, date.max)
        # Held periods go first: a movement that spans a held period and its neighbour cannot be split yet.
        for each in sorted(unmeasured, key=lambda each: not _is_held(*each[1:])):
            yield from self._unmeasured(*each)
        yield from (self._outside(movement) for unmatched in self._unmatched.values() for movement in unmatched)

    def _take(self, timeline: Timeline, measured_on: date | None, end: date, *, beyond: bool = False) -> list[Movement]:
        """Removes and returns the unmatched movements from `measured_on` to `end`, or with `beyond` across `end`."""
        taken: list[Movement] = []
        for meter in timeline.meters_counted(measured_on, end):
            try:
                since = timeline.counted_from(meter, measured_on).moment
            except ReadingProblem:
                since = (measured_on, DAY_END) if measured_on else (timeline.contract.start_date, DAY_START)
            unmatched, until = self._unmatched[meter], (end, DAY_END)
            ours = [each for each in unmatched if since < each.later.moment and each.earlier.moment < until]
            ours = ours if beyond else [each for each in ours if each.later.moment <= until]
            self._unmatched[meter] = [each for each in unmatched if each not in ours]
            taken += ours
        return taken

    def _measured(self, timeline: Timeline, charges: Charges, group: list[MeteredPeriod]) -> Iterator[UnbilledGas]:
        last, contract = group[-1], timeline.contract
        volumes = {self._meters[dial.meter]: dial.usage or 0 for dial in last.dials}
        rolled = {dial.meter for dial in last.dials if (dial.current or 0) < dial.previous}
        moved = self._take(timeline, last.measured_on, last.period.end)
        for meter, volume in volumes.items():
            # Readings within the period may reveal a full roll-over that its first and last readings hide.
            if turn := sum(each.advance for each in moved if each.meter == meter) - volume:
                yield _row(meter, Cause.INVOICE, contract, group[0].period.start, last.period.end, turn, True)
        for sub in (each for each in last.sub_dials if not each.same_site):
            mains = [meter for meter in self._mains(self._sub_meters[sub.meter]) if meter in volumes] or list(volumes)
            volumes[mains[-1]] -= sub.usage
        for metered in group:
            shares, billed, period = _split_usage(volumes, metered.usage), charges.billed(metered), metered.period
            # Skip it if a run will still bill it, or will correct this estimate when it drafts the later period.
            if billed is None or (billed and metered.estimated and not charges.is_drafted(last)):
                continue
            invoiced = charges.invoiced.get(period.end)
            if invoiced is not None:
                shares = {self._differing_meter(metered, invoiced): metered.usage - billed}
            cause = Cause.REJECTED if invoiced is None else Cause.INVOICE
            for meter, usage in shares.items():
                yield _row(meter, cause, contract, period.start, period.end, usage, meter.number in rolled)

    def _differing_meter(self, metered: MeteredPeriod, invoiced: list[Charge]) -> Meter:
        """The meter whose usage differs from the invoiced usage, or the last meter if that cannot be told."""
        dials = metered.dials
        if len(dials) > 1 and invoiced and invoiced[0].usage != metered.usage:
            stored = {dial[0]: dial[3] and Decimal(dial[3]) for dial in invoiced[0].inputs.get("dials", ())}
            dials = [dial for dial in dials if stored.get(dial.meter) != dial.usage] or dials
        return self._meters[dials[-1].meter]

    def _stray(self, contract: Contract, charge: Charge) -> UnbilledGas:
        meter = max(self._meters.values(), key=lambda each: (each.in_place(charge.end), each.installed_on))
        return _row(meter, Cause.INVOICE, contract, charge.start, charge.end, -(charge.usage or 0))

    def _unmeasured(self, timeline: Timeline, charges: Charges, periods: list[MeteredPeriod]) -> Iterator[UnbilledGas]:
        """For estimated periods and those with no valid reading, once every meter has been read after them."""
        first, last = periods[0], periods[-1]
        moved = self._take(timeline, first.measured_on, last.period.end, beyond=True)
        read_until = {each.meter: each.later.moment for each in moved}
        unread = any(
            read_until.get(meter, (date.min, DAY_END)) < (min(last.period.end, meter.removed_on or date.max), DAY_END)
            for meter in timeline.meters_counted(first.measured_on, last.period.end - DAY)
        )
        if unread or not moved or _is_held(charges, periods):
            return
        volumes: defaultdict[Meter, Usage] = defaultdict(int)
        for each in moved:
            volumes[each.meter] += each.usage
        _split_usage(
            volumes, sum(each.usage if (billed := charges.billed(each)) is None else billed for each in periods)
        )
        cause = Cause.INVOICE if last.period.end in charges.invoiced else Cause.REJECTED
        for meter, usage in volumes.items():
            own = [each for each in moved if each.meter == meter]
            rolled = any(each.rolled_over for each in own)
            why = Cause.ESTIMATE if last.estimated else cause
            yield _row(meter, why, timeline.contract, own[0].start, own[-1].end, usage, rolled)

    def _outside(self, movement: Movement) -> UnbilledGas:
        timelines, day = [timeline for timeline, _charges in self._contracts], movement.earlier.day
        earlier = [each for each in timelines if (each.contract.start_date, DAY_START) <= movement.earlier.moment]
        nearest = earlier[-1] if earlier else next(iter(timelines), None)
        stops = nearest.suspensions if nearest and day < (nearest.contract.end_date or date.max) else ()
        stopped = any(each.stopped_on <= day < (each.resumed_on or date.max) for each in stops)
        cause, contract = Cause.SUSPENDED if stopped else Cause.NO_CONTRACT, nearest.contract if nearest else None
        return _row(movement.meter, cause, contract, movement.start, movement.end, movement.usage, movement.rolled_over)


def _is_held(charges: Charges, periods: list[MeteredPeriod]) -> bool:
    return any(each.problem and charges.billed(each) is None for each in periods)


def _row(
    meter: Meter, cause: str, contract: Contract | None, start: date, end: date, usage: Usage, rolled_over: bool = False
) -> UnbilledGas:
    return UnbilledGas(
        meter=meter, cause=cause, contract=contract, start=start, end=end, usage=usage, rolled_over=rolled_over
    )
