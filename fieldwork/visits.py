"""Booking, rebooking and calling off visits, and the list for a day. `fieldwork.finishing` finishes them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time
from typing import Any

from django.apps import apps as django_apps
from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from contracts import groups
from contracts.billing_data import lock_sites, locked_contract
from contracts.models import Contract, Meter, Reading
from contracts.starting import move_start
from fieldwork.models import Visit
from office import audit
from office.access import Actor, require, require_reason
from office.db import in_lists
from office.errors import Refused
from office.local_dates import local
from office.models import AuditEntry
from office.validation import validate
from payments import stops
from payments.models import Stop

ADD, CHANGE, FINISH_OWN = "fieldwork.add_visit", "fieldwork.change_visit", "fieldwork.finish_own_visit"
Kind, State = Visit.Kind, Visit.State


@dataclass(frozen=True)
class Appointment:
    day: date
    time: "time | None" = None
    assignee: User | None = None
    note: str = ""


def assignees() -> QuerySet[User]:
    holding = ModelBackend().with_perm
    return (holding(FINISH_OWN) | holding(CHANGE)).order_by("username")


def open_visits() -> QuerySet[Visit]:
    return Visit.objects.filter(state__in=Visit.OPEN)


def due_visits(day: date, assignee: User | None = None) -> QuerySet[Visit]:
    """Those still to be made by that day, in order of time. Show each with what `cautions` says of it."""
    due = Visit.objects.filter(state=State.BOOKED, day__lte=day, **({"assignee": assignee} if assignee else {}))
    return due.select_related("supply_point", "contract__customer", "meter", "assignee")


def meters_of(visit: Visit, day: date | None = None) -> list[Meter]:
    """Those whose dials are read, if it is made on that day."""
    if visit.meter:
        return [visit.meter]
    day = day or visit.day
    return [
        each for each in visit.supply_point.meters.all() if each.installed_on <= day < (each.removed_on or date.max)
    ]


def cautions(visits: Iterable[Visit], today: date) -> dict[int, str]:
    """By id, why an open visit must not be made as things stand now. The number of queries is fixed."""
    waiting, found = [each for each in visits if each.is_open], {}
    if not waiting:
        return {}
    stop_ids = [each.stop_id for each in waiting if each.stop_id]
    checks = stops.check_stops(Stop.objects.filter(pk__in=in_lists.keys(stop_ids)), today) if stop_ids else []
    causes = {each.stop.pk: each.cause for each in checks}
    opened = in_lists.keys(each.supply_point_id for each in waiting if each.kind == Kind.OPENING)
    staying = Contract.objects.filter(supply_point__in=opened, state=Contract.State.ACTIVE, end_date=None)
    leaving = open_visits().filter(kind=Kind.CLOSING, supply_point__in=opened).values("contract")
    occupied = {each.supply_point_id: each for each in staying.exclude(pk__in=leaving.exclude(contract=None))}
    for visit in waiting:
        cause, other = causes.get(visit.stop_id or 0), occupied.get(visit.supply_point_id)
        if visit.kind == Kind.STOPPING and cause:
            found[visit.pk] = f"{_('Ordered, but do not stop')}: {cause}"
        elif visit.kind == Kind.RESUMING and not (cause or visit.reason):
            found[visit.pk] = _("Do not resume: it is no longer on the list to reconnect.")
        elif visit.kind == Kind.OPENING and not visit.contract_id:
            found[visit.pk] = _("Its application was deleted. Call the visit off.")
        elif visit.kind == Kind.OPENING and other and other.pk != visit.contract_id:
            found[visit.pk] = _("Contract %(other)s runs there, and no closing is booked.") % {"other": other}
        elif visit.meter and visit.meter.removed_on:
            found[visit.pk] = _("The meter has been removed. Call the visit off.")
    return found


def can_open(contract: Contract) -> bool:
    """An application, or a move-in that was activated ahead of its day and has not been read since."""
    if contract.state == Contract.State.APPLIED:
        return True
    read = Reading.objects.filter(meter__supply_point=contract.supply_point_id, date__gte=contract.start_date)
    return contract.move_in and not contract.end_date and not read.exists()


def can_close(contract: Contract) -> bool:
    """A running contract, or one that was ended without a closing reading."""
    if contract.state != Contract.State.ACTIVE or not contract.end_date:
        return contract.state == Contract.State.ACTIVE
    read = Reading.objects.filter(meter__supply_point=contract.supply_point_id, date__gte=contract.end_date)
    successor = contract.supply_point.contracts.filter(customer=contract.customer_id, move_in=False)
    return not (read.exists() or successor.running(contract.end_date, None).exclude(pk=contract.pk).exists())


@transaction.atomic
def book_opening(contract: Contract, appointment: Appointment, *, actor: Actor, closing: Visit | None = None) -> Visit:
    """開栓. `closing` is that of the move which it belongs to."""
    require(actor, ADD)
    if not can_open(contract := locked_contract(contract)):
        raise Refused(_("Contract %(contract)s is already activated.") % {"contract": contract})
    visit = Visit(kind=Kind.OPENING, contract=contract, supply_point=contract.supply_point, closing=closing)
    return _book(visit, appointment, actor)


@transaction.atomic
def book_closing(
    contract: Contract, appointment: Appointment, *, actor: Actor, postal_code: str = "", address: str = ""
) -> Visit:
    """閉栓. The forwarding address becomes the customer's when the visit is finished."""
    require(actor, ADD)
    if not can_close(contract := locked_contract(contract)):
        raise Refused(_("Contract %(contract)s is not running.") % {"contract": contract})
    visit = Visit(kind=Kind.CLOSING, contract=contract, supply_point=contract.supply_point)
    visit.forwarding_postal_code, visit.forwarding_address = postal_code, address
    return _book(visit, appointment, actor)


