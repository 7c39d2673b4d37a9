"""Putting sites on a route, in walking order."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from django.db import transaction
from django.db.models import F, Max, QuerySet
from django.utils.translation import gettext as _

from contracts.billing_data import lock_sites
from contracts.models import Contract, Meter, Route, SupplyPoint
from office.access import Actor, require
from office.db import in_lists
from office.errors import Refused
from office.imports.saving import save_all

# Leaves room to put a new house between two others.
STEP = 10
# Each column of a route's file, and its Japanese heading.
FILE_COLUMNS = {
    "route": "検針順路",
    "route_order": "検針順",
    "customer_no": "お客さま番号",
    "customer_name": "お客さま名",
    "address": "住所",
    "access_note": "検針メモ",
    "meter_no": "メーター番号",
    "meter_digits": "メーター桁数",
    "planned_on": "検針予定日",
    "previous_date": "前回検針日",
    "previous_reading": "前回指針",
    "low_usage": "使用量下限",
    "high_usage": "使用量上限",
    "date": "検針日",
    "reading": "指針",
    "max_hourly": "最大使用量",
    "daytime": "昼間使用量",
}


class Place(NamedTuple):
    order: int | None
    access_note: str


def walking_order(route: Route) -> QuerySet[SupplyPoint]:
    """Sites without a place come last."""
    return route.supply_points.order_by(F("route_order").asc(nulls_last=True), "number")


def sites_numbered(numbers: Sequence[str]) -> list[int]:
    """The ids of the sites with these supply point, contract or meter numbers, in the same order."""
    codes, found = in_lists.codes({*numbers, *map(str.upper, numbers)}), dict[str, set[int]]()
    for model, site in ((SupplyPoint, "pk"), (Contract, "supply_point"), (Meter, "supply_point")):
        for number, pk in model._default_manager.filter(number__in=codes).values_list("number", site):
            found.setdefault(number, set()).add(pk)
    numbers = [number.upper() if number not in found and number.upper() in found else number for number in numbers]
    if unclear := [number for number in numbers if len(found.get(number, ())) != 1]:
        text = _("No site, or more than one, has these numbers: %(numbers)s")
        raise Refused(text % {"numbers": ", ".join(unclear[:20])})
    return list(dict.fromkeys(min(found[number]) for number in numbers))


@transaction.atomic
def arrange_route(
    route: Route, places: Mapping[int, Place | None], *, append: Sequence[int] = (), actor: Actor
) -> None:
    """By the id of a site on the route, its new place, or None to take it off. `append` moves sites to its end."""
    require(actor, "contracts.change_supplypoint")
    lock_sites([*places, *append])
    sites = SupplyPoint.objects.in_bulk([*places, *append])
    if any(pk not in sites or sites[pk].route_id != route.pk for pk in places):
        raise Refused(_("It changed after you saw it. Look at it again."))
    for pk, place in places.items():
        if place:
            sites[pk].route_order, sites[pk].access_note = place
        else:
            sites[pk].route = sites[pk].route_order = None
    save_all([sites[pk] for pk in places], actor)
    last = route.supply_points.aggregate(last=Max("route_order", default=0))["last"]
    for count, pk in enumerate(append, 1):
        sites[pk].route, sites[pk].route_order = route, last + STEP * count
    save_all([sites[pk] for pk in append], actor)
