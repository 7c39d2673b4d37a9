from decimal import Decimal

import pytest

from contracts.load_profile import load_profile
from contracts.models import AgreedFigure, LoadValue
from contracts.peaks import month_peaks
from tariffs.engine.periods import Period
from tests.contracts.making import TIME_OF_DAY, contract, day, meter, meter_of, read, site, timeline

pytestmark = pytest.mark.usefixtures("office")
ONE_DAY = Period(day("2025-04-11"), day("2025-04-11"))


def record(gauge, on="2025-04-11", minutes=60, hours=range(24), other=None):
    """1 m³ in each interval, but for those whose start, in minutes, is in `other`."""
    LoadValue.objects.bulk_create(
        LoadValue(meter=gauge, date=day(on), minute=start, minutes=minutes, volume=(other or {}).get(start, 1))
        for start in range(0, 24 * 60, minutes)
        if start // 60 in hours
    )


def test_half_hours_and_parallel_meters_add_up_by_clock_hour():
    first = meter(site())
    second = meter(first.supply_point)
    record(first, minutes=30, other={6 * 60 + 30: 5, 7 * 60: Decimal("4.5")})
    record(second, other={22 * 60: 3})
    profile = load_profile([first, second], ONE_DAY)
    # 06:00 has 1 + 5 + 1; each of the 15 daytime and 9 night hours has 3, and then the extras.
    assert (profile.max_hourly, profile.daytime, profile.night, profile.gaps) == (7, Decimal("48.5"), 33, [])


@pytest.mark.parametrize("exchanged", ["2025-04-12", "2025-04-13", "2025-04-14"])
def test_the_day_of_an_exchange_is_no_gap(exchanged):
    old = meter(site(), removed_on=day(exchanged))
    new = meter(old.supply_point, exchanged)
    for on in ("2025-04-12", "2025-04-13", "2025-04-14"):
        record(old if on <= exchanged else new, on, hours=range(12))
        record(old if on < exchanged else new, on, hours=range(12, 24))
    profile = load_profile([old, new], Period(day("2025-04-12"), day("2025-04-14")))
    assert (profile.daytime, profile.gaps) == (45, [])


def test_data_with_a_gap_gives_no_figure_until_one_is_agreed():
    plant = contract(TIME_OF_DAY)
    record(meter_of(plant), hours={*range(24)} - {9, 10})
    peaks = month_peaks(timeline(plant), [ONE_DAY], None)
    assert (peaks.max_hourly, peaks.daytime) == (None, None)
    assert list(map(str, peaks.gaps)) == [f"{meter_of(plant)} 2025-04-11 09:00 – 2025-04-11 11:00"]
    agreed = month_peaks(timeline(plant), [ONE_DAY], AgreedFigure(max_hourly=9))
    assert (agreed.max_hourly, agreed.daytime) == (9, None)


def test_an_agreed_figure_comes_before_a_read_one_and_that_before_load_data():
    plant = contract(TIME_OF_DAY)
    record(meter_of(plant))
    read(plant, "2025-04-11", 124, max_hourly=4)
    peaks = month_peaks(timeline(plant), [ONE_DAY], None)
    assert (peaks.max_hourly, peaks.daytime) == (4, 15)
    assert month_peaks(timeline(plant), [ONE_DAY], AgreedFigure(max_hourly=0)).max_hourly == 0


def test_two_periods_in_a_month_give_the_higher_maximum_and_the_sum():
    plant = contract(TIME_OF_DAY)
    read(plant, "2025-05-12", 900, max_hourly=9, daytime=600)
    read(plant, "2025-05-25", 1200, max_hourly=11, daytime=200)
    line = timeline(plant)
    peaks = month_peaks(line, [each.period for each in line.periods], None)
    assert (peaks.max_hourly, peaks.daytime) == (11, 800)
