from decimal import Decimal

from billing.models import UnbilledGas
from billing.unbilled.listing import refresh
from contracts.starting import activate
from tests.billing.making import home
from tests.contracts.making import application, end


def listed():
    refresh()
    rows = UnbilledGas.objects.order_by("meter", "start")
    return [(each.cause, str(each.start), str(each.end), each.usage) for each in rows]


def vacated():
    """A home that ends on 2025-06-10 at dial 155."""
    return end(home(30), "2025-06-10", 155)


def next_tenant(site, start, dial):
    opening = {site.meters.get(removed_on=None): Decimal(dial)}
    return activate(application(start=start, at=site, move_in=True), actor=None, opening=opening)


def between_tenants():
    """24 m³ in the 20 days from 2025-06-11. Returns their row and the next tenant's contract."""
    tenant = next_tenant(vacated().supply_point, "2025-07-01", 179)
    refresh()
    return UnbilledGas.objects.get(meter__supply_point=tenant.supply_point), tenant
