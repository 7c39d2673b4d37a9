"""A bill is approved whole or not at all."""

from collections.abc import Iterator, Mapping, Sequence

from django.utils.translation import gettext as _

from billing.charges.bills import GroupMonth, awaited_sites, group_key, site_key
from billing.charges.proposals import Proposal
from billing.models.charges import Charge, Kind
from contracts.models import BillingGroup

NAMED = 5


def held_back(
    passed: Mapping[int, Charge],
    others: Sequence[Charge],
    proposals: Mapping[object, Proposal],
    *,
    without_waiting: bool,
) -> Iterator[tuple[Charge, str]]:
    """Those of `passed` that must wait for the rest of their bill, each with why. `others` did not pass."""
    left = dict(passed)
    items = [each.charge for each in proposals.values() if each.charge.kind == Kind.ITEM]
    if not items and not any(each.contract.billing_group_id for each in left.values()):
        return
    keys = {each.key for each in left.values() if each.kind == Kind.ITEM}
    broken = {site_key(each) for each in (*others, *(item for item in items if item.key not in keys))}
    while True:
        waiting, reasons = {} if without_waiting else _waiting_groups(left), []
        for charge in left.values() if broken or waiting else ():
            if site_key(charge) in broken:
                reasons.append((charge, _("It is approved together with the other charges on its bill.")))
            elif why := waiting.get(group_key(charge)):
                reasons.append((charge, why))
            elif (proposal := proposals.get(charge.key)) and not left.keys() >= proposal.waits_for:
                reasons.append((charge, _("It rests on charges that are not approved yet.")))
        if not reasons:
            return
        for charge, why in reasons:
            broken.add(site_key(left.pop(charge.id)))
            yield charge, why


def _waiting_groups(ready: Mapping[int, Charge]) -> dict[GroupMonth | None, str]:
    bills = {key for each in ready.values() if (key := group_key(each))}
    reasons: dict[GroupMonth | None, str] = {}
    for month in {each.month for each in bills}:
        awaited = awaited_sites([each.group_id for each in bills if each.month == month], month, ready)
        for pk, group in BillingGroup.objects.in_bulk(list(awaited)).items():
            numbers = [each.number for each in awaited[pk]]
            names = {"group": group, "contracts": ", ".join(numbers[:NAMED] + ["…"] * (len(numbers) > NAMED))}
            reasons[GroupMonth(pk, month)] = _("Its billing group %(group)s waits for %(contracts)s.") % names
    return reasons
