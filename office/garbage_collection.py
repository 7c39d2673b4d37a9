import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from office.batches import batched

T = TypeVar("T")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pauses garbage collection, for work whose many objects all live until it ends."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def batched_freeing(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """As `batched`, and frees what the earlier batches left.

    Records that point at each other wait for a full collection, which Python puts off for a hundred batches or more.
    """
    for index, batch in enumerate(batched(items, size)):
        if index:
            gc.collect()
        yield batch
