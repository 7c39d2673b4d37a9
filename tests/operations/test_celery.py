from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

from celery import current_app
from kombu import Connection

from config.celery import app
from office import broker
from operations import embedded_broker


def test_the_app_is_current_in_every_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(lambda: current_app.main).result() == current_app.main == "kenshin"


def test_tasks_modules_are_found():
    app.loader.import_default_modules()

    assert {entry["task"] for entry in app.conf.beat_schedule.values()} <= set(app.tasks)
    assert "contracts.tasks.renew_contracts" in app.tasks


def test_a_broker_that_kept_a_page_waiting_is_left_alone_for_a_while(transactional_db, monkeypatch):
    clock = [100]

    def time_out(*_arguments, **_options):
        clock.append(clock[-1] + 3)
        raise TimeoutError

    monkeypatch.setattr(app, "send_task", time_out)
    monkeypatch.setattr(broker, "time", SimpleNamespace(monotonic=lambda: clock[-1]))
    monkeypatch.setattr(broker, "_skip_until", 0)
    broker.wake("any", {}, {}), broker.wake("any", {})
    clock.append(120)
    broker.wake("any", {})

    assert clock == [100, 103, 120, 123]


def test_the_embedded_broker_shows_a_message_only_when_it_is_whole(tmp_path, monkeypatch):
    folders = {"data_folder_in": tmp_path, "data_folder_out": tmp_path, "control_folder": tmp_path / "control"}
    write, waiting = Path.write_text, []

    def watched_write(path, *arguments):
        write(path, *arguments)
        waiting.append(queue.qsize())

    with Connection("filesystem://", transport_options=folders) as connection, connection.SimpleQueue("q") as queue:
        assert isinstance(connection.transport, embedded_broker.Transport)
        monkeypatch.setattr(Path, "write_text", watched_write)
        queue.put("first")
        queue.put("second")

        assert waiting == [0, 1]
        for expected in ("first", "second"):
            message = queue.get_nowait()
            message.ack()
            assert message.payload == expected
