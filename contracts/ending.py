"""Ending a contract: a move-out, a move to another tariff, or the end of its term."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts import groups
from contracts.billing_data import locked_contract, succeeds
from contracts.concessions.actions import may_give_up, unguarded
from contracts.concessions.losses import Loss, LossSince, Owed, Part, compare, owed
from contracts.hooks import contracts_changed
from contracts.models import Contract, ContractYear, Meter, Reading
from contracts.reading_calendar import ReadingCalendar
from contracts.readings import record_dial
from contracts.starting import activate, move_start, require_clerk_or_approver, running, watch_compensation
from contracts.years import year_of
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.local_dates import local
from office.validation import validate
from tariffs.engine.periods import DAY, Month
from tariffs.engine.text import say, translatable
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook

EndCause = Contract.EndCause


@dataclass(frozen=True, kw_only=True)
class EndingRequest:
    # The last day of supply. Where the tariff ends a contract on notice, the day the notice arrived.
    day: date
    cause: str
    dials: Mapping[Meter, Decimal] = field(default_factory=dict)
    # An application at the same supply point, or a tariff for a new contract like this one.
    successor: Contract | Tariff | None = None
    override_reason: str = ""
    temporary_disuse: bool = False
    note: str = ""


def regular_reading_day(contract: Contract, month: Month) -> date | None:
    """The date of the site's regular reading in that month, or None if it has not been read."""
    readings = Reading.objects.filter(meter__supply_point=contract.supply_point_id, kind__in=Reading.REGULAR)
    return (
        readings.filter(date__range=(month.first_day, month.last_day))
        .order_by("date")
        .values_list("date", flat=True)
        .first()
    )


def _ends_with_its_term(contract: Contract, day: date, calendar: ReadingCalendar) -> bool:
    month = Month.of(day)
    year = year_of(contract, list(contract.years.all()), month)
    if month != year.last or year.changed_by:
        return False
    if read_on := regular_reading_day(contract, month):
        return read_on == day
    return day >= (calendar.date_in(contract, month) or month.last_day)


def cause_of_ending(contract: Contract, day: date, cause: str, calendar: ReadingCalendar) -> str:
    """Validates an ending on `day` and returns the cause to record, which is expiry if the term ends then."""
    if day < contract.start_date:
        raise Refused(_("The contract would end before it starts."))
    if contract.history_until and day < contract.history_until:
        text = _("The old system billed it until %(day)s. To end it earlier, remove the later rows of its history.")
        raise Refused(text % {"day": local(contract.history_until)})
    changes = contract.years.exclude(origin__in=(ContractYear.Origin.START, ContractYear.Origin.RENEWAL))
    if later := changes.filter(first_month__gt=Month.of(day) + 1).first():
        raise Refused(
            _("The contract has a change from %(month)s, after that day.") % {"month": local(later.first_month)}
        )
    if cause not in EndCause.values:
        raise Refused(_("Give the cause of the ending."))
    if _ends_with_its_term(contract, day, calendar):
        return EndCause.EXPIRY
    if cause == EndCause.EXPIRY:
        raise Refused(
            _("The term does not end on %(day)s. Choose the cause of the early ending.") % {"day": local(day)}
        )
    return cause


def watch_ending(contract: Contract, request: EndingRequest, actor: Actor, **_arguments: Any) -> LossSince:
    """Measures the loss from an ending: against continuing or against a customer-caused ending, whichever is larger."""
    site, at_fault = contract.supply_point_id, None
    groups.lock_with_group(contract)
    before = owed(site)
    if request.cause in (EndCause.UNAVOIDABLE, EndCause.SUPPLIER):
        with transaction.atomic():
            unguarded(end_contract)(contract, replace(request, cause=EndCause.CUSTOMER), actor=actor)
            at_fault = owed(site)
            transaction.set_rollback(True)

    def loss() -> Loss:
        after, ended = owed(site), locked_contract(contract)
        by_ending = compare(_at_stake(before, ended), _at_stake(after, ended))
        by_cause = compare(at_fault, after) if at_fault is not None else Loss()
        text = translatable("{charge}, had it ended at the customer's wish")
        by_cause.lines = [line._replace(label=say(text, charge=line.label)) for line in by_cause.lines]
        return max(by_ending, by_cause, key=lambda each: (each.yen, len(each.lines)))

    return loss


def _at_stake(amounts: list[Owed], ended: Contract) -> list[Owed]:
    """The amounts that an ending can lower: all but gas (approved separately) and shortfalls of completed years."""
    day = ended.end_date
    assert day
    suspended = any(each.covers(day) for each in ended.suspensions.all())
    complete = Month.of(day) - 1 if suspended and ended.end_cause != EndCause.EXPIRY else Month.of(day)
    return [
        each
        for each in amounts
        if each.part is not Part.GAS and (each.part is not Part.SHORTFALL or each.month > complete)
    ]


