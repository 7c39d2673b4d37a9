"""Calculates the unbilled gas of the given sites, in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from billing.models import Correction
from billing.models.charges import Charge, Kind, State
from billing.models.unbilled import IN_EFFECT, Cause, GasSettlement, UnbilledGas
from billing.unbilled.metered import SiteAccount
from contracts.billing_data import load_billing_data
from contracts.models import Contract, Reading
from contracts.sub_meters import meters_at
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.periods import DAY


def find_unbilled(site_ids: Sequence[int]) -> dict[int, list[UnbilledGas]]:
    """Unsaved rows, by site."""
    sites = in_lists.keys(site_ids)
    meters, behind = meters_at(site_ids)
    for at_site in meters.values():
        at_site.sort(key=lambda meter: (meter.installed_on, meter.pk))
    contracts = list(Contract.objects.filter(supply_point__in=sites, state=Contract.State.ACTIVE).order_by())
    timelines = defaultdict(list)
    for billing_data in load_billing_data(contracts, lean=True):
        timelines[billing_data.contract.supply_point_id].append(billing_data.timeline)
    without_contract = in_lists.keys(meter.pk for site in site_ids if site not in timelines for meter in meters[site])
    readings = grouped(Reading.objects.filter(meter__in=without_contract), "meter_id")
    charges = grouped(_gas_charges(contracts), "contract_id")
    settled = grouped(GasSettlement.objects.filter(IN_EFFECT, meter__supply_point__in=sites).order_by("pk"), "meter_id")

    def rows_of(site: int) -> list[UnbilledGas]:
        own = timelines[site]
        read = own[0].readings if own else [each for meter in meters[site] for each in readings[meter.pk]]
        account = SiteAccount(
            meters[site], read, [(each, charges[each.contract.pk]) for each in own], behind.get(site, ())
        )
        left = grouped(account.leftovers(), "meter_id")
        rows = [
            row
            for meter in meters[site]
            for row in _merge_consecutive(_subtract_settled(left[meter.pk], settled[meter.pk]))
        ]
        # If the rows sum to zero, all the gas was billed, only under different dates.
        return rows if sum(row.usage for row in rows) else []

    return {site: rows_of(site) if meters[site] else [] for site in site_ids}


def _gas_charges(contracts: list[Contract]) -> list[Charge]:
    """The gas charges as they will be once the drafted corrections are approved."""
    theirs = Charge.objects.filter(contract__in=in_lists.keys(each.pk for each in contracts), kind=Kind.GAS)
    replaced = set(theirs.filter(cancelled_in__state=Correction.State.DRAFT).values_list("pk", flat=True))
    found = theirs.only("contract", "state", "start", "end", "usage", "hold", "correction").order_by("pk")
    return [
        each for each in found if each.pk not in replaced and not (each.state == State.REJECTED and each.correction_id)
    ]


def _subtract_settled(rows: list[UnbilledGas], settlements: list[GasSettlement]) -> list[UnbilledGas]:
    """Subtracts gas already billed or written off. Each settlement replaces its rows with one for any difference."""
    for settled in settlements:
        overlapped = [row for row in rows if row.start <= settled.end and settled.start <= row.end]
        ours = [row for row in overlapped if row.cause == settled.cause] or overlapped
        rest = _sum([*ours, UnbilledGas(**settled.volume() | {"usage": -settled.usage})])
        rest.cause, rest.contract_id = Cause.CHANGED, settled.contract_id
        rows = [*(row for row in rows if row not in ours), rest]
    return rows


def _merge_consecutive(rows: list[UnbilledGas]) -> Iterator[UnbilledGas]:
    """Merges consecutive rows with the same cause and contract, dropping rows with no usage."""
    rows = sorted(rows, key=lambda row: (row.cause, row.contract_id or 0, row.start))
    for _key, alike in groupby(rows, lambda row: (row.cause, row.contract_id)):
        chains: list[list[UnbilledGas]] = []
        for row in alike:
            if not chains or row.start > max(each.end for each in chains[-1]) + DAY:
                chains.append([])
            chains[-1].append(row)
        for chain in chains:
            if sum(row.usage for row in chain):
                yield _sum([row for row in chain if row.usage])


def _sum(rows: list[UnbilledGas]) -> UnbilledGas:
    return UnbilledGas(
        meter_id=rows[0].meter_id,
        cause=rows[0].cause,
        contract_id=rows[0].contract_id,
        start=min(row.start for row in rows),
        end=max(row.end for row in rows),
        usage=sum(row.usage for row in rows),
        rolled_over=any(row.rolled_over for row in rows),
    )
