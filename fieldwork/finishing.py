"""Finishing a visit, which does the rest in one transaction: the contract, the readings and the final bill."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.endings import draft_final_charges, end_with_charges
from billing.invoices.issuing import lock_customers
from contracts import groups
from contracts.concessions.actions import GivesUpMoney, attempt, may_give_up, unguarded
from contracts.concessions.losses import LossSince
from contracts.ending import EndingRequest, watch_ending
from contracts.models import BillingGroup, Contract, Customer, Meter, Reading
from contracts.readings import record_dial, remove_meter, reversals
from contracts.starting import activate, move_start, watch_compensation
from fieldwork.models import Visit
from fieldwork.visits import CHANGE, FINISH_OWN, Kind, State, locked_visit, meters_of, open_visits
from office import audit
from office.access import Actor, granted, require, require_reason
from office.errors import Refused
from office.local_dates import local
from payments import stops
from tariffs.engine.periods import DAY, Month

# What the steps of finishing ask for. The person who makes the visit has them for that alone.
STEPS = (
    *(CHANGE, "contracts.change_contract", "contracts.change_billinggroup"),
    *("contracts.add_meter", "contracts.change_meter", "billing.add_run", "payments.change_stop"),
)


@dataclass(frozen=True, kw_only=True)
class Report:
    """What was found and done at a visit."""

    day: date
    # One for each of `meters_of`. Stopping and resuming change no bill, so theirs are optional and make no reading.
    dials: Mapping[Meter, Decimal] = field(default_factory=dict)
    safety_checked: bool = False
    # Unsaved, with its number, size, digits, `initial_reading` and `seal_until`.
    new_meter: Meter | None = None
    # The valve is shut, although the stop turns out to be paid, held or called off.
    already_shut: bool = False
    note: str = ""


@transaction.atomic
def finish_visit(visit: Visit, report: Report, *, actor: Actor, today: date) -> Visit:
    """For the office, or the assigned person. Returns the visit, which is either finished or with the office.

    It goes to the office, with its dials, if it would give up money, or if the assigned person's opening or closing
    meets an obstacle in the contract. A fault in the report, or a stop that must not be made, is refused.
    """
    visit = _locked(visit, report)
    if actor is None:
        return complete_visit(visit, report, actor=None, today=today)
    if in_the_field := _in_the_field(visit, actor):
        if report.day < visit.day and visit.kind in (Kind.OPENING, Kind.CLOSING, Kind.STOPPING):
            raise Refused(_("It is booked for %(day)s. Ask the office to rebook it.") % {"day": local(visit.day)})
        _check_report(visit, report, today)
    try:
        acting = granted(actor, *STEPS) if in_the_field else actor
        return attempt(complete_visit, visit, report, actor=acting, today=today)
    except GivesUpMoney:
        problem = _("Finishing it gives up money, so it needs a reason and a second person.")
    except Refused as refusal:
        if not (in_the_field and visit.kind in (Kind.OPENING, Kind.CLOSING)):
            raise
        problem = str(refusal)
    return _refer(visit, report, problem, actor)


@transaction.atomic
def refer_visit(visit: Visit, *, reason: str, actor: Actor, today: date) -> Visit:
    """For a visit that could not be made, as when nobody was in or the safety check failed. The office rebooks it."""
    visit = locked_visit(visit, [State.BOOKED])
    _in_the_field(visit, actor)
    return _refer(visit, Report(day=today), require_reason(reason), actor)


def _in_the_field(visit: Visit, actor: Actor) -> bool:
    """Whether they act only as the assigned person. Anyone else needs the office's permission."""
    if actor and visit.assignee_id == actor.pk and not actor.has_perm(CHANGE):
        require(actor, FINISH_OWN)
        if visit.state == State.REFERRED:
            raise Refused(_("The visit is with the office."))
        return True
    require(actor, CHANGE)
    return False


def _locked(visit: Visit, report: Report) -> Visit:
    shut = visit.kind == Kind.STOPPING and report.already_shut
    return locked_visit(visit, [*Visit.OPEN, State.CALLED_OFF] if shut else Visit.OPEN)


def _refer(visit: Visit, report: Report, problem: str, actor: Actor) -> Visit:
    _keep(visit, report, State.REFERRED, actor, problem)
    audit.record(actor, gettext_noop("Passed a visit to the office"), visit, visit.outcome, dials=visit.dials)
    return visit


def _keep(visit: Visit, report: Report, state: str, actor: Actor, problem: str = "") -> None:
    visit.state, visit.visited_on, visit.safety_checked = state, report.day, report.safety_checked
    visit.dials = {meter.number: f"{Decimal(dial).normalize():f}" for meter, dial in report.dials.items()}
    visit.outcome, visit.reported_by = f"{problem} {report.note}".strip(), visit.reported_by or actor
    visit.save()


def _ending(report: Report) -> EndingRequest:
    return EndingRequest(day=report.day, cause=Contract.EndCause.CUSTOMER, dials=report.dials, note=report.note)


def _watch(visit: Visit, report: Report, actor: Actor, **_arguments: Any) -> LossSince | None:
    contract = _locked(visit, report).contract
    if contract and visit.kind == Kind.CLOSING and not contract.end_date:
        return watch_ending(contract, _ending(report), actor)
    return watch_compensation(contract) if contract and visit.kind == Kind.OPENING else None