@transaction.atomic
def book_resuming(stop: Stop, appointment: Appointment, *, reason: str = "", actor: Actor, today: date) -> Visit:
    """It needs a reason unless the site is on the list to reconnect."""
    require(actor, ADD, "payments.change_stop")
    lock_customers([stop.customer_id])
    check = stops.check_stop(stop, today)
    if check.stop.state != Stop.State.STOPPED:
        raise Refused(_("It changed after you saw it. Look at it again."))
    if not (check.cause or reason.strip()):
        raise Refused(_("It is not on the list to reconnect, so resuming needs a reason."))
    visit = Visit(kind=Kind.RESUMING, stop=stop, contract=stop.contract, supply_point=stop.contract.supply_point)
    visit.reason = reason.strip()
    return _book(visit, appointment, actor)


@transaction.atomic
def book_exchanges(meters: Iterable[Meter], appointment: Appointment, *, actor: Actor) -> list[Visit]:
    """One for each meter, or none if any is refused."""
    require(actor, ADD)
    chosen = Meter.objects.filter(pk__in=in_lists.keys(each.pk for each in meters))
    lock_sites(sites := list(chosen.values_list("supply_point", flat=True)))
    _check_assignee(appointment.assignee)
    if taken := open_visits().filter(meter__in=chosen).first():
        raise _already_booked(taken)
    running = Contract.objects.filter(supply_point__in=in_lists.keys(sites)).running(appointment.day, appointment.day)
    contracts, made = dict(running.values_list("supply_point", "pk")), []
    for meter in chosen:
        if meter.removed_on:
            raise Refused(
                _("Meter %(meter)s was removed on %(day)s.") % {"meter": meter, "day": local(meter.removed_on)}
            )
        site = meter.supply_point_id
        made.append(Visit(kind=Kind.EXCHANGE, meter=meter, supply_point_id=site, contract_id=contracts.get(site)))
        _appoint(made[-1], appointment)
    for visit in made[:1]:
        validate(visit)
    Visit.objects.bulk_create(made)
    entries = (audit.entry(actor, gettext_noop("Booked a visit"), each, **_booking(each)) for each in made)
    AuditEntry.objects.bulk_create(entries)
    return made


@transaction.atomic
def rebook(visit: Visit, appointment: Appointment, *, actor: Actor, forwarding: tuple[str, str] | None = None) -> Visit:
    """Also gives a visit that is with the office back to a person. `forwarding` is a postal code and an address."""
    require(actor, CHANGE)
    visit = locked_visit(visit)
    before = _booking(visit)
    if forwarding and visit.kind == Kind.CLOSING:
        visit.forwarding_postal_code, visit.forwarding_address = forwarding
    if visit.stop and visit.kind == Kind.STOPPING:
        require(actor, "payments.change_stop")
        Stop.objects.filter(pk=visit.stop.pk).update(visit_on=appointment.day)
    visit.state, visit.visited_on, visit.reported_by = State.BOOKED, None, None
    visit.dials, visit.safety_checked, visit.outcome = {}, False, ""
    _save(visit, appointment)
    audit.record(actor, gettext_noop("Rebooked a visit"), visit, before=before, after=_booking(visit))
    return visit


@transaction.atomic
def call_off_visit(visit: Visit, *, reason: str, actor: Actor) -> Visit:
    """Calling off a stopping visit calls off its stop. An opening's application stays."""
    require(actor, CHANGE)
    visit, reason = locked_visit(visit), require_reason(reason)
    visit.state, visit.outcome = State.CALLED_OFF, reason
    visit.save()
    audit.record(actor, gettext_noop("Called off a visit"), visit, reason)
    if visit.stop and visit.kind == Kind.STOPPING:
        stops.call_off_stop(visit.stop, reason=reason, actor=actor)
    return visit


