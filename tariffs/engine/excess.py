"""超過補償料: a peak month's hourly maximum or daytime volume above what the contract allows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from tariffs.engine.definition import Definition, Version
from tariffs.engine.dues import Due
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_YEN, UP_TO_M3, exactly, percent
from tariffs.engine.periods import MONTHS_IN_YEAR
from tariffs.engine.quantities import Quantities
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import YEN, Working
from tariffs.engine.year_inputs import PeakFacts
from tariffs.engine.yearly_rules import ExcessKind, ExcessRule

MEASURED = {ExcessKind.MAX_HOURLY: _("hourly maximum"), ExcessKind.DAYTIME: _("daytime volume")}


@dataclass
class Excess:
    """One kind of excess over the months so far."""

    ceiling: int = 0
    charged: int = 0
    dues: list[Due] = field(default_factory=list)


def rule_for(kind: ExcessKind, definition: Definition, facts: PeakFacts) -> ExcessRule | None:
    if facts.month.month not in definition.term.peak_months:
        return None
    return next((rule for rule in definition.excesses if rule.kind is kind), None)


@exactly
def month_ceiling(
    rule: ExcessRule, definition: Definition, contract: Quantities, facts: PeakFacts, months: int, work: Working
) -> int:
    """The clause's formula for one month, with `months` where it says 12."""
    actual: Decimal | None = getattr(facts, rule.kind.value)
    if actual is None:
        raise CannotPrice(
            Cause.PEAK_FIGURE,
            _("The {figure} ({name}) of {month} is missing. Enter a measured or an agreed value."),
            figure=say(MEASURED[rule.kind]),
            name=rule.kind.value,
            month=facts.month,
        )
    agreed = contract.of(rule.quantity)
    tolerated = agreed * percent(rule.tolerance_percent)
    threshold = UP_TO_M3(tolerated)
    exceeded = actual > threshold
    comparison = say(
        _("{actual} m³ against {threshold} m³ ({agreed} × {percent}%, rounded up)"),
        actual=actual,
        threshold=threshold,
        agreed=agreed,
        percent=rule.tolerance_percent,
    )
    work.note(_("Peak month"), rule.clause, _in_month(facts, comparison), say(_("above") if exceeded else _("within")))
    if not exceeded:
        return 0
    price = definition.part_for(rule.quantity).price
    formula = say(
        _("({actual} − {tolerated}) m³ × {price} yen × {multiplier} × {months}"),
        actual=actual,
        tolerated=tolerated,
        price=price,
        multiplier=rule.multiplier,
        months=months,
    )
    unrounded = (actual - tolerated) * price * rule.multiplier * months
    return int(work.rounded(_("Ceiling"), rule.clause, formula, unrounded, CUT_TO_YEN))


def _in_month(facts: PeakFacts, what: object) -> Message:
    return say("{month}: {what}", month=facts.month, what=what)


def excess_so_far(
    kind: ExcessKind, versions: Mapping[int, Version], contract: Quantities, months: Sequence[PeakFacts], work: Working
) -> Excess:
    """Each peak month is charged its own ceiling less everything charged in earlier months."""
    excess = Excess()
    for facts in months:
        definition = versions[facts.version].definition
        if not (rule := rule_for(kind, definition, facts)):
            continue
        work.section = say(kind.label)
        ceiling = month_ceiling(rule, definition, contract, facts, MONTHS_IN_YEAR, work)
        due = max(ceiling - excess.charged, 0)
        if ceiling and excess.charged:
            formula = say(
                _("{ceiling} − {charged} already charged, not below 0"), ceiling=ceiling, charged=excess.charged
            )
            work.note(_("Due for this month"), rule.clause, formula, due, YEN)
        if due:
            excess.dues.append(Due(facts.month, kind.value, due, rule.clause, rule.tax, definition.tax_rate))
        excess.ceiling = max(excess.ceiling, ceiling)
        excess.charged += facts.charged.get(kind, due)
    return excess
