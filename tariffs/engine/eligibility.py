"""適用条件: whether a contract may have a tariff, condition by condition."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from pydantic import StrictBool

from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice
from tariffs.engine.exact import CUT_TO_M3, CUT_TO_PERCENT, Number, exactly, percent, ratio
from tariffs.engine.periods import MONTHS_IN_YEAR
from tariffs.engine.quantities import Quantities, Quantity
from tariffs.engine.schema import Figure, Record
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import M3, PERCENT, Step, Working
from tariffs.engine.yearly_rules import Condition, ConditionKind

MJ_PER_KWH = Decimal("3.6")


class Facts(Record):
    equipment: StrictBool | None = None
    curtailment: StrictBool | None = None
    meter_capacity: Figure | None = None
    rated_input_kw: Figure | None = None
    rated_output_kw: Figure | None = None


class Finding(NamedTuple):
    """`met` is None where a fact that the condition needs is not known."""

    condition: Condition
    required: Message
    actual: Message
    met: bool | None


@dataclass(frozen=True)
class Eligibility:
    findings: list[Finding]
    # The contract with its capacity filled in, where that was derived.
    contract: Quantities
    derived_capacity: int | None
    load_factor: int | None
    steps: list[Step]

    @property
    def unmet(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.met]


def load_factor(volumes: Mapping[int, int], peak_months: tuple[int, ...], clause: str, work: Working) -> int | None:
    """年間負荷率 of twelve volumes, keyed by month. Without peak-season usage there is none."""
    annual, peak = sum(volumes.values()), sum(volumes[month] for month in peak_months)
    if not peak:
        work.note(_("Load factor"), clause, say(_("no usage in the peak season")), "-")
        return None
    formula = say("({annual} ÷ 12) ÷ ({peak} ÷ {months}) × 100", annual=annual, peak=peak, months=len(peak_months))
    unrounded = Fraction(annual * len(peak_months) * 100, peak * MONTHS_IN_YEAR)
    return int(work.rounded(_("Load factor"), clause, formula, unrounded, CUT_TO_PERCENT, PERCENT))


@exactly
def check_eligibility(definition: Definition, district: str, contract: Quantities, facts: Facts) -> Eligibility:
    work = Working()
    capacity = _derive_capacity(definition, district, contract, facts, work)
    if contract.capacity is None and capacity is not None:
        contract = contract.model_copy(update={"capacity": capacity})
    factor = _derive_volumes(definition, contract, work)
    findings = []
    for condition in definition.conditions:
        try:
            findings.append(Finding(condition, *_test(condition, definition, district, contract, facts, factor)))
        except CannotPrice as missing:
            findings.append(Finding(condition, say(""), missing.message, None))
    return Eligibility(findings, contract, capacity, factor, work.steps)


def _derive_capacity(
    definition: Definition, district: str, contract: Quantities, facts: Facts, work: Working
) -> int | None:
    """契約使用可能量: from the appliances' rated input, or else the meters' size; at least 1 m³."""
    if all(part.quantity is not Quantity.CAPACITY for part in definition.basic_parts):
        return None
    heat_values = {each.code: each.heat_value for each in definition.districts if each.heat_value}
    heat = heat_values.get(district) or next(iter(heat_values.values()), None)
    unrounded: Number
    if facts.rated_input_kw is not None and heat:
        formula = say("{kw} kW ÷ {heat} MJ × {factor}", kw=facts.rated_input_kw, heat=heat, factor=MJ_PER_KWH)
        unrounded = ratio(facts.rated_input_kw * MJ_PER_KWH, heat)
    elif facts.meter_capacity is not None and contract.capacity is None:
        formula, unrounded = say(_("the size of the meters")), facts.meter_capacity
    else:
        return None
    label, clause = _("Contract capacity"), definition.term.capacity_clause
    capacity = int(work.rounded(label, clause, formula, unrounded, CUT_TO_M3, M3))
    if not capacity:
        work.note(label, clause, say(_("at least {value} {unit}"), value=1, unit=M3), 1, M3)
    return capacity or 1


def _derive_volumes(definition: Definition, contract: Quantities, work: Working) -> int | None:
    if contract.monthly is None:
        return None
    annual, peak_months = contract.annual_volume, definition.term.peak_months
    work.note(_("Annual contract volume"), "", say(_("the sum of twelve months")), annual, M3)
    work.note(_("Monthly average"), "", say("{annual} ÷ 12", annual=annual), Fraction(annual, MONTHS_IN_YEAR), M3)
    if contract.daytime is not None and any(part.quantity is Quantity.NIGHT for part in definition.basic_parts):
        night = contract.of(Quantity.NIGHT, peak_months)
        formula = say(
            _("largest peak month {peak} − daytime {day}"), peak=night + contract.daytime, day=contract.daytime
        )
        work.note(_("Contract night volume"), "", formula, night, M3)
    return load_factor(contract.volumes, peak_months, "", work) if peak_months else None


Outcome = tuple[Message, Message, bool | None]


def _test(
    condition: Condition, definition: Definition, district: str, contract: Quantities, facts: Facts, factor: int | None
) -> Outcome:
    threshold = condition.threshold or Decimal(0)
    match condition.kind:
        case ConditionKind.DISTRICT:
            codes = [each.code for each in definition.districts]
            actual = district or (codes[0] if len(codes) == 1 else "")
            met = actual in codes if actual else None
            return say("{text}", text=", ".join(codes)), say("{text}", text=actual) if actual else _UNKNOWN, met
        case ConditionKind.EQUIPMENT:
            return _confirmed(condition, facts.equipment)
        case ConditionKind.CURTAILMENT:
            return _confirmed(condition, facts.curtailment)
        case ConditionKind.METER_CAPACITY:
            size = facts.meter_capacity
            required = say(_("at most {value} {unit}"), value=threshold, unit="m³/h")
            return required, _measured(size, "m³/h"), None if size is None else size <= threshold
        case ConditionKind.RATED_OUTPUT:
            return _at_least(threshold, facts.rated_output_kw, "kW")
        case ConditionKind.MAX_HOURLY:
            return _at_least(threshold, contract.of(Quantity.MAX_HOURLY), "m³/h")
        case ConditionKind.ANNUAL_VOLUME:
            return _at_least(threshold, contract.annual_volume, M3)
        case ConditionKind.MONTHLY_AVERAGE:
            return _at_least(threshold, Fraction(contract.annual_volume, MONTHS_IN_YEAR), M3)
        case ConditionKind.MULTIPLE:
            assert condition.quantity
            base = contract.of(condition.quantity, definition.term.peak_months)
            how = say("{base} × {times}", base=base, times=threshold)
            return _at_least(CUT_TO_M3(base * threshold), contract.annual_volume, M3, how)
        case ConditionKind.TAKE_OR_PAY:
            how = say("{annual} × {percent}%", annual=contract.annual_volume, percent=threshold)
            return _at_least(
                Fraction(contract.annual_volume * percent(threshold)), contract.take_or_pay_volume, M3, how
            )
        case ConditionKind.LOAD_FACTOR:
            required, actual_factor, met = _at_least(threshold, factor, PERCENT)
            if factor is None and contract.annual_volume:
                return required, say(_("no usage in the peak season")), True
            return required, actual_factor, bool(met)


_UNKNOWN = say(_("not entered"))


def _measured(value: Number | None, unit: str) -> Message:
    return _UNKNOWN if value is None else say("{value} {unit}", value=value, unit=unit)


def _at_least(minimum: Number, actual: Number | None, unit: str, how: Message | None = None) -> Outcome:
    required = say(_("at least {value} {unit}"), value=minimum, unit=unit)
    if how:
        required = say("{required} ({how})", required=required, how=how)
    return required, _measured(actual, unit), None if actual is None else actual >= minimum


def _confirmed(condition: Condition, answer: bool | None) -> Outcome:
    required = say("{text}", text=condition.description) if condition.description else say(_("yes"))
    return required, _UNKNOWN if answer is None else say(_("yes") if answer else _("no")), answer
