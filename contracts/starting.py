"""From an application to a running contract, and changes to it on the way."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import takewhile
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts import groups
from contracts.billing_data import locked_contract
from contracts.concessions.actions import may_give_up
from contracts.concessions.losses import COMPENSATION, LossSince, watch
from contracts.eligibility import assess, describe_unmet
from contracts.hooks import contract_activated, contracts_changed, terms_changed
from contracts.models import Contract, ContractYear, Customer, Meter, Reading
from contracts.options import follow_start, keep_payment_method
from contracts.reading_calendar import ReadingCalendar
from contracts.readings import record_dial
from contracts.years import year_of
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.local_dates import local
from office.validation import validate
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import DAY, Month
from tariffs.pricebook import PriceBook


def check_start_can_follow(*, move_in: bool, accepted_on: date | None) -> date:
    """Checks that a missing start date can be derived from the acceptance date, and returns the acceptance date."""
    if move_in:
        raise Refused(_("A move-in starts on its own day. Enter it."))
    if not accepted_on:
        raise Refused(_("Enter it, or the day of acceptance for it to follow from."))
    return accepted_on


def start_date_after(contract: Contract, accepted_on: date) -> date:
    """The day after the first regular reading on or after acceptance. A move-in starts on its own day instead."""
    calendar = ReadingCalendar(PriceBook())
    if not calendar.round_day(contract, Month.of(accepted_on)):
        # The site goes on being read with its present contract's round.
        present = Contract.objects.filter(supply_point=contract.supply_point_id).running(accepted_on, accepted_on)
        contract = present.first() or contract
    return calendar.first_from(contract, accepted_on) + DAY


def move_start(application: Contract, day: date, *, move_in: bool = True) -> None:
    """Saves a locked application with another start. Its options and its first year follow."""
    stated_first, was = application.default_first_month if application.pk else None, application.start_date
    if application.pk and (was, application.move_in) == (day, move_in):
        return
    application.start_date, application.move_in = day, move_in
    validate(application)
    application.save()
    if was:
        follow_start(application, was)
    for terms in application.years.filter(first_month=stated_first) if stated_first else ():
        terms.first_month = application.default_first_month
        terms.save()


def complete_terms(contract: Contract, terms: ContractYear | None, book: PriceBook) -> list[str]:
    """Fills in the derived district and capacity, and refuses unbillable terms. Returns the unmet conditions."""
    try:
        eligibility = assess(contract, terms, book)
        definition = book.nearest_definition(contract.tariff_id, contract.start_date)
        assert definition
        contract.district = definition.district_code(contract.district)
        for part in definition.basic_parts:
            eligibility.contract.of(part.quantity, definition.term.peak_months)
    except CannotPrice as error:
        raise Refused(error.message.render(_)) from error
    if terms:
        terms.capacity = eligibility.contract.capacity
    elif eligibility.contract.capacity:
        raise Refused(_("Enter the contract's quantities first."))
    return describe_unmet(eligibility)


def require_clerk_or_approver(actor: Actor) -> None:
    """An approver passes this check, but `pass_or_override` refuses them unless there is something to override."""
    if not (actor and actor.has_perm("contracts.override_eligibility")):
        require(actor, "contracts.change_contract")


def pass_or_override(unmet: list[str], reason: str, contract: Contract, actor: Actor) -> None:
    if not unmet:
        require(actor, "contracts.change_contract")
        return
    if not reason.strip():
        raise Refused(
            _("Only an approver, with a reason, can accept a contract that fails a condition. %(unmet)s")
            % {"unmet": " / ".join(unmet)}
        )
    require(actor, "contracts.override_eligibility")
    audit.record(actor, gettext_noop("Overrode unmet conditions"), contract, reason.strip(), unmet=unmet)


def watch_site(contract: Contract, **_arguments: Any) -> LossSince:
    groups.lock_with_group(contract)
    return watch(contract.supply_point_id)


def watch_compensation(contract: Contract, **_arguments: Any) -> LossSince:
    groups.lock_with_group(contract)
    return watch(contract.supply_point_id, COMPENSATION)


# The contract may become the successor of one that has ended, which lowers that one's compensation.
@may_give_up(gettext_noop("Activate"), watch_compensation)
def activate(
    contract: Contract, *, actor: Actor, opening: Mapping[Meter, Decimal] | None = None, override_reason: str = ""
) -> Contract:
    """`opening` gives dials at a move-in. `override_reason` is an approver's, for unmet conditions."""
    require_clerk_or_approver(actor)
    groups.lock_with_group(contract)
    contract = locked_contract(contract)
    if contract.state != Contract.State.APPLIED:
        raise Refused(_("Contract %(contract)s is already activated.") % {"contract": contract})
    rows = list(contract.years.all())
    pass_or_override(complete_terms(contract, rows[0] if rows else None, PriceBook()), override_reason, contract, actor)
    contract.state = Contract.State.ACTIVE
    contract.term_ends = year_of(contract, rows, Month.of(contract.start_date)).last
    validate(contract)
    contract.save()
    groups.follow_predecessor(contract, actor)
    for row in rows[:1]:
        row.save()
    for meter, value in (opening or {}).items():
        record_dial(meter, contract.start_date, value, Reading.Kind.OPENING, actor=actor)
    audit.record(actor, gettext_noop("Activated a contract"), contract)
    contract_activated.send(contract)
    return contract


