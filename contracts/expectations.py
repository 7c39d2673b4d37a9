"""The expected range of a meter's next reading, so that typing mistakes are noticed at once."""

from collections import Counter
from collections.abc import Container, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Window
from django.db.models.functions import RowNumber

from contracts.models import Meter, OldBill, Reading
from office.batches import grouped
from office.models import OfficeSettings
from tariffs.engine.errors import CannotPrice
from tariffs.engine.exact import USAGE_ROUNDINGS, ratio
from tariffs.engine.schema import Usage
from tariffs.engine.usage import advance, counted


class Expectation(NamedTuple):
    read_on: date
    previous: Usage
    # The usage at the previous rate of use, and the bounds outside which a reading is questioned.
    usual: Usage | None
    low: Usage
    high: Usage

    @property
    def tenths(self) -> bool:
        return isinstance(self.previous, Decimal)


def expectations(meters: Sequence[Meter], day: date, in_tenths: Container[int] = ()) -> dict[int, Expectation]:
    """By meter, for a reading on `day`, with the office's thresholds for flagging a draft.

    `in_tenths` has the ids of the meters that are read to 0.1 m³.
    """
    measured = Reading.objects.filter(meter__in=meters, date__lt=day, value__isnull=False)
    latest = measured.annotate(place=Window(RowNumber(), partition_by=F("meter"), order_by=["-date", "-id"]))
    by_meter, settings = grouped(latest.filter(place__lte=2).order_by("date", "id"), "meter_id"), OfficeSettings.load()
    old = _last_old_bills(meters)
    return {
        meter.pk: _expect(
            meter, by_meter[meter.pk], old.get(meter.supply_point_id), day, settings, meter.pk in in_tenths
        )
        for meter in meters
    }


def _last_old_bills(meters: Sequence[Meter]) -> dict[int, OldBill]:
    """By site, the last gas row of history. Its usage is the site's, so it says nothing of one meter among several."""
    sites = [site for site, count in Counter(meter.supply_point_id for meter in meters).items() if count == 1]
    bills = OldBill.objects.filter(contract__supply_point__in=sites, kind=OldBill.GAS, end=F("contract__history_until"))
    return {each.site: each for each in bills.annotate(site=F("contract__supply_point")).order_by("end")}


def _expect(
    meter: Meter, readings: Sequence[Reading], old: OldBill | None, day: date, settings: OfficeSettings, tenths: bool
) -> Expectation:
    dials = [(meter.installed_on, meter.initial_reading), *((r.date, r.value) for r in readings if r.value is not None)]
    (first_day, first), (last_day, last) = dials[-2:] if readings else dials * 2
    days = max((day - last_day).days, 1)
    most = int(meter.size * 24 * days * settings.meter_load_percent) // 100

    def share(usage: Usage, times: int, out_of: int) -> Usage:
        return counted(USAGE_ROUNDINGS[tenths]["cut"](ratio(usage * times, out_of)), tenths)

    try:
        if old and old.usage is not None and 0 <= (last_day - old.end).days <= (0 if readings else 1):
            usual = share(old.usage, days, old.period.days)
        else:
            passed = advance(meter.number, first, last, meter.digits, tenths=tenths)
            usual = share(passed, days, (last_day - first_day).days)
    except (CannotPrice, ZeroDivisionError):
        return Expectation(last_day, counted(last, tenths), None, 0, most)
    low = min(share(usual, settings.low_percent, 100), usual - settings.ignored_difference)
    high = max(share(usual, settings.high_percent, 100), usual + settings.ignored_difference)
    return Expectation(last_day, counted(last, tenths), usual, max(low, 0), min(high, most))
