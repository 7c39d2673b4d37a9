from datetime import date, timedelta

import pytest

from tariffs.days_off import DaysOff
from tariffs.engine.monthly_rules import Payment
from tariffs.engine.payment import deadlines
from tariffs.engine.working import Working


def due(nominal, days_off):
    reading_day = date.fromisoformat(nominal) - timedelta(30)
    return deadlines(Payment(early_days=30, grace_days=10), reading_day, days_off, Working())


@pytest.mark.parametrize(
    ("nominal", "moved_to"),
    [
        pytest.param("2026-06-10", "2026-06-10", id="a working day"),
        pytest.param("2026-06-13", "2026-06-15", id="a weekend"),
        pytest.param("2026-05-02", "2026-05-07", id="Golden Week with a substitute holiday"),
        pytest.param("2026-09-19", "2026-09-24", id="a day between two holidays"),
        pytest.param("2025-12-30", "2025-12-30", id="the banks' last day"),
        pytest.param("2024-12-31", "2025-01-06", id="the new year"),
        pytest.param("2021-07-22", "2021-07-26", id="holidays moved for the Olympics"),
        pytest.param("2021-10-11", "2021-10-11", id="and the day that one of them left"),
    ],
)
def test_the_early_period_ends_on_a_working_day(nominal, moved_to):
    assert str(due(nominal, DaysOff()).early_until) == moved_to


def test_the_grace_days_are_not_moved():
    assert due("2026-04-23", DaysOff()).grace_until == date(2026, 5, 3)  # a Sunday and a holiday


def test_a_supplier_can_name_more_days():
    assert due("2025-12-30", DaysOff([date(2025, 12, 30)])).early_until == date(2026, 1, 5)


def test_the_holidays_kept_with_a_bill_give_its_dates_again():
    first = due("2026-05-02", DaysOff())

    assert first.holidays == (date(2026, 5, 4), date(2026, 5, 5), date(2026, 5, 6))
    assert due("2026-05-02", first.holidays) == first
