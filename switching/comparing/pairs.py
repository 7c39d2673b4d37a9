"""Pairs each contract's month in the file with Kenshin's gas charges."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from billing.models import Charge
from billing.models.charges import LIVE, Kind, State
from contracts.models import Contract
from office.batches import batched
from office.db import in_lists
from switching.models import Comparison
from tariffs.engine.periods import Month
from tariffs.models import Supplier

BATCH = 5000


class Theirs(NamedTuple):
    amount: int
    usage: int | Decimal | None
    days: int | None
    adjustment: Decimal | None
    subsidy: Decimal | None


class Ours(NamedTuple):
    id: int
    amount: int | None
    state: str
    hold: str


@dataclass(slots=True, eq=False)
class Pair:
    contract_no: str
    month: Month
    # Blank if Kenshin has no such contract.
    supplier: str = ""
    bills: list[Theirs] = field(default_factory=list)
    # The last period comes last.
    charges: list[Ours] = field(default_factory=list)

    @property
    def hold(self) -> str:
        return next((each.hold for each in self.charges if each.state == State.HELD), "")

    @property
    def theirs(self) -> int | None:
        return sum(each.amount for each in self.bills) if self.bills else None

    @property
    def ours(self) -> int | None:
        return sum(each.amount or 0 for each in self.charges) if self.charges and not self.hold else None

    @property
    def gap(self) -> int:
        return (self.theirs or 0) - (self.ours or 0)

    @property
    def differs(self) -> bool:
        return self.theirs != self.ours or bool(self.hold)


def pairs_of(comparison: Comparison) -> list[Pair]:
    """For the months in the file. During a trial, suppliers that are neither in it nor in the file are left out."""
    by_contract: defaultdict[str, dict[Month, Pair]] = defaultdict(dict)

    def pair(number: str, month: Month) -> Pair:
        return by_contract[number].get(month) or by_contract[number].setdefault(month, Pair(number, month))

    for number, month, *told in comparison.bills.values_list("contract_no", "month", *Theirs._fields).iterator(BATCH):
        pair(number, month).bills.append(Theirs(*told))
    suppliers = dict(_suppliers_of(list(by_contract)))
    months = {month for each in by_contract.values() for month in each}
    charges = Charge.objects.filter(kind=Kind.GAS, state__in=LIVE, month__in=months).order_by("end")
    if in_trial := set(Supplier.in_trial().values_list("code", flat=True)):
        charges = charges.filter(contract__tariff__supplier__code__in=in_trial.union(suppliers.values()))
    columns = ("contract__number", "contract__tariff__supplier__code", "month", *Ours._fields)
    for number, supplier, month, *charge in charges.values_list(*columns).iterator(BATCH):
        pair(number, month).charges.append(Ours(*charge))
        suppliers[number] = supplier
    pairs = [by_contract[number][month] for number in sorted(by_contract) for month in sorted(by_contract[number])]
    for each in pairs:
        each.supplier = suppliers.get(each.contract_no, "")
    return pairs


def _suppliers_of(numbers: list[str]) -> Iterator[tuple[str, str]]:
    for some in batched(numbers, BATCH):
        yield from Contract.objects.filter(number__in=in_lists.codes(some)).values_list(
            "number", "tariff__supplier__code"
        )
