from decimal import Decimal

import pytest
import time_machine
from django.core.exceptions import PermissionDenied

from contracts.billing_data import load_billing_data
from contracts.ending import undo_ending
from contracts.readings import remove_meter
from contracts.renewal import renew_due
from contracts.tasks import renew_contracts
from office.errors import Refused
from office.models import OfficeSettings
from tests.contracts.making import (
    COGENERATION,
    TIME_OF_DAY,
    actions,
    application,
    contract,
    day,
    end,
    fresh,
    meter_of,
    month,
    read,
    usages,
)

pytestmark = pytest.mark.usefixtures("office")


def successor_of(owner):
    return load_billing_data([fresh(owner)])[0].successor


@pytest.mark.parametrize(
    ("cause", "at_fault"), [("customer", True), ("breach", True), ("unavoidable", False), ("supplier", False)]
)
def test_each_early_ending_and_taking_it_back(clerk, cause, at_fault):
    OfficeSettings.objects.update_or_create(id=1, defaults={"second_person": False})
    plant = end(contract(TIME_OF_DAY), "2025-05-20", 900, cause, clerk)
    assert (plant.end_date, plant.at_fault, usages(plant)) == (day("2025-05-20"), at_fault, [800])
    plant = undo_ending(plant, reason="Wrong contract", actor=clerk)
    assert (plant.end_date, plant.end_cause, usages(plant)) == (None, "", [])
    assert actions(plant)[1:] == ["Ended a contract", "Took back an ending"]


@pytest.mark.parametrize(("on", "cause"), [("2026-04-10", "expiry"), ("2026-04-20", "customer")])
def test_only_an_ending_at_the_terms_last_reading_is_an_expiry(on, cause):
    plant = contract(TIME_OF_DAY)
    read(plant, "2026-04-10", 900)
    assert end(plant, on).end_cause == cause


@pytest.mark.parametrize(
    ("on", "dial", "cause", "why"),
    [
        ("2025-04-10", None, "customer", "before it starts"),
        ("2025-08-20", None, "expiry", "does not end on"),
        ("2025-08-20", None, "", "Give the cause"),
        ("2025-08-20", 99, "customer", "goes down"),
    ],
)
def test_a_refused_ending_leaves_nothing(on, dial, cause, why):
    home = contract()
    with pytest.raises(Refused, match=why):
        end(home, on, dial, cause)
    assert fresh(home).end_date is None


def test_an_approver_cannot_simply_end_a_contract(approver, general):
    for successor in (None, general):
        with pytest.raises(PermissionDenied):
            end(contract(), "2025-08-20", actor=approver, successor=successor)


def test_heating_moves_to_another_tariff_at_the_next_reading(general):
    home = contract()
    with pytest.raises(Refused, match="regular reading of 2025-09-10"):
        end(home, "2025-08-20", 150, successor=general)
    home = end(home, "2025-08-20", successor=general)
    after = successor_of(home)
    assert (home.end_date, after.start_date, after.tariff) == (day("2025-09-10"), day("2025-09-11"), general)
    read(home, "2025-09-10", 160)
    read(home, "2025-10-10", 175)
    assert (usages(home), usages(after)) == ([60], [15])


def test_an_application_succeeds_from_the_next_day_with_its_year_moved(approver):
    plant = contract(COGENERATION)
    smaller = application(COGENERATION, "2025-12-11", plant.supply_point, {"max_hourly": 5}, customer=plant.customer)
    with pytest.raises(Refused, match="Only an approver"):
        end(plant, "2025-08-20", 900, successor=smaller)
    end(plant, "2025-08-20", 900, actor=approver, successor=smaller, override_reason="Agreed")
    assert successor_of(plant) == smaller
    assert (fresh(smaller).start_date, smaller.years.get().first_month) == (day("2025-08-21"), month("2025-09"))


def test_another_customers_application_is_no_successor():
    plant = contract(COGENERATION)
    with pytest.raises(Refused, match="same customer"):
        end(plant, "2025-08-20", successor=application(COGENERATION, at=plant.supply_point))


@pytest.mark.postgresql_too
def test_taking_back_a_move_withdraws_a_successor_that_was_never_read(clerk, general):
    home = end(contract(), "2025-09-10", 160, successor=general)
    after, later = successor_of(home), read(home, "2025-10-10", 175)
    with pytest.raises(Refused, match="has to stand"):
        undo_ending(home, reason="Mistake", actor=clerk)
    later.delete()
    assert undo_ending(home, reason="Mistake", actor=clerk).end_date is None
    assert fresh(after).state == "applied"


def test_taking_back_an_ending_keeps_a_removed_meters_final_reading(clerk):
    home = end(contract(), "2025-05-20", 130)
    remove_meter(meter_of(home), day("2025-05-20"), Decimal(130), actor=clerk)
    undo_ending(home, reason="Mistake", actor=clerk)
    assert list(meter_of(home).readings.values_list("kind", "value")) == [("removal", 130)]


def test_a_contract_renews_after_its_last_reading_day_once_and_on_the_same_terms():
    plant, home = contract(TIME_OF_DAY), contract()
    assert [renew_due(day(each)) for each in ("2026-04-10", "2026-04-11", "2026-04-11")] == [0, 2, 0]
    first, second = plant.years.all()
    assert (second.first_month, second.origin, second.figures()) == (month("2026-05"), "renewal", first.figures())
    assert fresh(plant).term_ends == fresh(home).term_ends == month("2027-04")


def test_renewal_catches_up_on_missed_years():
    plant = contract(TIME_OF_DAY, "2023-04-11")
    renew_due(day("2026-01-01"))
    assert [str(row.first_month) for row in plant.years.all()] == ["2023-05", "2024-05", "2025-05"]


def test_after_an_objection_it_ends_once_the_last_reading_is_in():
    home = contract(renews=False)
    assert renew_due(day("2026-04-20")) == 0
    read(home, "2026-04-13", 400)
    assert renew_due(day("2026-04-20")) == 1
    assert (fresh(home).end_date, fresh(home).end_cause) == (day("2026-04-13"), "expiry")


@pytest.mark.parametrize(("utc", "term_ends"), [("14:30", "2026-04"), ("15:30", "2027-04")])
def test_the_task_goes_by_the_date_in_tokyo(utc, term_ends):
    home = contract()
    with time_machine.travel(f"2026-04-10 {utc} +0000"):
        renew_contracts()
    assert fresh(home).term_ends == month(term_ends)
