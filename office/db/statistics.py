"""The query planner's statistics.

A month adds too small a share of the rows for PostgreSQL to analyse a table again. It then expects one row of the new
month, and picks joins that take minutes. SQLite gathers none unless it is told to.
"""

import logging
from collections.abc import Iterator
from typing import Any

from django.db import DatabaseError, connection, transaction

logger = logging.getLogger(__name__)
# With fewer rows than this, even the worst plan is quick.
MANY_ROWS = 2000
# The lock timeout: long enough for another process's ANALYZE of the table, but not for a VACUUM.
PATIENCE = "5s"


def refresh_statistics() -> list[str]:
    """Analyses the tables that have changed much, and returns their names. A failure is only logged."""
    refreshed: list[str] = []
    is_postgres = connection.vendor == "postgresql"
    with connection.cursor() as cursor:
        try:
            for table in sorted(_changed(cursor) if is_postgres else _doubled(cursor)):
                with transaction.atomic():
                    if is_postgres:
                        cursor.execute(f"SET LOCAL lock_timeout = '{PATIENCE}'")
                    cursor.execute(f"ANALYZE {connection.ops.quote_name(table)}")
                refreshed.append(table)
        except DatabaseError as error:
            logger.warning("The planner's statistics were not refreshed (%s).", type(error).__name__)
    return refreshed


def prefer_indexes() -> None:
    """Until the transaction ends, for one that fills a table and looks rows up in it meanwhile.

    PostgreSQL has no statistics of those rows yet, and would read them all for every batch.
    """
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            # A scan that cannot be avoided now looks so costly that it would be compiled, which takes far longer.
            cursor.execute("SELECT set_config('enable_seqscan', 'off', true), set_config('jit', 'off', true)")


def _changed(cursor: Any) -> list[str]:
    query = "SELECT relname FROM pg_stat_user_tables WHERE n_mod_since_analyze >= %s AND schemaname = current_schema()"
    return [table for (table,) in cursor.execute(query, [MANY_ROWS]).fetchall()]


def _doubled(cursor: Any) -> Iterator[str]:
    """SQLite keeps only averages, which new values do not outdate."""

    def ask(query: str) -> Any:
        return cursor.execute(query).fetchall()

    known = {}
    if ask("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_stat1'"):
        known = dict(ask("SELECT tbl, MAX(CAST(stat AS integer)) FROM sqlite_stat1 GROUP BY tbl"))
    for table in connection.introspection.table_names(cursor):
        enough, name = max(MANY_ROWS, 2 * known.get(table, 0)), connection.ops.quote_name(table)
        # The highest key costs nothing to find, and mostly spares the count.
        if all((ask(f"SELECT {size} FROM {name}")[0][0] or 0) >= enough for size in ("MAX(rowid)", "COUNT(*)")):
            yield table
