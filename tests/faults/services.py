"""The database, the broker and the mail server of an office that tests may break. None is shared with another."""

import email
import email.policy
import hashlib
import os
import shutil
import signal
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import pytest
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


def skip_without(what):
    """CI installs every server, so there a missing one is a failure."""
    reason = f"This test starts its own server, and needs {what}. See docs/development.md."
    (pytest.fail if os.environ.get("CI_NEEDS_SERVERS") else pytest.skip)(reason)


def program(name, *folders):
    """Its path, looking in `folders` first."""
    path = os.pathsep.join([*map(str, folders), os.environ["PATH"], "/usr/sbin"])
    return shutil.which(name, path=path) or skip_without(name)


class Server:
    """A program that listens on a port of the loopback."""

    def __init__(self):
        self.port = free_port()

    def launch(self, *arguments, **options):
        self._process = subprocess.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, **options)
        until(self._listens, arguments[0])

    def _listens(self):
        assert self._process.poll() is None, f"{self._process.args[0]} did not start."
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False

    @contextmanager
    def paused(self):
        """It takes connections, and answers none."""
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def close(self, how=signal.SIGKILL):
        self._process.send_signal(how)
        self._process.wait()


class Bucket(Server):
    """rclone's S3 server."""

    def __init__(self, folder):
        super().__init__()
        rclone = program("rclone", Path(sys.prefix, "rclone", "bin"))
        if b"--auth-key" not in subprocess.run([rclone, "serve", "s3", "--help"], capture_output=True).stdout:
            skip_without("rclone 1.65 or later")
        (folder / "kenshin").mkdir(parents=True)
        options = (f"--addr=127.0.0.1:{self.port}", "--auth-key=sample,sample", "--config=", "--quiet")
        self.launch(rclone, "serve", "s3", folder, *options, f"--cache-dir={folder}-cache")
        self.options = {
            "endpoint_url": f"http://127.0.0.1:{self.port}",
            "bucket_name": "kenshin",
            "region_name": "us-east-1",
            "access_key": "sample",
            "secret_key": "sample",
            "addressing_style": "path",
            "proxies": {},
        }


@contextmanager
def pooled_postgres():
    """The URL of an empty database behind PgBouncer, which forgets all about a session after each transaction."""
    pgbouncer = program("pgbouncer")
    programs = Path(program("initdb", *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))).parent
    postgres, pool = Server(), Server()
    # Neither runs as root, and nobody else can enter pytest's folders.
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        options = {"cwd": folder, "env": {"LC_ALL": "C"}} | ({"user": "nobody"} if os.geteuid() == 0 else {})
        if "user" in options:
            shutil.chown(folder, "nobody")
        making = ("--pgdata=data", "--username=kenshin", "--auth=trust", "--encoding=UTF8", "--no-sync")
        subprocess.run([programs / "initdb", *making], check=True, stdout=subprocess.DEVNULL, **options)
        settings = ("--listen_addresses=127.0.0.1", "--unix_socket_directories=", "--fsync=off", "--timezone=Japan")
        postgres.launch(programs / "postgres", "-D", "data", "-p", postgres.port, *settings, **options)
        stack.callback(postgres.close, signal.SIGQUIT)
        ready = [programs / "pg_isready", "--quiet", "--host=127.0.0.1", f"--port={postgres.port}", "--user=kenshin"]
        until(lambda: subprocess.run(ready).returncode == 0, "PostgreSQL")
        Path(folder, "pool.ini").write_text(
            f"[databases]\nkenshin = host=127.0.0.1 port={postgres.port} dbname=postgres user=kenshin\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {pool.port}\nunix_socket_dir =\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 1\nserver_reset_query_always = 1\n"
        )
        Path(folder, "pool.ini").chmod(0o644)
        pool.launch(pgbouncer, "--quiet", "pool.ini", **options)
        stack.callback(pool.close)
        yield f"postgres://kenshin@127.0.0.1:{pool.port}/kenshin"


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


class Redis(Server):
    def __init__(self, folder):
        super().__init__()
        self._folder, self.url = folder, f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", self.port, "--save", "", "--dir", self._folder]
        self.launch(program("redis-server"), *options)

    def has_worker(self):
        with redis.Redis.from_url(self.url) as client:
            return any(each["cmd"] == "brpop" for each in client.client_list())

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
