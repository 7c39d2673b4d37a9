"""A reader with a route of homes, read in May and due on 10 June 2025."""

from uuid import uuid4

from django.utils import timezone

from contracts.models import Route
from office import roles
from tests.billing.making import use
from tests.contracts.making import contract, customer, meter, meter_of, site

NAMES = ("見本 青木", "見本 石川", "見本 上田", "見本 遠藤")


def route_of_homes(staff, count):
    """Each used 30 m³ and shows 130. They are made in the reverse of the walking order, and returned in it."""
    route, homes = Route.objects.create(code="01", name="見本町", reader=staff("reader", roles.READER)), []
    for place in reversed(range(count)):
        at = site(route=route, route_order=place, address=f"見本町{place + 1}", access_note="" if place else "犬に注意")
        meter(at, number=f"M{place}", digits=4)
        homes.insert(0, use(contract(at=at, customer=customer(name=NAMES[place])), [30]))
    return route, homes


def entry(home=None, **fields):
    """As the phone sends it."""
    made = {"key": uuid4().hex, "reader": "reader", "made_at": timezone.now().isoformat(), "date": "2025-06-10"}
    return made | ({"meter": meter_of(home).pk, "month": "2025-06"} if home else {}) | fields
