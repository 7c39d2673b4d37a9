"""Thousands of values for an `__in` filter, sent as one parameter.

That is far less work for Django than a list. And PostgreSQL expects only ten values from an array that it cannot see,
so it looks each one up in the index rather than scan.
"""

import json
from collections.abc import Iterable

from django.db import connection
from django.db.models.expressions import RawSQL
from pydantic_core import to_json

_ON_SQLITE = "SELECT value FROM json_each(%s)"


def codes(values: Iterable[str]) -> RawSQL:
    postgres = "SELECT unnest(ARRAY(SELECT json_array_elements_text(%s::json)))"
    return RawSQL(postgres if connection.vendor == "postgresql" else _ON_SQLITE, [json.dumps(list(values))])


def keys(values: Iterable[int]) -> RawSQL:
    listed = to_json(list(values)).decode()
    if connection.vendor == "postgresql":
        return RawSQL("SELECT unnest((SELECT %s::bigint[]))", [f"{{{listed[1:-1]}}}"])
    return RawSQL(_ON_SQLITE, [listed])
