from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied

from contracts.expectations import expectations
from contracts.models import Reading, Suspension
from contracts.reading_calendar import ReadingCalendar
from contracts.readings import delete_reading, remove_meter, save_reading
from contracts.records import save_record
from contracts.rounds import Round, RoundRefused, estimate_unread, rounds_in, save_round
from office.errors import Refused
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook
from tests.contracts.making import (
    TIME_OF_DAY,
    YUGAWARA,
    actions,
    application,
    contract,
    day,
    end,
    meter,
    meter_of,
    month,
    read,
    site,
    usages,
)

pytestmark = pytest.mark.usefixtures("office")
TODAY = day("2025-06-15")


def round_of(in_month="2025-06"):
    return Round(ReadingCalendar(PriceBook()), Supplier.objects.get(code="hngas"), 10, month(in_month))


def typed(owner, value, on="2025-06-10", **fields):
    return Reading(meter=meter_of(owner), date=day(on), value=Decimal(value), **fields)


def test_a_reading_is_recorded_with_who_typed_it(clerk, approver):
    home = contract()
    with pytest.raises(PermissionDenied):
        save_reading(typed(home, 130), actor=approver)
    reading = save_reading(typed(home, 130), actor=clerk)
    save_reading(reading, actor=clerk)
    assert (reading.entered_by, actions(reading)) == (clerk, ["Entered a reading"])
    delete_reading(reading, actor=clerk)
    assert usages(home) == []


@pytest.mark.parametrize(
    ("value", "on", "kind", "why"),
    [
        (151, "2025-05-12", "actual", "from 151 to 150"),
        (150, "2025-06-10", "actual", "already has a reading"),
        (160, "2025-06-20", "closing", "No contract ends"),
        (160, "2025-06-20", "removal", "was not removed"),
    ],
)
def test_a_reading_must_fit_with_the_others(value, on, kind, why):
    home = contract()
    read(home, "2025-06-10", 150)
    with pytest.raises(Refused, match=why):
        save_reading(typed(home, value, on, kind=kind), actor=None)


@pytest.mark.parametrize(
    ("name", "value", "why"),
    [("initial_reading", 2000, "goes down"), ("installed_on", TODAY, "was read on"), ("digits", 3, "more digits")],
)
def test_a_meter_cannot_be_changed_against_its_readings(clerk, name, value, why):
    gauge = read(contract(), "2025-06-10", 1500).meter
    setattr(gauge, name, value)
    with pytest.raises(Refused, match=why):
        save_record(gauge, actor=clerk)


def test_a_meter_is_not_removed_before_its_last_reading():
    gauge = read(contract(), "2025-06-10", 150).meter
    with pytest.raises(Refused, match="still read on 2025-06-10"):
        remove_meter(gauge, day("2025-06-01"), Decimal(140), actor=None)


def test_the_database_puts_each_contract_in_the_calendars_round():
    contracts = [
        contract(at=meter(site(5)).supply_point),
        contract(TIME_OF_DAY, "2025-04-21", meter(site(None)).supply_point),
        contract(start="2025-04-01", at=meter(site(None)).supply_point),
        contract(at=meter(site(None)).supply_point, move_in=True),
    ]
    calendar, june = ReadingCalendar(PriceBook()), month("2025-06")
    found = {each.reading_day: list(each.contracts()) for each in rounds_in(june, calendar)}
    assert found == {calendar.round_day(each, june) or 0: [each] for each in contracts}
    assert sorted(found) == [0, 5, 10, 31]


def test_a_round_asks_only_for_meters_that_are_in_use_and_unread():
    waiting = contract()
    read(contract(), "2025-06-09", 150)
    contract(YUGAWARA)
    application()
    contract(start="2025-06-11")
    end(contract(), "2025-06-01")
    Suspension.objects.create(contract=contract(), stopped_on=day("2025-05-20"))
    vacated = end(contract(), "2025-06-02", 120)
    contract(start="2025-06-05", at=vacated.supply_point, move_in=True)
    assert list(round_of().unread()) == [meter_of(waiting), meter_of(vacated)]
    assert round_of().progress() == {"meters": 3, "read": 1}


def test_a_round_is_saved_whole_or_not_at_all(clerk):
    first, second, third = contract(), contract(), contract()
    read(third, "2025-06-09", 140)
    with pytest.raises(RoundRefused) as caught:
        save_round([typed(first, 130), typed(second, 99), typed(third, 141)], today=TODAY, actor=clerk)
    assert (set(caught.value.by_meter), usages(first)) == ({meter_of(second).pk, meter_of(third).pk}, [])
    with pytest.raises(Refused, match="in the future"):
        save_round([typed(first, 130, "2025-06-16")], today=TODAY, actor=clerk)
    assert save_round([typed(first, 130), typed(second, 105)], today=TODAY, actor=clerk) == 2
    assert (usages(first), usages(second)) == ([30], [5])


def test_unread_meters_are_estimated_in_bulk_and_trued_up_later(clerk, approver):
    home, pair = contract(), contract()
    other = meter(pair.supply_point)
    for gauge in (home, pair, other):
        read(gauge, "2025-05-12", 130)
    read(other, "2025-06-09", 150)
    with pytest.raises(PermissionDenied):
        estimate_unread(round_of(), expected=2, today=TODAY, actor=approver)
    with pytest.raises(Refused, match="is now 2"):
        estimate_unread(round_of(), expected=3, today=TODAY, actor=clerk)
    with pytest.raises(Refused, match="in the future"):
        estimate_unread(round_of("2025-07"), expected=3, today=TODAY, actor=clerk)
    assert estimate_unread(round_of(), expected=2, today=TODAY, actor=clerk) == 2
    assert estimate_unread(round_of(), expected=0, today=TODAY, actor=clerk) == 0
    read(home, "2025-07-10", 175)
    assert (usages(home), usages(pair)) == ([30, 30, 15], [60, 60])


def test_what_is_usual_follows_the_last_period_day_for_day():
    known, new = meter_of(contract()), meter_of(contract(start="2025-06-01"))
    for on, value in (("2025-04-20", 150), ("2025-05-01", 200), ("2025-05-21", 400)):
        read(known, on, value)
    found = expectations([known, new], day("2025-06-20"))
    assert found[known.pk] == (day("2025-05-21"), 400, 300, 105, 750)
    assert found[new.pk] == (day("2025-06-01"), 100, None, 0, 16 * 24 * 19)
