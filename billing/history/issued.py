"""Keeps history apart from what Kenshin has issued, and unchanged where an issued charge rests on it."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Min
from django.utils.translation import gettext as _

from billing.charges.compensation.basis import stored_basis
from billing.history.deriving import Finding
from billing.history.excesses import old_excesses
from billing.models.charges import COMPENSATION, Charge, Kind, State, state_in
from contracts.models import Contract, OldBill
from office.batches import grouped
from office.db import in_lists
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

FIGURES = frozenset(["start", "amount", "usage", "unit_price", "max_hourly", "daytime"])


class Edit(NamedTuple):
    bill: OldBill
    # All of them, if the row is added or removed.
    columns: frozenset[str]


class Issued:
    """The approved charges of a batch of contracts."""

    def __init__(self, contracts: Sequence[Contract], at_sites: Mapping[int, list[Contract]], book: PriceBook) -> None:
        self.book, self._at_sites = book, at_sites
        ids = in_lists.keys(each.id for contract in contracts for each in at_sites[contract.supply_point_id])
        self._approved = Charge.objects.filter(state_in(State.APPROVED), contract__in=ids).order_by()
        firsts = list(self._approved.values_list("contract", "kind").annotate(Min("start")))
        self._gas_from = {pk: day for pk, kind, day in firsts if kind == Kind.GAS}
        has_compensation = any(kind in COMPENSATION for _pk, kind, _day in firsts)
        compensation = self._approved.filter(kind__in=COMPENSATION) if has_compensation else ()
        self._compensation = grouped(compensation, "contract_id")

    def gas_from(self, contract: Contract) -> date:
        """The first day that Kenshin has invoiced at the site."""
        days = (self._gas_from.get(each.id, date.max) for each in self._at_sites[contract.supply_point_id])
        return min(days, default=date.max)

    def objections(self, contract: Contract, edits: Sequence[Edit], last_day: date | None) -> Iterator[Finding]:
        """`last_day` is where the history ended before the edits."""
        first_day = self.gas_from(contract)
        if first_day == date.max and not self._compensation[contract.id]:
            return
        for edit in edits:
            bill, charge = edit.bill, None
            if bill.kind == Kind.GAS and bill.end >= first_day:
                text = _("Kenshin has issued this site's gas from %(day)s, so its history must end before that day.")
                yield Finding([bill], "end", text % {"day": local(first_day)}, refuses=True)
                continue
            if bill.kind == Kind.GAS and bill.end == last_day:
                charge = self._first_gas_resting_on(contract, edit)
            charge = charge or next(
                (c for c in self._compensation[contract.id] if self._rests(c, contract, edit)), None
            )
            if charge:
                yield rests_on(charge, bill)

    def first_gas(self, contract: Contract) -> Charge | None:
        if contract.id not in self._gas_from:
            return None
        return self._approved.filter(contract=contract, kind=Kind.GAS).order_by("end").first()

    def _first_gas_resting_on(self, contract: Contract, edit: Edit) -> Charge | None:
        if edit.bill.end < contract.start_date or not (charge := self.first_gas(contract)):
            return None
        used = {"end", "usage"} if charge.inputs.get("estimated") else {"end"}
        return charge if edit.columns & used else None

    def _rests(self, charge: Charge, contract: Contract, edit: Edit) -> bool:
        basis, bill = stored_basis(charge), edit.bill
        if basis.back_billing:
            months = {Month.of(each.end) for each in basis.back_billing.periods}
        else:
            inputs = basis.excess or basis.year or basis.ending
            assert inputs
            months = {each.month for each in inputs.months}
        if bill.kind == Kind.GAS:
            return bill.month in months and bool(edit.columns & ({charge.kind} if basis.excess else FIGURES))
        if "amount" not in edit.columns or (basis.excess and bill.kind != charge.kind):
            return False
        if excesses := old_excesses(contract, [bill], self.book):
            return not basis.back_billing and any(month in months for _kind, month in excesses)
        return bill.kind == charge.kind and bill.month >= charge.month


def rests_on(charge: Charge, bill: OldBill) -> Finding:
    text = _("The issued charge “%(charge)s” rests on the history of %(day)s, which can no longer be changed.")
    return Finding([bill], "", text % {"charge": charge, "day": local(bill.end)}, refuses=True)
