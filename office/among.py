"""Thousands of values for an `__in` filter or a lock, sent as one parameter.

That is far less work for Django than a list. And PostgreSQL expects only ten values from an array that it cannot see,
so it looks each one up in the index rather than scan.
"""

import json
from collections.abc import Iterable
from typing import TypeVar

from django.db import connection
from django.db.models import Model, QuerySet
from django.db.models.expressions import RawSQL
from pydantic_core import to_json

from office.batches import batched

Record = TypeVar("Record", bound=Model)
# The answer for a million rows at once would take 200 MB.
LOCKED_AT_A_TIME = 20_000
_ON_SQLITE = "SELECT value FROM json_each(%s)"


def codes(values: Iterable[str]) -> RawSQL:
    postgres = "SELECT unnest(ARRAY(SELECT json_array_elements_text(%s::json)))"
    return RawSQL(postgres if connection.vendor == "postgresql" else _ON_SQLITE, [json.dumps(list(values))])


def keys(values: Iterable[int]) -> RawSQL:
    listed = to_json(list(values)).decode()
    if connection.vendor == "postgresql":
        return RawSQL("SELECT unnest((SELECT %s::bigint[]))", [f"{{{listed[1:-1]}}}"])
    return RawSQL(_ON_SQLITE, [listed])


def locking(model: type[Record], ids: Iterable[int]) -> QuerySet[Record]:
    """Rows that are held from when they are read until the transaction ends. In order of key, against deadlocks."""
    return model._default_manager.filter(pk__in=keys(set(ids))).order_by("pk").select_for_update(no_key=True)


def lock(model: type[Model], ids: Iterable[int]) -> None:
    if connection.features.has_select_for_update:
        for some in batched(sorted(filter(None, ids)), LOCKED_AT_A_TIME):
            list(locking(model, some).values_list("pk"))
