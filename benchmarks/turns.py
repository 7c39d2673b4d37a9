"""The same month again and again, for the goals that one run on a shared machine is too rough to judge."""

from collections.abc import Sequence
from contextlib import ExitStack

from benchmarks.month import Office, Result, build, time_month
from benchmarks.processes import Installation
from benchmarks.services import SCRATCH, Services, installed, scratch_database


def take_turns(offices: Sequence[Office], services: Services, turns: int) -> list[list[Result]]:
    """Each office's results. They alternate, each time on a fresh copy, so that a slow spell falls on all alike."""
    results: list[list[Result]] = [[] for _office in offices]
    with ExitStack() as stack:
        built = []
        for index, office in enumerate(offices):
            original = stack.enter_context(installed(services, sqlite=False, name=(name := f"{SCRATCH}_{index}")))
            built.append((office, name, original.home, build(original, office)))
        for _turn in range(turns):
            for theirs, (office, name, home, month) in zip(results, built, strict=True):
                with scratch_database(services, copy_of=name) as url:
                    theirs.append(time_month(Installation(home, url, services.redis), office, month, services))
    return results
