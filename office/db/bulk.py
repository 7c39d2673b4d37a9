"""Records by the hundred thousand: making, loading and storing them at several times Django's own rate."""

import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from operator import attrgetter, itemgetter
from typing import Any, Self, TypeVar

from django.db import DEFAULT_DB_ALIAS, models, transaction
from django.db.models.base import ModelState
from django.db.models.expressions import Col
from pydantic_core import from_json

from office.db.columns import new_keys, rewrite_columns, write_columns
from office.search_keys import SearchKeyField

Record = TypeVar("Record", bound=models.Model)
Many = TypeVar("Many", bound="FastLoadModel")


class QuickJSONField(models.JSONField):
    """Parsed as `insert` writes it, by pydantic. That is quicker, and rows share their keys."""

    def from_db_value(self, value: Any, expression: Any, connection: Any) -> Any:
        if isinstance(expression, Col) and isinstance(value, str):
            return from_json(value)
        return super().from_db_value(value, expression, connection)

    def deconstruct(self) -> Any:
        name, _path, arguments, options = super().deconstruct()
        return name, "django.db.models.JSONField", arguments, options


class FastLoadModel(models.Model):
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

    def with_related(self, **related: models.Model) -> Self:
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


def load(records: models.QuerySet[Many], *columns: str) -> list[Many]:
    """As `list(records)`, or with `only` for some columns. It takes no annotation or related record along."""
    model, database = records.model, records.db
    blank = dict.fromkeys(map(sys.intern, columns)) or _blank_row(model)
    names, loaded = list(blank), []
    for row in records.values_list(*names):
        loaded.append(record := object.__new__(model))
        record.__dict__ = fields = blank.copy()
        fields.update(zip(names, row))  # noqa: B905
        fields["_state"] = state = ModelState()
        state.adding, state.db = False, database
    return loaded


def insert(records: Iterable[Record]) -> list[Record]:
    """All of one model. They get their primary keys; constraints and triggers apply, and no signal is sent."""
    if not (records := list(records)):
        return []
    opts = records[0]._meta
    fields = opts.concrete_fields
    with transaction.atomic(savepoint=False):
        if opts.auto_field:
            keyless = [each for each in map(vars, records) if each["id"] is None]
            for each, key in zip(keyless, new_keys(opts.db_table, len(keyless)), strict=True):
                each["id"] = key
        assigned = set().union(*(record._state.fields_cache for record in records))
        given = zip(*map(itemgetter(*(field.attname for field in fields)), map(vars, records)), strict=True)
        write_columns({field: _completed(field, next(given), records, assigned) for field in fields})
    for record in records:
        record._state.adding, record._state.db = False, DEFAULT_DB_ALIAS
    return records


def insert_rows(model: type[models.Model], names: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """As `insert`, where nobody needs the records. The rows hold the key; other columns get their default."""
    if rows:
        columns = {field: [field.get_default()] * len(rows) for field in model._meta.concrete_fields}
        write_columns(columns | dict(zip(map(model._meta.get_field, names), zip(*rows, strict=True), strict=True)))


def update(records: Sequence[Record], names: Iterable[str]) -> None:
    """As `bulk_update`, without the CASE expression that it builds for every value."""
    if records:
        fields: Iterable[Any] = map(records[0]._meta.get_field, names)
        columns = {field: list(map(attrgetter(field.attname), records)) for field in fields}
        rewrite_columns([record.pk for record in records], columns)


def _fills_itself(field: Any) -> bool:
    return bool(isinstance(field, SearchKeyField) or getattr(field, "auto_now_add", 0) or getattr(field, "auto_now", 0))


def _completed(field: Any, given: Sequence[Any], records: list[Record], assigned: set[str]) -> Sequence[Any]:
    if _fills_itself(field):
        return [field.pre_save(record, True) for record in records]
    if not (field.is_relation and field.name in assigned and None in given):
        return given
    # What it points to may have got its own key only after it was assigned.
    values = list(given)
    for index, record in enumerate(records):
        if values[index] is None and (other := record._state.fields_cache.get(field.name)):
            if other.pk is None:
                raise ValueError(f"The {field.name} of a {field.model.__name__} is not stored yet.")
            values[index] = record.__dict__[field.attname] = other.pk
    return values
