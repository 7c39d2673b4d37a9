"""Saving and deleting the records that staff edit in forms, while holding the lock of the affected site."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts import groups
from contracts.billing_data import lock_sites, locked_contract
from contracts.concessions.actions import may_give_up
from contracts.concessions.losses import Loss, LossSince, Part, watch
from contracts.hooks import billing_changed
from contracts.mandates import follow_account
from contracts.models import (
    AgreedFigure,
    Contract,
    ContractYear,
    Customer,
    Inspection,
    LoadValue,
    Meter,
    SupplyPoint,
    Suspension,
)
from contracts.models.events import Event
from contracts.numbering import give_number
from contracts.options import follow_start, keep_payment_method
from contracts.readings import reversals
from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.local_dates import local
from office.models import HandEntered
from office.validation import validate
from tariffs.engine.periods import Month, a_year_after
from tariffs.engine.text import say, translatable
from tariffs.pricebook import PriceBook

# Fields that forms cannot change: the first group never, the second once the contract is activated.
SET_BY_ACTIONS = ("state", "term_ends", "end_date", "end_cause", "temporary_disuse")
FIXED_ONCE_ACTIVE = ("number", "customer", "supply_point", "tariff", "district", "start_date", "move_in")


def _require(actor: Actor, verb: str, record: Model) -> None:
    require(actor, f"contracts.{verb}_{record._meta.model_name}")


def _sites_of(record: Model | None) -> list[int]:
    match record:
        case SupplyPoint() if record.pk:
            return [record.pk]
        case Customer() if record.pk:
            return list(record.contracts.values_list("supply_point_id", flat=True))
        case Meter(main_meter=Meter() as main):
            return [record.supply_point_id, main.supply_point_id]
        case Meter() | Contract():
            return [record.supply_point_id]
        case LoadValue():
            return [record.meter.supply_point_id]
        case Event():
            return [record.contract.supply_point_id]
    return []


def check_meter(meter: Meter) -> None:
    """Refuse a change that the meter's readings contradict."""
    readings = list(meter.readings.all()) if meter.pk else []
    for reading in readings:
        if not meter.in_place(reading.date):
            raise Refused(_("Meter %(meter)s was read on %(day)s.") % {"meter": meter, "day": local(reading.date)})
        if meter.digits and reading.value and reading.value >= 10**meter.digits:
            raise Refused(_("The reading of %(day)s has more digits than that.") % {"day": local(reading.date)})
    for _earlier, _later, why in reversals(meter, readings):
        raise Refused(why)


def _watch_record(record: Model, **_arguments: Any) -> LossSince | None:
    """Measures the loss for records that can remove a charge. Changes to a gas bill are seen by its approver."""
    match record:
        case AgreedFigure() | Suspension() if record.contract_id:
            return watch(record.contract.supply_point_id, [Part.EXCESS])
        case Meter(main_meter=Meter() as main) if not main.sub_meters.filter(pk=record.pk).exists():
            return watch(main.supply_point_id)
        case Inspection() if record.contract_id:
            return watch(record.contract.supply_point_id, [Part.BACK_BILLING])
        case SupplyPoint() if stored := SupplyPoint.objects.filter(pk=record.pk, pipe_cost__gt=0).first():
            return _watch_pipe_work(stored, record)
    return None


def _watch_pipe_work(stored: SupplyPoint, edited: SupplyPoint) -> LossSince:
    """While a contract runs there, measures the drop in what it would owe for pipe work if it ended today."""
    today = timezone.localdate()
    running = stored.contracts.running(today, None).filter(end_date__isnull=True).first()
    if not (running and running.has_business_year()):
        return watch(stored.pk, [Part.ENDING])
    before, after = (
        site.pipe_cost or 0 if site.pipe_work_on and today < a_year_after(site.pipe_work_on) else 0
        for site in (stored, edited)
    )
    label = say(translatable("Main-pipe work, should {contract} end early"), contract=running.number)
    return lambda: Loss.of(running.customer_id, label, before - after)


