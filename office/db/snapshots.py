"""Reading many tables as they stood at one moment, while the office goes on working."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

from django.db import connection, transaction


@contextmanager
def snapshot() -> Iterator[None]:
    if connection.in_atomic_block:
        yield
    elif connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
            yield
    else:
        # Transactions normally take SQLite's write lock, which a reader must not hold.
        sqlite: Any = connection
        sqlite.ensure_connection()
        usual, sqlite.transaction_mode = sqlite.transaction_mode, "DEFERRED"
        try:
            with transaction.atomic():
                yield
        finally:
            sqlite.transaction_mode = usual


class Shared(NamedTuple):
    name: str
    # Ask once the others have joined. If not, they may see later data.
    was_joinable: Callable[[], bool]


@contextmanager
def shared_snapshot() -> Iterator[Shared]:
    """One that other processes can join while it lasts. Not inside a transaction."""
    if connection.vendor == "postgresql":
        with snapshot():
            yield Shared(_ask(connection, "SELECT pg_export_snapshot()"), lambda: True)
    else:
        # SQLite cannot hand a snapshot on, but those that begin with no commit between them are the same.
        with closing(connection.copy()) as watcher:
            before = _ask(watcher, "PRAGMA data_version")
            with joined_snapshot(""):
                yield Shared("", lambda: _ask(watcher, "PRAGMA data_version") == before)


@contextmanager
def joined_snapshot(name: str) -> Iterator[None]:
    with snapshot(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET TRANSACTION SNAPSHOT %s", [name])
        else:
            _ask(connection, "SELECT COUNT(*) FROM sqlite_master")  # its snapshot begins with the first read
        yield


def _ask(database: Any, query: str) -> Any:
    with database.cursor() as cursor:
        return cursor.execute(query).fetchall()[0][0]
