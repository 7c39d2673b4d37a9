"""A contract that stops meeting its tariff's conditions."""

import pytest

from contracts.imports.events import MeterResource
from contracts.lapses import lapsed_contracts
from contracts.models import Inspection, Meter
from contracts.records import save_contract
from contracts.renewal import renew_due
from contracts.starting import activate
from office.admin.blocks import admin_url
from office.imports.loading import load
from tests.billing.admin_pages import (
    submit,
)
from tests.billing.making import approve_month, bill, charge_of, draft_months, home, live, use, why
from tests.billing.unbilled.making import listed
from tests.contracts.making import application, day, fresh, meter_of, month

pytestmark = pytest.mark.usefixtures("office_in_june")
TOO_LARGE = "fails a condition of its tariff"


def removed(owner, since, **more):
    return Inspection.objects.create(contract=owner, date=day(since), outcome="removed", unmet_since=day(since), **more)


def flagged(owner):
    return [str(each.month) for each in live(owner) if "unmet" in each.flags]


def test_bills_are_flagged_from_the_removal_until_the_conditions_are_met_again():
    gone, back = home(*[30] * 4), home(*[30] * 4)
    removed(gone, "2025-06-10")
    removed(back, "2025-06-11", met_again_on=day("2025-07-11"))
    draft_months("2025-05", "2025-08")

    assert (flagged(gone), flagged(back)) == (["2025-06", "2025-07", "2025-08"], ["2025-07"])
    assert "unmet since 2025-06-10" in why(charge_of(gone, "2025-08"))
    assert list(lapsed_contracts()) == [gone]


def test_a_draft_made_before_the_removal_was_recorded_is_not_approved_in_passing():
    owner = home(30, 30)
    bill("2025-06")
    removed(owner, "2025-06-01")

    assert approve_month("2025-06", release="").invoices == []


def test_it_does_not_renew_and_its_later_gas_is_listed():
    gone, back, later = (home(*[30] * 13) for _ in range(3))
    removed(gone, "2025-10-01")
    removed(back, "2025-10-01", met_again_on=day("2025-12-01"))
    removed(later, "2026-04-20")

    renew_due(day("2026-05-12"))

    assert (fresh(gone).end_date, fresh(gone).end_cause) == (day("2026-04-10"), "expiry")
    assert [fresh(each).term_ends for each in (back, later)] == [month("2027-04")] * 2
    assert listed() == [("no_contract", "2026-04-11", "2026-05-10", 30)]


def test_equipment_unticked_on_the_contract_counts_unless_it_was_accepted_without():
    unticked = home(30)
    unticked.equipment = False
    save_contract(unticked, actor=None)
    accepted = use(activate(application(equipment=False), actor=None, override_reason="見本"), [30])
    bill("2025-05")

    assert (flagged(unticked), flagged(accepted), list(lapsed_contracts())) == (["2025-05"], [], [unticked])


@pytest.mark.same_on_both
@pytest.mark.parametrize(("page", "most"), [("add", 49), ("change", 65), ("exchange", 65)])
def test_a_form_warns_of_meters_above_the_tariff_s_65_m3_an_hour(client, clerk, page, most):
    client.force_login(clerk)
    for size in (most, most + 1):
        meter = meter_of(home())
        new = {"number": f"NEW{size}", "initial_reading": "0"}
        url, typed = {
            "add": (admin_url(Meter, "add", supply_point=meter.supply_point_id), new | {"installed_on": "2025-06-01"}),
            "change": (admin_url(meter), {}),
            "exchange": (admin_url(meter, "exchange"), new | {"final_reading": "110"}),
        }[page]

        assert (TOO_LARGE in submit(client, url, size=size, **typed)) == (size > most)
        assert Meter.objects.filter(supply_point=meter.supply_point, size=size).exists()


def test_an_import_warns_of_an_added_or_resized_meter():
    added, resized, within = home(), home(), home()
    lines = [
        "contract_no,meter_no,meter_size,installed_on,initial_reading",
        f"{added.number},NEW1,50,2025-06-01,0",
        f"{resized.number},{meter_of(resized).number},66,2025-04-11,100",
        f"{within.number},NEW2,49,2025-06-01,0",
    ]
    report = load(MeterResource, "\n".join(lines).encode(), name="meters.csv", actor=None)

    assert [(each.row, TOO_LARGE in each.text) for each in report.warnings] == [(2, True), (3, True)]
    assert "required at most 65 m³/h, actual 66" in report.warnings[0].text
