"""Thousands of values for an `__in` filter, sent as one parameter."""

import json
from collections.abc import Iterable

from django.db import connection
from django.db.models.expressions import RawSQL


def codes(values: Iterable[str]) -> RawSQL:
    return _listed(values, "text")


def keys(values: Iterable[int]) -> RawSQL:
    return _listed(values, "bigint")


def _listed(values: Iterable[object], kind: str) -> RawSQL:
    """Far less work for Django than a list, and PostgreSQL looks each value up in the index rather than scan."""
    postgres = f"SELECT json_array_elements_text(%s::json)::{kind}"
    query = postgres if connection.vendor == "postgresql" else "SELECT value FROM json_each(%s)"
    return RawSQL(query, [json.dumps(list(values))])
