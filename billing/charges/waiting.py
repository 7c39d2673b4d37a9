"""The billing groups whose invoice waits for a site, and what each missing site lacks."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from billing.charges.bills import awaited_sites
from billing.charges.drafting import redraft_items
from billing.charges.selection import Selection, whole_bills
from billing.models.charges import MONTHLY, OPEN, Charge, State, state_in
from contracts.models import BillingGroup, Contract, Reading
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.periods import Month


@dataclass
class Waiting:
    group: BillingGroup
    month: Month
    sites: list[Contract]
    # The amount of each draft that is ready, by its id.
    drafts: dict[int, int]


class MissingSite(NamedTuple):
    contract: Contract
    # The charge that is held or flagged, if it has one.
    charge: Charge | None
    is_read: bool

    @property
    def cause(self) -> str:
        if self.charge:
            return self.charge.get_hold_display() if self.charge.state == State.HELD else _("Flagged")
        return _("Read, not drafted") if self.is_read else _("Not read yet")


def waiting_groups(ready: QuerySet[Charge]) -> list[Waiting]:
    """The groups' bills among these drafts that would not be whole with them alone."""
    if not BillingGroup.objects.exists():
        return []
    shared = ready.filter(state=State.DRAFT, kind__in=MONTHLY, contract__billing_group__isnull=False)
    months: defaultdict[Month, defaultdict[int, dict[int, int]]] = defaultdict(lambda: defaultdict(dict))
    for month, group_id, pk, amount in shared.values_list("month", "contract__billing_group", "pk", "amount"):
        months[month][group_id][pk] = amount or 0
    found = []
    for month, drafts in sorted(months.items()):
        awaited = awaited_sites(drafts, month, {pk for theirs in drafts.values() for pk in theirs})
        groups = BillingGroup.objects.filter(pk__in=in_lists.keys(awaited)).select_related("customer")
        found += [Waiting(group, month, awaited[group.pk], drafts[group.pk]) for group in groups]
    return found


def ready_to_approve(
    charges: QuerySet[Charge], *, flagged_too: bool, without_waiting: bool = False
) -> tuple[Selection, list[Waiting]]:
    """As `Selection.of`, with the groups that wait. Their drafts are left out, unless `without_waiting`."""
    selection = Selection.of(charges, flagged_too=flagged_too)
    waiting = waiting_groups(whole_bills(charges, flagged_too=flagged_too)) if BillingGroup.objects.exists() else []
    left = {} if without_waiting else {pk: amount for each in waiting for pk, amount in each.drafts.items()}
    if left:
        selection = Selection((item for item in selection if item[1] not in left), selection.total - sum(left.values()))
    return selection, waiting


def missing_sites(contracts: Sequence[Contract], month: Month) -> list[MissingSite]:
    ids, sites = (in_lists.keys(getattr(each, name) for each in contracts) for name in ("pk", "supply_point_id"))
    stored = Charge.objects.filter(state_in(*OPEN), contract__in=ids, month=month, kind__in=MONTHLY).order_by("pk")
    stuck = grouped((each for each in stored if each.state == State.HELD or each.needs_release), "contract_id")
    readings = Reading.objects.filter(
        meter__supply_point__in=sites, date__range=(month.first_day, month.last_day), kind__in=Reading.ENDS_A_PERIOD
    )
    read = set(readings.values_list("meter__supply_point", flat=True))
    return [MissingSite(each, next(iter(stuck[each.pk]), None), each.supply_point_id in read) for each in contracts]


def redraft_after_regrouping(contract_ids: Iterable[int]) -> None:
    """A group bears one fee, and its credits are set against its whole bill."""
    redraft_items(list(Contract.objects.filter(pk__in=in_lists.keys(contract_ids))), timezone.localdate())
