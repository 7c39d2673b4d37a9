"""Runs, their chunks, and the daily schedule."""

from datetime import timedelta

import pytest
import time_machine
from celery import current_app
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing import tasks
from billing.charges import runs, schedule
from billing.charges.selection import Selection
from billing.models import Charge, Chunk, Delivery, Invoice, Run
from contracts.models import AgreedFigure
from office.tasks import refresh_statistics
from tests.billing.making import (
    TODAY,
    adjust,
    amounts,
    approve_all,
    approve_month,
    bill,
    compensation,
    home,
    invoice_months,
    use,
)
from tests.contracts.making import COGENERATION, contract, day, month, read

pytestmark = pytest.mark.usefixtures("priced")


@pytest.fixture
def sent(monkeypatch):
    """What would have gone to the broker."""
    messages = []
    monkeypatch.setattr(current_app, "send_task", lambda name, kwargs, **options: messages.append((name, kwargs)))
    return messages


def work_off():
    for run_id in Chunk.objects.filter(done=False).values_list("run", flat=True):
        tasks.work_on_run(run_id=run_id)


def test_incident_billing_that_is_queued_or_delivered_twice_happens_once(monkeypatch):
    monkeypatch.setitem(runs.CHUNK_SIZES, Run.Kind.GAS, 2)
    owners = [home(30) for _ in range(3)]
    first, second = (runs.start_run("gas", month("2025-05"), actor=None) for _ in range(2))

    assert (tasks.work_on_run(run_id=first.pk), first.progress()) == (True, (2, 3))
    assert [tasks.work_on_run(run_id=second.pk) for _ in range(3)] == [True, True, False]
    assert [tasks.work_on_run(run_id=first.pk) for _ in range(2)] == [True, False]

    assert (first.tally()["new"], second.tally()["new"]) == (2, 1)
    assert [amounts(each) for each in owners] == [[6383]] * 3
    assert set(Charge.objects.values_list("revision", flat=True)) == {1}


@pytest.mark.parametrize(("many", "refreshes"), [(3, [0, 1, 1]), (4, [0, 0, 0])])
def test_a_large_run_ends_by_having_the_statistics_refreshed(
    monkeypatch, sent, django_capture_on_commit_callbacks, many, refreshes
):
    monkeypatch.setitem(runs.CHUNK_SIZES, Run.Kind.GAS, 2)
    monkeypatch.setattr(tasks, "MANY_ROWS", many)
    for _ in range(3):
        home(30)
    run = runs.start_run("gas", month("2025-05"), actor=None)

    for so_far in refreshes:
        with django_capture_on_commit_callbacks(execute=True):
            tasks.work_on_run(run_id=run.pk)
        assert sent == [(refresh_statistics.name, {})] * so_far


def test_incident_tasks_are_sent_only_after_the_commit(sent, django_capture_on_commit_callbacks):
    home(30)
    with django_capture_on_commit_callbacks(execute=True):
        run = runs.start_run("gas", month("2025-05"), actor=None)
        runs.work_on(run.pk, TODAY)
        (invoice,) = approve_all()
        assert sent == []

    assert sent == [(tasks.work_on_run.name, {"run_id": run.pk}), (tasks.render_invoices.name, {"ids": [invoice.pk]})]


def test_incident_half_past_midnight_on_the_first_is_already_the_new_month():
    owner = home(start="2025-11-01")
    read(owner, "2025-11-30", 130)
    read(owner, "2026-01-01", 170)
    # 00:30 on New Year's Day in Tokyo, while a server on UTC is still in December.
    with time_machine.travel("2025-12-31 15:30 +0000"):
        for _ in range(2):
            tasks.draft_billable(), work_off()
            runs.start_approval(Selection.of(Charge.objects.all(), flagged_too=True), actor=None, release="ok")
            work_off()

    issued = Invoice.objects.order_by("id").values_list("number", "issued_on", "charge__start", "month")
    assert list(issued) == [
        ("HNGAS-2026-000001", day("2026-01-01"), day("2025-11-01"), month("2025-11")),
        ("HNGAS-2026-000002", day("2026-01-01"), day("2025-12-01"), month("2026-01")),
    ]


