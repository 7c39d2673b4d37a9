"""A rule can be corrected, and what was issued under the old one still verifies."""

from importlib import import_module

import pytest
from django.apps import apps

from billing.charges import review
from billing.charges.compensation import drafter
from billing.charges.gas import pricing
from billing.earlier_editions import differences_under_current_rules
from contracts.models import SupplyPoint
from tariffs.engine import bill as engine
from tests.billing.making import (
    TODAY,
    approve_all,
    bill,
    charge_of,
    compensation,
    correct,
    draft_months,
    faults,
    home,
    invoice_months,
    settle,
    use,
)
from tests.contracts.making import AIRCON, COGENERATION, EVEN, YUGAWARA, actions, contract, day, end, fresh, month

pytestmark = pytest.mark.usefixtures("priced")


@pytest.fixture
def first_edition(monkeypatch):
    """Until it is undone, charges are stored as the first edition stored them."""
    monkeypatch.setattr(pricing, "CURRENT_EDITION", 1)
    monkeypatch.setattr(drafter, "_basis", drafter.CompensationBasis)
    return monkeypatch


def forget_prices():
    pricing._kept.cache_clear()
    pricing._results_of.cache_clear()


def listed():
    return list(differences_under_current_rules(TODAY))


def test_inputs_name_their_edition_and_the_first_one_stored_none(first_edition):
    old = home(30)
    invoice_months("2025-05")
    first_edition.undo()
    new = home(30)
    invoice_months("2025-05")
    assert [charge_of(each, "2025-05").inputs.get("edition") for each in (old, new)] == [None, 2]
    assert (faults(), listed()) == ([], [])


def test_what_the_mended_formula_would_price_otherwise_is_listed_apart(first_edition):
    owner = home(30, start="2025-04-13")
    (invoice,) = invoice_months("2025-05")
    first_edition.undo()
    as_it_was = engine._is_prorated
    first_edition.setattr(engine, "_is_prorated", lambda *it: it[1].edition > 1 or as_it_was(*it))
    forget_prices()

    assert faults() == []
    (line,) = listed()
    corrected = correct(owner)[-1]
    forget_prices()
    assert f"invoiced at {invoice.total:,} yen, and would come to {corrected.total:,} yen" in line
    assert (corrected.total < invoice.total, faults(), listed()) == (True, [], [])


def test_staffs_decisions_on_drafts_outlive_an_edition_that_changes_nothing_in_them(first_edition):
    released, rejected = home(30), home(30)
    bill("2025-05")
    review.release(charge_of(released, "2025-05"), reason="Seen", actor=None)
    review.reject(charge_of(rejected, "2025-05"), reason="Wrong", actor=None)
    first_edition.undo()

    assert +bill("2025-05") == {"ready": 1, "rejected": 1}
    assert (len(approve_all(day("2025-05-16"))), faults()) == (1, [])


def test_pipe_work_that_was_invoiced_on_its_anniversary_is_listed(first_edition):
    owner = end(use(contract(AIRCON), [1000] * 3), "2025-07-10", cause="unavoidable")
    SupplyPoint.objects.update(pipe_work_on=day("2024-07-10"), pipe_cost=1_000_000)
    first_edition.setattr(drafter, "a_year_after", lambda work: day("2025-07-11"))
    draft_months("2025-05", "2025-07"), settle("2025-07"), approve_all()
    first_edition.undo()

    assert faults() == []
    assert listed() == [f"{owner} 2025-07 Main-pipe work was invoiced at 1,100,000 yen, and would come to 0 yen today."]


def test_a_complete_year_that_was_not_settled_is_listed(first_edition):
    owner = end(use(contract(COGENERATION), [600] * 11), "2026-04-02", 7300)
    invoice_months("2025-05", "2026-04")
    first_edition.undo()

    (line,) = listed()
    assert "take-or-pay of 102,204 yen was never drafted. Run `settle 2026-04`." in line
    settle("2026-04")
    assert (compensation(owner), listed()) == ([("2026-04", "take_or_pay", 102204)], [])


def test_the_upgrade_moves_a_year_that_opened_with_a_short_period_and_charges_nothing_twice(first_edition):
    terms = dict.fromkeys(EVEN, 750) | {"take_or_pay": 7200, "first_month": month("2025-04")}
    owner = use(contract(YUGAWARA, "2025-04-01", move_in=True, figures=terms), [200, *[590] * 12], first="2025-04")
    heated = contract(start="2025-04-01", move_in=True)
    draft_months("2025-04", "2026-04"), settle("2026-03"), approve_all()
    first_edition.undo()

    import_module("contracts.migrations.0004_years_after_a_move_in").move_years(apps, None)

    assert (owner.years.get().first_month, fresh(owner).term_ends) == (month("2025-05"), month("2026-04"))
    assert (fresh(heated).term_ends, len(actions(owner))) == (month("2026-03"), 2)
    assert (faults(), ["would come to 0 yen" in line for line in listed()]) == ([], [True])
    settle("2026-04")
    assert compensation(owner)[-1] == ("2026-04", "take_or_pay", "issued")
    correct(owner)
    assert [(when, kind, yen > 0) for when, kind, yen in compensation(owner)] == [("2026-04", "take_or_pay", True)]
