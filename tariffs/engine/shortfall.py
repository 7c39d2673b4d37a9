"""未達補償料: what a full contract year owes for falling short."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from tariffs.engine.definition import Definition, Version
from tariffs.engine.dues import Due
from tariffs.engine.eligibility import load_factor
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_M3, CUT_TO_YEN, HALF_UP_TO_SEN, UP_TO_M3, exactly, percent, ratio
from tariffs.engine.excess import Excess, excess_so_far
from tariffs.engine.periods import MONTHS_IN_YEAR
from tariffs.engine.rates import rates_for
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import M3, YEN, YEN_PER_M3, Step, Working
from tariffs.engine.year_inputs import YearInputs
from tariffs.engine.yearly_rules import ExcessKind, ShortfallKind, ShortfallRule


@dataclass(frozen=True)
class YearEnd:
    unit_prices: list[Decimal]
    average_price: Decimal
    load_factor: int | None
    paid: int
    # After the limit, before overlap and added tax.
    ceilings: dict[str, int]
    # The further volume with which each shortfall would not have arisen.
    missing_volumes: dict[str, int]
    excesses: list[Due]
    shortfalls: list[Due]
    steps: list[Step]


@dataclass(frozen=True)
class _Year:
    inputs: YearInputs
    definition: Definition
    average_price: Decimal
    load_factor: int | None
    paid: int


@exactly
def settle_year(versions: Mapping[int, Version], inputs: YearInputs, *, limited: bool = True) -> YearEnd:
    """The last month's version gives the rules. Only a forecast may pass `limited=False`."""
    work, last = Working(), inputs.months[-1]
    definition = versions[last.version].definition
    if not (definition.shortfalls or definition.excesses):
        raise CannotPrice(Cause.CONTRACT, _("The tariff has no compensation."))
    work.section = say(_("The year"))
    work.note(_("Actual annual volume"), "", say(_("the sum of twelve months")), inputs.actual_volume, M3)
    unit_prices, average_price = _average_price(versions, inputs, work)
    usages, peak_months = {facts.month.month: facts.usage for facts in inputs.months}, definition.term.peak_months
    factor = load_factor(usages, peak_months, "", work) if peak_months else None
    year = _Year(inputs, definition, average_price, factor, sum(facts.paid for facts in inputs.months))

    ceilings, missing = {}, {}
    for rule in definition.shortfalls:
        work.section = say(rule.kind.label)
        target = _target_volume(rule, year, work)
        ceiling = 0 if target is None else _ceiling(rule, year, target, work)
        if ceiling and limited and rule.limit_percent is not None:
            ceiling = _within_limit(rule, year, ceiling, work)
        ceilings[rule.kind.value] = ceiling
        missing[rule.kind.value] = int(UP_TO_M3(target - inputs.actual_volume)) if target and ceiling else 0
    excesses = {kind: excess_so_far(kind, versions, inputs.contract, inputs.months, Working()) for kind in ExcessKind}
    amounts = _after_overlap(definition, ceilings, excesses, work)
    shortfalls = [
        Due(last.month, rule.kind.value, amounts[rule.kind], rule.clause, rule.tax, definition.tax_rate)
        for rule in definition.shortfalls
        if amounts.get(rule.kind)
    ]
    ceilings |= {rule.kind.value: excesses[rule.kind].ceiling for rule in definition.excesses}
    excess_dues = [due for excess in excesses.values() for due in excess.dues]
    return YearEnd(
        unit_prices, average_price, factor, year.paid, ceilings, missing, excess_dues, shortfalls, work.steps
    )


def _average_price(versions: Mapping[int, Version], inputs: YearInputs, work: Working) -> tuple[list[Decimal], Decimal]:
    """Each month's adjusted unit price, weighted by its contract volume, which also picks the table."""
    volumes, annual = inputs.contract.volumes, inputs.contract.annual_volume
    if not annual:
        raise CannotPrice(Cause.QUANTITIES, _("The annual contract volume is 0, so there is no average price."))
    prices, total = [], Decimal(0)
    for facts in inputs.months:
        definition, volume = versions[facts.version].definition, volumes[facts.month.month]
        prices.append(rates_for(definition, inputs.district, facts.month, volume, facts.fuel, Working()).unit_price)
        total += prices[-1] * volume
    formula = say(_("Σ (contract volume × unit price) {total} yen ÷ {annual} m³"), total=total, annual=annual)
    return prices, work.rounded(_("Average price"), "", formula, ratio(total, annual), HALF_UP_TO_SEN, YEN_PER_M3)


