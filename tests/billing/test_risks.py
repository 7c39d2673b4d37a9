"""The list of contracts at risk follows a change to a contract at once."""

import pytest
import time_machine

from billing.charges.compensation import risks
from billing.models import Risk
from contracts.concessions.actions import GivesUpMoney
from contracts.ending import undo_ending
from contracts.imports.contract_list import ContractResource
from contracts.models import Contract
from contracts.starting import change_terms, correct_terms
from office.imports.loading import load
from tests.billing.making import draft_months, use
from tests.contracts.making import TIME_OF_DAY, contract, day, end, fresh, month

PAYABLE = 180556


@pytest.fixture
def pair(priced):
    """Two contracts at risk, assessed yesterday."""
    with time_machine.travel("2025-07-20 12:00+09:00"):
        both = [use(contract(TIME_OF_DAY), [500, 700, 600]) for _ in range(2)]
        draft_months("2025-05", "2025-07")
        assert risks.assess_risks(day("2025-07-19")) == 2
        yield both


@pytest.fixture
def committed(django_capture_on_commit_callbacks):
    return lambda: django_capture_on_commit_callbacks(execute=True)


def listed():
    return {each.pk: (each.assessed_on.day, each.payable) for each in Risk.objects.all()}


def test_an_ending_takes_it_off_the_list_and_undoing_that_puts_it_back(pair, committed):
    owner, other = pair
    with committed():
        end(owner, "2025-07-10")
    assert listed() == {other.pk: (19, PAYABLE)}
    with committed():
        undo_ending(owner, reason="The wrong contract", actor=None)
    assert listed() == {owner.pk: (20, PAYABLE), other.pk: (19, PAYABLE)}


def correct(owner, figures):
    correct_terms(owner.years.get(), figures, reason="Mistyped", actor=None, override_reason="Agreed")


def change(owner, figures):
    more = {"unavoidable": False, "reason": "Asked", "actor": None, "override_reason": "Agreed"}
    change_terms(owner, month("2025-08"), owner.years.get().figures() | figures, **more)


def by_file(owner, figures):
    exported = next(ContractResource.exported(Contract.objects.filter(pk=owner.pk)))
    required = [column for column in ContractResource.columns if column.heading.required]
    row = {column.column_name: ContractResource.export_cell(column, exported) for column in required} | figures
    content = f"{','.join(row)}\n{','.join(map(str, row.values()))}"
    assert not load(ContractResource, content.encode(), name="contracts.csv", actor=None).errors


@pytest.mark.parametrize("action", [correct, change, by_file])
def test_new_quantities_give_what_the_next_morning_would(pair, committed, action):
    owner, other = pair
    with committed():
        action(owner, {"max_hourly": 20})
    at_once = listed()
    risks.assess_risks(day("2025-07-20"))
    assert at_once.get(owner.pk) == listed().get(owner.pk) != (20, PAYABLE)
    assert at_once[other.pk] == (19, PAYABLE)


def test_a_change_that_waits_for_approval_changes_nothing(pair, committed, clerk):
    with committed(), pytest.raises(GivesUpMoney):
        end(pair[0], "2025-07-10", cause="unavoidable", actor=clerk)
    assert listed() == {each.pk: (19, PAYABLE) for each in pair}


def test_a_failing_forecast_does_not_undo_the_change(pair, committed, monkeypatch, caplog):
    monkeypatch.setattr(risks, "forecasts", lambda *args: 1 // 0)
    with committed():
        end(pair[0], "2025-07-10")
    assert (fresh(pair[0]).end_date, "by zero" in caplog.text) == (day("2025-07-10"), True)
