"""Creating, loading and storing records in bulk, for runs and imports, at several times Django's own rate."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from operator import attrgetter, itemgetter
from typing import Any, Self, TypeVar

from django.db import DEFAULT_DB_ALIAS, models, transaction
from django.db.models.base import ModelState

from office.db.columns import new_keys, rewrite_columns, write_columns
from office.search_keys import SearchKeyField

Record = TypeVar("Record", bound=models.Model)
FastRecord = TypeVar("FastRecord", bound="FastLoadModel")


class FastLoadModel(models.Model):
    """A model that runs and imports may build without `__init__`, through `new` and `load`.

    Those two send no `pre_init` or `post_init`. Querysets load it as they do any model.
    """

    class Meta:
        abstract = True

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
        """Caches related records that are already loaded, as `select_related` would."""
        self._state.fields_cache.update(related)
        return self


@cache
def _blank_row(model: type[models.Model]) -> dict[str, Any]:
    return dict.fromkeys(field.attname for field in model._meta.concrete_fields)


@cache
def _defaults(model: type[models.Model]) -> tuple[dict[str, Any], list[tuple[str, Callable[[], Any]]]]:
    fields = model._meta.concrete_fields
    made = [(field.attname, field.default) for field in fields if field.has_default() and callable(field.default)]
    return {field.attname: field.get_default() for field in fields}, made


def load(records: models.QuerySet[FastRecord], *columns: str) -> list[FastRecord]:
    """As `list(records)`, or with `only` for some columns, but without `__init__`, which is most of a row's cost.

    Annotations and `select_related` are ignored.
    """
    model, database = records.model, records.db
    blank = dict.fromkeys(columns) or _blank_row(model)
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
        write_columns({field: _values_to_store(field, next(given), records, assigned) for field in fields})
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


def _is_set_on_save(field: Any) -> bool:
    return bool(isinstance(field, SearchKeyField) or getattr(field, "auto_now_add", 0) or getattr(field, "auto_now", 0))


def _values_to_store(field: Any, given: Sequence[Any], records: list[Record], assigned: set[str]) -> Sequence[Any]:
    if _is_set_on_save(field):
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
