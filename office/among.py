"""Thousands of values for an `__in` filter or a lock, sent as one parameter."""

import json
from collections.abc import Iterable

from django.db import connection
from django.db.models import Model
from django.db.models.expressions import RawSQL


def codes(values: Iterable[str]) -> RawSQL:
    return _listed(values, "text")


def keys(values: Iterable[int]) -> RawSQL:
    return _listed(values, "bigint")


def _listed(values: Iterable[object], kind: str) -> RawSQL:
    """Far less work for Django than a list, and PostgreSQL looks each value up in the index rather than scan."""
    # The planner expects only ten values from an array that it cannot see.
    postgres = f"SELECT unnest(ARRAY(SELECT json_array_elements_text(%s::json)::{kind}))"
    query = postgres if connection.vendor == "postgresql" else "SELECT value FROM json_each(%s)"
    return RawSQL(query, [json.dumps(list(values))])


def lock(model: type[Model], ids: Iterable[int]) -> None:
    """Hold these rows until the transaction ends. They are taken in order of key, so that no two holders deadlock."""
    if connection.features.has_select_for_update and (wanted := set(ids)):
        rows = model._default_manager.filter(pk__in=keys(wanted))
        list(rows.order_by("pk").select_for_update(no_key=True).values_list("pk"))
