"""How far an item has been billed, and what is left of it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from django.db.models import Max

from billing.charges.items.basis import unused
from billing.charges.items.proposing import first_billed_month
from billing.charges.items.records import with_successors
from billing.models.charges import LIVE_OR_REJECTED, OPEN, Charge, Kind, State, state_in
from billing.models.items import Item
from contracts.models import Contract
from office.db import in_lists
from tariffs.engine.periods import Month

ISSUED = (State.APPROVED, State.CANCELLED)


@dataclass
class Decided:
    """What approvers have done with an item's charges."""

    was_issued: bool = False
    # The last of its months that is on an invoice.
    invoiced_until: Month | None = None
    # Invoiced or rejected.
    months: set[Month] = field(default_factory=set)
    # Negative.
    unused_credit: int = 0


@dataclass
class Standing:
    item: Item
    # As `ItemRecord.contracts`. A fee has none.
    contracts: list[Contract]
    decided: Decided
    # The month of the last gas bill that was issued.
    gas_until: Month | None

    def months(self, until: Month) -> list[Month]:
        """Those of its months up to `until` that are still to be billed. A fee is never made up, so it has none."""
        if not self.contracts:
            return []
        item, ended_on = self.item, self.contracts[-1].end_date
        first = item.first_month if item.is_one_off else max(item.first_month, first_billed_month(*self.contracts))
        last = item.last_month or (Month.of(ended_on) if ended_on else until)
        return [each for each in first.through(min(last, until)) if each not in self.decided.months]

    def left(self, today: date) -> int:
        """The yen still to be billed: up to its last month or, if it has none, up to the present one."""
        months = self.months(self.item.last_month or Month.of(today))
        return self.item.amount * len(months) + self.decided.unused_credit

    def made_up(self) -> list[Month]:
        """The months whose gas was invoiced without it."""
        return self.months(self.gas_until) if self.gas_until else []

    def due(self, today: date) -> int:
        """What the customer owes for months that are past or invoiced."""
        past = Month.of(today) - 1
        return max(self.item.amount, 0) * len(self.months(max(past, self.gas_until or past)))


class Standings:
    """For many items, in a fixed number of queries. `contracts` are those of any unsaved items or changes."""

    def __init__(self, items: Iterable[Item], contracts: Sequence[Contract] = ()) -> None:
        self._items, self._contracts = list(items), contracts

    def of(self, item: Item) -> Standing:
        chain = self._chains[item.contract_id] if item.contract_id else []
        if not chain and item.contract:
            chain = [item.contract]  # an application
        gas_until = max((self._gas_until[each.id] for each in chain if each.id in self._gas_until), default=None)
        return Standing(item, chain, self._decided[item.pk] if item.pk else Decided(), gas_until)

    @cached_property
    def _chains(self) -> dict[int, list[Contract]]:
        ids = {each.contract_id for each in self._items if each.contract_id} | {each.id for each in self._contracts}
        return with_successors(ids, self._contracts)

    @cached_property
    def _gas_until(self) -> dict[int, Month]:
        ids = in_lists.keys({each.id for chain in self._chains.values() for each in chain})
        issued = Charge.objects.filter(state_in(State.APPROVED), contract__in=ids, kind=Kind.GAS)
        return dict(issued.values_list("contract_id").annotate(Max("month")))

    @cached_property
    def _decided(self) -> dict[int, Decided]:
        found: defaultdict[int, Decided] = defaultdict(Decided)
        fees = in_lists.keys(each.pk for each in self._items if not each.contract_id)
        issued = Charge.objects.filter(state_in(*ISSUED), item__in=fees)
        for pk, month in issued.values_list("item_id").annotate(Max("month")):
            found[pk] = Decided(was_issued=True, invoiced_until=month)
        others = in_lists.keys(each.pk for each in self._items if each.contract_id)
        charges = Charge.objects.filter(LIVE_OR_REJECTED | state_in(*ISSUED), item__in=others).exclude(state__in=OPEN)
        for pk, state, amount, inputs in charges.values_list("item_id", "state", "amount", "inputs"):
            decided, months = found[pk], [Month.parse(text) for text in inputs.get("months", ())]
            decided.was_issued |= state in ISSUED
            if state != State.CANCELLED:
                decided.months.update(months)
                decided.unused_credit += unused(inputs, amount, state)
            if state == State.APPROVED and months:
                decided.invoiced_until = max(*months, decided.invoiced_until or months[0])
        return found


def standing_of(item: Item) -> Standing:
    return Standings([item]).of(item)


def next_bill_month(contract: Contract, today: date) -> Month:
    """The usage month of the first gas bill that is still to be issued. If none will be, the present month."""
    chain = with_successors([contract.id], [contract])[contract.id] or [contract]
    gas = Charge.objects.filter(LIVE_OR_REJECTED, contract__in=chain, kind=Kind.GAS).order_by("end")
    if waiting := gas.filter(state_in(*OPEN)).first():
        return waiting.month
    last, ended_on = gas.last(), chain[-1].end_date
    if last and ended_on and last.end >= ended_on:
        return max(last.month, Month.of(today))
    following = last.month + 1 if last else first_billed_month(*chain)
    return min(following, Month.of(ended_on)) if ended_on else following
