"""How far a worker has got. It is kept in the file storage, because database writes show only once they commit."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

from office.files.storage import storage

# (done, total)
OnProgress = Callable[[int, int], None]
SILENCE = timedelta(minutes=2)
SECONDS_BETWEEN_NOTES = 2


def unreported(done: int, total: int) -> None:
    """For work that nobody watches."""


class ProgressNote:
    def __init__(self, path: str) -> None:
        self._path, self._due = path, 0.0

    def write(self, done: int, total: int) -> None:
        if time.monotonic() >= self._due:
            with suppress(OSError):  # progress is not worth failing the work for
                storage.replace(self._path, f"{done} {total}".encode())
            self._due = time.monotonic() + SECONDS_BETWEEN_NOTES

    def read(self) -> tuple[int, int]:
        with suppress(OSError, ValueError), storage.open(self._path) as note:
            done, total = map(int, note.read().split())
            return done, total
        return 0, 0

    def is_silent(self, now: datetime) -> bool:
        with suppress(OSError):
            return storage.get_modified_time(self._path) < now - SILENCE
        return True

    def delete(self) -> None:
        storage.delete(self._path)
