"""A gas bill beside the one before it and the one a year ago, with the change split into its causes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.db.models import F
from django.utils.translation import gettext as _

from billing.charges.gas.basis import stored_basis
from billing.models import Charge, Invoice
from billing.models.charges import Kind, State, state_in
from contracts.models import Contract, OldBill
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.changes import Factor, Priced, split_change, split_usage_and_days
from tariffs.engine.definition import Version

GasBill = Charge | OldBill
STANDING = (State.DRAFT, State.APPROVED)


class Earlier(NamedTuple):
    previous: GasBill | None
    last_year: GasBill | None


def earlier_bills(charges: Sequence[Charge]) -> list[Earlier]:
    """For each: the same customer's at the same site, under any tariff. A former tenant's are never compared."""
    since, sites = min(each.month for each in charges) - 12, (each.contract.supply_point_id for each in charges)
    customers = {each.contract.customer_id for each in charges}
    contracts = Contract.objects.filter(supply_point__in=in_lists.keys(sites), customer__in=customers)
    theirs = {"contract__in": in_lists.keys(contracts.values_list("pk", flat=True)), "kind": Kind.GAS}
    where = {"site": F("contract__supply_point"), "holder": F("contract__customer")}
    ours = Charge.objects.filter(state_in(*STANDING), month__gte=since, **theirs).defer("inputs")
    old = OldBill.objects.filter(end__gte=since.first_day, **theirs)
    by_site: Any = grouped([*old.annotate(**where), *ours.annotate(**where)], "site")
    found = []
    for charge in charges:
        contract = charge.contract
        there = [each for each in by_site[contract.supply_point_id] if each.holder == contract.customer_id]
        before = [each for each in there if each.end < charge.start]
        a_year_ago = [each for each in before if each.month == charge.month - 12]
        previous = max(before, key=lambda each: each.end, default=None)
        found.append(Earlier(previous, max(a_year_ago, key=lambda each: each.end - each.start, default=None)))
    return found


@dataclass
class Comparison:
    """`parts`, `rest` and the changes of `extras` add up to `now` less `then`."""

    earlier: GasBill
    # None for a bill of the old system.
    before: Priced | None
    after: Priced
    parts: dict[tuple[Factor, ...], int]
    # Of the gas: an old system's prices, or stored amounts that their inputs do not give.
    rest: int
    # What each bill carried besides gas, by name.
    extras: dict[str, tuple[int, int]]
    then: int
    now: int


def compare(charge: Charge, earlier: GasBill, versions: Mapping[int, Version]) -> Comparison:
    after, ours = _priced(charge, versions), _extras(charge)
    if isinstance(earlier, OldBill):
        before, theirs = None, Counter[str]()
        parts = {} if earlier.usage is None else split_usage_and_days(after, earlier.usage, earlier.period.days)
    else:
        before, theirs = _priced(earlier, versions), _extras(earlier)
        parts = split_change(before, after, same_tariff=earlier.contract.tariff_id == charge.contract.tariff_id)
    then, now = earlier.amount or 0, charge.amount or 0
    extras = {name: (theirs[name], ours[name]) for name in (*ours, *theirs) if theirs[name] != ours[name]}
    rest = now - then - sum(parts.values())
    return Comparison(earlier, before, after, parts, rest, extras, then + theirs.total(), now + ours.total())


def _priced(charge: Charge, versions: Mapping[int, Version]) -> Priced:
    basis = stored_basis(charge)
    return Priced(basis.bill.under(basis.edition), basis.price(versions))


def _extras(charge: Charge) -> Counter[str]:
    """The site's items, and the late surcharges on an invoice that is the site's alone."""
    invoice = Invoice.objects.carrying([charge.pk]).filter(cancels__isnull=True).order_by("pk").last()
    beside = invoice.charges if invoice else charge.contract.charges.filter(state_in(*STANDING), kind=Kind.ITEM)
    found = Counter[str]()
    for each in beside:
        if each.kind == Kind.ITEM and (each.contract_id, each.end) == (charge.contract_id, charge.end):
            found[each.inputs["description"]] += each.amount or 0
    if invoice and not invoice.group_id:
        found[_("Late surcharges")] += invoice.total - sum(each.amount or 0 for each in invoice.charges)
    return found
