"""The monthly bill."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.curtailment import curtailment_discount
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_M3, CUT_TO_SEN, Number, exactly, ratio
from tariffs.engine.payment import Deadlines, deadlines, included_tax
from tariffs.engine.rates import Part, Rates, basic_parts, monthly_basic, rates_for
from tariffs.engine.revisions import Coverage, Span, cover
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.totals import Line, early_price, late_price_and_tax, times
from tariffs.engine.working import M3, Step, Working


@dataclass(frozen=True, slots=True)
class Portion:
    """The part of a bill that one version priced: the whole period, unless a revision split it."""

    span: Span
    usage: int
    rates: Rates
    basic: Decimal
    curtailment_discount: Decimal
    lines: list[Line]


@dataclass(frozen=True, slots=True)
class Bill:
    portions: list[Portion]
    prorated: bool
    lines: list[Line]
    early: int
    early_tax: int
    late: int
    late_tax: int
    before_subsidy: int
    deadlines: Deadlines
    steps: list[Step]

    @property
    def version(self) -> Version:
        return self.portions[-1].span.version

    @property
    def rates(self) -> Rates:
        return self.portions[-1].rates


@exactly
def price_bill(versions: Sequence[Version], inputs: BillInputs, holidays: Container[date]) -> Bill:
    """Price one period. `versions` are the tariff's, in order of date; weekends need not be among `holidays`."""
    work, period = Working(), inputs.period
    coverage = cover(versions, period, opening=inputs.opening)
    definition = coverage.spans[-1].version.definition
    if any(span.version.definition.pricing.before_tax != definition.pricing.before_tax for span in coverage.spans):
        raise CannotPrice(Cause.VERSION, _("A period cannot be split between prices before tax and prices with tax."))
    if plan := inputs.out_of_season:
        reason = say(_("usage month {month} is out of season for {tariff}"), month=period.month, tariff=plan.tariff)
        work.note(_("Tariff"), plan.clause, reason, say(_("general tariff")))
    _note_version(coverage, work)
    prorated = _is_prorated(definition, inputs, work)

    portions, left = [], inputs.usage
    for span in coverage.spans:
        usage = left
        if len(coverage.spans) > 1:
            usage = _usage_of(span, definition, inputs, left, work)
        portions.append(_price_portion(span, usage, inputs, prorated, work))
        left -= usage
    work.section = say(_("Whole period")) if len(portions) > 1 else None

    charges = [amount for portion in portions for amount in _subtotals(portion)]
    closing_lines, early, before_subsidy = early_price(definition, inputs, charges, work)
    lines = [*(line for portion in portions for line in portion.lines), *closing_lines]
    clause, rate = definition.pricing.tax_clause, definition.tax_rate
    early_tax = included_tax(_("Tax in the early price"), clause, early, rate, work)
    late, late_tax = late_price_and_tax(definition, early, early_tax, work)
    due = deadlines(definition.payment, period.end, holidays, work)
    return Bill(portions, prorated, lines, early, early_tax, late, late_tax, before_subsidy, due, work.steps)


def _note_version(coverage: Coverage, work: Working) -> None:
    version = coverage.spans[-1].version
    clause, reason = version.definition.revision.clause, say(_("in force on the period's last day"))
    if len(coverage.spans) > 1:
        reason = say(_("revised within the period, which is split by days"))
    elif coverage.deferred:
        clause = coverage.deferred.definition.revision.clause
        reason = say(_("the first bill after the revision of {day} stays on it"), day=coverage.deferred.effective_from)
    work.note(_("Tariff version"), clause, reason, version.effective_from)


