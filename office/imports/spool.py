"""Keeps a file's rows in a temporary database and returns them in batches, so that memory use stays flat."""

import pickle
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from office.files.tables import Row

PART_ROWS = 2000


class Spool:
    def __init__(self) -> None:
        # A nameless database is a temporary file that goes when it is closed, even by a killed process.
        self._disk = sqlite3.connect("")
        self._disk.execute("CREATE TABLE rows (grouping TEXT, row BLOB)")
        self._disk.execute("CREATE TABLE firsts (name TEXT PRIMARY KEY, value BLOB) WITHOUT ROWID")

    def fill(self, rows: Iterable[Row], group_of: Callable[[Row], str]) -> int:
        packed = ((group_of(row), pickle.dumps(tuple(row))) for row in rows)
        count = self._disk.executemany("INSERT INTO rows VALUES (?, ?)", packed).rowcount
        self._disk.execute("CREATE INDEX by_group ON rows (grouping)")
        return count

    def groups(self) -> Iterator[str]:
        return (group for (group,) in self._disk.execute("SELECT DISTINCT grouping FROM rows"))

    def parts(self) -> Iterator[list[Row]]:
        """Batches of rows, each in file order. Rows of one group stay in one batch; ungrouped rows may be split."""
        part: list[Row] = []
        last = None
        for group, packed in self._disk.execute("SELECT grouping, row FROM rows ORDER BY grouping"):
            if len(part) >= PART_ROWS and (group != last or not group):
                yield sorted(part)
                part = []
            part.append(Row(*pickle.loads(packed)))
            last = group
        yield sorted(part)

    def first(self, name: str, value: Any) -> Any:
        """Like `dict.setdefault`, for what an import must remember from one batch to the next."""
        if found := self._disk.execute("SELECT value FROM firsts WHERE name = ?", [name]).fetchone():
            return pickle.loads(found[0])
        self._disk.execute("INSERT INTO firsts VALUES (?, ?)", [name, pickle.dumps(value)])
        return value

    def close(self) -> None:
        self._disk.close()
