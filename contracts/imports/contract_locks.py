"""What an import of contracts locks before its first row."""

from collections.abc import Callable
from typing import Any

from contracts.billing_data import lock_sites
from contracts.models import Contract, Customer, Meter, SupplyPoint
from office.db import in_lists, locks
from office.imports.columns import Cells
from office.imports.spool import Spool


def lock_named(spool: Spool, value: Callable[[Cells, str], Any]) -> None:
    """All the sites and then all the customers, in order, as approval does. Locking as it went could deadlock.

    The sites include those of the customers' billing groups, which follow a change to any one of them.
    """
    if not Customer.objects.exists():
        return
    sites: set[int] = set()
    customers: set[int] = set()
    for rows in spool.parts():
        contracts, owners, points, meters = (
            {value(row.cells, name) for row in rows} - {None}
            for name in ("contract_no", "customer_no", "supply_point_no", "meter_no")
        )
        theirs = set(_among(Customer, owners, "pk")) | set(_among(Contract, contracts, "customer"))
        in_groups = Contract.objects.filter(customer__in=in_lists.keys(theirs), billing_group__isnull=False)
        customers |= theirs
        sites.update(
            _among(Contract, contracts, "supply_point"),
            _among(Meter, meters, "supply_point"),
            # A site without a number of its own takes its contract's.
            _among(SupplyPoint, points | contracts, "pk"),
            in_groups.order_by().values_list("supply_point", flat=True),
        )
    lock_sites(sites)
    locks.lock(Customer, customers)


def _among(model: Any, numbers: set[str], column: str) -> list[int]:
    return list(model.objects.filter(number__in=in_lists.codes(numbers)).order_by().values_list(column, flat=True))