@may_give_up(gettext_noop("End the contract"), watch_ending)
def end_contract(contract: Contract, request: EndingRequest, *, actor: Actor) -> Contract:
    if not request.successor:
        require(actor, "contracts.change_contract")
    require_clerk_or_approver(actor)
    contract, book = running(contract), PriceBook()
    calendar, day = ReadingCalendar(book), request.day
    definition = book.nearest_definition(contract.tariff_id, day)
    if request.successor and definition and definition.term.notice_clause:
        day = _next_reading(contract, day, calendar)
        if request.dials and day != request.day:
            message = _("With a successor it ends at the regular reading of %(day)s. Give that day, or no readings.")
            raise Refused(message % {"day": local(day)})
    if stray := next((meter for meter in request.dials if meter.supply_point_id != contract.supply_point_id), None):
        raise Refused(_("Meter %(meter)s is at another supply point.") % {"meter": stray})

    contract.end_date, contract.end_cause = day, cause_of_ending(contract, day, request.cause, calendar)
    contract.temporary_disuse, contract.entered_by = request.temporary_disuse, actor
    contract.save()
    for meter, value in request.dials.items():
        record_dial(meter, day, value, Reading.Kind.CLOSING, actor=actor)
    successor = _start_successor(contract, request, actor) if request.successor else None
    groups.hand_over(contract, actor)
    audit.record(
        actor,
        gettext_noop("Ended a contract"),
        contract,
        request.note,
        day=day,
        cause=contract.end_cause,
        successor=successor,
    )
    contracts_changed.send([contract.pk])
    return contract


def _next_reading(contract: Contract, day: date, calendar: ReadingCalendar) -> date:
    """The first regular reading on or after `day`: as it was taken if it has been, otherwise as planned."""
    this_month = regular_reading_day(contract, Month.of(day))
    if this_month and this_month >= day:
        return this_month
    planned = calendar.first_from(contract, (Month.of(day) + 1).first_day if this_month else day)
    taken = regular_reading_day(contract, Month.of(planned))
    return taken if taken and taken >= day else planned


def _start_successor(contract: Contract, request: EndingRequest, actor: Actor) -> Contract:
    assert contract.end_date
    successor = request.successor
    if isinstance(successor, Tariff):
        successor = application_like(contract, successor)
    assert successor
    successor = locked_contract(successor) if successor.pk else successor
    if (successor.supply_point_id, successor.customer_id) != (contract.supply_point_id, contract.customer_id):
        raise Refused(_("A successor is the same customer's contract at the same supply point."))
    if successor.state != Contract.State.APPLIED:
        raise Refused(_("Contract %(contract)s is already activated.") % {"contract": successor})
    move_start(successor, contract.end_date + DAY, move_in=False)
    return unguarded(activate)(successor, actor=actor, override_reason=request.override_reason)


def application_like(contract: Contract, tariff: Tariff) -> Contract:
    """An unsaved application for the same customer, site and payment method."""
    kept: tuple[str, ...] = (
        "customer",
        "supply_point",
        "delivery",
        "payment_method",
        "card_ref",
        *Contract.DEBIT_FIELDS,
    )
    kept += ("mandate_no", "mandate_state", "use")
    facts = ("equipment", "consents_to_curtailment", "rated_input_kw", "rated_output_kw")
    application = Contract(tariff=tariff, **{name: getattr(contract, name) for name in kept})
    if tariff.pk == contract.tariff_id:
        for name in facts:
            setattr(application, name, getattr(contract, name))
    definition = PriceBook().nearest_definition(tariff.pk, contract.end_date or contract.start_date)
    application.district = contract.district if definition and definition.districts else ""
    taken = set(Contract.objects.filter(number__startswith=contract.number[:26]).values_list("number", flat=True))
    application.number = next(number for n in range(2, 1000) if (number := f"{contract.number[:26]}-{n}") not in taken)
    return application


@may_give_up(gettext_noop("Take back the ending"), watch_compensation)
def undo_ending(contract: Contract, *, reason: str, actor: Actor) -> Contract:
    """For an ending that was entered by mistake. Its closing readings go with it."""
    require(actor, "contracts.change_contract")
    groups.lock_with_group(contract)
    contract, reason = locked_contract(contract), require_reason(reason)
    if not (day := contract.end_date):
        raise Refused(_("The contract has no ending."))
    _withdraw_successor(contract, day, reason, actor)
    closing = Reading.objects.filter(meter__supply_point=contract.supply_point_id, date=day, kind=Reading.Kind.CLOSING)
    if contract.suspensions.filter(stopped_on=day).exists():
        closing = closing.none()
    dials = {str(reading.meter): reading.value for reading in closing}
    audit.record(
        actor, gettext_noop("Took back an ending"), contract, reason, day=day, cause=contract.end_cause, dials=dials
    )
    contract.end_date, contract.end_cause, contract.temporary_disuse, contract.entered_by = None, "", False, actor
    validate(contract)
    contract.save()
    # A meter that was taken out that day still needs its final reading.
    closing.filter(meter__removed_on=day).update(kind=Reading.Kind.REMOVAL)
    closing.delete()
    contracts_changed.send([contract.pk])
    return contract


def _withdraw_successor(contract: Contract, day: date, reason: str, actor: Actor) -> None:
    """Turns a successor that has nothing to bill yet back into an application."""
    for later in Contract.objects.filter(supply_point=contract.supply_point_id).running(day + DAY, None):
        read = Reading.objects.filter(meter__supply_point=contract.supply_point_id, date__gt=day).exists()
        if read or later.end_date or later.suspensions.exists() or not succeeds(later, contract):
            message = _("Contract %(other)s has run at the supply point since, so the ending has to stand.")
            raise Refused(message % {"other": later})
        groups.take_out(later, actor)
        later.state, later.term_ends = Contract.State.APPLIED, None
        later.save()
        audit.record(actor, gettext_noop("Took back an activation"), later, reason)
