"""The sample office's seals, and its visits: a move for today and some exchanges for tomorrow."""

from datetime import date, time, timedelta

from django.contrib.auth.models import User

from contracts.models import Contract, Customer, Meter
from fieldwork import seals
from fieldwork.visits import Appointment, book_exchanges
from frontdesk.moving import MoveIn, book_move
from operations.demo.sites import Calendar, Site


def seal_meters(sites: list[Site], calendar: Calendar) -> None:
    """Before any month is billed. One runs out unnoticed, so its latest bill is flagged."""
    homes = [site.meter_no for site in sites if site.is_home and not site.story]
    for numbers, months in ((homes, 60), (homes[-8:], 2), (homes[-1:], -1)):
        Meter.objects.filter(number__in=numbers).update(seal_until=calendar.latest + months)


def book_visits(sites: list[Site], calendar: Calendar, clerk: User) -> None:
    def at(day: date, hour: int) -> Appointment:
        return Appointment(day, time(hour), clerk)

    today, leaving = calendar.today, Contract.objects.get(number=sites[11].contract_no)
    tenant = Customer(name="新井 次郎（見本）", kana="アライ ジロウ")
    arrival = MoveIn(customer=tenant, site=leaving.supply_point, appointment=at(today + timedelta(3), 14))
    address = "見本県見本市転居町1-2-3"
    book_move(leaving, at(today, 10), postal_code="100-0001", address=address, next_tenant=arrival, actor=clerk)
    book_exchanges(list(seals.to_book(calendar.latest + 2)[:3]), at(today + timedelta(1), 9), actor=clerk)
