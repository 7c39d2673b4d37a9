"""Stopping supply for non-payment, and resuming it. A person takes each step, and each is checked again."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Exists, OuterRef, Prefetch, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from billing.models import Invoice
from contracts.models import Contract, Customer
from office import audit
from office.access import Actor, require, require_reason
from office.db import in_lists
from office.errors import Refused
from office.local_dates import local
from payments.debts import Debt, debts_of
from payments.hooks import stop_changed
from payments.models import Reminder, Stop, WelfareMark
from payments.overdue import REPORTED_PAID, past_due

State = Stop.State


class Check(NamedTuple):
    stop: Stop
    # What the account has overdue.
    overdue: int
    # Why an ordered stop must not be made, or why a stopped supply is to be resumed. Blank if there is no such cause.
    cause: str


def _obstacle(debts: Sequence[Debt], contract_id: int, today: date) -> str:
    """Why these debts do not allow that contract to be stopped, or blank if one does."""
    if not debts:
        return _("The invoices are paid, corrected or written off")
    if not (debts := [each for each in debts if contract_id in each.sites]):
        return _("The contract has ended, or has nothing overdue")
    if any(each.allows_stop(today) for each in debts):
        return ""
    if not (debts := [each for each in debts if each.has_both_notices]):
        return _("Both stop notices must be released first")
    if labels := dict.fromkeys(label for each in debts for label in each.holds):
        return " / ".join(labels)
    return _("No stop before %(day)s") % {"day": local(min(each.stop_day for each in debts))}


def check_stops(stops: QuerySet[Stop], today: date) -> list[Check]:
    """Holds each against today's ledger and holds, in a fixed number of queries."""
    owing = past_due(today).filter(customer=OuterRef("customer"), supplier=OuterRef("supplier"))
    # By the site, since the customer may have changed plan, and so contract, while the gas was off.
    here = Contract.objects.filter(customer=OuterRef("customer"), supply_point=OuterRef("contract__supply_point"))
    loaded = list(
        stops.select_related("customer", "contract__supply_point")
        .prefetch_related(Prefetch("invoices", Invoice.with_openings.only("pk")))
        .annotate(
            owes=Exists(owing.filter(*(~paid("entry__invoice") for paid in REPORTED_PAID))),
            welfare=Exists(WelfareMark.in_force().filter(customer=OuterRef("customer"))),
            lives_there=Exists(here.running(today, today)),
        )
    )
    debts, checks = debts_of((each.customer_id for each in loaded), today), []
    for stop in loaded:
        theirs, cause = debts[stop.account], ""
        if stop.state == State.ORDERED:
            named = {each.pk for each in stop.invoices.all()}
            cause = _obstacle([each for each in theirs if each.invoice.pk in named], stop.contract_id, today)
        elif stop.state == State.STOPPED and stop.shut_in_error:
            cause = _("Shut although it should not have been")
        elif stop.state == State.STOPPED and stop.lives_there:
            cause = _("Has a welfare mark") if stop.welfare else "" if stop.owes else _("Nothing is overdue any more")
        checks.append(Check(stop, sum(each.item.remaining for each in theirs), cause))
    return checks


class Visits(NamedTuple):
    to_reconnect: list[Check]
    to_stop: list[Check]
    not_to_stop: list[Check]


def visits(today: date) -> Visits:
    """Today's lists, in postal-code order."""
    stops = Stop.objects.filter(state__in=Stop.OPEN).order_by("contract__supply_point__postal_code", "pk")
    checks = check_stops(stops, today)
    ordered = [each for each in checks if each.stop.state == State.ORDERED]
    return Visits(
        to_reconnect=[each for each in checks if each.stop.state == State.STOPPED and each.cause],
        to_stop=[each for each in ordered if not each.cause and each.stop.visit_on <= today],
        not_to_stop=[each for each in ordered if each.cause],
    )


def stoppable(today: date, customer: Customer | None = None) -> dict[Contract, list[Debt]]:
    """The contracts for which a stop may be ordered, with the debts that allow it."""
    noticed = Reminder.objects.filter(kind=Reminder.Kind.SECOND_STOP, state=Reminder.State.RELEASED, pay_by__lt=today)
    noticed = noticed.filter(invoices__entry__open__remaining__gt=0, **({"customer": customer} if customer else {}))
    noticed = noticed.filter(supplier__trial_since__isnull=True)
    grounds: dict[int, list[Debt]] = {}
    for debts in debts_of(noticed.values_list("customer", flat=True), today).values():
        for debt in debts:
            for site in debt.sites if debt.allows_stop(today) else ():
                grounds.setdefault(site, []).append(debt)
    if not grounds:
        return {}
    contracts = Contract.objects.filter(pk__in=in_lists.keys(grounds)).select_related("customer", "supply_point")
    free = contracts.filter(~Exists(Stop.objects.filter(contract=OuterRef("pk"), state__in=Stop.OPEN)))
    return {each: grounds[each.pk] for each in free}


