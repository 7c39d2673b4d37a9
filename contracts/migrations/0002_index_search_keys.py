from contextlib import suppress
from typing import Any

from django.db import DatabaseError, migrations, transaction

TABLES = ("contracts_customer", "contracts_supplypoint")


def add_indexes(apps: Any, editor: Any) -> None:
    """Characters for names, which may be of two kanji, and trigrams for numbers."""
    if editor.connection.vendor != "postgresql":
        return
    for table in TABLES:
        editor.execute(f"CREATE INDEX {table}_characters ON {table} USING gin (string_to_array(search_key, NULL))")
        editor.execute(f"ANALYZE {table}")
    # Where the server lacks the extension or the user may not add it, a search for a number reads the table.
    with suppress(DatabaseError), transaction.atomic(editor.connection.alias):
        editor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        for table in TABLES:
            editor.execute(f"CREATE INDEX {table}_trigrams ON {table} USING gin (search_key gin_trgm_ops)")


def drop_indexes(apps: Any, editor: Any) -> None:
    for table in TABLES:
        editor.execute(f"DROP INDEX IF EXISTS {table}_characters")
        editor.execute(f"DROP INDEX IF EXISTS {table}_trigrams")


class Migration(migrations.Migration):
    dependencies = [("contracts", "0001_initial")]

    operations = [migrations.RunPython(add_indexes, drop_indexes)]
