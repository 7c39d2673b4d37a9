"""Gas that was used but not yet read at a month's end, estimated by days from each contract's last bill."""

from collections import Counter, defaultdict
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count, Exists, OuterRef, Q, Sum

from billing.models.charges import Charge, Kind, State, state_in
from contracts.models import Contract, Suspension
from payments.figures.sales import approved_gas
from tariffs.engine.exact import ratio
from tariffs.engine.periods import Month, Period
from tariffs.models import Supplier

# An older bill says too little about the season.
MONTHS_BACK = 2


class Unread(NamedTuple):
    contracts: int
    # Each rounded down, once for each use.
    volume: int
    before_tax: int
    tax: int


def unread_gas(supplier: Supplier, month: Month) -> tuple[dict[str, Unread], int]:
    """By use. Also the number of contracts in supply that have no bill to go by."""
    day, months = month.last_day, (month - MONTHS_BACK, month)
    bills = Charge.objects.filter(state_in(State.APPROVED), kind=Kind.GAS, month__range=months)
    later = bills.filter(contract=OuterRef("contract"), end__gt=OuterRef("end"))
    closing = Suspension.objects.filter(contract=OuterRef("contract"), stopped_on=OuterRef("end"))
    last_bills = approved_gas(supplier).filter(~Exists(later), ~Exists(closing), month__range=months)
    stopped = Suspension.objects.filter(contract=OuterRef("pk"), stopped_on__lte=day).filter(
        Q(resumed_on=None) | Q(resumed_on__gt=day)
    )
    in_supply = Contract.objects.filter(~Exists(stopped), tariff__supplier=supplier).running(day, day)
    without = in_supply.filter(~Exists(last_bills.filter(contract=OuterRef("pk")))).count()

    sums: defaultdict[str, Counter[str]] = defaultdict(Counter)
    rows = last_bills.values_list("contract__use", "start", "end", "contract__end_date")
    for use, start, end, ended_on, count, volume, amount, tax in rows.annotate(
        Count("pk"), Sum("usage"), Sum("amount"), Sum("tax")
    ):
        if (days := (min(day, ended_on or date.max) - end).days) > 0:
            billed = {"volume": volume, "before_tax": amount - tax, "tax": tax}
            shares: dict[str, Any] = {name: ratio(it * days, Period(start, end).days) for name, it in billed.items()}
            sums[use].update(shares, contracts=count)
    return {use: Unread(*(int(each[name]) for name in Unread._fields)) for use, each in sums.items()}, without
