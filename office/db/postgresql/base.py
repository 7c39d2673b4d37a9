import pickle
import tempfile
from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.db.backends.postgresql import base

ROWS_AT_A_TIME = 2000
BYTES_IN_MEMORY = 1 << 20


class SpooledCursor:
    """Reads a query's rows into a temporary file in one transaction, and hands them out from there."""

    def __init__(self, open_cursor: Callable[[], Any], alias: str) -> None:
        self._open_cursor, self._alias = open_cursor, alias
        self._file = tempfile.SpooledTemporaryFile(BYTES_IN_MEMORY)  # noqa: SIM115

    def execute(self, sql: str, params: Any = None) -> None:
        with transaction.atomic(self._alias), self._open_cursor() as cursor:
            cursor.execute(sql, params)
            while rows := cursor.fetchmany(ROWS_AT_A_TIME):
                pickle.dump(rows, self._file)
        pickle.dump([], self._file)
        self._file.seek(0)

    def fetchmany(self, size: int) -> Any:
        """Django takes however many it is given, until there are none."""
        return pickle.load(self._file)

    def close(self) -> None:
        self._file.close()


class DatabaseWrapper(base.DatabaseWrapper):
    def chunked_cursor(self) -> Any:
        """For `QuerySet.iterator`. After a commit, the next fetch may reach a session that lacks the cursor."""
        open_cursor = super().chunked_cursor
        return SpooledCursor(open_cursor, self.alias) if self.get_autocommit() else open_cursor()
