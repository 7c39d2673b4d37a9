"""Pages of a list that may have a million rows, which are never all counted."""

from functools import cached_property
from typing import Any

from django.core.paginator import Paginator

COUNTED = 10_000


class AtLeast(int):
    """A count that stopped at a limit, and is displayed as such."""

    def __str__(self) -> str:
        return f"{int(self):,}+"


def count_up_to(records: Any, limit: int) -> int:
    """One more than the limit if there are more."""
    return int(records.order_by().values("pk")[: limit + 1].count())


class CappedPaginator(Paginator):
    template_name = "office/pagination.html"

    @cached_property
    def count(self) -> int:
        found = count_up_to(self.object_list, COUNTED)
        return AtLeast(COUNTED) if found > COUNTED else found

    @property
    def capped(self) -> bool:
        return isinstance(self.count, AtLeast)
