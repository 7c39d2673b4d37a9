from decimal import Decimal

import pytest

from contracts.models import Meter, Suspension
from contracts.readings import remove_meter
from tests.contracts.making import contract, day, end, meter, meter_of, periods, read, site, timeline, usages

pytestmark = pytest.mark.usefixtures("office")


def exchange(owner, on, final, initial):
    new = Meter(number="NEW", size=16, initial_reading=initial)
    remove_meter(meter_of(owner), day(on), Decimal(final), actor=None, replacement=new)
    return new


def test_a_period_runs_from_the_day_after_a_reading_and_fractions_are_dropped_first():
    home = contract()
    read(home, "2025-05-12", "130.9")
    read(home, "2025-06-10", "150.1")
    assert periods(home) == [("2025-04-11", "2025-05-12", 30), ("2025-05-13", "2025-06-10", 20)]
    assert timeline(home).open_from == day("2025-06-11")
    assert [(each.first, each.opening) for each in timeline(home).periods] == [(True, False), (False, False)]


def test_usage_adds_up_over_an_exchange_and_the_site_has_one_meter():
    home = contract()
    read(exchange(home, "2025-04-20", final=112, initial=3), "2025-05-12", 25)
    assert periods(home) == [("2025-04-11", "2025-05-12", 12 + 22)]
    assert len(timeline(home).periods[0].meters) == 1


def test_an_exchange_on_the_reading_day_counts_one_meter():
    home = contract()
    read(home, "2025-05-12", 130)
    read(exchange(home, "2025-05-12", final=130, initial=5), "2025-06-10", 25)
    assert usages(home) == [30, 20]
    assert [len(each.meters) for each in timeline(home).periods] == [1, 1]


@pytest.mark.parametrize(("digits", "current", "usage"), [(4, 15, 25), (None, 15, None), (4, 9980, None)])
def test_only_a_dial_that_passes_its_maximum_rolls_over(digits, current, usage):
    gauge = meter(site(), initial=9990, digits=digits)
    home = contract(at=gauge.supply_point)
    read(gauge, "2025-05-12", current)
    wrong = f"Meter {gauge} goes down from 9,990 to {current:,}, which is no roll-over of its dial."
    assert usages(home) == [usage or wrong]


def test_parallel_meters_are_summed_and_both_must_be_read():
    home = contract()
    second = meter(home.supply_point, initial=500)
    read(home, "2025-05-12", 115)
    assert usages(home) == [f"Meter {second} has no reading on 2025-05-12."]
    read(second, "2025-05-12", 510)
    assert usages(home) == [25]
    assert len(timeline(home).periods[0].meters) == 2


@pytest.mark.parametrize(
    ("july", "expected"), [(None, [30, 30]), (175, [30, 30, 15]), (160, [30, 30, 0]), (151, [30, 10, 11])]
)
def test_an_estimate_takes_the_previous_usage_and_is_trued_up(july, expected):
    home = contract()
    read(home, "2025-05-12", 130)
    read(home, "2025-06-10")
    if july:
        read(home, "2025-07-10", july)
    assert usages(home) == expected


def test_a_first_estimate_is_zero_and_staff_may_state_one():
    home = contract()
    read(home, "2025-05-12")
    read(home, "2025-06-10", estimated_usage=17)
    read(home, "2025-07-10", 160)
    assert usages(home) == [0, 17, 43]
    assert timeline(home).periods[-1].estimated_before == 17


def test_an_exchange_within_an_estimated_period_is_counted_at_the_true_up():
    home = contract()
    read(home, "2025-05-12", 130)
    new = exchange(home, "2025-05-20", final=140, initial=0)
    read(new, "2025-06-10")
    read(new, "2025-07-10", 45)
    assert usages(home) == [30, 30, 25]


def test_a_move_in_and_a_move_out_bound_the_periods():
    home = contract(start="2025-04-20", move_in=True)
    read(home, "2025-05-12", 120)
    end(home, "2025-05-25", 128)
    assert periods(home) == [("2025-04-20", "2025-05-12", 20), ("2025-05-13", "2025-05-25", 8)]
    assert [(each.opening, each.final) for each in timeline(home).periods] == [(True, False), (False, True)]
    assert timeline(home).open_from is None


@pytest.mark.parametrize(("opening", "usage"), [(None, 22), (131, 19)])
def test_the_next_occupant_starts_from_an_opening_reading_or_else_the_closing_one(opening, usage):
    home = contract()
    end(home, "2025-05-25", 128)
    second = contract(start="2025-06-20", at=home.supply_point, move_in=True)
    if opening:
        read(second, "2025-06-20", opening, "opening")
    read(second, "2025-07-10", 150)
    assert (usages(home), usages(second)) == ([28], [usage])


def test_a_move_out_on_the_regular_reading_day_serves_the_next_occupant_too():
    home = contract()
    read(home, "2025-05-12", 128)
    end(home, "2025-05-12", 128)
    second = contract(start="2025-06-20", at=home.supply_point, move_in=True)
    read(second, "2025-07-10", 150)
    assert usages(second) == [22]


def test_the_next_occupant_never_pays_for_gas_of_one_who_left_unread():
    home = contract()
    end(home, "2025-04-30")
    second = contract(start="2025-05-01", at=home.supply_point, move_in=True)
    read(second, "2025-05-12", 150)
    assert usages(second) == [f"Meter {meter_of(home)} has no opening reading on 2025-05-01."]


@pytest.mark.parametrize(("at_resumption", "usage"), [(None, 15), (142, 13)])
def test_nothing_is_billed_during_a_suspension(at_resumption, usage):
    home = contract()
    read(home, "2025-05-12", 130)
    pause = Suspension.objects.create(contract=home, stopped_on=day("2025-05-20"))
    read(home, "2025-05-20", 140, "closing")
    read(home, "2025-06-10", 140)
    assert (usages(home), timeline(home).open_from) == ([30, 10], None)
    pause.resumed_on = day("2025-07-01")
    pause.save()
    if at_resumption:
        read(home, "2025-07-01", at_resumption, "opening")
    read(home, "2025-07-10", 155)
    assert periods(home)[1:] == [("2025-05-13", "2025-05-20", 10), ("2025-07-01", "2025-07-10", usage)]
    assert [(each.suspended, each.opening) for each in timeline(home).periods[1:]] == [(True, False), (False, True)]
