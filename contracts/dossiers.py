"""All that billing reads about contracts, loaded for many at once in a fixed number of queries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

from django.db.models import QuerySet

from contracts.models import Contract, ContractYear, Curtailment, Meter, Reading, SupplyPoint, Suspension
from contracts.timeline import Timeline
from office.batches import batched, grouped
from tariffs.engine.periods import DAY, Month


@dataclass
class Dossier:
    contract: Contract
    timeline: Timeline
    years: list[ContractYear]
    curtailments: list[Curtailment]
    # The same customer's contract at the site from the day after this one ends.
    successor: Contract | None


def lock_sites(supply_point_ids: Iterable[int]) -> None:
    """Whoever changes or bills what is at a supply point holds its row until they commit."""
    for ids in batched(sorted(set(supply_point_ids)), 5000):
        list(SupplyPoint.objects.filter(pk__in=ids).order_by("pk").select_for_update(no_key=True).values_list("pk"))


def locked(contracts: QuerySet[Contract]) -> list[Contract]:
    """The contracts as they are once their supply points are locked."""
    lock_sites(contracts.values_list("supply_point_id", flat=True))
    return list(contracts.order_by("pk"))


def locked_contract(contract: Contract) -> Contract:
    return locked(Contract.objects.filter(pk=contract.pk))[0]


def load_dossiers(contracts: Sequence[Contract], month: Month | None = None) -> list[Dossier]:
    """With `month`, periods before the previous month may be left out, so that history does not slow a run."""
    ids = [contract.pk for contract in contracts]
    meters = grouped(Meter.objects.filter(supply_point__in=[c.supply_point_id for c in contracts]), "supply_point_id")
    suspensions = grouped(Suspension.objects.filter(contract__in=ids), "contract_id")
    years = grouped(ContractYear.objects.filter(contract__in=ids), "contract_id")
    curtailments = grouped(Curtailment.objects.filter(contract__in=ids).order_by("date"), "contract_id")
    shared = [
        c.supply_point_id
        for c in contracts
        if c.end_date or any(meter.installed_on < c.start_date for meter in meters[c.supply_point_id])
    ]
    neighbours = grouped(
        Contract.objects.filter(supply_point__in=shared, state=Contract.State.ACTIVE), "supply_point_id"
    )

    def readings_of(some: Sequence[Contract], **filters: object) -> dict[int, list[Reading]]:
        meter_ids = [meter.pk for contract in some for meter in meters[contract.supply_point_id]]
        by_meter = grouped(Reading.objects.filter(meter__in=meter_ids, **filters), "meter_id")
        return {c.pk: [each for meter in meters[c.supply_point_id] for each in by_meter[meter.pk]] for c in some}

    recent: dict[int, list[Reading]] = {}
    since = (month - 2).first_day if month else None
    if month and since:
        around = readings_of(contracts, date__gte=since)
        recent = {c.pk: around[c.pk] for c in contracts if _suffices(around[c.pk], c, since, month, suspensions[c.pk])}
    whole = readings_of([contract for contract in contracts if contract.pk not in recent])
    return [
        Dossier(
            contract,
            Timeline(
                contract,
                meters[contract.supply_point_id],
                recent.get(contract.pk) or whole[contract.pk],
                suspensions[contract.pk],
                since if contract.pk in recent else None,
                _used_until(contract, neighbours[contract.supply_point_id]),
            ),
            years[contract.pk],
            curtailments[contract.pk],
            next((other for other in neighbours[contract.supply_point_id] if succeeds(other, contract)), None),
        )
        for contract in contracts
    ]


def _suffices(readings: list[Reading], contract: Contract, since: date, month: Month, stops: list[Suspension]) -> bool:
    """Recent readings do, if they are all measured and include the start of the previous month's period."""
    if stops or contract.start_date > since or (contract.end_date or since) < since:
        return False
    if any(each.kind == Reading.Kind.ESTIMATED for each in readings):
        return False
    return any(each.kind in Reading.ENDS_A_PERIOD and each.date < (month - 1).first_day for each in readings)


def _used_until(contract: Contract, neighbours: list[Contract]) -> date | None:
    return max((c.end_date for c in neighbours if c.end_date and c.end_date < contract.start_date), default=None)


def succeeds(other: Contract, contract: Contract) -> bool:
    same_use = other.customer_id == contract.customer_id and not other.move_in
    return same_use and other.start_date - DAY == contract.end_date
