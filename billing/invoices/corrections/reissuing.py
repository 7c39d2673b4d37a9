"""A correction cancels whole invoices. What else they carried goes, unchanged, onto the corrected ones."""

import copy
from collections.abc import Sequence

from billing.charges.bills import Bill, in_order
from billing.charges.items.basis import cuts_to_fit, set_amount
from billing.models import Invoice, Item
from billing.models.charges import MONTHLY, Charge, Kind, State


def corrected_bills(new: Sequence[Charge], cancelling: Sequence[Invoice]) -> list[Bill]:
    """The invoices come with their charges, of which the corrected ones are already cancelled."""
    originals = {charge.pk: invoice for invoice in cancelling for charge in invoice.charges}
    kept = {invoice.pk: [each for each in invoice.charges if each.state == State.APPROVED] for invoice in cancelling}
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
    corrected = []
    for charges, original in bills:
        group = None
        if original and charges is kept[original.pk]:
            charges, group = _without_stranded_items(charges, original), original.group
        if charges:
            corrected.append(Bill(_with_credits_fitted(in_order(charges)), original, group))
    return corrected


def _without_stranded_items(charges: list[Charge], original: Invoice) -> list[Charge]:
    """Cancels the items whose month no longer has gas. A later run bills whatever of them is still due."""

    def with_gas(some: Sequence[Charge]) -> set[object]:
        return {(each.contract.supply_point_id, each.month) for each in some if each.kind == Kind.GAS}

    gone = with_gas(original.charges) - with_gas(charges)
    stranded = [each for each in charges if each.item_id and (each.contract.supply_point_id, each.month) in gone]
    for each in stranded:
        _cancel(each)
    return [each for each in charges if each not in stranded]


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
