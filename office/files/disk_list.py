"""A long list that is kept in a temporary file."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Generic, TypeVar

from office.batches import batched

T = TypeVar("T")
AT_A_TIME = 1000


class DiskList(Generic[T]):
    """It can be gone through any number of times, in either direction."""

    def __init__(self, items: Iterable[T], file: IO[bytes]) -> None:
        self._file, self._starts, self._count = file, [], 0
        for some in batched(items, AT_A_TIME):
            self._starts.append(file.tell())
            self._count += len(some)
            pickle.dump(some, file)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[T]:
        return (item for start in self._starts for item in self._batch(start))

    def __reversed__(self) -> Iterator[T]:
        return (item for start in reversed(self._starts) for item in reversed(self._batch(start)))

    def _batch(self, start: int) -> list[T]:
        self._file.seek(start)
        some: list[T] = pickle.load(self._file)
        return some


@contextmanager
def disk_list(items: Iterable[T]) -> Iterator[DiskList[T]]:
    with tempfile.TemporaryFile() as file:
        yield DiskList(items, file)
