"""What a power cut or a failing disk leaves behind, made by hand."""

from queue import Empty

import pytest
from kombu import Connection

from office.models import Upload
from operations import embedded_broker
from tariffs.models import Subsidy
from tests.pages import text_of, upload


@pytest.fixture
def connect(tmp_path):
    folders = {"data_folder_in": tmp_path, "data_folder_out": tmp_path, "control_folder": tmp_path / "control"}
    return lambda: Connection(transport=embedded_broker.Transport, transport_options=folders)


def test_the_embedded_broker_gets_past_empty_files(connect, tmp_path):
    (tmp_path / "control").mkdir()
    (tmp_path / "control" / "damaged.exchange").touch()
    (tmp_path / "0_cut.damaged.msg").touch()

    with connect() as connection, connection.SimpleQueue("damaged", no_ack=True) as queue:
        queue.put("whole")
        assert (queue.get_nowait().payload, queue.qsize()) == ("whole", 0)


def test_two_workers_of_the_embedded_broker_take_each_message_once_and_in_order(connect):
    with connect() as first, connect() as second:
        queues = [each.SimpleQueue("shared", no_ack=True) for each in (first, second)]
        for number in range(5):
            queues[0].put(number)

        assert [queues[turn % 2].get_nowait().payload for turn in range(5)] == [0, 1, 2, 3, 4]
        for queue in queues:
            with pytest.raises(Empty):
                queue.get_nowait()


def test_an_upload_that_cannot_be_stored_is_refused_with_the_cause(client, clerk, tmp_path):
    (tmp_path / "files").touch()
    client.force_login(clerk)

    page = client.post("/admin/tariffs/subsidy/import_subsidies/", {"file": upload("month,yen_per_m3\n2026-02,8\n")})

    assert "could not be stored: Not a directory" in text_of(page)
    assert (Upload.objects.count(), Subsidy.objects.count()) == (0, 0)