def running(contract: Contract) -> Contract:
    """The contract, locked, provided that it is activated and has no ending."""
    groups.lock_with_group(contract)
    contract = locked_contract(contract)
    if contract.state != Contract.State.ACTIVE or contract.end_date:
        raise Refused(_("Contract %(contract)s is not running.") % {"contract": contract})
    return contract


@may_give_up(gettext_noop("Change the quantities"), watch_site)
def change_terms(
    contract: Contract,
    first_month: Month,
    figures: Mapping[str, int | None],
    *,
    unavoidable: bool,
    reason: str,
    actor: Actor,
    override_reason: str = "",
) -> ContractYear:
    """変更: new quantities, and a new contract year, from `first_month`."""
    require_clerk_or_approver(actor)
    contract, reason = running(contract), require_reason(reason)
    origins = ContractYear.Origin
    contract.years.filter(origin=origins.RENEWAL, first_month__gte=first_month).delete()
    latest = contract.years.last()
    if first_month <= (earliest := latest.first_month if latest else contract.default_first_month):
        raise Refused(
            _("A change must start after %(month)s, when the present terms did.") % {"month": local(earliest)}
        )
    if not latest:
        ContractYear.objects.create(contract=contract, first_month=earliest)
    origin = origins.UNAVOIDABLE_CHANGE if unavoidable else origins.CHANGE
    terms = ContractYear(contract=contract, first_month=first_month, origin=origin, entered_by=actor, **figures)
    validate(terms)
    unmet, before = complete_terms(contract, terms, PriceBook()), (latest or ContractYear()).figures()
    if terms.figures() == before:
        raise Refused(_("No quantity was changed."))
    pass_or_override(unmet, override_reason, contract, actor)
    terms.save()
    contract.term_ends = year_of(contract, list(contract.years.all()), first_month).last
    contract.save()
    changes = {"first_month": first_month, "before": before, "after": terms.figures()}
    audit.record(actor, gettext_noop("Changed the quantities"), contract, reason, **changes)
    contracts_changed.send([contract.pk])
    terms_changed.send(contract, first_month.first_day)
    return terms


@may_give_up(gettext_noop("Correct a typing mistake"), lambda terms, **_arguments: watch_site(terms.contract))
def correct_terms(
    terms: ContractYear, figures: Mapping[str, int | None], *, reason: str, actor: Actor, override_reason: str = ""
) -> ContractYear:
    """For a mistyped quantity: the year stays as it is, and the renewals that copied the mistake follow."""
    require_clerk_or_approver(actor)
    contract, reason, book = locked_contract(terms.contract), require_reason(reason), PriceBook()
    terms, *later = contract.years.filter(first_month__gte=terms.first_month)
    before = terms.figures()
    try:
        known = {finding.condition.kind for finding in assess(contract, terms, book).unmet}
    except CannotPrice:
        known = set()
    for name, figure in figures.items():
        setattr(terms, name, figure)
    validate(terms)
    complete_terms(contract, terms, book)
    if terms.figures() == before:
        raise Refused(_("No quantity was changed."))
    # Conditions that were already unmet before the correction need no second override.
    pass_or_override(describe_unmet(assess(contract, terms, book), known=known), override_reason, contract, actor)
    copies = takewhile(lambda row: row.origin == ContractYear.Origin.RENEWAL and row.figures() == before, later)
    for row in [terms, *copies]:
        for name, figure in terms.figures().items():
            setattr(row, name, figure)
        row.entered_by = actor
        row.save()
    changes = {name: [before[name], figure] for name, figure in terms.figures().items() if figure != before[name]}
    audit.record(actor, gettext_noop("Corrected the quantities"), contract, reason, year=terms.first_month, **changes)
    contracts_changed.send([contract.pk])
    return terms


@may_give_up(gettext_noop("Pass to a new name"), watch_site)
def succeed(contract: Contract, customer: Customer, *, reason: str, actor: Actor) -> Contract:
    """名義の変更: the contract, its year and what is not yet invoiced pass to `customer`."""
    require(actor, "contracts.change_contract")
    contract, reason = running(contract), require_reason(reason)
    if customer.pk == contract.customer_id:
        raise Refused(_("The contract is already in that name."))
    audit.record(
        actor,
        gettext_noop("Passed a contract to a successor"),
        contract,
        reason,
        before=contract.customer,
        after=customer,
    )
    groups.take_out(contract, actor)
    contract.customer = customer
    if not customer.email:
        contract.delivery = Contract.Delivery.POST
    # The former holder's account and card must not be charged for the successor's gas.
    for name in (*Contract.DEBIT_FIELDS, "mandate_no", "card_ref"):
        setattr(contract, name, "")
    if contract.payment_method in (Contract.PaymentMethod.DEBIT, Contract.PaymentMethod.CARD):
        former, contract.payment_method = contract.payment_method, Contract.PaymentMethod.TRANSFER
        keep_payment_method(contract, former, PriceBook(), actor)
    contract.save()
    return contract