def _is_prorated(definition: Definition, inputs: BillInputs, work: Working) -> bool:
    """日割計算: whether the period is too short or too long to count as one month."""
    rule, days = definition.proration, inputs.period.days
    short = rule.short_days_moving if inputs.opening or inputs.closing else rule.short_days
    clause, prorated = rule.clause, False
    if inputs.closing and rule.full_basic_on_closing and not inputs.closed_by_supplier:
        clause, reason = rule.closing_clause, _("{days} days, up to an ending or a suspension")
    elif days <= short:
        prorated, reason = True, _("{days} days is {short} or fewer")
    elif days < rule.long_days:
        reason = _("{days} days is more than {short} and fewer than {long}")
    elif inputs.lengthened_by_supplier:
        reason = _("{days} days, lengthened by the supplier")
    else:
        prorated, reason = True, _("{days} days is {long} or more")
    outcome = say(_("prorated") if prorated else _("one month"))
    work.note(_("Length of the period"), clause, say(reason, days=days, short=short, long=rule.long_days), outcome)
    return prorated


def _usage_of(span: Span, latest: Definition, inputs: BillInputs, left: int, work: Working) -> int:
    work.section = say(
        _("{start} to {end}, version of {since}"),
        start=span.period.start,
        end=span.period.end,
        since=span.version.effective_from,
    )
    label, clause, days = _("Usage in these days"), latest.revision.clause, inputs.period.days
    if span.period.end == inputs.end:
        work.note(label, clause, say("{usage} − {earlier}", usage=inputs.usage, earlier=inputs.usage - left), left, M3)
        return left
    formula = say(_("{value} × {days} days ÷ {of} days"), value=inputs.usage, days=span.period.days, of=days)
    return int(work.rounded(label, clause, formula, ratio(inputs.usage * span.period.days, days), CUT_TO_M3, M3))


def _price_portion(span: Span, usage: int, inputs: BillInputs, prorated: bool, work: Working) -> Portion:
    definition, days = span.version.definition, inputs.period.days
    rule, split = definition.proration, span.period.days != days
    monthly_usage: Number = inputs.usage
    if prorated:
        monthly_usage = ratio(inputs.usage * rule.month_days, days)
        formula = say(_("{value} × {days} days ÷ {of} days"), value=inputs.usage, days=rule.month_days, of=days)
        work.note(_("Usage over a standard month"), rule.clause, formula, monthly_usage, M3)
    rates = rates_for(definition, inputs.district, inputs.period.month, monthly_usage, inputs.fuel, work)
    parts = basic_parts(definition, rates, inputs.contract, work)
    basic = monthly_basic(definition, parts, work)

    out_of = rule.month_days if prorated else days
    share = Fraction(span.period.days, out_of)
    if prorated or split:
        label = _("Prorated basic charge")
        formula = say(_("{value} × {days} days ÷ {of} days"), value=basic, days=span.period.days, of=out_of)
        basic = work.rounded(label, rule.clause, formula, Fraction(basic) * share, CUT_TO_SEN)
        lines = [Line(say(label), formula, basic)]
    else:
        lines = _part_lines(parts)
    if discount := curtailment_discount(definition, inputs, parts, share, basic, work):
        lines.append(Line(say(_("Curtailment discount")), say(""), -discount))

    clause = definition.pricing.volume_clause
    work.exact(_("Volume charge"), clause, times(rates.unit_price, usage), rates.unit_price * usage)
    for label, price in ((_("Volume charge"), rates.base_unit_price), (_("Fuel-cost adjustment"), rates.adjustment)):
        lines.append(Line(say(label), times(price, usage), price * usage))
    if split:
        dates = {"start": f"{span.period.start:%m/%d}", "end": f"{span.period.end:%m/%d}"}
        lines = [line._replace(label=say(_("{label} ({start}–{end})"), label=line.label, **dates)) for line in lines]
    return Portion(span, usage, rates, basic, discount, lines)


def _part_lines(parts: list[Part]) -> list[Line]:
    fixed, *by_quantity = parts
    label = fixed.label if by_quantity else _("Basic charge")
    per_meter = say(
        _("{price} yen × {count} meter(s)") if fixed.units > 1 else "", price=fixed.price, count=fixed.units
    )
    lines = [Line(say(part.label), times(part.price, part.units), part.amount) for part in by_quantity]
    return [Line(say(label), per_meter, fixed.amount), *lines]


def _subtotals(portion: Portion) -> list[Decimal]:
    discount = [-portion.curtailment_discount] if portion.curtailment_discount else []
    return [portion.basic, *discount, portion.rates.unit_price * portion.usage]
