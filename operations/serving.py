"""An office on one machine: the web server, three workers and the scheduler, which start and stop together."""

import errno
import fcntl
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from django.conf import settings
from django.db import connections
from django.utils.translation import gettext as _

from office.errors import Refused
from operations.home import SOURCE_ROOT

DEFAULT_BIND = "127.0.0.1:8000"
GRACE_SECONDS = 30
POLL_SECONDS = 0.1
# Hides Celery's long warning about running as root in each worker; `serve` logs it once instead.
NO_ROOT_WARNING = "-Wignore:You're running the worker with superuser privileges"

logger = logging.getLogger(__name__)

Children = dict[str, subprocess.Popen[bytes]]


def serve(bind: str, on_ready: Callable[[], None] | None = None) -> None:
    """Serve until a signal says to stop; refuse if a process dies. `on_ready` runs once the web server answers."""
    children: Children = {}
    with _listen(bind) as listener, sole_server(), _caught_signals() as signals:
        if os.geteuid() == 0:
            logger.warning("Running as root. Serve a real office as an ordinary user.")
        connections.close_all()
        try:
            for name, arguments in _programs(listener).items():
                children[name] = _start(arguments, listener if arguments[0] == "gunicorn" else None)
            with _send_probe(listener) as probe:
                while not signals and not _answered(probe):
                    _check(children)
            if on_ready and not signals:
                on_ready()
            while not signals:
                _check(children)
                time.sleep(POLL_SECONDS)
        finally:
            _stop(children, force=lambda: len(signals) > 1)


def _listen(bind: str) -> socket.socket:
    """Bound here and handed to the web server, so that a taken port is reported before anything starts."""
    host, _colon, port = bind.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise Refused(_("“%(bind)s” is not an address and a port, such as 127.0.0.1:8000.") % {"bind": bind})
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host.strip("[]"), int(port)), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            message = _("%(bind)s is already in use. Stop the program that has it, or choose another port.")
        else:
            message = _("Cannot listen on %(bind)s: %(error)s")
        raise Refused(message % {"bind": bind, "error": error.strerror}) from error


@contextmanager
def sole_server() -> Iterator[None]:
    """Allows one server for each data folder, because two schedulers cannot share a schedule file."""
    with (settings.KENSHIN_HOME / "serve.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(_("Kenshin is already serving %(home)s.") % {"home": settings.KENSHIN_HOME}) from None
        yield


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    caught: list[int] = []
    wanted = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # it is ignored under nohup
        wanted.append(signal.SIGHUP)
    before = {number: signal.signal(number, lambda number, _frame: caught.append(number)) for number in wanted}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _programs(listener: socket.socket) -> dict[str, list[str]]:
    web = "gunicorn config.wsgi --preload --workers=2 --threads=4 --no-control-socket --log-level=warning"
    celery = "celery --app=config.celery --quiet"
    worker = f"{celery} worker --loglevel=WARNING --without-gossip --without-mingle --without-heartbeat"
    commands = {
        "web": f"{web} --bind=fd://{listener.fileno()}",
        "worker": f"{worker} --queues=celery --hostname=default@%h --concurrency=2",
        # A worker of its own, so that a month's PDFs do not hold up small tasks.
        "pdf-worker": f"{worker} --queues=pdf --hostname=pdf@%h --concurrency={min(os.cpu_count() or 1, 4)}",
        "mail-worker": f"{worker} --queues=mail --hostname=mail@%h --concurrency=1",
        "scheduler": f"{celery} beat --loglevel=WARNING",
    }
    return {name: command.split() for name, command in commands.items()}


def _start(arguments: list[str], listener: socket.socket | None) -> subprocess.Popen[bytes]:
    environment = os.environ | {
        "KENSHIN_HOME": str(settings.KENSHIN_HOME),
        "KENSHIN_MAIL_WORKER": "1",
        "PYTHONPATH": os.pathsep.join(filter(None, [str(SOURCE_ROOT), os.environ.get("PYTHONPATH")])),
    }
    return subprocess.Popen(
        [sys.executable, "-P", NO_ROOT_WARNING, "-m", "operations.child", *arguments],
        env=environment,
        stdin=subprocess.DEVNULL,
        pass_fds=[listener.fileno()] if listener else [],
        # A new session, so that Ctrl-C does not reach the child and abort its running tasks.
        start_new_session=True,
    )


@contextmanager
def _send_probe(listener: socket.socket) -> Iterator[socket.socket]:
    """Sends a readiness probe, which waits in the listener's backlog until the web server is up."""
    host, port = listener.getsockname()[:2]
    with socket.create_connection(({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port)) as probe:
        # A static file, because those are served whatever hosts are allowed.
        probe.sendall(f"HEAD {settings.STATIC_URL}admin/css/base.css HTTP/1.0\r\n\r\n".encode())
        probe.settimeout(POLL_SECONDS)
        yield probe


def _answered(probe: socket.socket) -> bool:
    try:
        probe.recv(4096)
    except TimeoutError:
        return False
    return True


def _check(children: Children) -> None:
    for name, child in children.items():
        if child.poll() is not None:
            message = _("The %(name)s process ended with status %(status)s, so the others were stopped.")
            raise Refused(message % {"name": name, "status": child.returncode})


def _stop(children: Children, force: Callable[[], bool]) -> None:
    """Let running requests and tasks finish, unless that takes too long or a second signal comes."""
    for child in children.values():
        child.terminate()
    deadline = time.monotonic() + GRACE_SECONDS
    while any(child.poll() is None for child in children.values()) and time.monotonic() < deadline and not force():
        time.sleep(POLL_SECONDS)
    for child in children.values():
        # The whole group, for a process that died may have left its own children behind.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
