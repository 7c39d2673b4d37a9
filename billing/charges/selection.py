"""The drafts that an approver is shown, fixed so that only those are approved."""

import hashlib
from array import array
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain

from django.db.models import QuerySet

from billing.models.charges import FLAGGED, Charge, State
from office.batches import batched

# A contract, its charge, and the charge's revision.
Item = tuple[int, int, int]
AT_A_TIME = 10_000


class Selection:
    """In order of contract. They are kept in an array: a million tuples take 150 MB, half of a process's limit."""

    def __init__(self, items: Iterable[Item], total: int) -> None:
        self._packed, self.total = array("q", chain.from_iterable(items)), total

    @classmethod
    def of(cls, charges: QuerySet[Charge], *, flagged_too: bool = False) -> "Selection":
        drafts, selection = charges.filter(state=State.DRAFT), cls((), 0)
        if not flagged_too:
            drafts = drafts.exclude(FLAGGED)
        rows = drafts.order_by("contract_id", "id").values_list("contract_id", "id", "revision", "amount")
        for row in rows.iterator(AT_A_TIME):
            selection._packed.extend(row[:3])
            selection.total += row[3] or 0
        return selection

    def __iter__(self) -> Iterator[Item]:
        numbers = iter(self._packed)
        return zip(numbers, numbers, numbers, strict=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Selection) and (self._packed, self.total) == (other._packed, other.total)

    @property
    def count(self) -> int:
        return len(self._packed) // 3

    @cached_property
    def items(self) -> list[Item]:
        return list(self)

    @property
    def seen(self) -> dict[int, int]:
        return {pk: revision for _contract, pk, revision in self}

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of `repr(self.items)`, computed in batches to save memory."""
        digest = hashlib.sha256(b"[")
        for index, some in enumerate(batched(self, AT_A_TIME)):
            digest.update(f"{', ' if index else ''}{repr(some)[1:-1]}".encode())
        digest.update(b"]")
        return digest.hexdigest()
