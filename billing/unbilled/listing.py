"""Refreshes the stored list of unbilled gas from the readings and charges. It is idempotent."""

from collections.abc import Iterable, Sequence

from django.db import transaction

from billing.models.unbilled import UnbilledGas
from billing.unbilled.finding import find_unbilled
from billing.unbilled.screening import suspect_sites
from contracts.billing_data import lock_sites
from contracts.models import Meter
from office.batches import batched
from office.db import in_lists

# Up to this many meters, a page refreshes the list when it is opened. Above it, only the scheduler does.
MOST_METERS_TO_REFRESH_ON_REQUEST = 2000
SITES_AT_A_TIME = 500


def refresh(site_ids: Iterable[int] | None = None) -> None:
    """Refreshes every site, unless `site_ids` is given."""
    if site_ids is None:
        site_ids = suspect_sites().union(UnbilledGas.objects.values_list("meter__supply_point", flat=True))
    for sites in batched(sorted(site_ids), SITES_AT_A_TIME):
        # Most are as they were, and need neither a lock nor a write.
        found, stored = find_unbilled(sites), _stored(sites)
        if changed := [site for site in sites if _contents(found[site]) != _contents(stored[site])]:
            _rewrite(changed)


def is_refreshed_on_request() -> bool:
    return not Meter.objects.order_by()[MOST_METERS_TO_REFRESH_ON_REQUEST:].exists()


def refresh_if_quick() -> None:
    if is_refreshed_on_request():
        refresh()


@transaction.atomic
def _rewrite(site_ids: Sequence[int]) -> None:
    """A row keeps its id for as long as it has the same meter, cause and first day."""
    lock_sites(site_ids)
    stored = [row for rows in _stored(site_ids).values() for row in rows]
    ids = {(row.meter_id, row.cause, row.start): row.pk for row in stored}
    rows = [row for found in find_unbilled(site_ids).values() for row in found]
    for row in rows:
        row.pk = ids.pop((row.meter_id, row.cause, row.start), None)
    UnbilledGas.objects.filter(pk__in=in_lists.keys(row.pk for row in stored)).delete()
    UnbilledGas.objects.bulk_create(rows, 1000)


def _stored(site_ids: Sequence[int]) -> dict[int, list[UnbilledGas]]:
    by_site: dict[int, list[UnbilledGas]] = {site: [] for site in site_ids}
    for row in UnbilledGas.objects.filter(meter__supply_point__in=in_lists.keys(site_ids)).select_related("meter"):
        by_site[row.meter.supply_point_id].append(row)
    return by_site


def _contents(rows: Iterable[UnbilledGas]) -> set[tuple[object, ...]]:
    return {(*row.volume().values(), row.contract_id, row.rolled_over) for row in rows}
