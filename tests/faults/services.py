"""The database, the broker and the mail server of an office that tests may break. None is shared with another."""

import email
import email.policy
import hashlib
import shutil
import socket
import sqlite3
import subprocess
import time
import uuid
from contextlib import closing, suppress
from urllib.parse import urlsplit

import psycopg
import redis
from aiosmtpd.controller import Controller


def until(condition, what):
    """The limit only keeps a broken run from hanging."""
    for _ in range(6000):
        if result := condition():
            return result
        time.sleep(0.025)
    raise AssertionError(f"Gave up waiting for {what}.")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Sqlite:
    """It lives in the data folder, and is copied with it."""

    url = ""

    def __init__(self, home, migrated):
        home.mkdir()
        with closing(sqlite3.connect(migrated)) as source, closing(sqlite3.connect(home / "kenshin.sqlite3")) as copy:
            source.backup(copy)

    def save(self, stage):
        pass

    restore = save

    def close(self):
        pass


class Postgres:
    def __init__(self, server_url, migrated):
        self.name, self._copies = f"kenshin_faults_{uuid.uuid4().hex[:12]}", []
        self.url = urlsplit(server_url)._replace(path=self.name).geturl()
        self._server = psycopg.connect(urlsplit(server_url)._replace(path="postgres").geturl(), autocommit=True)
        self.drop_connections(migrated)  # one that is in use cannot be copied
        self._server.execute(f'CREATE DATABASE {self.name} TEMPLATE "{migrated}"')

    def save(self, stage):
        self._server.execute(f"CREATE DATABASE {self.name}_{stage} TEMPLATE {self.name}")
        self._copies.append(f"{self.name}_{stage}")

    def restore(self, stage):
        self._server.execute(f"DROP DATABASE {self.name} WITH (FORCE)")
        self._server.execute(f"CREATE DATABASE {self.name} TEMPLATE {self.name}_{stage}")

    def drop_connections(self, database=None):
        ending = "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = %s"
        self._server.execute(f"{ending} AND backend_type = 'client backend'", [database or self.name])

    def close(self):
        with self._server:
            for name in (self.name, *self._copies):
                self._server.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")


class EmbeddedBroker:
    url = ""

    def __init__(self, home):
        self._queue = home / "broker" / "queue"

    def waiting(self, queue):
        return len(list(self._queue.glob(f"*.{queue}.msg")))

    def double(self, queue):
        for message in list(self._queue.glob(f"*.{queue}.msg")):
            shutil.copy(message, message.with_name(message.name.replace(".", "-again.", 1)))

    def empty(self):
        for message in self._queue.glob("*.msg"):
            message.unlink(missing_ok=True)

    def close(self):
        pass


class Redis:
    def __init__(self, folder):
        assert shutil.which("redis-server"), "These tests start a Redis of their own, and need redis-server on PATH."
        self._folder, self._port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self._port}/0"
        self.start()

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self._port), "--save", "", "--dir", self._folder]
        self._server = subprocess.Popen(["redis-server", *options], stdout=subprocess.DEVNULL)
        until(self._listens, "Redis")

    def _listens(self):
        assert self._server.poll() is None, "Redis did not start."
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", self._port)):
            return True
        return False

    def waiting(self, queue):
        with redis.Redis.from_url(self.url) as client:
            return sum(client.llen(key) for key in client.keys(f"*:{queue}"))

    def double(self, queue):
        with redis.Redis.from_url(self.url) as client:
            (key,) = client.keys(f"*:{queue}")
            for message in client.lrange(key, 0, -1):
                client.linsert(key, "AFTER", message, message)

    def empty(self):
        with redis.Redis.from_url(self.url) as client:
            client.flushall()

    def close(self):
        self._server.kill()
        self._server.wait()


class MailServer:
    def __init__(self):
        # Each mail's recipient, and the name and hash of its attachment.
        self.received = []
        self._server = Controller(self, hostname="127.0.0.1", port=free_port(), server_hostname="localhost")
        self._server.start()
        self.url = f"smtp://127.0.0.1:{self._server.port}"

    async def handle_DATA(self, server, session, envelope):
        (pdf,) = email.message_from_bytes(envelope.content, policy=email.policy.default).iter_attachments()
        self.received.append((*envelope.rcpt_tos, pdf.get_filename(), hashlib.sha256(pdf.get_content()).hexdigest()))
        return "250 OK"

    def close(self):
        self._server.stop()
