from contracts.models import Meter
from tests.api.calling import ok
from tests.contracts.making import contract, meter_of


def test_a_meter_that_breaks_a_condition_is_saved_with_a_warning(as_clerk):
    owner = contract()
    new = {"number": "NEW", "size": "50", "initial_reading": "0"}
    added = ok(
        as_clerk.post("meters/", new | {"supply_point": owner.supply_point_id, "installed_on": "2025-06-01"}), 201
    )
    (warning,) = added["warnings"]
    assert "66" in warning

    url = f"meters/{added['id']}/"
    assert "warnings" not in ok(as_clerk.patch(url, added | {"size": "49"}))
    assert len(ok(as_clerk.patch(url, {"size": "51"}))["warnings"]) == 1


def test_an_exchange_warns_of_a_condition_and_of_a_roll_over(as_clerk):
    old = meter_of(contract())
    Meter.objects.update(digits=3, initial_reading=990)
    new = {"number": "NEW", "size": "66", "initial_reading": "0"}
    exchange = {"removed_on": "2025-06-01", "final_reading": "5", "replacement": new}

    rolled, too_large = ok(as_clerk.post(f"meters/{old.pk}/remove/", exchange))["warnings"]

    assert ("990" in rolled, "66" in too_large) == (True, True)