def _refuse_second_stop(contract: Contract) -> None:
    if Stop.objects.filter(contract=contract, state__in=Stop.OPEN).exists():
        raise Refused(_("%(contract)s already has a stop that is ordered or made.") % {"contract": contract})


@transaction.atomic
def order_stops(contracts: Iterable[Contract], visit_on: date, *, actor: User, today: date) -> list[Stop]:
    """One for each contract, or none if any is refused."""
    if actor is None:
        raise Refused(_("Only a person can order a stop."))
    require(actor, "payments.add_stop")
    if visit_on < today:
        raise Refused(_("The day of the visit has passed."))
    chosen, stops = list(contracts), []
    lock_customers([each.customer_id for each in chosen])
    debts = debts_of((each.customer_id for each in chosen), today)
    for contract in chosen:
        contract.tariff.supplier.refuse_in_trial()
        _refuse_second_stop(contract)
        theirs = debts[contract.customer_id, contract.tariff.supplier_id]
        if obstacle := _obstacle(theirs, contract.pk, today):
            raise Refused(_("%(contract)s must not be stopped: %(cause)s.") % {"contract": contract, "cause": obstacle})
        grounds = [each.invoice for each in theirs if contract.pk in each.sites and each.allows_stop(today)]
        stop = Stop(contract=contract, ordered_by=actor, ordered_on=today, visit_on=visit_on)
        stop.customer_id, stop.supplier_id = grounds[0].account
        stop.save()
        stop.invoices.set(grounds)
        audit.record(actor, gettext_noop("Ordered a stop"), stop, invoices=grounds, visit_on=visit_on)
        stop_changed.send(stop, actor)
        stops.append(stop)
    return stops


def _locked(stop: Stop, actor: Actor, *states: str) -> Stop:
    require(actor, "payments.change_stop")
    lock_customers([stop.customer_id])
    if current := Stop.objects.filter(pk=stop.pk, state__in=states).first():
        return current
    raise Refused(_("It changed after you saw it. Look at it again."))


def check_stop(stop: Stop, today: date) -> Check:
    return check_stops(Stop.objects.filter(pk=stop.pk), today)[0]


def _check_day(day: date, first: date, today: date) -> None:
    if not first <= day <= today:
        raise Refused(_("The day must be from %(day)s to today.") % {"day": local(first)})


@transaction.atomic
def record_stopped(stop: Stop, day: date, *, already_shut: bool = False, actor: Actor, today: date) -> Stop:
    """Refused if the stop must no longer be made. With `already_shut` it is recorded then too, to be reconnected."""
    stop = _locked(stop, actor, State.ORDERED, State.CALLED_OFF)
    _check_day(day, stop.ordered_on, today)
    if stop.state == State.CALLED_OFF:
        _refuse_second_stop(stop.contract)
    cause = check_stop(stop, today).cause if stop.state == State.ORDERED else stop.get_state_display()
    if cause and not already_shut:
        raise Refused(_("%(contract)s must not be stopped: %(cause)s.") % {"contract": stop.contract, "cause": cause})
    stop.state, stop.stopped_on, stop.shut_in_error = State.STOPPED, day, bool(cause)
    stop.save()
    audit.record(actor, gettext_noop("Recorded that supply was stopped"), stop, cause, day=day)
    stop_changed.send(stop, actor)
    return stop


@transaction.atomic
def call_off_stop(stop: Stop, *, reason: str, actor: Actor) -> Stop:
    stop = _locked(stop, actor, State.ORDERED)
    stop.state = State.CALLED_OFF
    stop.save()
    audit.record(actor, gettext_noop("Called off a stop"), stop, require_reason(reason))
    stop_changed.send(stop, actor)
    return stop


@transaction.atomic
def record_resumed(stop: Stop, day: date, *, reason: str = "", actor: Actor, today: date) -> Stop:
    """It needs a reason unless it is on the list to reconnect."""
    stop = _locked(stop, actor, State.STOPPED)
    _check_day(day, stop.stopped_on or stop.ordered_on, today)
    if not (reason := reason.strip() or check_stop(stop, today).cause):
        raise Refused(_("It is not on the list to reconnect, so resuming needs a reason."))
    stop.state, stop.resumed_on = State.RESUMED, day
    stop.save()
    audit.record(actor, gettext_noop("Recorded that supply was resumed"), stop, reason, day=day)
    stop_changed.send(stop, actor)
    return stop
