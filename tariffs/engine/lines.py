"""Pricing a version's further lines, in their order, on top of what its rate tables gave."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import BILL_DISCOUNT, DISCOUNT_LABEL, Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_SEN, CUT_TO_YEN, Number, percent
from tariffs.engine.line_rules import Effect, LineKind, LineRule, Unit
from tariffs.engine.monthly_rules import Table
from tariffs.engine.quantities import Quantity
from tariffs.engine.tables import choose_row, key_of
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.volume import ZERO, Line, block_lines, times
from tariffs.engine.working import Working


@dataclass
class BillSoFar:
    """What a line can depend on. Each line that is priced adds itself."""

    definition: Definition
    inputs: BillInputs
    lines: list[Line]
    # The terms of the sum so far, as the working shows them.
    amounts: list[Decimal]
    # The name of the row that priced the usage.
    row: str = ""
    # How much of a standard month a prorated bill is.
    share: Fraction = Fraction(1)
    shown_only: list[Line] = field(default_factory=list)

    @property
    def rules(self) -> Sequence[LineRule]:
        own = self.inputs.out_of_season
        return own.lines if own and own.lines is not None else self.definition.all_lines

    @property
    def season(self) -> str:
        season = self.definition.season_of(self.inputs.period.month.month)
        return season.code if season else ""

    def sum_of(self, codes: Sequence[str]) -> list[Decimal]:
        return [line.amount for line in (*self.lines, *self.shown_only) if line.code in codes] or [ZERO]

    def rows_of(self, rule: LineRule) -> list[Table]:
        own = self.inputs.out_of_season
        rows = own.tables if own and own.lines is not None else self.definition.tables
        return [row for row in rows if row.line == rule.code and row.applies(self._district, self.season)]

    @property
    def _district(self) -> str:
        return self.definition.district_code(self.inputs.district)

    def applies(self, rule: LineRule) -> bool:
        inputs, chosen = self.inputs, set(self.inputs.options)
        return (
            rule.applies(self._district, self.season)
            and chosen.issuperset(rule.options)
            and chosen.isdisjoint(rule.without_options)
            and (not rule.months or inputs.period.month.month in rule.months)
            and (not rule.rows or self.row in rule.rows)
            and (not rule.first_months or _contract_month(inputs) <= rule.first_months)
        )


def _contract_month(inputs: BillInputs) -> int:
    if inputs.contract_month is None:
        raise CannotPrice(
            Cause.CONTRACT, _("The tariff needs the month of the contract (contract_month), which is missing.")
        )
    return inputs.contract_month


def price_lines(bill: BillSoFar, work: Working, *, after_tax: bool) -> None:
    for rule in bill.rules:
        if rule.after_tax != after_tax or not bill.applies(rule):
            continue
        if rule.none_at_zero_usage and not bill.inputs.usage:
            work.exact(_step(rule), rule.clause, say(_("none when no gas is used")), ZERO)
            continue
        amount, formula = _limited(rule, *_rounded(rule, bill, work), bill, work)
        # A charge of 0 is printed, as LP gas's equipment charge must be.
        if rule.effect is Effect.DEDUCT and not amount:
            continue
        signed = -amount if rule.effect is Effect.DEDUCT else amount
        line = Line(_label(rule), formula, signed, rule.code)
        if rule.effect is Effect.SHOW:
            bill.shown_only.append(line)
        else:
            bill.lines.append(line)
            bill.amounts.append(signed)


def _step(rule: LineRule) -> str:
    return DISCOUNT_LABEL if rule.code == BILL_DISCOUNT else rule.name


def _label(rule: LineRule) -> Message:
    return say(rule.name) if rule.name == DISCOUNT_LABEL else say("{text}", text=rule.name)


def _rounded(rule: LineRule, bill: BillSoFar, work: Working) -> tuple[Decimal, Message]:
    amount, formula = {
        LineKind.FIXED: _fixed,
        LineKind.PER_UNIT: _per_unit,
        LineKind.TABLE: _table,
        LineKind.PERCENT: _percent,
    }[rule.kind](rule, bill, work)
    if rule.rounding:
        return work.rounded(_step(rule), rule.clause, formula, amount, rule.rounding.rule), formula
    return work.exact(_step(rule), rule.clause, formula, amount), formula


def _limited(
    rule: LineRule, amount: Decimal, formula: Message, bill: BillSoFar, work: Working
) -> tuple[Decimal, Message]:
    label = _("Capped discount") if rule.effect is Effect.DEDUCT else _("Capped amount")
    if rule.cap is not None and amount > (room := max(rule.cap - sum(map(abs, bill.sum_of(rule.cap_with))), ZERO)):
        rate = say("{percent}%", percent=rule.percent) if rule.kind is LineKind.PERCENT else formula
        text = (
            _("{formula}, at most {cap} yen with earlier lines") if rule.cap_with else _("{formula}, at most {cap} yen")
        )
        formula = say(text, formula=rate, cap=rule.cap)
        amount = work.exact(label, rule.clause, formula, Decimal(room))
    if rule.effect is Effect.DEDUCT and amount > (left := sum(bill.amounts, ZERO)):
        formula = say(_("no more than the bill"))
        amount = work.exact(label, rule.clause, formula, left)
    return amount, formula


def _prorated(
    rule: LineRule, amount: Decimal, formula: Message, bill: BillSoFar, work: Working
) -> tuple[Decimal, Message]:
    if not rule.prorated or bill.share == 1:
        return amount, formula
    days, month = bill.inputs.period.days, bill.definition.proration
    formula = say(_("{value} × {days} days ÷ {of} days"), value=amount, days=days, of=month.month_days)
    return work.rounded(_("Prorated amount"), month.clause, formula, Fraction(amount) * bill.share, CUT_TO_SEN), formula


def _fixed(rule: LineRule, bill: BillSoFar, work: Working) -> tuple[Decimal, Message]:
    return _prorated(rule, rule.price or ZERO, say(""), bill, work)


def _per_unit(rule: LineRule, bill: BillSoFar, work: Working) -> tuple[Decimal, Message]:
    price, contract = rule.price or ZERO, bill.inputs.contract
    assert rule.per
    if rule.per is Unit.USAGE:
        return price * bill.inputs.usage, times(price, bill.inputs.usage)
    count: int | Decimal = contract.meters
    if rule.per is not Unit.METERS:
        count = contract.size_of_meters if rule.per is Unit.METER_SIZE else contract.of(Quantity(rule.per.value))
    formula = say(_("{price} yen × {name} {count}"), price=price, name=say(rule.per.label), count=count)
    return _prorated(rule, price * count, formula, bill, work)


def _table(rule: LineRule, bill: BillSoFar, work: Working) -> tuple[Decimal, Message]:
    rows, usage = bill.rows_of(rule), bill.inputs.usage
    section, work.section = work.section, _label(rule)
    if rule.blocks:
        scale = bill.share if bill.definition.proration.scale_blocks else Fraction(1)
        row, volume = (
            rows[0],
            sum((line.amount for line in block_lines(rows, usage, scale, ZERO, None, rule.clause, work)), ZERO),
        )
        used = say(_("{amount} yen for {volume} m³"), amount=volume, volume=usage)
    else:
        monthly: Number = usage if bill.share == 1 else Fraction(usage) / bill.share
        key = key_of(rule.table_key, monthly, bill.inputs.contract, rule.clause, work)
        row = choose_row(rows, key, rule.table_key, rule.clause, work)
        volume, used = row.unit_price * usage, times(row.unit_price, usage)
    basic, _formula = _prorated(rule, row.basic, say(""), bill, work)
    work.section = section
    if not (volume and basic):
        return basic + volume, used if volume else say("{text}", text=row.name)
    return basic + volume, say(_("{basic} yen + {volume}"), basic=basic, volume=used)


def _percent(rule: LineRule, bill: BillSoFar, work: Working) -> tuple[Decimal, Message]:
    amounts = bill.sum_of(rule.of) if rule.of else bill.amounts
    label = _("Price before the discount") if rule.effect is Effect.DEDUCT else _("Sum of the earlier lines")
    base = max(work.total(label, rule.clause, amounts, CUT_TO_YEN if rule.of_cut_sum else None), ZERO)
    return base * percent(rule.percent or 0), say(_("{price} yen × {percent}%"), price=base, percent=rule.percent)
