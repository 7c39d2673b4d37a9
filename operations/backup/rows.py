"""A table's rows as lines of JSON, which are the same from SQLite and from PostgreSQL."""

import base64
import gzip
import json
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from django.db import connection, models
from django.db.models.functions import Cast

from office.batches import batched
from office.db.usage_field import UsageField

BATCH = 2000
# Both databases accept every other type exactly as it is in the file.
CONVERTED = (models.BinaryField, models.DateTimeField, models.DurationField, models.UUIDField, UsageField)


def columns(model: type[models.Model]) -> dict[str, Any]:
    fields: Any = model._meta.concrete_fields
    return {field.column: field for field in fields if not field.generated}


def _text(value: Any) -> str:
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)


def dump(model: type[models.Model], file: IO[bytes]) -> int:
    # JSON goes as text: that is quicker, and keeps its null apart from SQL's.
    selected = [
        Cast(field.attname, models.TextField()) if isinstance(field, models.JSONField) else field.attname
        for field in columns(model).values()
    ]
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_text).encode
    count = 0
    with gzip.GzipFile(fileobj=file, mode="wb", compresslevel=3, mtime=0) as packed:
        for rows in batched(model._base_manager.order_by("pk").values_list(*selected).iterator(BATCH), BATCH):
            packed.write("".join(f"{encode(row)}\n" for row in rows).encode())
            count += len(rows)
    return count


def _read(path: Path | IO[bytes], fields: list[Any]) -> Iterator[list[Any]]:
    converted = [(index, field) for index, field in enumerate(fields) if isinstance(field, CONVERTED)]
    with gzip.open(path, "rb") as lines:
        for line in lines:
            row = json.loads(line)
            for index, field in converted:
                row[index] = field.get_db_prep_save(field.to_python(row[index]), connection)
            yield row


def load(model: type[models.Model], names: list[str], path: Path | IO[bytes]) -> int:
    """Replaces whatever a migration has put in the table. Returns how many rows it then has."""
    quote, fields = connection.ops.quote_name, columns(model)
    table = quote(model._meta.db_table)
    target, rows = f"{table} ({', '.join(map(quote, names))})", _read(path, [fields[name] for name in names])
    with connection.cursor() as cursor:
        cursor.execute(f"DELETE FROM {table}")
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            for some in batched(rows, BATCH):
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(names))})", some)
    return model._base_manager.count()


def last_id(model: type[models.Model]) -> int | None:
    """The highest id ever allocated. A deleted record's id must not be reused, because the audit trail refers to it."""
    if not (key := model._meta.auto_field):
        return None
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            query = "SELECT pg_sequence_last_value(pg_get_serial_sequence(%s, %s)::regclass)"
            cursor.execute(query, [model._meta.db_table, key.column])
        else:
            cursor.execute("SELECT seq FROM sqlite_sequence WHERE name = %s", [model._meta.db_table])
        (given,) = cursor.fetchone() or (0,)
    return max(given or 0, model._base_manager.aggregate(top=models.Max("pk"))["top"] or 0)


def set_last_id(model: type[models.Model], last: int) -> None:
    table = model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SELECT setval(pg_get_serial_sequence(%s, %s), %s)", [table, model._meta.pk.column, last])
        else:
            cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])
