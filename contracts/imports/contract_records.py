"""Loads and saves, in bulk, the records that one batch of the contract import refers to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import prefetch_related_objects

from contracts.billing_data import lock_sites
from contracts.models import BillingGroup, Contract, ContractOption, ContractYear, Customer, Meter, Reading, SupplyPoint
from contracts.models.options import Choice
from contracts.options import first_unbilled_days
from office.access import Actor
from office.batches import grouped
from office.imports.saving import save_all


@dataclass
class ContractRow:
    contract: Contract
    customer: Customer
    site: SupplyPoint
    meter: Meter
    terms: ContractYear
    # What the meter showed as the contract started.
    opening: Reading
    # As an export writes them.
    options: str | None = None
    # All that the contract is to have, if the row changes that.
    new_options: Sequence[Choice] | None = None
    # Its name, or blank.
    billing_group: str = ""
    # The code of the site's route, or blank.
    route: str = ""


def _by_number(records: Iterable[Any]) -> dict[str, Any]:
    return {record.number: record for record in records}


def _values(record: Any) -> list[Any]:
    return [getattr(record, field.attname) for field in record._meta.concrete_fields]


class ContractRecords:
    """An identity map: rows that name the same record share one object."""

    def __init__(self, contracts: list[Contract], site_ids: Iterable[int] = (), customers: Iterable[str] = ()) -> None:
        sites = SupplyPoint.objects.order_by().in_bulk({*site_ids, *(each.supply_point_id for each in contracts)})
        prefetch_related_objects([site for site in sites.values() if site.route_id], "route")
        owners = Customer.objects.order_by().in_bulk({each.customer_id for each in contracts})
        self.contracts, self.sites = _by_number(contracts), _by_number(sites.values())
        self.customers = Customer.objects.order_by().in_bulk(customers, field_name="number")
        self.customers |= _by_number(owners.values())
        self.meters = _by_number(Meter.objects.filter(supply_point__in=sites).order_by("installed_on", "pk"))
        for meter in self.meters.values():
            meter.supply_point = sites[meter.supply_point_id]
        for contract in contracts:
            contract.customer, contract.supply_point = owners[contract.customer_id], sites[contract.supply_point_id]
        self._meters_at = grouped(self.meters.values(), "supply_point_id")
        years = ContractYear.objects.filter(contract__in=[each.pk for each in contracts]).order_by("-first_month")
        self._terms = {year.contract_id: year for year in years}
        read = [meter.pk for each in contracts for meter in self._meters_at[each.supply_point_id]]
        openings = Reading.objects.filter(meter__in=read, kind=Reading.Kind.OPENING)
        self._openings = {(each.meter_id, each.date): each for each in openings}
        self._stored: dict[int, list[Any]] = {}

    @cached_property
    def options(self) -> dict[int, list[ContractOption]]:
        return grouped(ContractOption.objects.filter(contract__in=list(self.contracts.values())), "contract_id")

    @cached_property
    def _group_names(self) -> dict[int, str]:
        ids = {each.billing_group_id for each in self.contracts.values()}
        return dict(BillingGroup.objects.filter(pk__in=ids).values_list("pk", "name"))

    @cached_property
    def unbilled(self) -> dict[int, date]:
        return first_unbilled_days(list(self.contracts.values()))

    @classmethod
    def locked(
        cls, *, contracts: set[str], customers: set[str], sites: set[str], meters: set[str]
    ) -> "ContractRecords":
        named = Contract.objects.filter(number__in=contracts).order_by()
        site_ids = {
            *named.values_list("supply_point", flat=True),
            *Meter.objects.filter(number__in=meters).order_by().values_list("supply_point", flat=True),
            # A site without a number of its own takes its contract's.
            *SupplyPoint.objects.filter(number__in=sites | contracts).order_by().values_list("pk", flat=True),
        }
        lock_sites(site_ids)
        fetched = cls(list(named.select_related("tariff")), site_ids, customers)
        for records in (fetched.contracts, fetched.sites, fetched.customers, fetched.meters, fetched._terms):
            fetched._remember(records.values())
        return fetched

    def row_of(self, contract: Contract, meter_no: str | None = None) -> ContractRow:
        """Uses the named meter if it is at the site, and otherwise the one that the contract began with."""
        meters = self._meters_at[contract.supply_point_id]
        named = [meter for meter in meters if meter.number == meter_no]
        kept = [meter for meter in meters if not meter.removed_on or meter.removed_on >= contract.start_date]
        meter = (named or kept or meters or [Meter(supply_point=contract.supply_point)])[0]
        opening = self._openings.get((meter.pk, contract.start_date)) or Reading(value=meter.initial_reading)
        terms = self._terms.get(contract.pk) or ContractYear()
        group = self._group_names[contract.billing_group_id] if contract.billing_group_id else ""
        site = contract.supply_point
        route = site.route.code if site.route else ""
        return ContractRow(contract, contract.customer, site, meter, terms, opening, billing_group=group, route=route)

    def _remember(self, records: Iterable[Any]) -> None:
        self._stored |= {id(record): _values(record) for record in records}

    def save(self, records: Iterable[Any], actor: Actor) -> None:
        """Saves those of `records` that are new or changed. They must all be of one model."""
        distinct = {id(record): record for record in records}
        changed = [each for key, each in distinct.items() if not each.pk or self._stored.get(key) != _values(each)]
        save_all(changed, actor)
        self._remember(changed)
