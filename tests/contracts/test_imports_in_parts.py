"""A large file is taken in parts. Here the parts are tiny, and nothing may depend on where they end."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from contracts.imports.contract_list import ContractResource
from contracts.imports.load_data import LoadResource
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Customer, LoadValue, Meter, Reading, SupplyPoint
from office.imports import loading, report, spool
from office.models import AuditEntry
from office.search_keys import containing_words
from tests.contracts.making import contract, day, end, fresh, meter, meter_of
from tests.contracts.test_imports import LEDGER, LOAD, READINGS, entry, everything, run

pytestmark = pytest.mark.usefixtures("office")


@pytest.fixture(params=[1, 1000], ids=["parts", "whole"])
def _either_way(request, monkeypatch):
    monkeypatch.setattr(spool, "PART_ROWS", request.param)


either_way = pytest.mark.usefixtures("_either_way")


def row(number, **changes):
    return entry(**{"contract_no": f"K{number}", "customer_no": f"C{number}", "meter_no": f"M{number}"} | changes)


def homes(count):
    assert run(ContractResource, LEDGER, *map(row, range(count))).new == count


def faults(outcome):
    return [(error.row, error.column.split(" ")[0]) for error in outcome.errors]


@either_way
def test_a_meters_rows_are_checked_together_wherever_they_stand():
    homes(3)
    before = everything()
    rows = ["M2,2025-06-10,120,", "M0,2025-05-12,130,", "M1,2025-05-12,130,", "Ｍ２,2025-05-12,130,", "M0,2025/5/12,1,"]
    assert faults(run(ReadingResource, READINGS, *rows)) == [(2, "reading"), (6, "meter_no")]
    assert everything() == before


@either_way
def test_two_readings_are_raised_together_past_each_others_old_values(clerk):
    homes(2)
    run(ReadingResource, READINGS, "M1,2025-05-12,130,", "M1,2025-06-10,140,")
    outcome = run(
        ReadingResource, READINGS, "M1,2025-05-12,230,", "M0,2025-05-12,101,", "M1,2025-06-10,240,", actor=clerk
    )
    assert [(each.number, each.cells[2]) for each in outcome.preview] == [
        (2, ("230", "130")),
        (3, ("101", None)),
        (4, ("240", "140")),
    ]
    stored = Reading.objects.order_by("value").values_list("value", "entered_by")
    assert list(stored) == [(101, None), (230, clerk.pk), (240, clerk.pk)]


@either_way
def test_a_site_with_two_meters_is_closed_once_both_are_read():
    owner = contract()
    numbers = [meter_of(owner).number, meter(owner.supply_point).number]
    outcome = run(ReadingResource, READINGS, *(f"{number},2025-05-20,130,closing" for number in numbers))
    assert (outcome.errors, len(outcome.warnings), fresh(owner).end_date) == ([], 1, day("2025-05-20"))


@either_way
@pytest.mark.postgresql_too
def test_half_hours_are_recognised_from_any_row_of_the_meter():
    homes(2)
    run(LoadResource, LOAD, "M0,2025-05-01,7:00,1", "M1,2025-05-01,7:00,1", "M0,2025-05-01,7:30,1")
    assert run(LoadResource, LOAD, "M1,2025-05-01,7:00,2").updated == 1
    stored = LoadValue.objects.order_by("meter__number").values_list("minutes", "volume")
    assert list(stored) == [(30, 1), (30, 1), (60, 2)]


@either_way
@pytest.mark.parametrize(
    ("rows", "column"),
    [
        ([row(1), row(2, customer_no="C1", customer_name="見本 次郎")], "customer_name"),
        ([row(1), row(2, meter_no="M1")], "start_date"),
        ([row(1, meter_no="007"), row(2, meter_no="7")], "meter_no"),
        ([row(1, contract_no="007"), row(2, contract_no="7")], "contract_no"),
        ([row(1, meter_no="7"), row(2, meter_no="007")], "meter_no"),
        ([row(1, customer_no="007"), row(2, customer_no="7")], "customer_no"),
        ([row(1) + ",07", row(2) + ",7"], "supply_point_no"),
        ([row(1) + ",K2", row(2) + ","], "supply_point_no"),
        ([row(1) + ",S1", row(2) + ",S1"], "start_date"),
    ],
)
def test_a_ledgers_rows_are_checked_against_each_other(rows, column):
    headings = LEDGER + ",supply_point_no" * (rows[0].count(",") > LEDGER.count(","))
    assert faults(run(ContractResource, headings, *rows)) == [(3, column)]
    assert not SupplyPoint.objects.exists()


@either_way
@pytest.mark.postgresql_too
def test_a_ledger_keeps_history_only_of_what_it_changes(clerk):
    run(ContractResource, LEDGER, row(1), row(2, customer_no="C1"), actor=clerk)
    assert [model.history.count() for model in (Customer, SupplyPoint, Meter, Contract)] == [1, 2, 2, 2]
    run(ContractResource, LEDGER, row(1, customer_name="見本 髙子", meter_size="10"), actor=clerk)
    assert [model.history.count() for model in (Customer, SupplyPoint, Meter, Contract)] == [2, 2, 3, 2]
    states = Customer.objects.get(containing_words("高子")).history.order_by("history_id")
    assert [(each.history_type, each.name, each.history_user) for each in states] == [
        ("+", "見本 花子", clerk),
        ("~", "見本 髙子", clerk),
    ]
    assert Meter.objects.get(size=10).entered_by == clerk


def test_a_refused_row_leaves_nothing_on_a_customer_that_other_rows_share():
    rows = [row(1) + ",", row(2, customer_no="C1") + "," + "町" * 201, row(3, customer_no="C1") + ","]
    assert faults(run(ContractResource, LEDGER + ",billing_address", *rows)) == [(3, "billing_address")]


def test_a_ledger_cannot_raise_an_opening_reading_above_a_later_one():
    homes(1)
    end(Contract.objects.get(), "2025-05-20", 130)
    moved_in = {"meter_no": "M0", "start_date": "2025-06-01"}
    run(ContractResource, LEDGER, row(1, **moved_in, initial_reading="132"))
    run(ReadingResource, READINGS, "M0,2025-06-10,140,")
    assert faults(run(ContractResource, LEDGER, row(1, **moved_in, initial_reading="141"))) == [(2, "initial_reading")]
    assert run(ContractResource, LEDGER, row(1, **moved_in, initial_reading="135")).updated == 1
    assert Reading.objects.get(kind="opening").value == 135


@pytest.mark.parametrize(
    ("kind", "headings", "line"),
    [
        (ContractResource, LEDGER, lambda number: row(100 + number)),
        (ContractResource, LEDGER, lambda number: row(number, address="見本町9")),
        (ReadingResource, READINGS, "M{},2025-05-12,130,".format),
        (LoadResource, LOAD, "M{},2025-05-01,7:00,1".format),
    ],
)
def test_more_rows_take_no_more_queries(kind, headings, line):
    homes(30)
    counts = []
    for numbers in (range(2), range(2, 30)):
        with CaptureQueriesContext(connection) as queries:
            outcome = run(kind, headings, *map(line, numbers))
        assert (outcome.errors, outcome.unchanged) == ([], 0)
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_the_trail_keeps_every_replaced_value_of_a_long_file(monkeypatch):
    monkeypatch.setattr(loading, "CHANGES_AN_ENTRY", 2)
    homes(5)
    for dial in (130, 131):
        run(ReadingResource, READINGS, *(f"M{number},2025-05-12,{dial}," for number in range(5)))
    changed = [
        each for entry in AuditEntry.objects.filter(details__kind="readings") for each in entry.details["changed"]
    ]
    assert sorted((each["meter_no"], each["before"]) for each in changed) == [
        (f"M{number}", {"reading": "130.0000"}) for number in range(5)
    ]


def test_a_report_stays_short(monkeypatch):
    monkeypatch.setattr(spool, "PART_ROWS", 1)
    monkeypatch.setattr(loading, "MOST_ERRORS", 2)
    monkeypatch.setattr(report, "MOST_WARNINGS", 2)
    homes(5)
    future = run(ReadingResource, READINGS, *(f"M{number},2030-05-12,130," for number in range(5)))
    assert (future.new, len(future.warnings), future.unlisted_warnings) == (5, 2, 3)
    wrong = run(ReadingResource, READINGS, "A1,x,1,", "A2,x,1,", "M0,2031-05-12,140,")
    assert (len(wrong.errors), wrong.stopped, Reading.objects.count()) == (2, True, 5)
