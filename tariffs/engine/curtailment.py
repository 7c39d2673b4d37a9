"""緊急調整: the discount on the basic charge for hours in which supply was curtailed."""

from decimal import Decimal
from fractions import Fraction

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition
from tariffs.engine.exact import UP_TO_SEN, exactly, ratio
from tariffs.engine.rates import Part
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import M3, Working


@exactly
def curtailment_discount(
    definition: Definition, inputs: BillInputs, parts: list[Part], share: Fraction, basic: Decimal, work: Working
) -> Decimal:
    """`share` is how much of each monthly part is billed, and `basic` what they come to."""
    rule = definition.curtailment
    if rule is None or not inputs.curtailments:
        return Decimal("0.00")
    volumes = [
        work.exact(
            _("Curtailed volume"),
            rule.clause,
            say(_("{hours} hours × {average} m³ an hour"), hours=event.hours, average=event.average),
            event.hours * event.average,
            M3,
        )
        for event in inputs.curtailments
    ]
    volume, hours = sum(volumes, Decimal(0)), 24 * inputs.period.days
    discounts = []
    for part in parts:
        measure = inputs.contract.of(part.quantity or rule.quantity, definition.term.peak_months)
        if measure:
            billed = Fraction(part.amount) * share
            formula = say(
                _("{part} {billed} × {volume} m³ ÷ {hours} hours ÷ {measure} m³"),
                part=say(part.label),
                billed=billed,
                volume=volume,
                hours=hours,
                measure=measure,
            )
            unrounded = billed * ratio(volume, hours * measure)
            discounts.append(work.rounded(_("Discount on a part"), rule.clause, formula, unrounded, UP_TO_SEN))
    if not discounts:
        return Decimal("0.00")
    if sum(discounts) > basic:
        return work.exact(_("Curtailment discount"), rule.clause, say(_("no more than the basic charge")), basic)
    return work.total(_("Curtailment discount"), rule.clause, discounts)
