"""Rows, given a column at a time, written in the quickest way that each database has."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from types import NoneType
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connection, connections, models, transaction
from pydantic_core import to_json

from office.db.usage_field import UsageField

# Both drivers take these fields' values as they are.
PLAIN = (models.IntegerField, models.BooleanField, models.CharField, models.TextField, models.ForeignKey)
_COPIED_AS = {int: "int8", bool: "bool", str: "text"}


def write_columns(columns: Mapping[Any, Sequence[Any]]) -> None:
    """Each field of one model, with its values."""
    database = connections[DEFAULT_DB_ALIAS]
    quote, table = database.ops.quote_name, next(iter(columns)).model._meta.db_table
    target = f"{quote(table)} ({', '.join(quote(field.column) for field in columns)})"
    prepared = [_prepared(field, values, database) for field, values in columns.items()]
    rows = zip(*prepared, strict=True)
    with transaction.atomic(savepoint=False), database.cursor() as cursor:
        if database.vendor == "postgresql":
            with database.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                if all(types := list(map(_sole_type, prepared))):
                    copy.set_types(types)  # or psycopg looks up how to write each value
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", list(rows))


def rewrite_columns(keys: Sequence[int], columns: Mapping[Any, Sequence[Any]]) -> None:
    """Some fields of one model, with their new values for the rows with these keys."""
    database = connections[DEFAULT_DB_ALIAS]
    quote, opts = database.ops.quote_name, next(iter(columns)).model._meta
    changes = ", ".join(f"{quote(field.column)} = %s" for field in columns)
    statement = f"UPDATE {quote(opts.db_table)} SET {changes} WHERE {quote(opts.pk.column)} = %s"
    rows = zip(*(_prepared(field, values, database) for field, values in columns.items()), keys, strict=True)
    with transaction.atomic(savepoint=False), database.cursor() as cursor:
        cursor.executemany(statement, list(rows))


def new_keys(table: str, count: int) -> Sequence[int]:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            sequence = "(SELECT pg_get_serial_sequence(%s, 'id')::regclass)"
            cursor.execute(f"SELECT array_agg(nextval({sequence})) FROM generate_series(1, %s)", [table, count])
            return cursor.fetchone()[0] or []
        # The transaction holds SQLite's write lock, so nobody else takes these.
        cursor.execute("SELECT COALESCE(MAX(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
        last = cursor.fetchone()[0]
    return range(last + 1, last + 1 + count)


def _prepared(field: Any, values: Sequence[Any], database: Any) -> Sequence[Any]:
    if isinstance(field, PLAIN) and not field.choices:
        return values
    if isinstance(field, UsageField):
        # One at a time, since a set would merge 12 with 12.0.
        return [field.get_db_prep_save(value, database) if type(value) is Decimal else value for value in values]
    if isinstance(field, models.JSONField):
        return [None if value is None else to_json(value).decode() for value in values]
    if field.choices:
        # An enum's member would be written by its name.
        prepared = {value: getattr(value, "value", value) for value in set(values)}
    else:
        prepared = {value: field.get_db_prep_save(value, database) for value in set(values)}
        if database.vendor == "postgresql":
            prepared = {value: None if each is None else str(each) for value, each in prepared.items()}
    return list(map(prepared.__getitem__, values))


def _sole_type(values: Sequence[Any]) -> str | None:
    first, *others = set(map(type, values)) - {NoneType} or {str}
    return None if others else _COPIED_AS.get(first)
