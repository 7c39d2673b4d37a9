"""Contracts that have stopped meeting their tariff's conditions, as when the heating is taken out."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef, QuerySet

from contracts.models import Contract, Inspection
from office.db import in_lists
from tariffs.engine.periods import Period


class Lapse(NamedTuple):
    # None if `equipment` was unticked on the contract, which records no date.
    since: date | None
    met_again_on: date | None

    def touches(self, period: Period) -> bool:
        return (self.since or date.min) <= period.end and period.start < (self.met_again_on or date.max)


def _lost_equipment() -> QuerySet[Contract]:
    """Contracts that lost their equipment while active. Those activated without it were accepted that way."""
    had_it = Contract.history.filter(id=OuterRef("pk"), state=Contract.State.ACTIVE).exclude(equipment=False)
    return Contract.objects.filter(Exists(had_it), equipment=False, tariff__is_general=False).order_by()


def lapses_of(contracts: Sequence[Contract]) -> defaultdict[int, list[Lapse]]:
    """The lapses, by contract id."""
    found = defaultdict(list)
    unmet = Inspection.objects.filter(
        contract__in=in_lists.keys(each.id for each in contracts), unmet_since__isnull=False
    )
    for pk, since, until in unmet.order_by("unmet_since").values_list("contract", "unmet_since", "met_again_on"):
        found[pk].append(Lapse(since, until))
    if without := [each.id for each in contracts if each.equipment is False]:
        for pk in _lost_equipment().filter(pk__in=in_lists.keys(without)).values_list("pk", flat=True):
            if all(each.met_again_on for each in found[pk]):
                found[pk].append(Lapse(None, None))
    return found


def lapsed_contracts() -> QuerySet[Contract]:
    """Active contracts with no end date that still fail their tariff's conditions. They will not renew."""
    unmet = Inspection.objects.filter(unmet_since__isnull=False, met_again_on__isnull=True)
    ids = {*unmet.values_list("contract", flat=True), *_lost_equipment().values_list("pk", flat=True)}
    return Contract.objects.filter(pk__in=in_lists.keys(ids), state=Contract.State.ACTIVE, end_date__isnull=True)
