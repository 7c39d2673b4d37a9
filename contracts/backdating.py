"""Back-dating a contract whose start, or change of tariff, was registered too late."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import takewhile

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import locked_contract, succeeds
from contracts.concessions.actions import may_give_up
from contracts.ending import cause_of_ending, regular_reading_day
from contracts.hooks import contracts_changed
from contracts.models import Contract, ContractYear, Meter, Reading
from contracts.options import follow_start
from contracts.reading_calendar import ReadingCalendar
from contracts.readings import discard_reading, record_dial, store_reading
from contracts.records import check_meter
from contracts.starting import watch_site
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.local_dates import local
from office.validation import validate
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook

Kind = Reading.Kind


def predecessor_of(contract: Contract) -> Contract | None:
    before = Contract.objects.filter(supply_point=contract.supply_point_id, end_date=contract.start_date - DAY).first()
    return before if before and succeeds(contract, before) else None


@may_give_up(gettext_noop("Back-date the start"), watch_site)
def backdate(
    contract: Contract,
    start_date: date,
    *,
    reason: str,
    actor: Actor,
    dials: Mapping[Meter, Decimal] | None = None,
    cause: str = "",
) -> Contract:
    """Moves the start to the earlier `start_date`, and the end of any preceding contract with it.

    `cause` replaces that contract's end cause. `dials` are the meter readings at the new start, if none are stored.
    """
    require(actor, "contracts.change_contract")
    contract, reason, dials = locked_contract(contract), require_reason(reason), dials or {}
    if contract.state != Contract.State.ACTIVE:
        raise Refused(_("An application's start date is changed in its form."))
    if start_date >= (was := contract.start_date):
        raise Refused(_("Give a day before the present start date, %(day)s.") % {"day": local(was)})
    predecessor, first_month = predecessor_of(contract), contract.default_first_month
    if predecessor:
        _end_earlier(predecessor, contract, start_date - DAY, cause, actor)
        audit.record(actor, gettext_noop("Back-dated an ending"), predecessor, reason, day=predecessor.end_date)
    contract.start_date, contract.entered_by = start_date, actor
    if other := contract.overlapping():
        raise Refused(
            _("Contract %(other)s was still running on %(day)s.") % {"other": other, "day": local(start_date)}
        )
    _shift_years(contract, first_month)
    validate(contract)
    contract.save()
    follow_start(contract, was)
    for meter in contract.supply_point.meters.all():
        if predecessor:
            _move_handover(meter, contract, was, dials.get(meter), actor)
        else:
            _move_opening(meter, contract, was, dials.get(meter), actor)
    audit.record(actor, gettext_noop("Back-dated a contract"), contract, reason, before=was, after=start_date)
    contracts_changed.send([contract.pk])
    return contract


def _end_earlier(predecessor: Contract, successor: Contract, day: date, cause: str, actor: Actor) -> None:
    calendar = ReadingCalendar(PriceBook())
    predecessor.end_cause = cause_of_ending(predecessor, day, cause or predecessor.end_cause, calendar)
    predecessor.end_date, predecessor.entered_by = day, actor
    predecessor.save()
    if any(each.covers(day + DAY) for each in predecessor.suspensions.all()):
        raise Refused(_("Supply was suspended on %(day)s.") % {"day": local(day + DAY)})
    for event in (
        *predecessor.suspensions.filter(stopped_on__gt=day),
        *predecessor.curtailments.filter(date__gt=day),
    ):
        event.contract = successor
        event.save()


def _shift_years(contract: Contract, former_first: Month) -> None:
    """Shifts the contract years that were derived from the start date. A stated first month and agreed changes stay."""
    rows, months = list(contract.years.all()), former_first.since(contract.default_first_month)
    if not months or (rows and rows[0].first_month != former_first):
        return
    following = list(takewhile(lambda row: row.origin in (ContractYear.Origin.START, row.Origin.RENEWAL), rows))
    for row in following:
        row.first_month -= months
        row.save()
    if contract.term_ends and len(following) == len(rows):
        contract.term_ends -= months


def _move_handover(meter: Meter, contract: Contract, was: date, dial: Decimal | None, actor: Actor) -> None:
    for opening in meter.readings.filter(date=was, kind=Kind.OPENING):
        discard_reading(opening, actor)
    for closing in meter.readings.filter(date=was - DAY, kind=Kind.CLOSING):
        if contract.suspensions.filter(stopped_on=closing.date).exists():
            continue
        # It is no longer a closing reading. Keep it only if it served as the month's regular reading.
        if regular_reading_day(contract, Month.of(closing.date)) in (None, closing.date):
            closing.kind = Kind.ACTUAL
        elif meter.removed_on == closing.date:
            closing.kind = Kind.REMOVAL
        else:
            discard_reading(closing, actor)
            continue
        store_reading(closing, actor)
    eve = contract.start_date - DAY
    if dial is not None:
        record_dial(meter, eve, dial, Kind.CLOSING, actor=actor)
    elif meter.in_place(eve) and meter.installed_on < eve:
        measured = meter.readings.filter(date=eve, value__isnull=False).exclude(kind=Kind.OPENING)
        if not measured.exists():
            message = _("Meter %(meter)s has no reading on %(day)s. Enter what it showed, or choose another day.")
            raise Refused(message % {"meter": meter, "day": local(eve)})


def _move_opening(meter: Meter, contract: Contract, was: date, dial: Decimal | None, actor: Actor) -> None:
    """If no new `dial` is given, only the date was wrong, so the opening reading moves to the new date."""
    start, former = contract.start_date, None
    for opening in meter.readings.filter(date=was, kind=Kind.OPENING):
        former = opening.value
        discard_reading(opening, actor)
    # The contract import sets a meter's installation date to the contract's start date.
    if meter.installed_on == was and not meter.supply_point.meters.filter(removed_on=was).exists():
        former = meter.initial_reading if former is None else former
        meter.installed_on, meter.initial_reading, meter.entered_by = start, former if dial is None else dial, actor
        validate(meter)
        check_meter(meter)
        meter.save()
    elif (value := former if dial is None else dial) is not None:
        record_dial(meter, start, value, Kind.OPENING, actor=actor)
    if former is not None and dial not in (None, former) and not contract.move_in:
        record_dial(meter, was - DAY, former, Kind.ACTUAL, actor=actor)
