import socket
from datetime import timedelta

import pytest
import time_machine
from django.db import OperationalError, connection
from django.utils import timezone

from config.celery import app
from office import heartbeats

EVERYONE = ["worker", "pdf worker", "mail worker", "scheduler"]
WELL = {"database": "ok", "storage": "ok", "broker": "ok", "silent": EVERYONE}

pytestmark = pytest.mark.usefixtures("office")


def test_a_process_is_silent_five_minutes_after_it_was_heard(monkeypatch, django_assert_num_queries):
    monkeypatch.setattr(heartbeats, "_written", {})
    with time_machine.travel(timezone.now(), tick=False) as clock:
        for _ in range(2):
            assert heartbeats.silent() == EVERYONE
            with django_assert_num_queries(1):
                heartbeats.record_heartbeat("pdf worker")
                heartbeats.record_heartbeat("pdf worker")
            clock.shift(timedelta(minutes=5))
            assert heartbeats.silent() == ["worker", "mail worker", "scheduler"]
            clock.shift(1)


def test_anyone_may_ask_and_nothing_is_left_behind(client, tmp_path):
    response = client.get("/health/")
    assert (response.status_code, response.json()) == (200, WELL)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == []


def assert_failing(client, part, **more):
    response = client.get("/health/")
    assert (response.status_code, response.json()) == (503, WELL | {part: "failing"} | more)


def test_failing_storage(client, tmp_path):
    (tmp_path / "files").write_text("in the folder's way")
    assert_failing(client, "storage")


@pytest.mark.postgresql_too
def test_a_failing_database(client):
    def fail(*_query):
        raise OperationalError("the server closed the connection")

    with connection.execute_wrapper(fail):
        assert_failing(client, "database", silent=[])


def test_a_lost_queue_folder(client, settings, tmp_path):
    settings.CELERY_BROKER_TRANSPORT_OPTIONS = {"data_folder_out": str(tmp_path / "gone")}
    assert_failing(client, "broker")


def test_a_redis_that_does_not_answer(client, settings, monkeypatch):
    settings.CELERY_BROKER_TRANSPORT_OPTIONS = {}
    connect = app.connection_for_write
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held but not listening
        monkeypatch.setattr(app, "connection_for_write", lambda: connect(f"redis://127.0.0.1:{ours.getsockname()[1]}"))
        assert_failing(client, "broker")
