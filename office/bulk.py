"""Records by the hundred thousand: making, loading and storing them at several times Django's own rate."""

import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from operator import itemgetter
from typing import Any, Self, TypeVar

from django.db import connection, connections, models, transaction
from django.db.models.base import ModelState
from django.db.models.expressions import Col
from pydantic_core import from_json, to_json

from office.search_keys import SearchKeyField

Record = TypeVar("Record", bound=models.Model)
# Both drivers take these fields' values as they are.
PLAIN = (models.IntegerField, models.BooleanField, models.CharField, models.TextField, models.ForeignKey)


class QuickJSONField(models.JSONField):
    """Parsed as `insert` writes it, by pydantic. That is quicker, and rows share their keys."""

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        if isinstance(expression, Col) and isinstance(value, str):
            return from_json(value)
        return super().from_db_value(value, expression, connection)

    def deconstruct(self) -> Any:
        name, _path, arguments, options = super().deconstruct()
        return name, "django.db.models.JSONField", arguments, options


class Plentiful(models.Model):
    """Loaded without `__init__`, which is most of a row's cost. So `pre_init` and `post_init` are not sent."""

    class Meta:
        abstract = True

    @classmethod
    def from_db(cls, db: str | None, field_names: Collection[str], values: Collection[Any], **_: Any) -> Self:
        record = object.__new__(cls)
        blank = _blank_row(cls)
        # Filling a copy is quicker than growing a new dictionary.
        record.__dict__ = fields = blank.copy() if len(values) == len(blank) else {}
        fields.update(zip(field_names, values))  # noqa: B905 - `strict` costs a tenth of the time
        record._state = state = ModelState()
        state.adding, state.db = False, db
        return record

    @classmethod
    def new(cls, **values: Any) -> Self:
        """As the constructor, for fields by their column's name: `customer_id`, not `customer`."""
        record, (fixed, made) = object.__new__(cls), _defaults(cls)
        record.__dict__ = fields = fixed | values
        if len(fields) > len(fixed):
            raise TypeError(f"{cls.__name__} has no column {', '.join(values.keys() - fixed.keys())}")
        for name, make in made:
            if name not in values:
                fields[name] = make()
        record._state = state = ModelState()
        state.fields_cache = {}
        return record

    def knowing(self, **related: models.Model) -> Self:
        """Spare the query for records whose keys it already holds."""
        self._state.fields_cache.update(related)
        return self


@cache
def _blank_row(model: type[models.Model]) -> dict[str, Any]:
    # Python finds an attribute sooner under an interned name.
    return {sys.intern(field.attname): None for field in model._meta.concrete_fields}


@cache
def _defaults(model: type[models.Model]) -> tuple[dict[str, Any], list[tuple[str, Callable[[], Any]]]]:
    fields = model._meta.concrete_fields
    made = [(field.attname, field.default) for field in fields if field.has_default() and callable(field.default)]
    return {sys.intern(field.attname): field.get_default() for field in fields}, made


def insert(records: Iterable[Record]) -> list[Record]:
    """All of one model. They get their primary keys; constraints and triggers apply, and no signal is sent."""
    if not (records := list(records)):
        return []
    database, opts = connections["default"], records[0]._meta
    fields, quote = opts.concrete_fields, database.ops.quote_name
    target = f"{quote(opts.db_table)} ({', '.join(quote(field.column or '') for field in fields)})"
    with transaction.atomic(savepoint=False), database.cursor() as cursor:
        if opts.auto_field:
            keyless = [each for each in map(vars, records) if each["id"] is None]
            for each, key in zip(keyless, _new_keys(cursor, opts.db_table, len(keyless)), strict=True):
                each["id"] = key
        assigned = set().union(*(record._state.fields_cache for record in records))
        rows = zip(*(_column(field, records, assigned, database) for field in fields), strict=True)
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


def _column(field: Any, records: list[Record], assigned: set[str], database: Any) -> list[Any]:
    if _fills_itself(field):
        values = [field.pre_save(record, True) for record in records]
    else:
        values = list(map(itemgetter(field.attname), map(vars, records)))
    if field.is_relation and None in values and field.name in assigned:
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
        plain = {value: getattr(value, "value", value) for value in set(values)}
        return list(map(plain.__getitem__, values))
    if isinstance(field, models.JSONField):
        return [None if value is None else to_json(value).decode() for value in values]
    prepared = {value: field.get_db_prep_save(value, database) for value in set(values)}
    return list(map(prepared.__getitem__, values))
