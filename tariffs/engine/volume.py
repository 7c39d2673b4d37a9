"""The volume charge: at one row's price or in blocks, with its adjustment and any subsidy inside the unit price."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_SEN, UP_TO_SEN, Number, Rounding, exactly, ratio
from tariffs.engine.line_rules import ADJUSTMENT, SUBSIDY, VOLUME
from tariffs.engine.monthly_rules import SubsidyRule, Table, YenRounding
from tariffs.engine.rates import Rates, base_unit_price
from tariffs.engine.tables import blocks_of
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import YEN, YEN_PER_M3, Working

ZERO = Decimal(0)


class Line(NamedTuple):
    """A line of the invoice's breakdown. The lines add up to the early price."""

    label: Message
    detail: Message
    amount: Decimal
    # What later lines call it.
    code: str = ""


def times(price: Decimal, volume: Number) -> Message:
    return say(_("{price} yen × {volume} m³"), price=price, volume=volume)


def subsidy_taken(definition: Definition, inputs: BillInputs, work: Working) -> Decimal:
    """電気・ガス料金支援, in yen a m³ with tax. The very largest contracts get none."""
    if not inputs.subsidy or definition.subsidy_rule is SubsidyRule.NONE:
        return ZERO
    if sum(inputs.contract.monthly or ()) >= (limit := definition.pricing.subsidy_limit):
        return work.exact(_("Government subsidy"), "", say(_("none from {limit} m³ a year"), limit=limit), ZERO)
    return inputs.subsidy


@exactly
def subsidy_in_unit_price(definition: Definition, inputs: BillInputs, work: Working) -> Decimal:
    if definition.subsidy_rule is not SubsidyRule.IN_UNIT_PRICE or not (
        subsidy := subsidy_taken(definition, inputs, work)
    ):
        return ZERO
    return without_tax(subsidy, definition, work)


def without_tax(subsidy: Decimal, definition: Definition, work: Working) -> Decimal:
    """The subsidy as it comes off this version's prices. Rounding it up gives the customer all of it."""
    if not definition.pricing.before_tax:
        return subsidy
    formula, rate = say("{subsidy} ÷ (1 + {rate})", subsidy=subsidy, rate=definition.tax_rate), definition.tax_rate
    return work.rounded(_("Subsidy before tax"), "", formula, ratio(subsidy, 1 + rate), UP_TO_SEN, YEN_PER_M3)


@exactly
def volume_lines(
    definition: Definition,
    rates: Rates,
    inputs: BillInputs,
    usage: int | Decimal,
    subsidy: Decimal,
    scale: Fraction,
    work: Working,
) -> list[Line]:
    """`subsidy` comes off the unit price. `scale` is what the bounds of blocks are multiplied by."""
    pricing = definition.pricing
    clause, apart = pricing.volume_clause, pricing.adjustment_rounding
    if subsidy > rates.unit_price:
        raise CannotPrice(
            Cause.ADJUSTMENT, _("A subsidy of {subsidy} yen makes the unit price negative."), subsidy=inputs.subsidy
        )
    # What each m³ takes besides its row's price.
    extra = (ZERO if apart else rates.adjustment) - subsidy
    if pricing.blocks:
        season = definition.season_of(inputs.period.month.month)
        scope = definition.district_code(inputs.district), season.code if season else ""
        rows = [
            row.model_copy(update={"unit_price": base_unit_price(definition, row, *scope, Working())})
            for row in definition.tables_for(*scope)
        ]
        lines = block_lines(rows, usage, scale, extra, pricing.block_rounding, clause, work)
    else:
        price = rates.base_unit_price + extra
        if subsidy:
            formula = say("{price} − {subsidy}", price=price + subsidy, subsidy=subsidy)
            work.exact(_("Unit price after the subsidy"), pricing.adjustment_clause, formula, price, YEN_PER_M3)
        work.exact(_("Volume charge"), clause, times(price, usage), price * usage)
        lines = [
            Line(say(_("Volume charge")), times(rates.base_unit_price, usage), rates.base_unit_price * usage, VOLUME)
        ]
    if pricing.adjusted:
        label, formula, amount = _("Fuel-cost adjustment"), times(rates.adjustment, usage), rates.adjustment * usage
        if apart:
            amount = work.rounded(_("Adjustment for the usage"), pricing.adjustment_clause, formula, amount, apart.rule)
        lines.append(Line(say(label), formula, amount, ADJUSTMENT))
    if subsidy:
        lines.append(Line(say(_("Government subsidy")), times(-subsidy, usage), -subsidy * usage, SUBSIDY))
    if rounding := pricing.volume_rounding:
        amounts = [line.amount for line in lines]
        total = work.total(_("Rounded volume charge"), clause, amounts, rounding.rule)
        lines += rounding_lines(total - sum(amounts), rounding.rule, VOLUME)
    return lines


def rounding_lines(difference: Decimal, rounding: Rounding, code: str = "") -> list[Line]:
    return [Line(say(_("Rounding")), say(rounding.label), difference, code)] if difference else []


def block_lines(
    rows: Sequence[Table],
    usage: int | Decimal,
    scale: Fraction,
    extra: Decimal,
    rounding: YenRounding | None,
    clause: str,
    work: Working,
) -> list[Line]:
    """The steps are at each row's price plus `extra`. The lines leave `extra` out, since it has lines of its own."""
    lines, total = [], Fraction(0)
    for row, span, used in blocks_of(rows, usage, scale):
        price = row.unit_price + extra
        if price < 0:
            raise CannotPrice(
                Cause.ADJUSTMENT,
                _("An adjustment of {adjustment} yen makes the unit price negative."),
                adjustment=extra,
            )
        formula = (
            say("{span}: {product}", span=span, product=times(price, used)) if span.template else times(price, used)
        )
        amount: Number = Fraction(price) * used if isinstance(used, Fraction) else price * used
        if rounding:
            amount = work.rounded(_("Block"), row.clause or clause, formula, amount, rounding.rule)
        else:
            work.note(_("Block"), row.clause or clause, formula, amount, YEN)
        total += Fraction(amount)
        if not isinstance(used, Fraction):
            label = say(_("Volume charge ({span})"), span=span) if span.template else say(_("Volume charge"))
            lines.append(Line(label, times(row.unit_price, used), row.unit_price * used, VOLUME))
    if scale != 1:
        # A scaled block's amount need not end, so they stand together.
        exact = work.rounded(_("Volume charge"), clause, say(_("the sum of the blocks")), total, CUT_TO_SEN)
        detail = say(_("{volume} m³ in blocks, their bounds scaled by days"), volume=usage)
        return [Line(say(_("Volume charge")), detail, exact - extra * usage, VOLUME)]
    exact = work.exact(
        _("Volume charge"), clause, say(_("the sum of the blocks")), Decimal(total.numerator) / total.denominator
    )
    difference = exact - extra * usage - sum(line.amount for line in lines)
    return lines + (rounding_lines(difference, rounding.rule, VOLUME) if rounding else [])
