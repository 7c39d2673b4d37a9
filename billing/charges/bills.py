"""Which charges share an invoice: a site's gas with its items, or those of a whole billing group in one month."""

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from django.db.models import Exists, F, OuterRef, Q, QuerySet

from billing.models import Invoice
from billing.models.charges import LIVE_OR_REJECTED, MONTHLY, OPEN, Charge, Kind, State
from contracts.models import BillingGroup, Contract, Suspension
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.periods import DAY, Month


class Bill(NamedTuple):
    """What one invoice will carry."""

    charges: list[Charge]
    # The invoice that it replaces.
    original: Invoice | None = None
    group: BillingGroup | None = None


class GroupMonth(NamedTuple):
    group_id: int
    month: Month


def site_key(charge: Charge) -> object:
    """Equal for a period's gas and the items that go with it. Any other charge is a bill by itself."""
    return (charge.contract_id, charge.end) if charge.kind in MONTHLY else charge.id


def group_key(charge: Charge) -> GroupMonth | None:
    group_id = charge.contract.billing_group_id
    return GroupMonth(group_id, charge.month) if group_id and charge.kind in MONTHLY else None


def in_bills(charges: Iterable[Charge]) -> list[list[Charge]]:
    """Each charge comes with its contract."""
    bills: dict[object, list[Charge]] = {}
    for charge in charges:
        bills.setdefault(group_key(charge) or site_key(charge), []).append(charge)
    return [in_order(bill) if len(bill) > 1 else bill for bill in bills.values()]


def new_bills(charges: Sequence[Charge]) -> list[Bill]:
    bills = in_bills(charges)
    ids = {key.group_id for bill in bills if (key := group_key(bill[0]))}
    groups = BillingGroup.objects.select_related("payer").in_bulk(ids)
    return [Bill(bill, None, groups[key.group_id] if ids and (key := group_key(bill[0])) else None) for bill in bills]


def in_order(bill: Iterable[Charge]) -> list[Charge]:
    """Site by site, each with its gas before its items. The first is gas if any is, and credits come last."""
    charges = list(bill)
    with_gas = {each.contract_id for each in charges if each.kind == Kind.GAS}
    return sorted(
        charges,
        key=lambda each: (
            each.contract_id not in with_gas,
            each.contract.number,
            each.kind != Kind.GAS,
            each.end,
            (each.amount or 0) < 0,
            each.item_id or 0,
        ),
    )


def sharing_a_site_bill(charges: QuerySet[Charge]) -> Q:
    """The condition that a charge is on the same site's bill as one of these."""
    same = charges.filter(kind__in=MONTHLY, contract=OuterRef("contract"), month=OuterRef("month"), end=OuterRef("end"))
    return Q(Exists(same), kind__in=MONTHLY)


def sharing_a_group_bill(charges: QuerySet[Charge]) -> Q:
    group = OuterRef("contract__billing_group")
    same = charges.filter(kind__in=MONTHLY, contract__billing_group=group, month=OuterRef("month"))
    return Q(Exists(same), kind__in=MONTHLY, contract__billing_group__isnull=False)


def drafts_with(charge: Charge) -> list[Charge]:
    """An open charge and the drafts that its invoice would also carry, in the invoice's order."""
    if charge.kind not in MONTHLY or charge.state != State.DRAFT:
        return [charge]
    group = group_key(charge)
    which = (
        {"contract__billing_group": group.group_id} if group else {"contract": charge.contract_id, "end": charge.end}
    )
    others = Charge.objects.filter(state=State.DRAFT, kind__in=MONTHLY, month=charge.month, **which)
    return in_order([charge, *others.exclude(pk=charge.pk).select_related("contract__supply_point")])


def _due_a_bill(members: QuerySet[Contract], month: Month) -> QuerySet[Contract]:
    """Those that are supplied in the month, and have a period that can end in it."""
    stopped = Suspension.objects.filter(
        Q(resumed_on__isnull=True) | Q(resumed_on__gt=month.first_day),
        contract=OuterRef("pk"),
        stopped_on__lt=month.first_day,
    )
    ends_in_it = Q(end_date__range=(month.first_day, month.last_day))
    lasts = Q(end_date__isnull=True) | Q(end_date__gt=month.last_day)
    begun = Q(start_date__lte=month.first_day)
    # The old system billed the month, unless a closing bill follows in it.
    ours = (
        Q(history_until=None) | Q(history_until__lt=month.first_day) | ends_in_it & Q(history_until__lt=F("end_date"))
    )
    return members.filter(~Exists(stopped), ends_in_it | lasts & begun, ours, state=Contract.State.ACTIVE)


def awaited_sites(
    group_ids: Iterable[int], month: Month, ready: Collection[int] | None = None
) -> dict[int, list[Contract]]:
    """For each group, the contracts that its invoice of that month still waits for.

    `ready` holds the ids of the drafts that are being approved. Without it, every draft counts as ready.
    """
    members = Contract.objects.filter(billing_group__in=in_lists.keys(group_ids))
    stored = Charge.objects.filter(LIVE_OR_REJECTED, contract__in=members, kind__in=MONTHLY, month__gte=month)
    charges = grouped(stored.only("contract_id", "kind", "month", "start", "end", "state"), "contract_id")
    waiting = {
        each.contract_id
        for theirs in charges.values()
        for each in theirs
        if each.month == month and each.state in OPEN
        if (each.state == State.HELD if ready is None else each.id not in ready)
    }
    for pk, ended_on in _due_a_bill(members, month).values_list("pk", "end_date"):
        gas = [each for each in charges[pk] if each.kind == Kind.GAS]
        if ended_on and ended_on <= month.last_day:
            billed = any(each.end == ended_on for each in gas)
        else:
            # A month with no reading may have become part of a longer period.
            billed = any(each.month == month or Month.of(each.start - DAY) < month for each in gas)
        if not billed:
            waiting.add(pk)
    return grouped(Contract.objects.filter(pk__in=in_lists.keys(waiting)), "billing_group_id")
