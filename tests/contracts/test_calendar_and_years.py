from itertools import islice

import pytest

from contracts.models import Contract, ContractYear, ReadingDate
from contracts.reading_calendar import ReadingCalendar
from contracts.starting import start_date_after
from contracts.years import terms_for, years
from office.errors import Refused
from tariffs.pricebook import PriceBook
from tests.contracts.making import TIME_OF_DAY, application, contract, day, meter, month, site


def spans(start, *first_months):
    rows = [ContractYear(first_month=month(each)) for each in first_months]
    return [f"{year.first} {year.last}" for year in islice(years(Contract(start_date=day(start)), rows), 2)]


def test_the_year_ends_a_year_after_the_month_of_the_day_before_the_start():
    assert spans("2025-04-11") == ["2025-05 2026-04", "2026-05 2027-04"]
    assert spans("2025-04-01") == ["2025-04 2026-03", "2026-04 2027-03"]


def test_a_contract_may_state_its_year_and_a_change_starts_a_new_one():
    assert spans("2025-04-11", "2025-07") == ["2025-07 2026-06", "2026-07 2027-06"]
    assert spans("2025-04-11", "2025-05", "2025-10") == ["2025-05 2025-09", "2025-10 2026-09"]


def test_a_month_before_the_first_year_takes_its_quantities():
    rows = [ContractYear(first_month=month("2025-05")), ContractYear(first_month=month("2025-10"))]
    found = [str(terms_for(rows, month(each)).first_month) for each in ("2025-04", "2025-09", "2025-10")]
    assert found == ["2025-05", "2025-05", "2025-10"]


@pytest.mark.parametrize(
    ("reading_day", "in_month", "expected"),
    [
        (10, "2025-06", "2025-06-10"),
        (10, "2025-05", "2025-05-12"),  # a Saturday
        (3, "2025-05", "2025-05-07"),  # Golden Week
        (31, "2025-02", "2025-02-28"),
        (31, "2025-08", "2025-08-31"),  # a Sunday, but the round stays in its month
    ],
)
def test_a_reading_moves_past_days_off(office, reading_day, in_month, expected):
    home = application(at=site(reading_day))
    assert ReadingCalendar(PriceBook()).date_in(home, month(in_month)) == day(expected)


def test_the_suppliers_calendar_comes_first(office):
    home = application()
    ReadingDate.objects.create(supplier=home.tariff.supplier, reading_day=10, date=day("2025-05-09"))
    assert ReadingCalendar(PriceBook()).date_in(home, month("2025-05")) == day("2025-05-09")


@pytest.mark.parametrize(
    ("accepted", "start"), [("2025-06-02", "2025-06-11"), ("2025-06-10", "2025-06-11"), ("2025-06-11", "2025-07-11")]
)
def test_a_contract_starts_the_day_after_the_next_reading(office, accepted, start):
    assert start_date_after(application(), day(accepted)) == day(start)


def test_without_a_day_of_its_own_a_site_takes_the_tariffs_or_its_present_contracts(office):
    assert start_date_after(application(TIME_OF_DAY, at=site(None)), day("2025-06-02")) == day("2025-06-11")
    at = meter(site(None)).supply_point
    with pytest.raises(Refused, match="Enter the regular reading day"):
        start_date_after(application(at=at), day("2025-06-02"))
    contract(start="2025-04-19", at=at)
    assert start_date_after(application(at=at), day("2025-06-02")) == day("2025-06-19")
