"""What approval does to items: fitting credits to their bill, and noting what has been billed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from billing.charges.bills import in_bills
from billing.charges.items.basis import cuts_to_fit, set_amount
from billing.charges.items.proposing import ItemProposal
from billing.models.charges import Charge, Kind
from billing.models.items import Item
from office.db import bulk, in_lists
from tariffs.engine.periods import Month

CUT = ("inputs", "amount", "ceiling", "tax")


def fit_credits(drafts: Sequence[Charge]) -> list[Charge]:
    """A group's total is known only now. Returns the credits that were cut to fit."""
    if not any(each.item_id and (each.amount or 0) < 0 for each in drafts):
        return []
    bills = [bill for bill in in_bills(drafts) if bill[0].kind == Kind.GAS]
    cuts = [cut for bill in bills for cut in cuts_to_fit(bill)]
    for credit, amount in cuts:
        set_amount(credit, amount)
    bulk.update(cut := [credit for credit, _amount in cuts], CUT)
    return cut


def note_billed(approved: Iterable[tuple[Charge, ItemProposal]]) -> None:
    first_time, until = [], defaultdict[Month, list[int]](list)
    for charge, proposal in approved:
        assert charge.item_id
        if proposal.editor_ids:
            first_time.append(charge.item_id)
        if proposal.completes and not charge.inputs.get("carried_forward"):
            until[charge.month].append(charge.item_id)
    if first_time:
        Item.objects.filter(pk__in=in_lists.keys(first_time)).update(reviewed=True)
    for month, ids in sorted(until.items()):
        Item.objects.filter(pk__in=in_lists.keys(ids)).update(billed_until=month)
