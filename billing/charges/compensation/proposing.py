"""The compensation that arises in a usage month."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

from django.db.models import Exists, OuterRef, Q, QuerySet

from billing.charges.compensation.drafter import SHORTFALLS, YEARLY, CompensationDrafter
from billing.charges.compensation.facts import ContractFacts, load_facts
from billing.charges.proposals import Proposal, fix, hold, hold_for_old_system, isolating_failures
from billing.models.charges import Charge, Hold, Kind, State
from contracts.models import Contract, Inspection
from office.batches import batched
from tariffs.engine.definition import Definition
from tariffs.engine.periods import Month
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.pricebook import PriceBook

# The amount of each of these depends on which of the others were charged.
INTERLOCKING = (*YEARLY, Kind.TERMINATION, Kind.MAX_HOURLY_REFUND, Kind.DAYTIME_REFUND)
# Each contract brings its whole history into memory.
HISTORIES_AT_ONCE = 100


def with_compensation(contracts: QuerySet[Contract], book: PriceBook) -> QuerySet[Contract]:
    """The contracts that can owe compensation. This excludes nearly every household."""

    def tariffs(has: Callable[[Definition], object]) -> list[int]:
        return [pk for pk in book.tariffs if any(has(version.definition) for version in book.versions_of(pk))]

    yearly = tariffs(lambda rules: rules.shortfalls or rules.excesses or rules.termination or rules.pipe_work)
    unmet = Exists(Inspection.objects.filter(contract=OuterRef("pk"), unmet_since__isnull=False))
    return contracts.filter(Q(tariff__in=yearly) | Q(unmet, tariff__in=tariffs(lambda rules: rules.back_billing)))


def propose_compensation(contracts: Sequence[Contract], month: Month, book: PriceBook, today: date) -> list[Proposal]:
    def propose(some: Sequence[Contract]) -> list[Proposal]:
        return [
            proposal for facts in load_facts(some, book) for proposal in _settle_holding_conflicts(facts, month, today)
        ]

    parts = batched(contracts, HISTORIES_AT_ONCE)
    return [proposal for some in parts for proposal in isolating_failures(propose, some, Kind.SETTLEMENT, month, book)]


def _settle_holding_conflicts(facts: ContractFacts, month: Month, today: date) -> list[Proposal]:
    """Settles the month, but holds new charges while an outdated invoice could cover the same amount."""
    proposals, year = settle_month(facts, month, today), facts.year(month)
    last = facts.book.tariffs[facts.contract.tariff_id].supplier.old_system_until
    if last and month <= last and not facts.in_history(month):
        return [hold_for_old_system(each.charge, last) for each in proposals]
    issued = [
        each
        for each in facts.charges
        if each.state == State.APPROVED
        and each.kind in INTERLOCKING
        # A shortfall in an earlier month was invoiced before the contract year was shifted.
        and (year.first if each.kind in SHORTFALLS else month) <= each.month <= year.last
    ]
    invoiced = {each.key for each in issued}
    due = [each.charge for each in proposals if each.charge.kind in INTERLOCKING and each.charge.ceiling is not None]
    new = [charge for charge in due if charge.key not in invoiced]
    if new and (outdated := next((each for each in issued if _is_outdated(each, facts, today)), None)):
        text = _("The compensation invoiced for {month} would now come out differently. Correct that first.")
        for charge in new:
            fix_link = fix("billing_correction_new", contract=charge.contract_id)
            hold(charge, Hold.ISSUED, say(text, month=outdated.month), fix_link)
    return proposals


def _is_outdated(issued: Charge, facts: ContractFacts, today: date) -> bool:
    ceilings = {each.charge.kind: each.charge.ceiling for each in settle_month(facts, issued.month, today)}
    return None not in ceilings.values() and ceilings.get(issued.kind) != issued.ceiling


def settle_month(facts: ContractFacts, month: Month, today: date) -> list[Proposal]:
    if facts.in_history(month + 1):
        definition = facts.book.nearest_definition(facts.contract.tariff_id, month.last_day)
        return CompensationDrafter(facts, month).back_billing(definition) if definition else []
    return [each for each in arising_in(facts, month, today) if not _was_the_old_systems(each.charge, facts)]


def _was_the_old_systems(charge: Charge, facts: ContractFacts) -> bool:
    """What arose in the last month of history is left to Kenshin, unless it has a row or its year ended then."""
    if charge.kind == Kind.BACK_BILLING:
        return False
    if charge.kind in (Kind.MAX_HOURLY, Kind.DAYTIME):
        if (charge.kind, charge.month) in facts.old_excesses:
            return True
    elif any(each.kind == charge.kind and each.month >= charge.month for each in facts.old_charges):
        return True
    if not facts.in_history(charge.month):
        return False
    year, ended = facts.year(charge.month), facts.contract.end_date
    if ended and Month.of(ended) == charge.month and charge.kind not in YEARLY:
        # The ending itself, or a held settlement that may be the ending's.
        return charge.kind == Kind.SETTLEMENT and facts.contract.end_cause == Contract.EndCause.EXPIRY
    return charge.month == year.last and not year.changed_by


def arising_in(facts: ContractFacts, month: Month, today: date) -> list[Proposal]:
    """As if Kenshin had always billed the contract."""
    contract = facts.contract
    definition = facts.book.nearest_definition(contract.tariff_id, month.last_day)
    if definition is None or contract.state != Contract.State.ACTIVE or contract.start_date > month.last_day:
        return []
    drafter, year, ended = CompensationDrafter(facts, month), facts.year(month), contract.end_date
    ends_now = ended is not None and Month.of(ended) == month
    proposals = []
    if ended and Month.of(ended) < month:
        return drafter.back_billing(definition)
    if month >= year.first and facts.is_over(month, today):
        if month.month in definition.term.peak_months:
            for rule in definition.excesses:
                proposals += drafter.charges(
                    rule.kind.value, facts.days([month]), partial(drafter.excess, year, definition)
                )
        # If its last month has a billing period, the year counts as complete, however the contract ends.
        early = ends_now and contract.end_cause != Contract.EndCause.EXPIRY and not facts.ended_after_renewal()
        cut_short = early and not facts.periods(month)
        if month == year.last and not cut_short:
            if year.changed_by and definition.excesses:
                proposals += drafter.charges(Kind.SETTLEMENT, facts.days(year.months), partial(drafter.change, year))
            elif not year.changed_by and definition.shortfalls:
                proposals += drafter.charges(Kind.SETTLEMENT, facts.days(year.months), partial(drafter.year_end, year))
    final = [each for each in facts.billing_data.timeline.periods if each.final and ends_now]
    has_rules = definition.termination or definition.pipe_work or definition.excesses
    if ended and ends_now and has_rules and (ended <= today or (final and not final[0].problem)):
        days = (min(facts.days([year.first])[0], ended), ended)
        proposals += drafter.charges(Kind.SETTLEMENT, days, partial(drafter.ending, year))
    proposals += drafter.back_billing(definition)
    # Drop duplicates: the year-end and the ending can each give a held charge for the same month.
    return list({proposal.charge.key: proposal for proposal in reversed(proposals)}.values())[::-1]
