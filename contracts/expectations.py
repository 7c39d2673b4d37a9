"""The expected range of a meter's next reading, so that typing mistakes are noticed at once."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import F, Window
from django.db.models.functions import RowNumber

from contracts.models import Meter, Reading
from office.batches import grouped
from office.models import OfficeSettings
from tariffs.engine.errors import CannotPrice
from tariffs.engine.usage import advance


class Expectation(NamedTuple):
    read_on: date
    previous: int
    # The usage at the previous rate of use, and the bounds outside which a reading is questioned.
    usual: int | None
    low: int
    high: int


def expectations(meters: Sequence[Meter], day: date) -> dict[int, Expectation]:
    """By meter, for a reading on `day`, with the office's thresholds for flagging a draft."""
    measured = Reading.objects.filter(meter__in=meters, date__lt=day, value__isnull=False)
    latest = measured.annotate(place=Window(RowNumber(), partition_by=F("meter"), order_by=["-date", "-id"]))
    by_meter, settings = grouped(latest.filter(place__lte=2).order_by("date", "id"), "meter_id"), OfficeSettings.load()
    return {meter.pk: _expect(meter, by_meter[meter.pk], day, settings) for meter in meters}


def _expect(meter: Meter, readings: Sequence[Reading], day: date, settings: OfficeSettings) -> Expectation:
    dials = [(meter.installed_on, meter.initial_reading), *((r.date, r.value) for r in readings if r.value is not None)]
    (first_day, first), (last_day, last) = dials[-2:] if readings else dials * 2
    days = max((day - last_day).days, 1)
    most = int(meter.size * 24 * days * settings.meter_load_percent) // 100
    try:
        usual = advance(meter.number, first, last, meter.digits) * days // (last_day - first_day).days
    except (CannotPrice, ZeroDivisionError):
        return Expectation(last_day, int(last), None, 0, most)
    low = min(usual * settings.low_percent // 100, usual - settings.ignored_difference)
    high = max(usual * settings.high_percent // 100, usual + settings.ignored_difference)
    return Expectation(last_day, int(last), usual, max(low, 0), min(high, most))
