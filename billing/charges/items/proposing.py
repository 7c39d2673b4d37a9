"""The charges for items that a usage month should have. They follow the month's stored gas drafts."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import F, Q

from billing.charges.gas.flags import noted, set_flags
from billing.charges.items.basis import REDUCED_RATE, set_amount, unused
from billing.charges.items.records import Billed, ItemRecord, billed, load_items
from billing.charges.proposals import Proposal, blank, fix, hold
from billing.models.charges import LIVE_OR_REJECTED, OPEN, Charge, Flag, Hold, Kind, State
from billing.models.items import Item
from contracts.models import BillingGroup, Contract
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.editions import CURRENT_EDITION
from tariffs.engine.periods import DAY, Month
from tariffs.engine.revisions import rate_on
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.pricebook import PriceBook


@dataclass(slots=True)
class ItemProposal(Proposal):
    # Once it is approved, the item has nothing left to bill up to its month, unless it carries a credit forward.
    completes: bool = False


def propose_items(contracts: Sequence[Contract], month: Month, book: PriceBook, today: date) -> list[ItemProposal]:
    drafter = ItemDrafter(contracts, month, book, today)
    proposals = [each for record in load_items(contracts, month) if (each := drafter.propose(record))]
    proposals += drafter.fees({each.charge.contract_id for each in proposals if (each.charge.amount or 0) > 0})
    return drafter.fit_credits(proposals)


def months_of(item: Item, contracts: Sequence[Contract], until: Month) -> list[Month]:
    """After `billed_until`. One that recurs starts no earlier than the bills, and by default ends with them."""
    first = item.billed_until + 1 if item.billed_until else item.first_month
    if not item.is_one_off:
        first = max(first, first_billed_month(*contracts))
    ended_on = contracts[-1].end_date
    last = item.last_month or (Month.of(ended_on) if ended_on else until)
    return first.through(min(last, until))


def first_billed_month(contract: Contract, *successors: Contract) -> Month:
    """Unless gas use began with the contract, the month of its opening reading was billed before it, as history was."""
    first = Month.of(contract.start_date) if contract.move_in else Month.of(contract.start_date - DAY) + 1
    return max([first, *(Month.of(each.history_until) + 1 for each in (contract, *successors) if each.history_until)])


class ItemDrafter:
    def __init__(self, contracts: Sequence[Contract], month: Month, book: PriceBook, today: date) -> None:
        self.contracts = {each.id: each for each in contracts}
        self.month, self.book, self.today = month, book, today
        # The gas draft that each proposal goes with, by contract and last day.
        self._gas: dict[tuple[int, date], Billed] = {}

    def propose(self, record: ItemRecord) -> ItemProposal | None:
        item, month, last = record.item, self.month, record.contracts[-1]
        gas = next((each for each in record.gas if each.month == month and each.is_open), None)
        contract = self.contracts.get(gas.contract_id if gas else last.id)
        if not contract or not (gas.state == State.DRAFT if gas else self._has_no_bill_to_follow(record)):
            return None
        # The month's own draft is what this replaces, and a later month's draft gives way to it.
        counted = [(each, inputs) for each, inputs in record.charges if not each.is_open or each.month < month]
        covered = {text for _each, inputs in counted for text in inputs["months"]}
        due = [each for each in months_of(item, record.contracts, month) if str(each) not in covered]
        months = [each for each in due if not gas or each == month or _goes_with(gas, each, record)]
        brought = sum(unused(inputs, each.amount, each.state) for each, inputs in counted)
        days = (gas.start, gas.end) if gas else (month.last_day, month.last_day)
        if not (months or brought) or any((each.start, each.end) == days for each, _inputs in counted):
            return None
        proposal = self._proposal(item, contract, gas, months, brought)
        earlier = {each.id for each, _inputs in counted if each.is_open}
        if item.amount < 0:
            proposal.waits_for |= earlier
        proposal.completes = months == due and not earlier and all(each.month <= month for each, _inputs in counted)
        self._point_out(proposal, item, months, alone=not gas)
        return proposal

    def _has_no_bill_to_follow(self, record: ItemRecord) -> bool:
        until = record.supplied_until
        if until is None or until > self.month.last_day or self.month.first_day > self.today:
            return False
        if record.item.amount < 0 and not record.contracts[-1].end_date:
            return False  # a credit waits for supply to resume
        return any(each.end >= until for each in record.gas) and not any(each.is_open for each in record.gas)

    def _proposal(
        self, item: Item, contract: Contract, gas: Billed | None, months: list[Month], brought: int = 0
    ) -> ItemProposal:
        start, end = (gas.start, gas.end) if gas else (self.month.last_day, self.month.last_day)
        charge = blank(contract, Kind.ITEM, self.month, start, end)
        charge.item_id = item.id
        inputs: dict[str, Any] = {"edition": CURRENT_EDITION, "description": item.name, "monthly": item.amount}
        inputs |= {"months": [str(each) for each in months], "tax": str(item.tax)}
        if item.tax in (Item.Tax.STANDARD, Item.Tax.REDUCED):
            charge.tax_rate = REDUCED_RATE if item.tax == Item.Tax.REDUCED else rate_on(self.book.tax_rates, end)
            if charge.tax_rate is None:
                why = say(_("No tax rate is entered for {day}."), day=end)
                hold(charge, Hold.TAX_RATE, why, fix("tariffs_taxrate_add"))
                return ItemProposal(charge)
            inputs["tax_rate"] = str(charge.tax_rate)
        if brought:
            inputs["brought_forward"] = brought
        if item.account:
            inputs["account"] = item.account
        charge.inputs = inputs
        set_amount(charge, item.amount * len(months) + brought)
        if gas:
            self._gas[contract.id, end] = gas
        return ItemProposal(charge, waits_for=frozenset([gas.id] if gas else ()))

    def _point_out(self, proposal: ItemProposal, item: Item, months: list[Month], *, alone: bool) -> None:
        findings = []
        if not item.reviewed:
            proposal.editor_ids = {item.entered_by_id}
            text = _("“{name}”, {amount} yen, is new or changed, and has not been approved before.")
            findings.append((Flag.ITEM, say(text, name=item.name, amount=item.amount)))
            if len(months) > 1:
                text = _("It is billed for {count} months at once, from {month}.")
                findings.append((Flag.ITEM, say(text, count=len(months), month=months[0])))
        if alone and item.amount < 0:
            findings.append((Flag.ITEM, say(_("No gas bill follows, so the credit gets a credit note of its own."))))
        if proposal.charge.state == State.DRAFT:
            set_flags(proposal.charge, noted(findings))

    def fees(self, with_items: set[int]) -> Iterator[ItemProposal]:
        """One for each invoice, by how it is sent and paid. A fee alone makes no invoice of a month with no charge."""
        current = Q(last_month__isnull=True) | Q(last_month__gte=self.month)
        fees = list(Item.objects.filter(current, contract=None, first_month__lte=self.month).order_by("id"))
        if not fees:
            return
        payers, now = self._payers(fees), Q(month=self.month)
        decided = [Billed._make(row) for row in billed(Kind.ITEM, payers, now & Q(item__in=fees))]
        done = {self._fee_key(each, each.item_id) for each in decided if not each.is_open}
        for gas in map(Billed._make, billed(Kind.GAS, payers, now)):
            contract, payer = self.contracts[gas.contract_id], payers[gas.contract_id]
            if gas.state != State.DRAFT or not (gas.amount or contract.id in with_items or contract.billing_group_id):
                continue
            supplier_id = self.book.tariffs[contract.tariff_id].supplier_id
            for fee in fees:
                applies = fee.supplier_id == supplier_id and fee.fee_for in (payer.delivery, payer.payment_method)
                if applies and (key := self._fee_key(gas, fee.id)) not in done:
                    done.add(key)
                    yield self._proposal(fee, contract, gas, [self.month])

    def _fee_key(self, charge: Billed, fee_id: int | None) -> tuple[object, ...]:
        group_id = self.contracts[charge.contract_id].billing_group_id
        return fee_id, charge.contract_id, None if group_id else charge.end

    def _payers(self, fees: list[Item]) -> dict[int, Contract]:
        """For each contract that bears fees, the one that says how it is sent and paid."""
        payers = {pk: each for pk, each in self.contracts.items() if not each.billing_group_id}
        if not (ids := {each.billing_group_id for each in self.contracts.values() if each.billing_group_id}):
            return payers
        members = Contract.objects.filter(billing_group__in=in_lists.keys(ids))
        stored = Charge.objects.filter(LIVE_OR_REJECTED, Q(kind=Kind.GAS) | Q(item__in=fees), month=self.month)
        rows = stored.filter(contract__in=members).annotate(group_id=F("contract__billing_group"))
        charges = grouped(rows.only("contract_id", "kind", "state"), "group_id")
        for group in BillingGroup.objects.filter(pk__in=in_lists.keys(ids)).select_related("payer"):
            if (bearer := _fee_bearer(charges[group.pk])) in self.contracts:
                payers[bearer] = group.payer
        return payers

    def fit_credits(self, proposals: list[ItemProposal]) -> list[ItemProposal]:
        """Each credit takes what is left of its site's bill. A group's are fitted when its bill is approved."""
        if not any((each.charge.amount or 0) < 0 for each in proposals):
            return proposals
        room = Counter({key: gas.amount or 0 for key, gas in self._gas.items()})
        for charge in sorted((each.charge for each in proposals), key=lambda each: (each.amount or 0) < 0):
            key = charge.contract_id, charge.end
            if key in room and charge.amount and not charge.contract.billing_group_id:
                set_amount(charge, max(charge.amount, -room[key]))
                room[key] += charge.amount
        return [each for each in proposals if each.charge.amount != 0]


def _goes_with(gas: Billed, month: Month, record: ItemRecord) -> bool:
    """An earlier month goes on this bill if it has no bill of its own, or if that has gone without the item."""
    if month > Month.of(gas.start - DAY) or gas.start == record.contracts[0].billed_from:
        return True
    before = [each for each in record.gas if each.end < gas.start]
    if any(each.is_open and each.month == month for each in before):
        return False
    return any(each.month >= month and not each.is_open for each in before)


def _fee_bearer(charges: Sequence[Charge]) -> int | None:
    """A group's fees go with the first of its sites to be drafted, so that they are on its invoice, and only once."""
    fees = [each for each in charges if each.kind == Kind.ITEM]
    if any(each.state not in OPEN for each in fees):
        return None
    drafted = {each.contract_id for each in charges if each.kind == Kind.GAS and each.state == State.DRAFT}
    return min(drafted & {each.contract_id for each in fees} or drafted, default=None)
