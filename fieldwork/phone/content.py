"""What a phone keeps for a day with no signal. Figures are text, so that they stay exact in the browser."""

from dataclasses import asdict
from datetime import date
from decimal import Decimal
from typing import Any

from django.contrib.auth.models import User

from contracts.expectations import Expectation, expectations
from contracts.models import Meter, Route
from fieldwork import visits
from fieldwork.models import PhoneEntry, Visit
from fieldwork.route_lines import RouteLine, route_lines
from fieldwork.slips import Slips
from office.batches import grouped
from office.db import in_lists
from tariffs.engine.periods import DAY, Month

State = PhoneEntry.State


def day_of(reader: User, today: date) -> dict[str, Any]:
    due = list(visits.due_visits(today, reader))
    cautions = visits.cautions(due, today)
    return {
        "reader": reader.username,
        "today": today,
        "routes": list(Route.objects.filter(reader=reader).values("id", "code", "name")),
        "visits": [_visit(each, cautions.get(each.pk, ""), today) for each in due],
    }


def _visit(visit: Visit, caution: str, today: date) -> dict[str, Any]:
    meters, customer = visits.meters_of(visit, today), visit.contract and visit.contract.customer
    expected = expectations(meters, today + DAY)
    return {
        "id": visit.pk,
        "kind": visit.kind,
        "title": str(visit),
        "name": customer.name if customer else "",
        "phone": customer.phone if customer else "",
        "address": visit.supply_point.address,
        "access": " ".join(filter(None, (visit.supply_point.access_note, visit.note))),
        "caution": caution,
        "meters": [_meter(each, expected[each.pk]) for each in meters],
    }


def _meter(meter: Meter, expected: Expectation) -> dict[str, Any]:
    figures = {name: _text(getattr(expected, name)) for name in ("previous", "low", "high")}
    return {"id": meter.pk, "number": meter.number, "digits": meter.digits, "tenths": expected.tenths, **figures}


def _text(figure: Decimal | int | None) -> str:
    return "" if figure is None else f"{Decimal(figure):f}"


def route_of(route: Route, today: date) -> dict[str, Any]:
    month = Month.of(today)
    lines = route_lines(route, month, today)
    by_contract = grouped(lines, "contract")
    slips = Slips(list(by_contract), month, today)
    waiting = PhoneEntry.objects.waiting().filter(
        meter__in=in_lists.keys(line.meter.pk for line in lines), date__gte=month.first_day
    )
    entries = {each.meter_id: each for each in waiting.order_by("pk")}
    return {
        "id": route.pk,
        "month": str(month),
        "lines": [_line(line, entries.get(line.meter.pk)) for line in lines],
        "slips": {
            contract.pk: asdict(slips.unread(contract))
            | {"start": slips.counted_from(contract, [line.expectation for line in own])}
            for contract, own in by_contract.items()
        },
    }


def _line(line: RouteLine, entry: PhoneEntry | None) -> dict[str, Any]:
    shown = _meter(line.meter, line.expectation) | {
        "contract": line.contract.pk,
        "name": line.contract.customer.name,
        "address": line.site.address,
        "access": line.site.access_note,
        "planned": line.planned,
        "peaks": line.peaks,
    }
    source = entry or line.reading
    if source and not (entry and entry.state == State.AGAIN):
        figures = {name: getattr(source, name) for name in PhoneEntry.FIGURES}
        shown |= {name: _text(figure and figure.normalize()) for name, figure in figures.items()}
    if entry:
        return shown | {"state": entry.state, "problem": entry.reason if entry.state == State.AGAIN else entry.problem}
    if line.reading:
        return shown | {
            "state": State.ESTIMATED if line.reading.value is None else State.SAVED,
            "date": line.reading.date,
        }
    return shown
