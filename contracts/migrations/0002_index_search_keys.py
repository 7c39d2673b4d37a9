from typing import Any

from django.db import migrations

TABLES = ("contracts_customer", "contracts_supplypoint")


def add_indexes(apps: Any, editor: Any) -> None:
    """By single characters: trigrams need an extension, and cannot find a name of two kanji."""
    for table in TABLES if editor.connection.vendor == "postgresql" else ():
        editor.execute(f"CREATE INDEX {table}_characters ON {table} USING gin (string_to_array(search_key, NULL))")
        editor.execute(f"ANALYZE {table}")


def drop_indexes(apps: Any, editor: Any) -> None:
    for table in TABLES:
        editor.execute(f"DROP INDEX IF EXISTS {table}_characters")


class Migration(migrations.Migration):
    dependencies = [("contracts", "0001_initial")]

    operations = [migrations.RunPython(add_indexes, drop_indexes)]
