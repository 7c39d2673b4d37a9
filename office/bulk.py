"""Storing many new records at once: what `bulk_create` does, at several times its rate."""

import json
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from django.db import connection, connections, models, transaction

from office.search_keys import SearchKeyField

Record = TypeVar("Record", bound=models.Model)
# Both drivers take these fields' values as they are.
PLAIN = (models.IntegerField, models.BooleanField, models.CharField, models.TextField, models.ForeignKey)
_compact = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False).encode


def insert(records: Iterable[Record]) -> list[Record]:
    """All of one model. They get their primary keys; constraints and triggers apply, and no signal is sent."""
    if not (records := list(records)):
        return []
    database, opts = connections["default"], records[0]._meta
    fields, quote = opts.concrete_fields, database.ops.quote_name
    target = f"{quote(opts.db_table)} ({', '.join(quote(field.column or '') for field in fields)})"
    with transaction.atomic(savepoint=False), database.cursor() as cursor:
        if opts.auto_field:
            keyless = [record for record in records if record.pk is None]
            for record, key in zip(keyless, _new_keys(cursor, opts.db_table, len(keyless)), strict=True):
                record.pk = key
        rows = zip(*(_column(field, records, database) for field in fields), strict=True)
        if database.vendor == "postgresql":
            with database.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(fields))})", list(rows))
    for record in records:
        record._state.adding, record._state.db = False, database.alias
    return records


def _new_keys(cursor: Any, table: str, count: int) -> Sequence[int]:
    if connection.vendor == "postgresql":
        sequence = "(SELECT pg_get_serial_sequence(%s, 'id')::regclass)"
        cursor.execute(f"SELECT array_agg(nextval({sequence})) FROM generate_series(1, %s)", [table, count])
        return cursor.fetchone()[0] or []
    # The transaction holds SQLite's write lock, so nobody else takes these.
    cursor.execute("SELECT COALESCE(MAX(seq), 0) FROM sqlite_sequence WHERE name = %s", [table])
    last = cursor.fetchone()[0]
    return range(last + 1, last + 1 + count)


def _fills_itself(field: Any) -> bool:
    return bool(isinstance(field, SearchKeyField) or getattr(field, "auto_now_add", 0) or getattr(field, "auto_now", 0))


def _column(field: Any, records: list[Record], database: Any) -> list[Any]:
    if _fills_itself(field):
        values = [field.pre_save(record, True) for record in records]
    else:
        values = list(map(attrgetter(field.attname), records))
    if field.is_relation and None in values:
        # What it points to may have got its own key only after it was assigned.
        for index, record in enumerate(records):
            if values[index] is None and (other := record._state.fields_cache.get(field.name)):
                if other.pk is None:
                    raise ValueError(f"The {field.name} of a {field.model.__name__} is not stored yet.")
                values[index] = record.__dict__[field.attname] = other.pk
    if isinstance(field, PLAIN) and not field.choices:
        return values
    if field.choices:
        # An enum's member would be written by its name.
        return [getattr(value, "value", value) for value in values]
    prepare: Callable[[Any], Any]
    if isinstance(field, models.JSONField):
        prepare = _compact
    else:
        prepare = {value: field.get_db_prep_save(value, database) for value in set(values)}.__getitem__
    return [None if value is None else prepare(value) for value in values]
