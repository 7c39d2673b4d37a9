"""Faults to inject while one of its processes is halted. Each fault is undone on leaving its block."""

import os
import resource
import signal
from contextlib import contextmanager, suppress

import pytest

from tests.faults.installation import ON_POSTGRES, ON_REDIS
from tests.faults.services import until


@contextmanager
def kill(site, pid):
    """A command, or one process of a worker's pool."""
    os.kill(pid, signal.SIGKILL)
    yield


@contextmanager
def kill_all(site, pid):
    """The whole worker, and the messages that it had taken."""
    site.kill_all()
    yield


@contextmanager
def drop_connections(site, pid):
    site.database.drop_connections()
    yield


@contextmanager
def fill_disk(site, pid):
    """Writes stop part-way: a PDF's, and SQLite's own."""
    usual = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (8192, usual[1]))
    yield
    with suppress(ProcessLookupError):
        resource.prlimit(pid, resource.RLIMIT_FSIZE, usual)


@contextmanager
def unmount_storage(site, pid):
    files, away = site.home / "files", site.home / "away"
    files.mkdir(exist_ok=True)
    files.rename(away)
    files.touch()
    yield
    files.unlink()
    away.rename(files)


@contextmanager
def empty_broker(site, pid):
    site.broker.empty()
    yield


@contextmanager
def restart_redis(site, pid):
    site.broker.close()
    try:
        yield
    finally:
        site.broker.start()


# The nearest thing on each set-up.
break_database = drop_connections if ON_POSTGRES else fill_disk
break_broker = restart_redis if ON_REDIS else empty_broker


def rounds(mixed, *faults):
    """Parameters that map each step to its fault. The quick set kills at every step, and then mixes the others."""
    unavailable = {drop_connections: not ON_POSTGRES, restart_redis: not ON_REDIS}
    alike = [
        pytest.param(
            dict.fromkeys(mixed, fault), id=fault.__name__, marks=() if fault is kill else pytest.mark.long_set
        )
        for fault in faults
        if not unavailable.get(fault)
    ]
    return [*alike, pytest.param(mixed, id="mixed")]


def choose_breakpoint(random, events):
    """Half of them fall on a statement, and half on the rarer edges: commits, files, messages and mails."""
    edges = [kind for kind in events if kind != "sql"]
    kind = random.choice(edges) if edges and random.random() < 0.5 else "sql"
    return kind, random.randint(1, events[kind])


def halt(site, point, program, *arguments):
    """Starts a process. Returns it, and the id of whichever of its processes has halted at the breakpoint."""
    print(program, *arguments, "halts at", *point)
    site.breakpoints.begin(point)
    process = site.start(program, *arguments)
    until(lambda: site.breakpoints.halted() or process.ended(), f"the breakpoint {point}")
    assert site.breakpoints.halted(), f"It ended before {point}: {process.errors()}"
    return process, site.breakpoints.halted()
