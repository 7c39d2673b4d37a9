"""All that billing reads about contracts, loaded for many at once in a fixed number of queries."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.db.models import F, QuerySet

from contracts.models import (
    Contract,
    ContractOption,
    ContractYear,
    Curtailment,
    Meter,
    OldBill,
    Reading,
    SupplyPoint,
    Suspension,
)
from contracts.sub_meters import meters_at
from contracts.timeline import READING_COLUMNS, Timeline
from contracts.units import Units
from office.batches import grouped
from office.db import in_lists, locks
from office.db.bulk import load
from tariffs.engine.line_rules import PAYMENT_METHODS
from tariffs.engine.periods import DAY, Month


@dataclass
class BillingData:
    contract: Contract
    timeline: Timeline
    years: list[ContractYear]
    curtailments: list[Curtailment]
    # The same customer's contract at the site from the day after this one ends.
    successor: Contract | None
    options: Sequence[ContractOption] = ()

    def options_on(self, day: date) -> tuple[str, ...]:
        """The codes that count for a bill read on that day, with how the contract is paid."""
        if not self.options:
            return (self.contract.payment_method,)
        codes = [each.code for each in self.options if each.covers(day)]
        if not any(code in PAYMENT_METHODS for code in codes):
            codes.append(self.contract.payment_method)
        return tuple(sorted(codes))


def lock_sites(supply_point_ids: Iterable[int]) -> None:
    """Whoever changes or bills what is at a supply point locks its row until they commit."""
    locks.lock(SupplyPoint, supply_point_ids)


def locked_sites(supply_point_ids: Iterable[int], *columns: str) -> dict[int, SupplyPoint]:
    """As `lock_sites`, for a caller who also reads them."""
    return {each.id: each for each in load(locks.locking(SupplyPoint, supply_point_ids), *columns)}


def locked(contracts: QuerySet[Contract], *, lean: bool = False) -> list[Contract]:
    """The contracts as they are once their supply points are locked. A run asks for `lean`: see `bulk.load`."""
    lock_sites(contracts.order_by().values_list("supply_point_id", flat=True))
    return (load if lean else list)(contracts.order_by("pk"))


def locked_contract(contract: Contract) -> Contract:
    return locked(Contract.objects.filter(pk=contract.id))[0]


def load_billing_data(
    contracts: Sequence[Contract], month: Month | None = None, *, lean: bool = False
) -> list[BillingData]:
    """With `month`, periods before the previous month may be left out, so that history does not slow a run.

    `lean` is for runs: meters come from `bulk.load`, and a reading is a named tuple of the columns that a timeline
    needs, which costs a third of a record.
    """
    sites = {c.id: c.supply_point_id for c in contracts}
    ids = in_lists.keys(sites)
    at_site, behind = meters_at(sites.values(), lean=lean)
    meters = {pk: at_site[site] for pk, site in sites.items()}
    suspensions = grouped(Suspension.objects.filter(contract__in=ids), "contract_id")
    years = grouped(ContractYear.objects.filter(contract__in=ids), "contract_id")
    curtailments = grouped(Curtailment.objects.filter(contract__in=ids).order_by("date"), "contract_id")
    chosen = ContractOption.objects.filter(contract__in=ids).order_by()
    options = grouped(load(chosen) if lean else chosen, "contract_id")

    def readings_of(some: Sequence[Contract], **filters: object) -> dict[int, list[Reading]]:
        meter_ids = in_lists.keys([meter.id for contract in some for meter in meters[contract.id]])
        found = Reading.objects.filter(meter__in=meter_ids, **filters)
        rows: Iterable[Any] = found.values_list(*READING_COLUMNS, named=True) if lean else found
        by_meter = grouped(rows, "meter_id")
        return {c.id: [each for meter in meters[c.id] for each in by_meter[meter.id]] for c in some}

    recent: dict[int, list[Reading]] = {}
    since = (month - 2).first_day if month else None
    if month and since:
        around, until = readings_of(contracts, date__gte=since), (month - 1).first_day
        recent = {c.id: around[c.id] for c in contracts if _suffices(around[c.id], c, since, until, suspensions[c.id])}
    whole = readings_of([contract for contract in contracts if contract.id not in recent])
    shared = [c for c in contracts if c.end_date or (c.id in whole and _has_older_meter(c, meters[c.id]))]
    at_shared = Contract.objects.filter(supply_point__in=in_lists.keys(sites[c.id] for c in shared))
    neighbours = grouped(at_shared.filter(state=Contract.State.ACTIVE), "supply_point_id")
    # With `month`, history matters only while its last row is the period before.
    needed = [c.id for c in contracts if c.history_until and (c.id in whole or c.history_until >= (since or date.min))]
    units, old_bills = Units(), _old_gas_bills(needed, last_only=month is not None)

    def billing_data(contract: Contract) -> BillingData:
        pk, used_until, successor = contract.id, None, None
        if others := neighbours.get(sites[pk]):
            used_until = _used_until(contract, others)
            successor = next((other for other in others if succeeds(other, contract)), None)
        readings, loaded_since = (recent[pk], since) if pk in recent else (whole[pk], None)
        read_in, subs = units.of(contract, others or ()), behind.get(sites[pk], ())
        timeline = Timeline(
            contract,
            meters[pk],
            readings,
            suspensions[pk],
            loaded_since,
            used_until,
            read_in,
            subs,
            old_bills.get(pk, ()),
        )
        return BillingData(contract, timeline, years[pk], curtailments[pk], successor, options.get(pk, ()))

    return list(map(billing_data, contracts))


def _old_gas_bills(contract_ids: list[int], *, last_only: bool) -> dict[int, list[OldBill]]:
    if not contract_ids:
        return {}
    bills = OldBill.objects.filter(contract__in=in_lists.keys(contract_ids), kind=OldBill.GAS).order_by("end")
    return grouped(load(bills.filter(end=F("contract__history_until")) if last_only else bills), "contract_id")


def _has_older_meter(contract: Contract, meters: list[Meter]) -> bool:
    """Its first period may then begin from a reading of the contract before."""
    return any(meter.installed_on < contract.start_date for meter in meters)


def _suffices(readings: list[Reading], contract: Contract, since: date, until: date, stops: list[Suspension]) -> bool:
    """Recent readings are enough if they are all measured and include the start of the previous month's period."""
    if stops or contract.start_date > since or (contract.end_date or since) < since:
        return False
    if Reading.Kind.ESTIMATED in [each.kind for each in readings]:
        return False
    return any(each.date < until and each.kind in Reading.ENDS_A_PERIOD for each in readings)


def _used_until(contract: Contract, neighbours: list[Contract]) -> date | None:
    return max((c.end_date for c in neighbours if c.end_date and c.end_date < contract.start_date), default=None)


def succeeds(other: Contract, contract: Contract) -> bool:
    same_use = other.customer_id == contract.customer_id and not other.move_in
    return same_use and other.start_date - DAY == contract.end_date
