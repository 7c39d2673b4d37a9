from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, connection, transaction

from contracts.eligibility import assess, cautions, describe_unmet
from contracts.records import delete_record, save_contract
from contracts.renewal import renew_due
from contracts.starting import activate, change_terms, correct_terms, succeed
from office import audit
from office.errors import Refused
from tariffs.pricebook import PriceBook
from tests.contracts import making
from tests.contracts.making import (
    AIRCON,
    COGENERATION,
    FIGURES,
    GENERAL,
    HEATING,
    TIME_OF_DAY,
    actions,
    application,
    contract,
    day,
    end,
    fresh,
    meter_of,
    month,
)

pytestmark = pytest.mark.usefixtures("office")


def cautions_of(applied):
    return list(cautions(applied, PriceBook(), day("2025-09-01")))


def test_eligibility_derives_the_quantities_and_names_what_is_unmet():
    winter = {"m12": 2000, "m01": 2000, "m02": 2000, "m03": 2000, "take_or_pay": 11200}
    plant = application(TIME_OF_DAY, figures=winter)
    found = assess(plant, plant.years.get(), PriceBook())
    values = {step.label: step.value for step in found.steps}
    assert (values["Annual contract volume"], values["Contract night volume"]) == (16000, 1300)
    # (16,000 ÷ 12) ÷ 2,000
    assert describe_unmet(found) == ["Load factor (clause 3(5)): required at least 75 %, actual 66 %"]


@pytest.mark.parametrize(("rated_input", "capacity"), [(Decimal(100), 8), (None, 16)])
def test_activation_fills_in_capacity_district_and_term(clerk, rated_input, capacity):
    shop = activate(application(AIRCON, rated_input_kw=rated_input), actor=clerk)
    assert (shop.years.get().capacity, shop.district, shop.term_ends) == (capacity, "45MJ", month("2026-04"))
    with pytest.raises(Refused, match="already activated"):
        activate(shop, actor=clerk)


def test_only_an_approver_with_a_reason_overrides_a_condition(clerk, approver):
    home = application(equipment=False, move_in=True)
    for actor in (clerk, approver):
        with pytest.raises(Refused, match="Equipment and use"):
            activate(home, actor=actor)
    with pytest.raises(PermissionDenied):
        activate(home, actor=clerk, override_reason="Being fitted")
    activate(home, actor=approver, override_reason="Being fitted", opening={meter_of(home): Decimal(103)})
    assert fresh(home).state == "active"
    assert audit.trail(home)[0].reason == "Being fitted"
    assert list(meter_of(home).readings.values_list("kind", "value", "entered_by")) == [("opening", 103, approver.pk)]


def test_an_approver_does_nothing_but_override(approver, auditor):
    for actor in (approver, auditor):
        with pytest.raises(PermissionDenied):
            activate(application(), actor=actor)
    with pytest.raises(PermissionDenied):
        change_terms(
            contract(AIRCON),
            month("2025-10"),
            FIGURES[AIRCON] | {"m01": 999},
            unavoidable=False,
            reason="Plan",
            actor=approver,
        )


@pytest.mark.parametrize(
    ("figures", "why"), [({"daytime": 1001}, "would be negative"), ({"max_hourly": None}, "hourly maximum")]
)
def test_what_could_not_be_billed_cannot_be_overridden(approver, figures, why):
    with pytest.raises(Refused, match=why):
        activate(application(TIME_OF_DAY, figures=figures), actor=approver, override_reason="Agreed")


def test_arrears_are_a_caution_only_where_the_document_says_so():
    debtor = making.customer(in_arrears=True)
    assert cautions_of(application(customer=debtor)) == ["The customer is in arrears (clause 3(6))."]
    assert cautions_of(application(AIRCON, customer=debtor)) == []


@pytest.mark.parametrize(
    ("before", "after", "start", "disuse", "clause"),
    [
        (HEATING, HEATING, "2026-08-19", False, "3(4)"),
        (HEATING, HEATING, "2026-08-20", False, None),
        (HEATING, HEATING, "2026-01-01", True, None),
        (HEATING, AIRCON, "2026-01-01", False, "3(4)"),
        (HEATING, AIRCON, "2025-08-21", False, "3(5)"),
        (HEATING, GENERAL, "2025-08-21", False, None),
        (COGENERATION, COGENERATION, "2026-01-01", False, "4(4)"),
        (COGENERATION, AIRCON, "2026-01-01", False, None),
    ],
)
def test_applying_again_after_an_early_ending(general, before, after, start, disuse, clause):
    old = end(contract(before), "2025-08-20", temporary_disuse=disuse)
    found = cautions_of(application(after, start, old.supply_point, customer=old.customer))
    assert [text.split("clause ")[1] for text in found] == ([f"{clause})."] if clause else [])


