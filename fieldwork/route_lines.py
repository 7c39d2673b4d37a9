"""The meters to read on a route in a month. The phone, the paper route and the file for terminals all list these."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.utils.translation import gettext_noop

from contracts.expectations import Expectation, expectations
from contracts.models import Contract, Meter, Reading, Route, SupplyPoint
from contracts.reading_calendar import ReadingCalendar
from contracts.rounds import rounds_in
from contracts.routes import FILE_COLUMNS, walking_order
from contracts.units import in_tenths, month_until
from office import audit
from office.access import Actor, require
from office.db import in_lists
from office.files.tables import stream_csv
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook


@dataclass
class RouteLine:
    meter: Meter
    contract: Contract
    planned: date
    expectation: Expectation
    # The month's reading or estimate, if there is one yet.
    reading: Reading | None
    # The figures that its tariff needs besides the dial.
    peaks: list[str]

    @property
    def site(self) -> SupplyPoint:
        return self.contract.supply_point


def readings_in(month: Month) -> Any:
    return Reading.objects.filter(kind__in=Reading.REGULAR, date__range=(month.first_day, month.last_day))


def route_lines(route: Route, month: Month, today: date) -> list[RouteLine]:
    """In walking order. They are those that the month's rounds have, so a vacant or stopped site is left out."""
    book, due = PriceBook(), list[tuple[Meter, Contract, date]]()
    for round_ in rounds_in(month, ReadingCalendar(book), route):
        running = {each.supply_point_id: each for each in round_.contracts().select_related("customer", "supply_point")}
        due += [(meter, running[meter.supply_point_id], round_.planned) for meter in round_.meters()]
    places = {pk: place for place, pk in enumerate(walking_order(route).values_list("pk", flat=True))}
    due.sort(key=lambda each: places.get(each[0].supply_point_id, 0))
    read = {each.meter_id: each for each in readings_in(month).filter(meter__in=in_lists.keys(m.pk for m, _, _ in due))}

    by_day, tenths = defaultdict(list), set()
    for meter, contract, planned in due:
        day = today if Month.of(today) == month else planned
        # An unread meter counts from a dial of that very day too, such as an opening reading.
        by_day[read[meter.pk].date if meter.pk in read else day + DAY].append(meter)
        if in_tenths(book, contract.tariff_id, month_until(day)):
            tenths.add(meter.pk)
    expected = {pk: each for day, meters in by_day.items() for pk, each in expectations(meters, day, tenths).items()}

    def peaks(contract: Contract, day: date) -> list[str]:
        definition = book.nearest_definition(contract.tariff_id, day)
        return [rule.quantity.value for rule in definition.excesses] if definition else []

    return [
        RouteLine(meter, contract, planned, expected[meter.pk], read.get(meter.pk), peaks(contract, planned))
        for meter, contract, planned in due
    ]


def route_file(route: Route, month: Month, *, today: date, actor: Actor, japanese: bool = False) -> Iterator[bytes]:
    """CSV for another maker's terminal. With `date` and `reading` filled in, it loads as readings."""
    require(actor, "contracts.view_customer")
    rows = [_row(route, line) for line in route_lines(route, month, today)]
    audit.record(actor, gettext_noop("Exported a list"), route, month=month)
    return stream_csv(list(FILE_COLUMNS.values() if japanese else FILE_COLUMNS), rows)


def _row(route: Route, line: RouteLine) -> Sequence[object]:
    site, customer, expected, read = line.site, line.contract.customer, line.expectation, line.reading
    figures = (read.value, read.max_hourly, read.daytime) if read else (None,) * 3
    return (
        *(route.code, site.route_order, customer.number, customer.name, site.address, site.access_note),
        *(line.meter.number, line.meter.digits, line.planned),
        *(expected.read_on, expected.previous, expected.low, expected.high),
        *(read and read.date, *(figure and figure.normalize() for figure in figures)),
    )
