"""What is done to an office while one of its processes is halted. Each harm is mended on leaving its block."""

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


def rounds(mixed, *harms):
    """Parameters that map each step to its harm. The quick set kills at every step, and then mixes the other harms."""
    lacking = {drop_connections: not ON_POSTGRES, restart_redis: not ON_REDIS}
    alike = [
        pytest.param(dict.fromkeys(mixed, harm), id=harm.__name__, marks=() if harm is kill else pytest.mark.long_set)
        for harm in harms
        if not lacking.get(harm)
    ]
    return [*alike, pytest.param(mixed, id="mixed")]


def choose_moment(random, events):
    """Half of them fall on a statement, and half on the rarer edges: commits, files, messages and mails."""
    edges = [kind for kind in events if kind != "sql"]
    kind = random.choice(edges) if edges and random.random() < 0.5 else "sql"
    return kind, random.randint(1, events[kind])


def halt(site, moment, program, *arguments):
    """Starts a process. Returns it, and the id of whichever of its processes has halted at the moment."""
    print(program, *arguments, "halts at", *moment)
    site.moments.begin(moment)
    process = site.start(program, *arguments)
    until(lambda: site.moments.halted() or process.ended(), f"the moment {moment}")
    assert site.moments.halted(), f"It ended before {moment}: {process.errors()}"
    return process, site.moments.halted()
