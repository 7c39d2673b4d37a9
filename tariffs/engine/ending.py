"""What ending or changing a contract in mid-year adds: termination, refunds of excess, pipe work, back-billing."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.definition import Definition, Version
from tariffs.engine.dues import Due
from tariffs.engine.exact import CUT_TO_YEN, exactly
from tariffs.engine.excess import excess_so_far, month_ceiling, rule_for
from tariffs.engine.periods import MONTHS_IN_YEAR
from tariffs.engine.quantities import Quantities
from tariffs.engine.rates import Rates, basic_parts, monthly_basic, rates_for
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import YEN, Step, Working
from tariffs.engine.year_inputs import BackBillingInputs, EndingInputs
from tariffs.engine.yearly_rules import SuccessorTest, TerminationFormula, TerminationRule

TERMINATION, PIPE_WORK, BACK_BILLING = "termination", "pipe_work", "back_billing"


class Ending(NamedTuple):
    dues: list[Due]
    steps: list[Step]


@exactly
def settle_ending(versions: Mapping[int, Version], inputs: EndingInputs) -> Ending:
    work, definition = Working(), versions[inputs.last.version].definition
    dues: list[Due] = []
    if not inputs.at_fault:
        dues += _refunds(versions, definition, inputs, work)
    elif definition.termination and not inputs.change:
        dues.append(_termination(definition.termination, definition, inputs, work))
    if (rule := definition.pipe_work) and inputs.pipe_cost:
        work.section = say(_("Main-pipe work"))
        work.note(_("Ceiling"), rule.clause, say(_("the supplier's share of the work")), inputs.pipe_cost, YEN)
        dues.append(Due(inputs.last.month, PIPE_WORK, inputs.pipe_cost, rule.clause, rule.tax, definition.tax_rate))
    return Ending([due for due in dues if due.amount], work.steps)


def _termination(rule: TerminationRule, definition: Definition, inputs: EndingInputs, work: Working) -> Due:
    """契約中途解消補償料."""
    work.section = say(_("Compensation for an early ending"))
    last, clause, tax = inputs.last, rule.clause, rule.tax
    by_volume = rule.formula is TerminationFormula.TAKE_OR_PAY
    rates = rates_for(definition, inputs.district, last.month, last.usage, last.fuel, work if by_volume else Working())
    if by_volume:
        agreed, taken = inputs.contract.take_or_pay_volume, inputs.actual_volume
        formula = say(
            _("({agreed} − {taken}) m³ × {price} yen, not below 0"), agreed=agreed, taken=taken, price=rates.unit_price
        )
        unrounded = max(agreed - taken, 0) * rates.unit_price
    else:
        monthly = _basic(definition, rates, inputs.contract, work)
        if inputs.successor:
            clause, tax = rule.successor_clause, rule.successor_tax
            monthly = _fall_in_basic(rule, definition, rates, inputs, monthly, work)
        remaining = MONTHS_IN_YEAR - len(inputs.months)
        work.note(
            _("Months remaining"), clause, say(_("12 − {elapsed} elapsed"), elapsed=len(inputs.months)), remaining
        )
        formula, unrounded = (
            say(_("{basic} yen × {months} months"), basic=monthly, months=remaining),
            monthly * remaining,
        )
    amount = int(work.rounded(_("Ceiling"), clause, formula, unrounded, CUT_TO_YEN))
    return Due(last.month, TERMINATION, amount, clause, tax, definition.tax_rate)


def _basic(definition: Definition, rates: Rates, contract: Quantities, work: Working) -> Decimal:
    return monthly_basic(definition, basic_parts(definition, rates, contract, work), work)


def _fall_in_basic(
    rule: TerminationRule, definition: Definition, rates: Rates, inputs: EndingInputs, old: Decimal, work: Working
) -> Decimal:
    assert inputs.successor
    section, work.section = work.section, say(_("The succeeding contract"))
    new = _basic(definition, rates, inputs.successor, work)
    work.section, peak_months = section, definition.term.peak_months
    differences = [
        inputs.successor.of(part.quantity, peak_months) - inputs.contract.of(part.quantity, peak_months)
        for part in definition.basic_parts
    ]
    label = _("Fall in the monthly basic charge")
    if rule.successor_test is SuccessorTest.CHANGED and not any(differences):
        return work.exact(label, rule.successor_clause, say(_("no contract quantity changed")), Decimal(0))
    if rule.successor_test is SuccessorTest.FELL and all(difference >= 0 for difference in differences):
        return work.exact(label, rule.successor_clause, say(_("no contract quantity fell")), Decimal(0))
    formula = say(_("{old} − {new}, not below 0"), old=old, new=new)
    return work.exact(label, rule.successor_clause, formula, max(old - new, Decimal(0)))


def _refunds(
    versions: Mapping[int, Version], definition: Definition, inputs: EndingInputs, work: Working
) -> Iterator[Due]:
    """Recalculates each excess with the months elapsed instead of 12, and refunds what was charged above that."""
    for rule in definition.excesses:
        excess = excess_so_far(rule.kind, versions, inputs.contract, inputs.months, Working())
        if not (excess.charged and rule.refund_clause):
            continue
        work.section = say(_("{kind}, for {months} months"), kind=say(rule.kind.label), months=len(inputs.months))
        owed = 0
        for facts in inputs.months:
            then = versions[facts.version].definition
            if rule_then := rule_for(rule.kind, then, facts):
                owed = max(owed, month_ceiling(rule_then, then, inputs.contract, facts, len(inputs.months), work))
        refund = min(owed - excess.charged, 0)
        formula = say(_("{owed} − {charged} already charged, not above 0"), owed=owed, charged=excess.charged)
        work.note(_("Refund"), rule.refund_clause, formula, refund, YEN)
        # Tax is refunded as it was charged, even if the rate has changed since.
        charged_as = excess.dues[-1] if excess.dues else None
        tax, rate = (charged_as.treatment, charged_as.tax_rate) if charged_as else (rule.tax, definition.tax_rate)
        yield Due(inputs.last.month, f"{rule.kind.value}_refund", refund, rule.refund_clause, tax, rate)


@exactly
def back_bill(versions: Mapping[int, Version], inputs: BackBillingInputs) -> Ending:
    """精算: the general tariff less what was billed, over all the periods together."""
    work, definition = Working(), versions[inputs.version].definition
    if not (rule := definition.back_billing):
        return Ending([], [])
    work.section = say(_("Back-billing at the general tariff"))
    general, billed = sum(each.general for each in inputs.periods), sum(each.billed for each in inputs.periods)
    formula = say(_("general tariff {general} − {billed} billed, not below 0"), general=general, billed=billed)
    amount = max(general - billed, 0)
    work.note(_("Ceiling"), rule.clause, formula, amount, YEN)
    due = Due(inputs.month, BACK_BILLING, amount, rule.clause, rule.tax, definition.tax_rate)
    return Ending([due] if amount else [], work.steps)