@may_give_up(gettext_noop("Save a record"), _watch_record, edited="record")
def save_record(record: Model, *, actor: Actor) -> None:
    """For any record but contracts, contract years and readings, which have their own functions."""
    _require(actor, "change" if record.pk else "add", record)
    stored = type(record)._default_manager.filter(pk=record.pk).first()
    lock_sites([*_sites_of(record), *_sites_of(stored)])
    give_number(record)
    validate(record)
    if isinstance(record, Meter):
        check_meter(record)
        if record.pk and record.removed_on != Meter.objects.get(pk=record.pk).removed_on:
            raise Refused(_("Use the meter's own page to exchange or remove it."))
    if isinstance(record, HandEntered):
        record.entered_by = actor
    record.save()


@may_give_up(gettext_noop("Delete a record"), _watch_record)
def delete_record(record: Model, *, actor: Actor) -> None:
    _require(actor, "delete", record)
    lock_sites(_sites_of(record))
    if isinstance(record, Contract) and locked_contract(record).state != Contract.State.APPLIED:
        raise Refused(_("An activated contract is ended, not deleted."))
    audit.record_deletions(actor, [record])
    record.delete()


@transaction.atomic
def save_contract(
    contract: Contract,
    *,
    actor: Actor,
    figures: Mapping[str, int | None] | None = None,
    first_month: Month | None = None,
    apply_for_mandate: bool = False,
) -> Contract:
    """Save an application with its quantities, or what may still change on an activated contract.

    A new account's mandate is active at once, unless `apply_for_mandate`.
    """
    _require(actor, "change" if contract.pk else "add", contract)
    if contract.pk:
        groups.lock_with_group(contract)
    stored = locked_contract(contract) if contract.pk else Contract()
    contract.billing_group, contract.history_until = stored.billing_group, stored.history_until
    active = stored.state == Contract.State.ACTIVE
    for name in SET_BY_ACTIONS + (FIXED_ONCE_ACTIVE if active else ()):
        if getattr(contract, name) != getattr(stored, name):
            raise Refused(_("That cannot be changed here, or someone has just changed the contract. Open it again."))
    if active and figures is not None:
        raise Refused(_("Contract %(contract)s is already activated.") % {"contract": contract})
    give_number(contract)
    validate(contract)
    if changes_way := groups.way_of(contract) != groups.way_of(stored):
        groups.check_way(contract)
    follow_account(contract, stored, applying=apply_for_mandate)
    if not active:
        contract.entered_by = actor
    elif contract.payment_method != stored.payment_method:
        keep_payment_method(contract, stored.payment_method, PriceBook(), actor)
    contract.save()
    if changes_way:
        groups.share_way(contract, actor)
        if active and not contract.billing_group_id:
            billing_changed.send([contract.pk])
    if stored.pk:
        if contract.tariff_id != stored.tariff_id:
            contract.options.all().delete()
        follow_start(contract, stored.start_date)
    if figures is not None:
        _save_first_terms(contract, figures, first_month, actor)
    return contract


def check_first_month(contract: Contract, first_month: Month) -> None:
    if first_month < Month.of(contract.start_date):
        raise Refused(_("The contract year cannot begin before the contract does."))
    if first_month == Month.of(contract.start_date) and contract.move_in and contract.has_business_year():
        raise Refused(_("A business contract's year cannot open with the short period of a move-in."))


def _save_first_terms(
    contract: Contract, figures: Mapping[str, int | None], first_month: Month | None, actor: Actor
) -> None:
    if first_month is None and all(figure is None for figure in figures.values()):
        contract.years.all().delete()
        return
    terms = contract.years.first() or ContractYear(contract=contract)
    before = (terms.first_month, terms.figures())
    terms.first_month = first_month or contract.default_first_month
    check_first_month(contract, terms.first_month)
    for name, figure in figures.items():
        setattr(terms, name, figure)
    if (terms.first_month, terms.figures()) != before:
        terms.entered_by = actor
        validate(terms)
        terms.save()
