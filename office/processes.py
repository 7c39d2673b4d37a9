"""Shares a command's work with child processes, so that it is quick without a Celery worker."""

import logging
import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from django.db import connection, connections

logger = logging.getLogger(__name__)
MOST_PROCESSES = 4


def processes_for(pieces: int, most: int = MOST_PROCESSES) -> int:
    """How many processes to use, this one included. Only one inside a transaction, whose rows others cannot see."""
    if connection.in_atomic_block or not hasattr(os, "sched_getaffinity"):
        return 1
    return max(1, min(len(os.sched_getaffinity(0)), most, pieces // 2))


@contextmanager
def with_worker_processes(processes: int, steps: Callable[[int], Iterable[object]]) -> Iterator[None]:
    """Each further process goes through `steps(n)`, n from 1. The caller must do whatever they leave undone."""
    if processes > 1:
        connections.close_all()
    children = [
        multiprocessing.get_context("fork").Process(target=_work_in_child, args=(steps, n)) for n in range(1, processes)
    ]
    for child in children:
        child.start()
    try:
        yield
    except BaseException:
        for child in children:
            child.kill()
        raise
    finally:
        for child in children:
            child.join()


def _work_in_child(steps: Callable[[int], Iterable[object]], number: int) -> None:
    command = multiprocessing.parent_process()
    try:
        for _step in steps(number):
            if not (command and command.is_alive()):
                break
    except KeyboardInterrupt:
        pass
    except Exception as error:
        logger.warning("A worker process stopped (%s); the command does its share.", type(error).__name__)
    finally:
        connections.close_all()
