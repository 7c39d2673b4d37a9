"""A correction cancels whole invoices. What else they carried goes, unchanged, onto the corrected ones."""

import copy
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from billing.charges.bills import Bill, in_order
from billing.charges.items.basis import cuts_to_fit, set_amount
from billing.invoices.carrying import invoices_by_charge
from billing.models import Invoice, Item
from billing.models.charges import MONTHLY, Charge, Kind, State
from billing.models.invoices import load_charges
from office.db import in_lists


class ItemChange(NamedTuple):
    charge: Charge
    before: int
    after: int


def corrected_bills(new: Sequence[Charge], cancelling: Sequence[Invoice]) -> list[Bill]:
    """The invoices come with their charges, of which the corrected ones are already cancelled."""
    cancelled = {each.pk for invoice in cancelling for each in invoice.charges if each.state != State.APPROVED}
    bills, dropped, moved = _arranged(new, cancelling, cancelled)
    for each in dropped:
        _cancel(each)
    for each in moved:
        each.save(force_insert=True)
    return [bill._replace(charges=_with_credits_fitted(bill.charges)) for bill in bills]


def item_changes(old: Sequence[Charge], new: Sequence[Charge]) -> list[ItemChange]:
    """What replacing `old` by `new` does to the items on their invoices. It saves nothing."""
    latest = {on[-1].pk for on in invoices_by_charge(each.pk for each in old).values()}
    invoices = Invoice.objects.filter(pk__in=in_lists.keys(latest), printed__has_key="further")
    load_charges(cancelling := list(invoices.select_related("charge__contract").order_by("pk")))
    bills, dropped, moved = _arranged(new, cancelling, {each.pk for each in old})
    return [
        *(ItemChange(each, each.amount or 0, 0) for each in dropped),
        *(ItemChange(each, 0, each.amount or 0) for each in moved),
        *(ItemChange(each, each.amount or 0, fits) for bill in bills for each, fits in cuts_to_fit(bill.charges)),
    ]


def _arranged(
    new: Sequence[Charge], cancelling: Sequence[Invoice], cancelled: set[int]
) -> tuple[list[Bill], list[Charge], list[Charge]]:
    """The corrected bills, the items that they drop, and the unsaved fees that go on another customer's bill."""
    originals = {charge.pk: invoice for invoice in cancelling for charge in invoice.charges}
    kept = {invoice.pk: [each for each in invoice.charges if each.pk not in cancelled] for invoice in cancelling}
    bills: list[tuple[list[Charge], Invoice | None]] = []
    joined: set[int] = set()
    for charge in new:
        original = originals.get(charge.replaces_id or 0)
        if not (original and _stays_on(charge, original) and (original.group_id or original.pk not in joined)):
            bills.append(([charge], original))
            continue
        kept[original.pk].append(charge)
        if original.pk not in joined:
            joined.add(original.pk)
            bills.append((kept[original.pk], original))
    bills += [(kept[each.pk], each) for each in cancelling if kept[each.pk] and each.pk not in joined]
    items = in_lists.keys({each.item_id for charges in kept.values() for each in charges if each.item_id})
    fees = Item.objects.filter(pk__in=items, contract=None).in_bulk()
    dropped = {invoice.pk: _stranded(kept[invoice.pk], invoice, fees) for invoice in cancelling}
    corrected: list[Bill] = []
    moved: list[Charge] = []
    for charges, original in bills:
        group = None
        if original and charges is kept[original.pk]:
            charges, group = [each for each in charges if each not in dropped[original.pk]], original.group
        elif original and charges[0].kind == Kind.GAS:
            again = list(_fees_following(charges[0], dropped[original.pk], fees))
            charges, moved = [*charges, *again], [*moved, *again]
        if charges:
            corrected.append(Bill(in_order(charges), original, group))
    return corrected, [each for some in dropped.values() for each in some], moved


def _stranded(charges: list[Charge], original: Invoice, fees: Container[int | None]) -> list[Charge]:
    """The items whose month no longer has gas. A later run bills whatever of them is still due.

    A fee is for the invoice and is never made up, so it stays while the invoice has any gas.
    """

    def with_gas(some: Sequence[Charge]) -> set[object]:
        return {(each.contract.supply_point_id, each.month) for each in some if each.kind == Kind.GAS}

    left = with_gas(charges)
    gone = with_gas(original.charges) - left
    return [
        each
        for each in charges
        if each.item_id and (not left if each.item_id in fees else (each.contract.supply_point_id, each.month) in gone)
    ]


def _fees_following(gas: Charge, dropped: list[Charge], fees: Mapping[int, Item]) -> Iterator[Charge]:
    """Gas that passes to another customer takes its invoice's fees, where they are sent or pay in the same way."""
    for charge in dropped:
        fee, ways = fees.get(charge.item_id or 0), (gas.contract.delivery, gas.contract.payment_method)
        if fee and fee.fee_for in ways and fee.supplier_id == gas.contract.tariff.supplier_id:
            again = copy.copy(charge)
            again.id, again.replaces_id, again.contract = None, charge.pk, gas.contract
            again.month, again.start, again.end = gas.month, gas.start, gas.end
            yield again


def _cancel(charge: Charge) -> None:
    Charge.objects.filter(pk=charge.pk).update(state=State.CANCELLED)
    Item.objects.filter(pk=charge.item_id or 0).update(billed_until=None)


def _stays_on(charge: Charge, original: Invoice) -> bool:
    """Days that pass to another customer's contract get an invoice of their own."""
    return charge.kind in MONTHLY and original.is_billed_for(charge.contract)


def _with_credits_fitted(charges: list[Charge]) -> list[Charge]:
    """A credit that the corrected bill cannot use is replaced by a smaller one. The rest goes on to the next bill."""
    for credit, amount in cuts_to_fit(charges):
        _cancel(credit)
        charges[charges.index(credit)] = smaller = copy.copy(credit)
        smaller.id, smaller.replaces_id = None, credit.pk
        set_amount(smaller, amount)
        smaller.save(force_insert=True)
    return charges
