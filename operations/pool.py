"""Celery's process pool for the embedded broker, changed to keep working when one of its processes is killed."""

import fcntl
import tempfile
from typing import Any

from billiard.pool import Pool as BilliardPool


class ProcessLock:
    """Between processes only. Unlike a semaphore, it is freed when its holder dies."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115

    def acquire(self) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_EX)

    __enter__ = acquire

    def __exit__(self, *_: Any) -> None:
        fcntl.lockf(self._file, fcntl.LOCK_UN)


class Pool(BilliardPool):
    _inqueue: Any
    _outqueue: Any

    def _setup_queues(self) -> None:
        super()._setup_queues()  # type: ignore[misc]  # the stubs leave it out
        # An idle process holds the read lock while it waits. If killed then, a semaphore would block all the others.
        self._inqueue._rlock, self._outqueue._wlock = ProcessLock(), ProcessLock()