def _target_volume(rule: ShortfallRule, year: _Year, work: Working) -> Fraction | None:
    """The annual volume that the rule asks for, or None if the year did not fall short of it."""
    contract, peak_months = year.inputs.contract, year.definition.term.peak_months
    threshold, label = rule.threshold or Decimal(0), _("Volume required")
    if rule.kind is ShortfallKind.TAKE_OR_PAY:
        target = Fraction(contract.take_or_pay_volume)
        work.note(label, rule.clause, say(_("take-or-pay volume")), target, M3)
    elif rule.kind is ShortfallKind.MULTIPLE:
        assert rule.quantity
        base = contract.of(rule.quantity, peak_months)
        formula = say("{name} {base} × {times}", name=say(rule.quantity.label), base=base, times=threshold)
        target = Fraction(work.rounded(label, rule.clause, formula, base * threshold, CUT_TO_M3, M3))
    elif year.load_factor is None:
        work.note(_("Ceiling"), rule.clause, say(_("no usage in the peak season")), 0, YEN)
        return None
    elif year.load_factor >= threshold:
        met = say(_("the load factor of {actual}% reaches {threshold}%"), actual=year.load_factor, threshold=threshold)
        work.note(_("Ceiling"), rule.clause, met, 0, YEN)
        return None
    else:
        peak = sum(facts.usage for facts in year.inputs.months if facts.month.month in peak_months)
        target = ratio(peak * percent(threshold) * MONTHS_IN_YEAR, len(peak_months))
        formula = say(_("peak season {peak} ÷ {n} × {percent}% × 12"), peak=peak, n=len(peak_months), percent=threshold)
        work.note(label, rule.clause, formula, target, M3)
    return target


def _ceiling(rule: ShortfallRule, year: _Year, target: Fraction, work: Working) -> int:
    counted = actual = year.inputs.actual_volume
    if rule.at_least_take_or_pay and actual < year.inputs.contract.take_or_pay_volume and actual < target:
        counted = year.inputs.contract.take_or_pay_volume
        replaced = say(_("the take-or-pay volume replaces the actual {actual} m³"), actual=actual)
        work.note(_("Volume counted"), rule.clause, replaced, counted, M3)
    if counted >= target:
        work.note(
            _("Ceiling"), rule.clause, say(_("{counted} m³ reaches the volume required"), counted=counted), 0, YEN
        )
        return 0
    formula = say(
        _("({target} − {counted}) m³ × {price} yen × {multiplier}"),
        target=target,
        counted=counted,
        price=year.average_price,
        multiplier=rule.multiplier,
    )
    unrounded = (target - counted) * Fraction(year.average_price * rule.multiplier)
    return int(work.rounded(_("Ceiling"), rule.clause, formula, unrounded, CUT_TO_YEN))


def _within_limit(rule: ShortfallRule, year: _Year, ceiling: int, work: Working) -> int:
    """Caps the compensation, so that the year costs no more than a set percentage of the general tariff's price."""
    assert rule.limit_percent is not None
    general = year.inputs.general_total
    if general is None:
        raise CannotPrice(
            Cause.GENERAL_TARIFF,
            _("The supplier's general tariff is needed for the {percent}% limit of clause {clause}."),
            percent=rule.limit_percent,
            clause=rule.clause,
        )
    formula = say(_("general tariff {general} yen × {percent}%"), general=general, percent=rule.limit_percent)
    unrounded = general * percent(rule.limit_percent)
    most = int(work.rounded(_("Most that the year may cost"), rule.clause, formula, unrounded, CUT_TO_YEN))
    limit = max(most - year.paid, 0)
    room = say(_("{most} − {paid} in early prices before subsidy, not below 0"), most=most, paid=year.paid)
    work.note(_("Limit"), rule.clause, room, limit, YEN)
    lower = say(_("the lower of {ceiling} and {limit}"), ceiling=ceiling, limit=limit)
    work.note(_("Ceiling within the limit"), rule.clause, lower, min(ceiling, limit), YEN)
    return min(ceiling, limit)


def _after_overlap(
    definition: Definition, ceilings: dict[str, int], excesses: dict[ExcessKind, Excess], work: Working
) -> dict[str, int]:
    """Of overlapping shortfalls only the highest is due, less any overlapping excess billed during the year."""
    amounts = {rule.kind.value: ceilings[rule.kind] for rule in definition.shortfalls if not rule.overlaps}
    rivals = [rule for rule in definition.shortfalls if rule.overlaps and ceilings[rule.kind]]
    if not rivals:
        return amounts
    highest = max(rivals, key=lambda rule: ceilings[rule.kind])  # on a tie, the earlier clause
    amount, work.section = ceilings[highest.kind], say(_("Overlap"))
    figures = ", ".join(f"{rule.clause} {ceilings[rule.kind]:,}" for rule in rivals)
    work.note(
        _("The one that applies"),
        highest.clause,
        say(_("the highest of {figures}"), figures=figures),
        say(highest.kind.label),
    )
    for rule in definition.excesses:
        if rule.overlaps and (charged := excesses[rule.kind].charged):
            formula = say(_("{ceiling} − {charged} already charged, not below 0"), ceiling=amount, charged=charged)
            amount = max(amount - charged, 0)
            work.note(_("Above the excess already billed"), rule.clause, formula, amount, YEN)
    return amounts | {highest.kind.value: amount}
