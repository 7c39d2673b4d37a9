from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied

from contracts.backdating import backdate
from contracts.models import Curtailment
from contracts.renewal import renew_due
from office.errors import Refused
from tests.contracts.making import (
    AIRCON,
    TIME_OF_DAY,
    actions,
    application,
    contract,
    day,
    end,
    fresh,
    meter_of,
    month,
    periods,
    read,
    usages,
)

pytestmark = pytest.mark.usefixtures("office")


def move(owner, to, dial=None, actor=None, **more):
    dials = {} if dial is None else {meter_of(owner): Decimal(dial)}
    return backdate(owner, day(to), reason="Registered late", actor=actor, dials=dials, **more)


def switched(on, dial):
    """Air conditioning, read in May and June, and time-of-day B from the day after `on`."""
    old = contract(AIRCON)
    read(old, "2025-05-12", 200)
    read(old, "2025-06-10", 350)
    new = application(TIME_OF_DAY, at=old.supply_point, customer=old.customer)
    return end(old, on, dial, successor=new), fresh(new)


def test_a_move_registered_a_month_late_hands_that_period_to_the_successor(clerk):
    old, new = switched("2025-07-10", 600)
    cut = Curtailment.objects.create(contract=old, date=day("2025-07-01"), hours=2, average=3)
    read(new, "2025-08-12", 900)
    new = move(new, "2025-06-11", actor=clerk)
    assert usages(old) == [100, 150]
    assert periods(new) == [("2025-06-11", "2025-07-10", 250), ("2025-07-11", "2025-08-12", 300)]
    assert (new.years.get().first_month, new.term_ends) == (month("2025-07"), month("2026-06"))
    assert fresh(cut).contract == new
    assert (actions(old)[-1], actions(new)[-1]) == ("Back-dated an ending", "Back-dated a contract")


def test_a_closing_reading_in_mid_month_no_longer_splits_a_period():
    old, new = switched("2025-06-25", 450)
    read(new, "2025-07-10", 600)
    with pytest.raises(Refused, match="no reading on 2025-06-15"):
        move(new, "2025-06-16")
    assert fresh(old).end_date == day("2025-06-25")
    move(new, "2025-06-16", 380)
    assert (usages(old), periods(new)) == ([100, 150, 30], [("2025-06-16", "2025-07-10", 220)])


def test_an_expiry_that_is_moved_into_the_term_needs_a_cause():
    old, new = switched("2026-04-10", 600)
    with pytest.raises(Refused, match="Choose the cause"):
        move(new, "2025-06-11")
    move(new, "2025-06-11", cause="unavoidable")
    assert fresh(old).end_cause == "unavoidable"


def test_a_ledgers_meter_moves_with_the_start_and_so_do_the_renewals():
    plant = contract(TIME_OF_DAY)
    read(plant, "2025-05-12", 200)
    renew_due(day("2026-05-01"))
    plant = move(plant, "2025-03-11", 40)
    assert periods(plant) == [("2025-03-11", "2025-04-10", 60), ("2025-04-11", "2025-05-12", 100)]
    assert [str(row.first_month) for row in plant.years.all()] == ["2025-04", "2026-04"]
    assert plant.term_ends == month("2027-03")


def test_a_move_in_takes_its_opening_reading_along_but_never_into_anothers_contract():
    old = end(contract(), "2025-05-20", 130)
    new = contract(start="2025-06-25", at=old.supply_point, move_in=True)
    read(new, "2025-06-25", 133, "opening")
    read(new, "2025-07-10", 150)
    with pytest.raises(Refused, match=f"{old} was still running"):
        move(new, "2025-05-20")
    assert periods(move(new, "2025-06-15")) == [("2025-06-15", "2025-07-10", 17)]


def test_only_a_clerk_moves_a_start_and_only_earlier(approver):
    home = contract()
    with pytest.raises(PermissionDenied):
        move(home, "2025-04-01", actor=approver)
    with pytest.raises(Refused, match="before the present start"):
        move(home, "2025-04-11")
