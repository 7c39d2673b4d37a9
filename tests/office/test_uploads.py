"""Large files, which a worker checks and saves. Here every file counts as large."""

import multiprocessing
import os
import signal
import time
from datetime import timedelta

import pytest
from celery.contrib.testing.worker import start_worker
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from config.celery import app
from office import progress, tasks
from office.imports import resource, uploads
from office.models import AuditEntry, Upload
from tariffs.imports import SubsidyResource
from tariffs.models import Subsidy
from tests.pages import fields_of, text_of, upload

URL = "/admin/tariffs/subsidy/import_subsidies/"
FILE = "month,yen_per_m3\n2026-02,17.5\n2026-03,8\n"


@pytest.fixture(autouse=True)
def _all_large(monkeypatch, client, clerk):
    monkeypatch.setattr(uploads, "SMALL_BYTES", 0)
    client.force_login(clerk)


@pytest.fixture
def sent(monkeypatch):
    """Messages that the broker loses."""
    messages = []
    monkeypatch.setattr(uploads, "wake", lambda task, call: messages.append(call))
    return messages


def later(**span):
    return timezone.now() + timedelta(**span)


def confirmed(clerk):
    made = uploads.submit(SubsidyResource, upload(FILE), user=clerk)
    uploads.work_on(made.pk)
    return uploads.confirm(SubsidyResource, made.ticket, user=clerk)


def wait_for(state):
    for _try in range(600):
        if Upload.objects.filter(state=state).exists():
            return
        time.sleep(0.1)
    pytest.fail(f"The upload never became {state}.")


@pytest.mark.django_db(transaction=True)
def test_a_worker_makes_the_preview_and_saves_the_file(client):
    address = client.post(URL, {"file": upload(FILE)})["Location"]
    assert "Checking file.csv" in text_of(client.get(address))
    assert "file.csv Being checked" in text_of(client.get(URL))
    with start_worker(app, perform_ping_check=False, shutdown_timeout=60):
        wait_for("previewed")
        preview = client.get(address)
        assert ("New 2" in text_of(preview), Subsidy.objects.count()) == (True, 0)
        assert client.post(address, fields_of(preview))["Location"] == address
        wait_for("saved")
    assert "Imported file.csv: 2 new" in text_of(client.get(address, follow=True))
    assert (Subsidy.objects.count(), default_storage.listdir("uploads")[1]) == (2, [])


def die_after_the_first_row(upload_id):
    progress.SECONDS_BETWEEN_NOTES, resource.ROWS_A_PROGRESS_STEP = 0, 1
    store = SubsidyResource.store
    SubsidyResource.store = lambda self, record: (
        os.kill(os.getpid(), signal.SIGKILL) if Subsidy.objects.exists() else store(self, record)
    )
    uploads.work_on(upload_id)


def kill_a_worker_at(made):
    connection.close()
    worker = multiprocessing.get_context("fork").Process(target=die_after_the_first_row, args=[made.pk])
    worker.start()
    worker.join()
    assert worker.exitcode == -signal.SIGKILL
    # PostgreSQL may take a moment to notice, and to let go of the row.
    Upload.objects.update(name="file.csv")


@pytest.mark.django_db(transaction=True)
def test_a_killed_worker_leaves_nothing_and_the_sweep_has_the_work_done_once(client, clerk, sent):
    kill_a_worker_at(made := confirmed(clerk))
    assert not Subsidy.objects.exists()
    assert "Saving file.csv 1 / 2" in text_of(client.get(URL, {"upload": made.ticket}))
    sent.clear()
    tasks.sweep_uploads()
    assert sent == []
    uploads.sweep(later(minutes=3))
    (message,) = sent
    for _twice in range(2):
        tasks.work_on_upload(**message)
    assert (Upload.objects.get().state, Subsidy.objects.count()) == ("saved", 2)
    assert AuditEntry.objects.filter(action="Imported a file").count() == 1


@pytest.mark.django_db(transaction=True)
def test_a_file_that_kills_every_worker_is_given_up(client, clerk, sent):
    made = confirmed(clerk)
    for _each in range(uploads.ATTEMPTS):
        kill_a_worker_at(made)
    uploads.work_on(made.pk)
    assert "broke off several times" in text_of(client.get(URL, {"upload": made.ticket}))
    assert not Subsidy.objects.exists()


def test_a_permission_that_was_withdrawn_meanwhile_stops_the_import(clerk, sent):
    made = confirmed(clerk)
    clerk.groups.clear()
    uploads.work_on(made.pk)
    assert "lacks the permission" in Upload.objects.get(state="refused").failure
    assert not Subsidy.objects.exists()


def test_only_its_own_user_sees_an_upload(client, admin_user, sent):
    made = uploads.submit(SubsidyResource, upload(FILE), user=admin_user)
    for ticket in (made.ticket, "a-b", ""):
        assert "expired" in text_of(client.get(URL, {"upload": ticket}, follow=True))


def test_a_page_says_when_no_worker_takes_the_file(client, clerk, sent):
    made = uploads.submit(SubsidyResource, upload(FILE), user=clerk)
    assert "Nothing has happened" not in text_of(client.get(URL, {"upload": made.ticket}))
    Upload.objects.update(changed_at=later(minutes=-3))
    assert "Nothing has happened" in text_of(client.get(URL, {"upload": made.ticket}))


def test_abandoned_files_are_cleared_away(clerk, sent):
    uploads.work_on(uploads.submit(SubsidyResource, upload(FILE), user=clerk).pk)
    uploads.sweep(later(hours=23))
    assert len(default_storage.listdir("uploads")[1]) == 1
    uploads.sweep(later(hours=25))
    assert (Upload.objects.count(), default_storage.listdir("uploads")[1]) == (0, [])
