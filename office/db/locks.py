"""Row locks, taken in order of key so that two transactions cannot deadlock."""

from collections.abc import Iterable
from typing import TypeVar

from django.db import connection
from django.db.models import Model, QuerySet

from office.batches import batched
from office.db.in_lists import keys

Record = TypeVar("Record", bound=Model)
# The answer for a million rows at once would take 200 MB.
LOCKED_AT_A_TIME = 20_000


def locking(model: type[Record], ids: Iterable[int]) -> QuerySet[Record]:
    """Rows that are held from when they are read until the transaction ends."""
    return model._default_manager.filter(pk__in=keys(set(ids))).order_by("pk").select_for_update(no_key=True)


def lock(model: type[Model], ids: Iterable[int]) -> None:
    if connection.features.has_select_for_update:
        for some in batched(sorted(filter(None, ids)), LOCKED_AT_A_TIME):
            list(locking(model, some).values_list("pk"))
