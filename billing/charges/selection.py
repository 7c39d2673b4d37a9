"""The drafts that an approver is shown, fixed so that only those are approved."""

import hashlib
from array import array
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain
from typing import Any

from django.db.models import Count, F, QuerySet
from django.db.models.functions import Coalesce

from billing.charges.bills import sharing_a_group_bill, sharing_a_site_bill
from billing.models.charges import FLAGGED, MONTHLY, Charge, State, state_in
from contracts.models import BillingGroup
from office.batches import batched

# A contract, its charge, and the charge's revision. For all of a billing group, the contract is the one that pays.
Item = tuple[int, int, int]
AT_A_TIME = 10_000


def whole_bills(charges: QuerySet[Charge], *, flagged_too: bool) -> QuerySet[Charge]:
    """The drafts among the charges, and those that share an invoice with them."""
    drafts, every = charges.filter(state=State.DRAFT).order_by(), Charge.objects.filter(state=State.DRAFT)
    has_items, has_groups = every.filter(item__isnull=False).exists(), BillingGroup.objects.exists()
    if (has_items or has_groups) and not _are_whole_months(drafts):
        # With `state_in`, these are looked up by contract, even while the statistics know of no drafts.
        chosen = charges.filter(state_in(State.DRAFT))
        more = [every.filter(sharing_a_group_bill(chosen))] if has_groups else []
        more += [every.filter(sharing_a_site_bill(chosen))] if has_items else []
        drafts = every.filter(pk__in=drafts.values("pk").union(*(each.values("pk") for each in more)))
    if flagged_too:
        return drafts
    drafts, flagged = drafts.exclude(FLAGGED), Charge.objects.filter(FLAGGED, state_in(State.DRAFT))
    return drafts.exclude(sharing_a_site_bill(flagged)) if has_items else drafts


def _are_whole_months(drafts: QuerySet[Charge]) -> bool:
    """Whether they hold all the gas and items of their months, as the largest selections do."""
    counts = dict(drafts.filter(kind__in=MONTHLY).values_list("month").annotate(Count("pk")))
    every = Charge.objects.filter(state=State.DRAFT, kind__in=MONTHLY, month__in=counts)
    return every.count() == sum(counts.values())


class Selection:
    """In order of contract. They are kept in an array: a million tuples take 150 MB, half of a process's limit."""

    def __init__(self, items: Iterable[Item], total: int) -> None:
        self._packed, self.total = array("q", chain.from_iterable(items)), total

    @classmethod
    def of(cls, charges: QuerySet[Charge], *, flagged_too: bool = False) -> "Selection":
        """With the other drafts on their bills. Unless `flagged_too`, a site's bill with any flag is left out."""
        payer: Any = F("contract_id")
        if BillingGroup.objects.exists():
            payer = Coalesce("contract__billing_group__payer", "contract")
        drafts, selection = whole_bills(charges, flagged_too=flagged_too).annotate(payer=payer), cls((), 0)
        rows = drafts.order_by("payer", "id").values_list("payer", "id", "revision", "amount")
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