def test_incident_workers_are_recycled_before_pdfs_fill_the_memory():
    assert 0 < current_app.conf.worker_max_memory_per_child <= 500_000


def test_the_schedule_drafts_whatever_has_become_billable():
    owner = home(30, 30)
    invoice_months("2025-05")
    read(owner, "2025-11-10", 300)

    def months(today):
        return [str(run.month) for run in schedule.start_daily_runs("gas", day(today))]

    assert months("2025-10-12") == ["2025-06", "2025-09", "2025-10"]
    assert months("2025-10-12") == []
    work_off(), approve_all()
    assert months("2025-12-12") == ["2025-09", "2025-10", "2025-11", "2025-12"]


def test_the_schedule_settles_a_month_whose_figure_comes_late():
    owner = use(contract(COGENERATION, "2025-11-11"), [1000], "2025-12")
    with time_machine.travel("2026-09-01 03:00 +0000"):
        AgreedFigure.objects.create(contract=owner, month=month("2025-12"), max_hourly=16, reason="the meter failed")
        tasks.settle_due(), work_off()

    assert compensation(owner) == [("2025-12", "max_hourly", 41690)]


def test_idle_scheduled_runs_are_dropped():
    home(30)
    with time_machine.travel("2025-05-12 03:00 +0000"):
        tasks.draft_billable(), work_off()
    with time_machine.travel("2025-05-13 03:00 +0000"):
        tasks.draft_billable()

    assert [str(run.month) for run in Run.objects.order_by("id")] == ["2025-05", "2025-04", "2025-05"]


def test_the_sweep_sends_lost_work_again(sent, django_capture_on_commit_callbacks):
    home(30), home(30)
    unrendered, unmailed = invoice_months("2025-05")
    Delivery.objects.filter(pk=unmailed.pk).update(state="to_mail")
    run = runs.start_run("gas", month("2025-06"), actor=None)

    with time_machine.travel(timezone.now() + timedelta(minutes=2)), django_capture_on_commit_callbacks(execute=True):
        tasks.sweep()

    assert sent == [
        (tasks.work_on_run.name, {"run_id": run.pk}),
        (tasks.render_invoices.name, {"ids": [unrendered.pk]}),
        (tasks.mail_invoices.name, {"ids": [unmailed.pk]}),
    ]


def test_an_approval_stops_when_its_approver_loses_the_role(approver, auditor):
    home(30)
    with pytest.raises(PermissionDenied):
        runs.start_run("gas", month("2025-05"), actor=auditor)
    bill("2025-05")
    run = runs.start_approval(Selection.of(Charge.objects.all(), flagged_too=True), actor=approver, release="ok")
    approver.groups.clear()

    work_off()

    assert (run.tally(), Invoice.objects.count()) == ({"refused": 1}, 0)


def test_approval_takes_as_many_queries_for_six_contracts_as_for_one():
    def queries(when):
        bill(when, str(TODAY))
        with CaptureQueriesContext(connection) as captured:
            approve_all()
        return len(captured)

    home(30, 30, 30)
    queries("2025-05")
    for_one = queries("2025-06")
    for _ in range(5):
        home(30, 30, 30)
    queries("2025-05")
    queries("2025-06")

    assert queries("2025-07") <= for_one
    assert Invoice.objects.count() == 18


@pytest.mark.parametrize("again", [lambda: bill("2025-06"), lambda: approve_month("2025-06")], ids=["bill", "approve"])
def test_drafts_that_a_new_price_changes_are_stored_together(again):
    def queries(yen):
        bill("2025-06")
        adjust("2025-06", yen)
        with CaptureQueriesContext(connection) as captured:
            again()
        return len(captured)

    home(30, 40)
    for_one = queries(2)
    for _ in range(5):
        home(30, 40)

    assert queries(1) <= for_one
    assert sorted(Charge.objects.values_list("amount", "revision")) == [(8150, 2)] * 5 + [(8150, 3)]


def test_drafting_takes_as_many_queries_for_six_contracts_as_for_one():
    def queries(when):
        with CaptureQueriesContext(connection) as captured:
            bill(when)
        return len(captured)

    home(30, 30, 30)
    bill("2025-05")
    for_one = queries("2025-06")
    for _ in range(5):
        home(30, 30, 30)

    assert queries("2025-07") <= for_one + 1
