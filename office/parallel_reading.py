"""Long read-only work, shared among processes that all see the data as it stood at one moment."""

import multiprocessing
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection

from office.db.snapshots import joined_snapshot, shared_snapshot, snapshot
from office.processes import with_worker_processes

Piece = Callable[[], Iterable[str]]
# A pooler may have no connection to spare.
SECONDS_TO_JOIN = 10


def lines_of(pieces: Callable[[], Iterable[Piece]], processes: int) -> Iterator[str]:
    """Every piece's lines, in order. The same data must give the same pieces, and each piece the same lines.

    Child processes take the pieces in turn. This one does those of a child that fails or cannot join its snapshot.
    """
    if processes < 2:
        with snapshot():
            for piece in pieces():
                yield from piece()
        return
    ours, theirs = zip(*(multiprocessing.Pipe() for _ in range(processes)), strict=True)

    def work(number: int) -> Iterator[None]:
        pipe = theirs[number - 1]
        # A pipe reports that its other end is gone only once every copy of that end is closed.
        _close(each for each in (*ours, *theirs) if each is not pipe)
        with pipe, joined_snapshot(pipe.recv()):
            pipe.send(None)
            for piece in islice(pieces(), number - 1, None, processes):
                for line in piece():
                    pipe.send(line)
                pipe.send(None)
                yield

    with with_worker_processes(processes + 1, work), shared_snapshot() as shared:
        _close(theirs)
        try:
            _invite(ours, shared.name)
            if not shared.was_joinable():
                _close(ours)
            for number, piece in enumerate(pieces()):
                yield from _received(ours[number % processes], piece)
        finally:
            _close(ours)


def _close(pipes: Iterable[Connection]) -> None:
    for pipe in pipes:
        pipe.close()


def _invite(pipes: Iterable[Connection], name: str) -> None:
    """Closes the pipe of each child that does not join in time."""
    deadline = time.monotonic() + SECONDS_TO_JOIN
    for pipe in pipes:
        with suppress(EOFError, OSError):
            pipe.send(name)
            if pipe.poll(max(deadline - time.monotonic(), 0)):
                pipe.recv()
                continue
        pipe.close()


def _received(pipe: Connection, piece: Piece) -> Iterator[str]:
    count = 0
    try:
        for line in iter(pipe.recv, None):
            count += 1
            yield line
    except (EOFError, OSError):
        yield from islice(piece(), count, None)