@pytest.mark.parametrize(("start", "count"), [("2025-10-11", 1), ("2026-04-11", 0)])
def test_switching_is_a_caution_only_in_mid_term(start, count):
    home = contract()
    assert len(cautions_of(application(AIRCON, start, home.supply_point, customer=home.customer))) == count


def test_contracts_cannot_overlap_even_by_raw_sql():
    first = end(contract(), "2025-08-20")
    with pytest.raises(Refused, match=f"{first} runs at the same supply point"):
        contract(start="2025-08-20", at=first.supply_point)
    second, waiting = contract(start="2025-08-21", at=first.supply_point), application(at=first.supply_point)
    for change, target in (
        ("start_date = '2025-08-20'", second),
        ("end_date = NULL, end_cause = ''", first),
        ("state = 'active'", waiting),
    ):
        with pytest.raises(IntegrityError, match="cannot overlap"), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(f"UPDATE contracts_contract SET {change} WHERE id = %s", [target.pk])


def change(plant, first, actor, override_reason="", **figures):
    figures = FIGURES[TIME_OF_DAY] | figures
    return change_terms(
        plant, month(first), figures, unavoidable=False, reason="New kiln", actor=actor, override_reason=override_reason
    )


def test_a_change_starts_a_new_year_and_replaces_a_later_renewal(clerk):
    plant = contract(TIME_OF_DAY)
    renew_due(day("2026-05-01"))
    change(plant, "2026-02", clerk, max_hourly=12)
    rows = [(str(row.first_month), row.origin, row.max_hourly) for row in plant.years.all()]
    assert rows == [("2025-05", "start", 10), ("2026-02", "change", 12)]
    assert fresh(plant).term_ends == month("2027-01")
    with pytest.raises(Refused, match="must start after 2026-02"):
        change(plant, "2026-02", clerk)


def test_a_change_that_fails_a_condition_needs_an_approver(clerk, approver):
    plant = contract(TIME_OF_DAY)
    with pytest.raises(Refused, match="at least 12,600"):
        change(plant, "2025-10", clerk, max_hourly=21)
    assert plant.years.count() == 1
    assert change(plant, "2025-10", approver, "Agreed", max_hourly=21).entered_by == approver


def test_a_correction_reaches_the_renewals_that_copied_the_mistake(clerk):
    plant = contract(TIME_OF_DAY)
    renew_due(day("2026-05-01"))
    correct_terms(plant.years.first(), {"max_hourly": 12}, reason="Mistyped", actor=clerk)
    assert list(plant.years.values_list("max_hourly", "entered_by")) == [(12, clerk.pk)] * 2
    assert audit.trail(plant).last().details == {"year": "2025-05", "max_hourly": [10, 12]}


def test_a_correction_is_no_way_round_the_conditions(clerk, approver):
    plant = activate(application(TIME_OF_DAY, figures={"max_hourly": 6}), actor=approver, override_reason="Agreed")
    assert correct_terms(plant.years.get(), {"daytime": 600}, reason="Mistyped", actor=clerk).daytime == 600
    with pytest.raises(Refused, match="Take-or-pay"):
        correct_terms(plant.years.get(), {"take_or_pay": 10}, reason="Mistyped", actor=clerk)


def test_succession_keeps_the_year_and_drops_the_former_holders_account(clerk):
    account = {"bank_code": "0001", "branch_code": "001", "account_type": "1", "account_no": "0000001"}
    plant, heir = contract(COGENERATION, payment_method="debit", account_name="ミホン", **account), making.customer()
    plant = succeed(plant, heir, reason="Merger", actor=clerk)
    assert (plant.customer, plant.payment_method, plant.account_no) == (heir, "transfer", "")
    assert (plant.term_ends, actions(plant)[-1]) == (month("2026-04"), "Passed a contract to a successor")
    with pytest.raises(Refused, match="already in that name"):
        succeed(plant, heir, reason="Merger", actor=clerk)


def test_saving_cannot_bypass_an_action_or_overwrite_one(clerk):
    home = contract()
    moved, stale = fresh(home), fresh(home)
    moved.start_date = day("2025-03-11")
    with pytest.raises(Refused, match="cannot be changed here"):
        save_contract(moved, actor=clerk)
    end(home, "2025-08-20")
    with pytest.raises(Refused, match="cannot be changed here"):
        save_contract(stale, actor=clerk)
    with pytest.raises(Refused, match="ended, not deleted"):
        delete_record(home, actor=clerk)
