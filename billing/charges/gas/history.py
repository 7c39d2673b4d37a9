"""Thirteen months of a contract's usage, for charts."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db.models import QuerySet, Sum

from billing.models.charges import Charge, Kind, State, state_in
from contracts.models import OldBill
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.periods import Month
from tariffs.engine.schema import Usage


class UsageHistory:
    """Loads the usage history for all the given charges at once, with that of the old system."""

    def __init__(self, charges: Sequence[Charge]) -> None:
        since = min(charge.month for charge in charges) - 12
        ids = in_lists.keys(each.contract_id for each in charges)
        theirs = Charge.objects.filter(contract__in=ids, kind=Kind.GAS)
        recent = theirs.filter(state_in(State.DRAFT, State.APPROVED), month__gte=since)
        old = OldBill.objects.filter(contract__in=ids, kind=OldBill.GAS, end__gte=since.first_day)
        columns = ("contract_id", "end", "usage")
        rows: Iterable[Any] = recent.values_list(*columns, named=True).union(old.values_list(*columns), all=True)
        self._rows = grouped(rows, "contract_id")

    def up_to(self, charge: Charge) -> dict[Month, Usage | None]:
        """Monthly usage for the 13 months up to and including the charge's. A month without a bill has None."""
        usage: dict[Month, Usage | None] = dict.fromkeys((charge.month - 12).through(charge.month))
        earlier = [(Month.of(row.end), row.usage) for row in self._rows[charge.contract_id] if row.end < charge.start]
        for month, used in [*earlier, (charge.month, charge.usage)]:
            if used is not None and month in usage:
                usage[month] = (usage[month] or 0) + used
        return usage


def old_totals(bills: QuerySet[OldBill]) -> dict[Month, tuple[Usage, int]]:
    """The usage and yen of the gas rows among them, by usage month."""
    totals: dict[Month, tuple[Usage, int]] = {}
    by_day = bills.filter(kind=OldBill.GAS).values_list("end").annotate(Sum("usage"), Sum("amount"))
    for end, usage, amount in by_day:
        used, billed = totals.get(month := Month.of(end), (0, 0))
        totals[month] = used + (usage or 0), billed + amount
    return totals


def usage_by_month(charge: Charge) -> dict[Month, Usage | None]:
    return UsageHistory([charge]).up_to(charge)