@may_give_up(gettext_noop("Finish the visit"), _watch)
def complete_visit(visit: Visit, report: Report, *, actor: Actor, today: date) -> Visit:
    """The office's way to finish one. It raises GivesUpMoney where `finish_visit` would pass the visit on."""
    require(actor, CHANGE)
    visit = _locked(visit, report)
    _check_report(visit, report, today)
    if visit.kind == Kind.EXCHANGE:
        assert visit.meter
        remove_meter(visit.meter, report.day, report.dials[visit.meter], actor=actor, replacement=report.new_meter)
    elif visit.stop and visit.kind == Kind.STOPPING:
        stops.record_stopped(visit.stop, report.day, already_shut=report.already_shut, actor=actor, today=today)
    elif visit.stop:
        stops.record_resumed(visit.stop, report.day, reason=visit.reason, actor=actor, today=today)
    elif not visit.contract:
        raise Refused(_("Its application was deleted. Call the visit off."))
    elif visit.kind == Kind.OPENING:
        _open(visit, visit.contract, report, actor)
    else:
        _close(visit, visit.contract, report, actor, today)
    _keep(visit, report, State.DONE, actor)
    details = {"day": report.day, "dials": visit.dials, "safety_checked": report.safety_checked}
    audit.record(actor, gettext_noop("Finished a visit"), visit, report.note, **details)
    return visit


def _check_report(visit: Visit, report: Report, today: date) -> None:
    if report.day > today:
        raise Refused(_("A visit cannot be finished before its day has come."))
    meters = meters_of(visit, report.day)
    if stray := next((each for each in report.dials if each not in meters), None):
        raise Refused(_("Meter %(meter)s is not one of this visit's.") % {"meter": stray})
    if not (meters or visit.stop_id):
        raise Refused(_("The supply point has no meter on %(day)s.") % {"day": local(report.day)})
    for meter in meters:
        if meter in report.dials:
            _check_dial(meter, report.dials[meter], report.day)
        elif not visit.stop_id:
            raise Refused(_("Enter the dial of meter %(meter)s.") % {"meter": meter})
    if visit.kind == Kind.OPENING and not report.safety_checked:
        raise Refused(_("Gas is opened only once the safety check is passed."))
    if visit.kind == Kind.EXCHANGE:
        if not (report.new_meter and report.new_meter.seal_until):
            raise Refused(_("An exchange needs the new meter, with its dial and its seal."))
        if report.new_meter.seal_until < Month.of(report.day):
            raise Refused(_("The new meter's seal has expired."))


def _check_dial(meter: Meter, dial: Decimal, day: date) -> None:
    """Tells the person at the meter of a slip, so that it does not go to the office."""
    reading = Reading(meter=meter, date=day, value=dial)
    try:
        reading.clean_fields(exclude=["meter", "entered_by"])
        meter.check_dial("value", dial)
    except ValidationError as error:
        raise Refused(" ".join(error.messages)) from error
    for _earlier, later, why in reversals(meter, [*meter.readings.filter(date__lte=day), reading]):
        if later is reading:
            raise Refused(why)


def _open(visit: Visit, contract: Contract, report: Report, actor: Actor) -> None:
    if contract.state == Contract.State.ACTIVE:
        require(actor, "contracts.change_contract")
        for meter, dial in report.dials.items():
            record_dial(meter, contract.start_date, dial, Reading.Kind.OPENING, actor=actor)
        return
    if closing := open_visits().filter(supply_point=visit.supply_point_id, kind=Kind.CLOSING).first():
        raise Refused(_("Finish the site's closing first: %(visit)s.") % {"visit": closing})
    # A day belongs to one contract, so whoever moves in on the day of the closing starts on the next.
    same_day = contract.supply_point.contracts.filter(end_date=report.day).exists()
    move_start(contract, report.day + DAY if same_day else report.day)
    contract = unguarded(activate)(contract, actor=actor, opening=report.dials)
    left = visit.closing.contract if visit.closing else None
    group = left.billing_group if left and left.customer_id == contract.customer_id else None
    if group and group.supplier_id == contract.tariff.supplier_id:
        groups.join_group(contract, group, actor=actor)
        if (group := BillingGroup.objects.get(pk=group.pk)).payer.end_date:
            groups.set_payer(group, contract, actor)


def _close(visit: Visit, contract: Contract, report: Report, actor: Actor, today: date) -> None:
    if contract.end_date:
        require(actor, "contracts.change_contract", "billing.add_run")
        if report.day < contract.end_date:
            text = _("Contract %(other)s runs there until %(day)s.")
            raise Refused(text % {"other": contract, "day": local(contract.end_date)})
        for meter, dial in report.dials.items():
            record_dial(meter, contract.end_date, dial, Reading.Kind.CLOSING, actor=actor)
        draft_final_charges(contract, today)
    else:
        unguarded(end_with_charges)(contract, _ending(report), actor=actor, today=today)
    if visit.forwarding_address:
        lock_customers([contract.customer_id])
        customer = Customer.objects.get(pk=contract.customer_id)
        customer.postal_code, customer.address = visit.forwarding_postal_code, visit.forwarding_address
        vars(customer)["_history_user"] = actor
        customer.save()