def follow_stop(stop: Stop, actor: Actor) -> None:
    """Keeps a stop's visits in step with it, from whichever page its step was recorded."""
    if stop.state == Stop.State.ORDERED:
        visit = Visit(kind=Kind.STOPPING, stop=stop, contract=stop.contract, supply_point=stop.contract.supply_point)
        _book(visit, Appointment(stop.visit_on), actor)
    elif stop.state == Stop.State.CALLED_OFF:
        open_visits().filter(stop=stop).update(state=State.CALLED_OFF)
    elif stop.state == Stop.State.STOPPED:
        stop.visits.filter(kind=Kind.STOPPING).update(state=State.DONE, visited_on=stop.stopped_on, reported_by=actor)
    else:
        open_visits().filter(stop=stop).update(state=State.DONE, visited_on=stop.resumed_on, reported_by=actor)


def book_earlier_stops(using: str, apps: Any = django_apps, **_signal: Any) -> None:
    """After `migrate`: a stop that was ordered before there were visits gets its own."""
    try:
        visit, stop = apps.get_model("fieldwork.Visit"), apps.get_model("payments.Stop")
    except LookupError:
        return  # an older backup is being restored
    ordered = stop.objects.using(using).filter(state=Stop.State.ORDERED, visits=None)
    visit.objects.using(using).bulk_create(
        visit(kind=Kind.STOPPING, stop_id=pk, contract_id=contract, supply_point_id=site, day=day)
        for pk, contract, site, day in ordered.values_list("pk", "contract", "contract__supply_point", "visit_on")
    )


def locked_visit(visit: Visit, states: Iterable[str] = Visit.OPEN) -> Visit:
    """As it is once all that finishing it may change is locked."""
    for contract in filter(None, [visit.contract, visit.closing.contract if visit.closing else None]):
        groups.lock_with_group(contract)
    lock_sites([visit.supply_point_id])
    if visit.stop:
        lock_customers([visit.stop.customer_id])
    if (current := Visit.objects.get(pk=visit.pk)).state not in states:
        raise Refused(_("The visit has already been finished or called off."))
    return current


def _book(visit: Visit, appointment: Appointment, actor: Actor) -> Visit:
    if other := open_visits().filter(contract=visit.contract, kind=visit.kind).first():
        raise _already_booked(other)
    _save(visit, appointment)
    audit.record(actor, gettext_noop("Booked a visit"), visit, **_booking(visit))
    return visit


def _already_booked(visit: Visit) -> Refused:
    what = {"subject": visit.meter or visit.contract, "visit": visit}
    return Refused(_("%(subject)s already has a visit: %(visit)s. Rebook that instead.") % what)


def _appoint(visit: Visit, appointment: Appointment) -> None:
    for name, value in vars(appointment).items():
        setattr(visit, name, value)


def _check_assignee(assignee: User | None) -> None:
    if assignee and not assignees().filter(pk=assignee.pk).exists():
        raise Refused(_("%(user)s has no role that may finish a visit.") % {"user": assignee})


def _save(visit: Visit, appointment: Appointment) -> None:
    _check_assignee(appointment.assignee)
    _appoint(visit, appointment)
    if bool(visit.forwarding_postal_code) != bool(visit.forwarding_address):
        raise Refused(_("A forwarding address needs both its postal code and its address."))
    _check_day(visit)
    validate(visit)
    visit.save()
    if visit.kind == Kind.OPENING and visit.contract and visit.contract.state == Contract.State.APPLIED:
        move_start(visit.contract, visit.day)


def _check_day(visit: Visit) -> None:
    """At one site, a closing comes no later than the next contract's opening."""
    day, contract = visit.day, visit.contract
    others = open_visits().filter(supply_point=visit.supply_point_id).exclude(contract=contract)
    clash = None
    if visit.stop and day < visit.stop.ordered_on:
        raise Refused(_("The day of the visit has passed."))
    if visit.kind == Kind.CLOSING and contract:
        if day < contract.start_date:
            raise Refused(_("The contract would end before it starts."))
        clash = others.filter(kind=Kind.OPENING, day__lt=day).first()
    elif visit.kind == Kind.OPENING and contract:
        clash = others.filter(kind=Kind.CLOSING, day__gt=day).first()
        if twin := others.filter(kind=Kind.OPENING).exclude(contract=None).first():
            raise _already_booked(twin)
        if other := contract.supply_point.contracts.exclude(pk=contract.pk).filter(end_date__gt=day).first():
            text = _("Contract %(other)s runs there until %(day)s.")
            raise Refused(text % {"other": other, "day": local(other.end_date)})
    if clash:
        raise Refused(_("The opening cannot come before the closing. The site also has: %(visit)s.") % {"visit": clash})


def _booking(visit: Visit) -> dict[str, Any]:
    names = ("day", "time", "assignee", "note", "forwarding_address", "reason", "outcome", "dials")
    return {name: value for name in names if (value := getattr(visit, name))}
