"""`serve` with real processes, on the embedded broker or on the Redis that REDIS_URL names."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from office.errors import Refused
from operations.serving import serve


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, pause=0.1):
    """The limit only keeps a broken run from hanging."""
    for _ in range(int(120 / pause)):
        if condition():
            return True
        time.sleep(pause)
    return False


def living():
    """Each process as its id, its parent's and its group's."""
    table = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,pgid=,stat="], text=True)
    return [tuple(map(int, ids)) for *ids, state in map(str.split, table.splitlines()) if not state.startswith("Z")]


class Server:
    def __init__(self, installation):
        self.port = free_port()
        self.process = installation.start("serve", "--bind", f"127.0.0.1:{self.port}")
        self.announcement = self.process.stdout.readline()
        self.children = [pid for pid, parent, _group in living() if parent == self.process.pid]

    def health(self):
        with closing(HTTPConnection("127.0.0.1", self.port)) as web:
            web.request("GET", "/health/")
            return json.load(web.getresponse())

    def survivors(self):
        return [pid for pid, _parent, group in living() if group in self.children]


@pytest.fixture
def server(installation):
    server = Server(installation)
    with server.process:
        assert f"http://127.0.0.1:{server.port}/" in server.announcement, server.process.stderr.read()
        assert len(server.children) == 5
        yield server
        # Two signals stop it without waiting for tasks.
        server.process.terminate()
        server.process.send_signal(signal.SIGINT)


def test_serves_pages_and_tasks_and_lets_running_work_finish(installation, server, tmp_path):
    with closing(HTTPConnection("127.0.0.1", server.port)) as web:
        web.request("GET", "/admin/login/")
        assert web.getresponse().status == 200
    assert eventually(lambda: not server.health()["silent"])

    second = installation.run("serve", "--bind", f"127.0.0.1:{free_port()}")
    assert second.returncode == 1
    assert "already serving" in second.stderr

    hold = {name: str(tmp_path / name) for name in ("started", "until", "finished")}
    small = [{"path": str(tmp_path / f"small-{number}")} for number in range(30)]
    send = "from office.broker import wake; wake('probe.fail', {'text': 'a private name'}); "
    send += f"wake('probe.hold', *[{hold}] * 8); wake('probe.touch', *{small})"
    assert installation.run("shell", "--command", send).stderr == ""
    assert eventually((tmp_path / "started").exists)
    assert eventually(lambda: len(list(tmp_path.glob("small-*"))) == 30), "a busy PDF queue held up small tasks"

    server.process.send_signal(signal.SIGINT)
    assert eventually(lambda: not set(server.children) <= set(server.survivors()))
    (tmp_path / "until").touch()
    _output, errors = server.process.communicate()

    assert server.process.returncode == 0
    assert (tmp_path / "finished").exists()
    assert errors.count("Traceback") == 1
    assert "Task probe.fail" in errors
    assert "ValueError" in errors
    assert "a private name" not in errors
    assert eventually(lambda: not server.survivors())


def test_stops_everything_when_one_process_dies(server):
    os.kill(server.children[0], signal.SIGKILL)
    _output, errors = server.process.communicate()

    assert server.process.returncode == 1
    assert "ended with status -9, so the others were stopped" in errors
    assert eventually(lambda: not server.survivors())


def test_refuses_a_port_that_is_taken():
    with socket.create_server(("127.0.0.1", 0)) as other:
        bind = f"127.0.0.1:{other.getsockname()[1]}"
        with pytest.raises(Refused, match=f"{bind} is already in use"):
            serve(bind)


@pytest.mark.parametrize("bind", ["", "8000", ":8000", "localhost", "localhost:http", "localhost:0", "localhost:70000"])
def test_refuses_what_is_no_address(bind):
    with pytest.raises(Refused, match="is not an address and a port"):
        serve(bind)
