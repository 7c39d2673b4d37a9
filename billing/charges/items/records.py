"""What drafting reads about items: each with its contracts, their gas bills, and what it has billed so far."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Q

from billing.models.charges import LIVE_OR_REJECTED, OPEN, Charge, Kind
from billing.models.items import UNFINISHED, Item
from contracts.billing_data import succeeds
from contracts.models import Contract, Suspension
from office.batches import grouped
from office.db import bulk, in_lists
from tariffs.engine.periods import Month


class Billed(NamedTuple):
    """A stored charge, of gas or of an item."""

    id: int
    contract_id: int
    item_id: int | None
    month: Month
    start: date
    end: date
    state: str
    amount: int | None

    @property
    def is_open(self) -> bool:
        return self.state in OPEN


@dataclass(slots=True)
class ItemRecord:
    item: Item
    # Its own, and those that followed it at the site for the same customer, as after a change of tariff.
    contracts: list[Contract]
    # Both in order of date. They may begin after `item.billed_until`.
    gas: list[Billed]
    charges: list[tuple[Billed, dict[str, Any]]]
    # The last day of supply, if it has ended, or is suspended with no day to resume.
    supplied_until: date | None


def billed(kind: str, contract_ids: Iterable[int], which: Q, *more: str) -> list[tuple[Any, ...]]:
    found = Charge.objects.filter(LIVE_OR_REJECTED, which, contract__in=in_lists.keys(contract_ids), kind=kind)
    return sorted(found.values_list(*Billed._fields, *more), key=lambda row: (row[5], row[0]))


def load_items(contracts: Sequence[Contract], month: Month) -> list[ItemRecord]:
    """The items at those contracts' sites that may have something to bill in that month, oldest first."""
    sites = in_lists.keys(each.supply_point_id for each in contracts)
    found = Item.objects.filter(UNFINISHED, contract__supply_point__in=sites, first_month__lte=month)
    items = [each for each in bulk.load(found.order_by("id")) if not each.billed_until or each.billed_until < month]
    if not items:
        return []
    by_contract = with_successors({item.contract_id or 0 for item in items}, contracts)
    chains = {item.id: by_contract[item.contract_id or 0] for item in items}
    ids = {each.id for chain in chains.values() for each in chain}
    suspensions = grouped(Suspension.objects.filter(contract__in=in_lists.keys(ids)), "contract_id")
    until = {pk: _supplied_until(chain[-1], suspensions[chain[-1].id]) for pk, chain in chains.items() if chain}
    # For the rest, which are nearly all, no earlier month can matter.
    behind = {
        each.id for item in items if item.billed_until != month - 1 or until.get(item.id) for each in chains[item.id]
    }
    gas: defaultdict[int, list[Billed]] = defaultdict(list)
    charges: defaultdict[int | None, list[tuple[Billed, dict[str, Any]]]] = defaultdict(list)
    for some, which in ((ids - behind, Q(month__gte=month)), (behind, Q())):
        for row in billed(Kind.GAS, some, which) if some else ():
            gas[row[1]].append(Billed._make(row))
        for *values, inputs in billed(Kind.ITEM, some, which, "inputs") if some else ():
            charges[values[2]].append((Billed._make(values), inputs))
    return [
        ItemRecord(
            item,
            chain,
            [each for contract in chain for each in gas[contract.id]],
            [each for each in charges[item.id] if not item.billed_until or each[0].month > item.billed_until],
            until[item.id],
        )
        for item in items
        if (chain := chains[item.id])
    ]


def with_successors(ids: Collection[int], contracts: Sequence[Contract]) -> dict[int, list[Contract]]:
    """As `ItemRecord.contracts`, by the first one's id. Empty for an application. `contracts` need no loading."""
    known = {each.id: each for each in contracts}
    unsure = {pk for pk in ids if pk not in known or known[pk].end_date}
    neighbours = Contract.objects.filter(supply_point__contracts__in=in_lists.keys(unsure)).distinct()
    at_site = grouped(neighbours.order_by("start_date") if unsure else (), "supply_point_id")
    known = {each.id: each for theirs in at_site.values() for each in theirs} | known
    chains = {}
    for pk in ids:
        chain = [first := known[pk]]
        for other in at_site.get(first.supply_point_id, ()):
            if other.state == Contract.State.ACTIVE and succeeds(other, chain[-1]):
                chain.append(other)
        chains[pk] = chain if first.state == Contract.State.ACTIVE else []
    return chains


def _supplied_until(contract: Contract, suspensions: list[Suspension]) -> date | None:
    end = contract.end_date
    lasting = [each.stopped_on for each in suspensions if not each.resumed_on or (end and each.resumed_on > end)]
    return min([*lasting, *([end] if end else [])], default=None)
