"""The monthly bill."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.curtailment import curtailment_discount
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_SEN, USAGE_ROUNDINGS, Number, exactly, ratio
from tariffs.engine.line_rules import BASIC
from tariffs.engine.lines import BillSoFar
from tariffs.engine.monthly_rules import SplitBasic, SplitUsage, SubsidyRule, YenRounding
from tariffs.engine.payment import Deadlines, deadlines, included_tax
from tariffs.engine.rates import Part, Rates, basic_parts, monthly_basic, rates_for
from tariffs.engine.revisions import Coverage, Span, cover
from tariffs.engine.schema import TENTH
from tariffs.engine.tables import key_of
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.totals import Early, finish, late_price_and_tax
from tariffs.engine.volume import Line, subsidy_in_unit_price, times, volume_lines
from tariffs.engine.working import M3, Step, Working


@dataclass(frozen=True, slots=True)
class Portion:
    """The part of a bill that one version priced: the whole period, unless a revision split it."""

    span: Span
    usage: int | Decimal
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
    # Amounts that the invoice states but does not add, such as 託送料金相当額.
    shown_only: list[Line] = field(default_factory=list)
    # No gas was used, and the tariff sends no bill then.
    waived: bool = False

    @property
    def version(self) -> Version:
        return self.portions[-1].span.version

    @property
    def rates(self) -> Rates:
        return self.portions[-1].rates


@exactly
def price_bill(
    versions: Sequence[Version], inputs: BillInputs, holidays: Container[date], *, payable_only: bool = False
) -> Bill:
    """Price one period. `versions` are the tariff's, in order of date; weekends need not be among `holidays`.

    `payable_only` is for a caller that does not read `before_subsidy`, which may take a second pricing.
    """
    work, period = Working(), inputs.period
    coverage = cover(versions, period, opening=inputs.opening)
    definition = coverage.spans[-1].version.definition
    _check_split(coverage)
    inputs = _in_units_of(definition, inputs)
    if plan := inputs.out_of_season:
        reason = say(_("usage month {month} is out of season for {tariff}"), month=period.month, tariff=plan.tariff)
        work.note(_("Tariff"), plan.clause, reason, plan.priced_by or say(_("general tariff")))
    else:
        definition.check_options(inputs.options)
    _note_version(coverage, work)
    prorated = _is_prorated(definition, inputs, work)

    waived = definition.pricing.no_bill_at_zero_usage and not inputs.usage
    portions = _portions(coverage, inputs, prorated, Working() if waived else work)
    work.section = say(_("Whole period")) if len(portions) > 1 else None

    bill = _so_far(portions, inputs, prorated)
    if waived:
        none = work.exact(
            _("Early price"), definition.pricing.total_clause, say(_("no bill when no gas is used")), Decimal(0)
        )
        portions, bill.lines = [replace(each, basic=none, lines=[]) for each in portions], []
    _lines, early, before_subsidy, tax = Early([], 0, 0) if waived else finish(bill, work)
    if inputs.subsidy and not (waived or payable_only) and definition.subsidy_rule is SubsidyRule.IN_UNIT_PRICE:
        without = inputs.model_copy(update={"subsidy": None})
        before_subsidy = finish(
            _so_far(_portions(coverage, without, prorated, Working()), without, prorated), Working()
        ).price
    clause, rate = definition.pricing.tax_clause, definition.tax_rate
    if tax is None or definition.pricing.tax_rounding is YenRounding.CUT:
        tax = included_tax(_("Tax in the early price"), clause, early, rate, work)
    late, late_tax = late_price_and_tax(definition, early, tax, work)
    due = deadlines(definition.payment, period.end, holidays, work)
    return Bill(
        portions,
        prorated,
        bill.lines,
        early,
        tax,
        late,
        late_tax,
        before_subsidy,
        due,
        work.steps,
        bill.shown_only,
        waived,
    )


def _check_split(coverage: Coverage) -> None:
    for old, new in pairwise(span.version.definition for span in coverage.spans):
        if old.pricing.before_tax != new.pricing.before_tax:
            raise CannotPrice(
                Cause.VERSION, _("A period cannot be split between prices before tax and prices with tax.")
            )
        if old.pricing.tenths != new.pricing.tenths:
            raise CannotPrice(Cause.VERSION, _("A period cannot be split between whole m³ and tenths."))


def _in_units_of(definition: Definition, inputs: BillInputs) -> BillInputs:
    """With its usage as an int, or in tenths where the tariff reads those."""
    usage, tenths = inputs.usage, definition.pricing.tenths
    if isinstance(usage, int) != tenths:
        return inputs
    if usage % 1 and not tenths:
        raise CannotPrice(Cause.READING, _("The tariff reads whole m³, but the usage is {usage} m³."), usage=usage)
    return inputs.model_copy(update={"usage": Decimal(usage).quantize(TENTH) if tenths else int(usage)})


def _portions(coverage: Coverage, inputs: BillInputs, prorated: bool, work: Working) -> list[Portion]:
    spans, latest = coverage.spans, coverage.spans[-1].version.definition
    # The span that bears the whole basic charge, if one does.
    bearer = {SplitBasic.NEW: spans[-1], SplitBasic.OLD: spans[0]}.get(latest.revision.split_basic)
    portions, left = [], inputs.usage
    for span in spans:
        usage = _usage_of(span, latest, inputs, left, work) if len(spans) > 1 else left
        basic_days = span.period.days if bearer is None else inputs.period.days if span is bearer else 0
        subsidy = subsidy_in_unit_price(latest, inputs, work)
        portions.append(_price_portion(span, usage, basic_days, subsidy, inputs, prorated, work))
        left -= usage
    return portions


def _so_far(portions: list[Portion], inputs: BillInputs, prorated: bool) -> BillSoFar:
    last = portions[-1]
    definition = last.span.version.definition
    return BillSoFar(
        definition,
        inputs,
        [line for portion in portions for line in portion.lines],
        [amount for portion in portions for amount in _subtotals(portion)],
        last.rates.table.name,
        Fraction(inputs.period.days, definition.proration.month_days) if prorated else Fraction(1),
    )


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


def _usage_of(span: Span, latest: Definition, inputs: BillInputs, left: int | Decimal, work: Working) -> int | Decimal:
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
    # Cutting the new part is rounding the old one up.
    direction = {SplitUsage.OLD_CUT: "cut", SplitUsage.NEW_CUT: "ceiling", SplitUsage.HALF_UP: "half_up"}
    rounding = USAGE_ROUNDINGS[latest.pricing.tenths][direction[latest.revision.split_usage]]
    usage = work.rounded(label, clause, formula, ratio(inputs.usage * span.period.days, days), rounding, M3)
    return min(usage if latest.pricing.tenths else int(usage), left)


def _price_portion(
    span: Span,
    usage: int | Decimal,
    basic_days: int,
    subsidy: Decimal,
    inputs: BillInputs,
    prorated: bool,
    work: Working,
) -> Portion:
    definition, days = span.version.definition, inputs.period.days
    rule, split = definition.proration, span.period.days != days
    monthly_usage: Number = inputs.usage
    if prorated:
        monthly_usage = ratio(inputs.usage * rule.month_days, days)
        formula = say(_("{value} × {days} days ÷ {of} days"), value=inputs.usage, days=rule.month_days, of=days)
        work.note(_("Usage over a standard month"), rule.clause, formula, monthly_usage, M3)
    key = key_of(definition.pricing.table_key, monthly_usage, inputs.contract, definition.pricing.table_clause, work)
    rates = rates_for(definition, inputs.district, inputs.period.month, key, inputs.fuel, work)
    out_of = rule.month_days if prorated else days
    basic, discount, lines = Decimal("0.00"), Decimal("0.00"), list[Line]()
    if basic_days:
        basic, discount, lines = _basic(definition, rates, inputs, basic_days, out_of, prorated, work)
    # The parts of a split period share the blocks between them, whatever the setting.
    scale = Fraction(span.period.days, out_of if rule.scale_blocks else days)
    lines += volume_lines(definition, rates, inputs, usage, subsidy, scale, work)
    if split:
        dates = {"start": f"{span.period.start:%m/%d}", "end": f"{span.period.end:%m/%d}"}
        lines = [line._replace(label=say(_("{label} ({start}–{end})"), label=line.label, **dates)) for line in lines]
    return Portion(span, usage, rates, basic, discount, lines)


def _basic(
    definition: Definition, rates: Rates, inputs: BillInputs, days: int, out_of: int, prorated: bool, work: Working
) -> tuple[Decimal, Decimal, list[Line]]:
    """The basic charge for those days, its curtailment discount, and their lines."""
    parts, rule, share = (
        basic_parts(definition, rates, inputs.contract, work),
        definition.proration,
        Fraction(days, out_of),
    )
    basic = monthly_basic(definition, parts, work)
    if prorated or share != 1:
        label, rounding = _("Prorated basic charge"), rule.basic_rounding.rule if rule.basic_rounding else CUT_TO_SEN
        formula = say(_("{value} × {days} days ÷ {of} days"), value=basic, days=days, of=out_of)
        basic = work.rounded(label, rule.clause, formula, Fraction(basic) * share, rounding)
        lines = [Line(say(label), formula, basic, BASIC)]
    else:
        lines = [line._replace(code=BASIC) for line in _part_lines(parts)]
    if discount := curtailment_discount(definition, inputs, parts, share, basic, work):
        lines.append(Line(say(_("Curtailment discount")), say(""), -discount, BASIC))
    return basic, discount, lines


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
    return [portion.basic, *discount, sum((line.amount for line in portion.lines if line.code != BASIC), Decimal(0))]
