"""The processes of a real worker's pool are replaced, and the worker goes on."""

import os
import signal

import pytest

from tests.faults import month
from tests.faults.breakpoints import ENDED
from tests.faults.services import until
from tests.operations.test_serving import living

PING = "config.tasks.ping_worker"


@pytest.fixture
def pool(site):
    """Gives the ids of an idle worker's processes."""
    site.restore("opened")
    worker = site.start("worker", "celery")
    site.call("send", PING)
    until(lambda: site.breakpoints.count(ENDED), "the first task")
    month.wait_until_idle(site)
    return lambda: {pid for pid, parent, _group in living() if parent == worker.pid}


def takes_a_task(site):
    """One may be lost, by going to a process whose death is not yet noticed."""
    ended = site.breakpoints.count(ENDED)
    for tries in range(1, 21):
        site.call("send", PING)
        month.wait_until_idle(site, month.IDLE_POLLS * tries)
        if site.breakpoints.count(ENDED) > ended:
            return True
    return False


def test_idle_processes_are_killed(site, pool):
    first, second = pool()

    os.kill(first, signal.SIGKILL), os.kill(second, signal.SIGKILL)

    assert takes_a_task(site)


def test_incident_a_process_that_has_grown_is_replaced(site, pool):
    before = pool()

    site.call("send", "probe.leak_memory")

    until(lambda: month.wait_until_idle(site) or pool() - before, "a new process")
    assert len(pool() & before) == 1
    assert takes_a_task(site)
