"""Finds the issued invoices that a changed reading, price or contract may have made wrong."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from django.db.models import Model, QuerySet

from billing.invoices.corrections.affected import Change, find_changes
from billing.models.charges import ONE_OFF, Charge, Kind, State
from contracts.models import (
    AgreedFigure,
    Contract,
    ContractOption,
    ContractYear,
    Curtailment,
    Meter,
    Reading,
    Suspension,
)
from contracts.sub_meters import LATER
from office.batches import batched
from tariffs.engine.periods import Month
from tariffs.models import Adjustment, FuelConstants, FuelPrice, PriceIndex, Subsidy, TariffVersion

PRICES = (Adjustment, FuelConstants, FuelPrice, PriceIndex, Subsidy, TariffVersion)
SITE_RECORDS = (Reading, Meter, Contract, ContractOption, ContractYear, AgreedFigure, Curtailment, Suspension)
# A page recalculates the invoices of at most this many supply points. A correction covers them all.
CHECKED_SITES = 200


@dataclass(frozen=True)
class Scope:
    """Where to look for invoices that would come out differently. Every part that is given narrows it."""

    contracts: tuple[int, ...] = ()
    since: Month | None = None
    supplier: int | None = None
    tariff: int | None = None

    def issued(self) -> QuerySet[Charge]:
        sites = Contract.objects.filter(pk__in=self.contracts).values("supply_point") if self.contracts else None
        parts = {
            "contract__supply_point__in": sites,
            "month__gte": self.since,
            "contract__tariff__supplier": self.supplier,
            "contract__tariff": self.tariff,
        }
        given = {lookup: value for lookup, value in parts.items() if value is not None}
        return Charge.objects.filter(state=State.APPROVED, **given).exclude(kind__in=(*ONE_OFF, Kind.ITEM))

    def sites(self, most: int) -> list[int]:
        return list(self.issued().order_by().values_list("contract__supply_point", flat=True).distinct()[:most])

    def query(self) -> dict[str, Any]:
        """The query parameters of the page for a new correction."""
        parts = {"contract": self.contracts, "since": self.since, "supplier": self.supplier, "tariff": self.tariff}
        return {name: value for name, value in parts.items() if value}


@dataclass
class Finding:
    changes: list[Change]
    # False if the scope has more supply points than were checked.
    complete: bool

    @property
    def old(self) -> list[Charge]:
        return [charge for change in self.changes for charge in change.old]


def find_affected(scope: Scope, today: date) -> Finding:
    sites = scope.sites(CHECKED_SITES + 1)
    changes = list(find_changes(sites[:CHECKED_SITES], scope.since, today)) if sites else []
    return Finding(changes, len(sites) <= CHECKED_SITES)


def price_scope(price: Model) -> Scope | None:
    match price:
        case Adjustment():
            return Scope(since=price.month, supplier=price.supplier_id)
        case FuelConstants():
            return Scope(since=price.from_month, supplier=price.supplier_id)
        case FuelPrice():
            return Scope(since=price.usage_month)
        case Subsidy() | PriceIndex():
            return Scope(since=price.month)
        case TariffVersion() if price.state == TariffVersion.State.PUBLISHED:
            # Other tariffs' compensation depends on the general tariff.
            tariff = price.tariff
            return Scope(
                (), Month.of(price.effective_from), tariff.supplier_id, None if tariff.is_general else tariff.pk
            )
    return None


@dataclass
class Edits:
    """Records that were saved or deleted together. `note` makes no query, so an import may call it for every row."""

    prices: set[Scope] = field(default_factory=set)
    sites: set[int] = field(default_factory=set)
    contracts: set[int] = field(default_factory=set)
    # Each meter's first day from which a changed reading can matter.
    meters: dict[int, date] = field(default_factory=dict)

    def note(self, record: Any, *, is_new: bool = False) -> None:
        if isinstance(record, PRICES):
            self.prices |= {scope} if (scope := price_scope(record)) else set()
        elif isinstance(record, Reading):
            # A stored reading may have been moved here from an earlier day.
            day = record.date if is_new else date.min
            self.meters[record.meter_id] = min(day, self.meters.get(record.meter_id, day))
        elif isinstance(record, Meter | Contract):
            self.sites.add(record.supply_point_id)
            if isinstance(record, Meter) and record.main_meter_id:
                self.meters[record.main_meter_id] = date.min
        else:
            self.contracts.add(record.contract_id)

    def note_meters(self, numbers: Iterable[str]) -> None:
        for some in batched(numbers, 5000):
            self.meters |= dict.fromkeys(Meter.objects.filter(number__in=some).values_list("pk", flat=True), date.min)

    def scopes(self) -> Iterator[Scope]:
        """At most one for the prices, and one for the supply points."""
        if self.prices:
            suppliers, tariffs = ({getattr(each, name) for each in self.prices} for name in ("supplier", "tariff"))
            yield Scope(
                since=min(each.since for each in self.prices if each.since),
                supplier=suppliers.pop() if len(suppliers) == 1 else None,
                tariff=tariffs.pop() if len(tariffs) == 1 else None,
            )
        if invoiced := list(self._invoiced()):
            scope = Scope(tuple(sorted({contract for contract, _month in invoiced})))
            too_many = len(scope.contracts) > CHECKED_SITES
            yield replace(scope, contracts=(), since=min(month for _contract, month in invoiced)) if too_many else scope

    def _invoiced(self) -> Iterator[tuple[int, Month]]:
        issued = Scope().issued()
        for lookup, ids in (("contract__in", self.contracts), ("contract__supply_point__in", self.sites)):
            for some in batched(ids, 5000):
                yield from issued.filter(**{lookup: some}).values_list("contract", "month")
        for some in batched(list(self.meters), 5000):
            for pk, main in Meter.objects.filter(pk__in=some, main_meter__isnull=False).values_list("pk", "main_meter"):
                since = max(self.meters[pk], date.min + LATER) - LATER
                self.meters[main] = min(since, self.meters.get(main, since))
        meter = "contract__supply_point__meters"
        for some in batched(self.meters, 5000):
            reached = issued.filter(**{f"{meter}__in": some}, end__gte=min(self.meters[pk] for pk in some))
            for contract, month, end, pk in reached.values_list("contract", "month", "end", meter):
                if end >= self.meters[pk]:
                    yield contract, month
