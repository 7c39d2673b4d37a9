"""A month's hourly maximum and daytime volume: as agreed, else as billed or read, else from complete load data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from contracts.load_profile import Gap, load_profile
from contracts.models import AgreedFigure
from contracts.timeline import Timeline
from tariffs.engine.periods import Period


@dataclass
class Peaks:
    max_hourly: Decimal | None = None
    daytime: Decimal | None = None
    gaps: list[Gap] = field(default_factory=list)
    entered_by: set[int | None] = field(default_factory=set)

    def prefer(self, max_hourly: Decimal | None, daytime: Decimal | None) -> None:
        self.max_hourly = self.max_hourly if max_hourly is None else max_hourly
        self.daytime = self.daytime if daytime is None else daytime


def month_peaks(
    timeline: Timeline, periods: Sequence[Period], agreed: AgreedFigure | None, *, load_data: bool = True
) -> Peaks:
    """`periods` are those billed in the month. A month with none had no gas to measure.

    `load_data` is False if the site is known to have none, which saves a query for each period.
    """
    parts = [_period_peaks(timeline, period, load_data) for period in periods]
    maxima, daytimes = [part.max_hourly for part in parts], [part.daytime for part in parts]
    peaks = Peaks(
        max_hourly=None if None in maxima else max(filter(None, maxima), default=Decimal(0)),
        daytime=None if None in daytimes else sum(filter(None, daytimes), Decimal(0)),
        gaps=[gap for part in parts for gap in part.gaps],
        entered_by={user for part in parts for user in part.entered_by},
    )
    if agreed:
        peaks.prefer(agreed.max_hourly, agreed.daytime)
        peaks.entered_by.add(agreed.entered_by_id)
    return peaks


def _period_peaks(timeline: Timeline, period: Period, load_data: bool) -> Peaks:
    readings = [reading for reading in timeline.readings if reading.date in period]
    maxima = [reading.max_hourly for reading in readings if reading.max_hourly is not None]
    daytimes = [reading.daytime for reading in readings if reading.daytime is not None]
    peaks = Peaks(max(maxima, default=None), sum(daytimes, Decimal(0)) if daytimes else None)
    peaks.entered_by = {reading.entered_by_id for reading in readings}
    if old := next((bill for bill in timeline.old_bills if bill.end == period.end), None):
        peaks.prefer(old.max_hourly, old.daytime)
        peaks.entered_by.add(old.entered_by_id)
    incomplete = None in (peaks.max_hourly, peaks.daytime)
    if load_data and incomplete and (profile := load_profile(timeline.meters, period)):
        peaks.gaps = profile.gaps
        if not profile.gaps:
            peaks.max_hourly = profile.max_hourly if peaks.max_hourly is None else peaks.max_hourly
            peaks.daytime = profile.daytime if peaks.daytime is None else peaks.daytime
    return peaks
