"""Filters that each take a part of a table, in the order of its keys."""

from collections.abc import Iterator
from typing import Any

from django.db.models import F, Model, Q, QuerySet

from office.batches import batched
from office.db import in_lists

ROWS = 2000
WHOLE = Q()


def parts_of_table(model: type[Model]) -> Iterator[Q]:
    keys, rest = model._base_manager.order_by("pk").values_list("pk", flat=True), WHOLE
    while last := list(keys.filter(rest)[ROWS - 1 : ROWS]):
        yield rest & Q(pk__lte=last[0])
        rest = Q(pk__gt=last[0])
    yield rest


def parts_among(records: QuerySet[Any], path: str = "pk") -> Iterator[Q]:
    """For these records, or for those that point to them by `path`."""
    # Ordered by the key itself, the database may go through the whole table to save a sort.
    keys = records.order_by(F("pk") + 0).values_list("pk", flat=True)
    for some in batched(keys.iterator(ROWS), ROWS):
        yield Q(**{f"{path}__in": in_lists.keys(some)})
