"""From a period's basic and volume charges to what is payable: discount, tax, subsidy and the late price."""

from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_YEN, HALF_UP_TO_YEN, UP_TO_YEN, exactly, percent
from tariffs.engine.monthly_rules import BillDiscount, YenRounding
from tariffs.engine.payment import added_tax, included_tax, late_price
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Working

ROUNDINGS = {YenRounding.CUT: CUT_TO_YEN, YenRounding.UP: UP_TO_YEN, YenRounding.HALF_UP: HALF_UP_TO_YEN}


class Line(NamedTuple):
    """A line of the invoice's breakdown. The lines add up to the early price."""

    label: Message
    detail: Message
    amount: Decimal


class Early(NamedTuple):
    # The invoice lines that follow the basic and volume charges.
    lines: list[Line]
    price: int
    before_subsidy: int


def times(price: Decimal, volume: int) -> Message:
    return say(_("{price} yen × {volume} m³"), price=price, volume=volume)


@exactly
def early_price(definition: Definition, inputs: BillInputs, charges: list[Decimal], work: Working) -> Early:
    pricing, lines, amounts = definition.pricing, list[Line](), list(charges)
    if definition.bill_discount and (discount := _discount(definition.bill_discount, inputs.usage, amounts, work)):
        lines.append(discount)
        amounts.append(discount.amount)
    if pricing.before_tax:
        net = _cut(_("Price before tax"), pricing.total_clause, amounts, lines, work)
        tax = added_tax(_("Added tax"), pricing.tax_clause, net, definition.tax_rate, work)
        detail = say(_("{price} yen × {percent}%"), price=net, percent=(definition.tax_rate * 100).normalize())
        lines.append(Line(say(_("Consumption tax")), detail, Decimal(tax)))
        amounts = [Decimal(net), Decimal(tax)]
    before_subsidy = int(CUT_TO_YEN(sum(amounts, Decimal(0))))
    if subsidy := _subsidy(definition, inputs, work):
        lines.append(subsidy)
        amounts.append(subsidy.amount)
    if sum(amounts) < 0:
        raise CannotPrice(
            Cause.ADJUSTMENT, _("A subsidy of {subsidy} yen makes the bill negative."), subsidy=inputs.subsidy
        )
    return Early(lines, _cut(_("Early price"), pricing.total_clause, amounts, lines, work), before_subsidy)


def _cut(label: str, clause: str, amounts: list[Decimal], lines: list[Line], work: Working) -> int:
    """Rounds the sum down to whole yen. The dropped fraction is added to `lines`."""
    total = work.total(label, clause, amounts, CUT_TO_YEN)
    if cut_off := total - sum(amounts):
        lines.append(Line(say(_("Rounding")), say(CUT_TO_YEN.label), cut_off))
    return int(total)


def _discount(rule: BillDiscount, usage: int, amounts: list[Decimal], work: Working) -> Line | None:
    label = _("Discount on the bill")
    if rule.none_at_zero_usage and not usage:
        work.exact(label, rule.clause, say(_("none when no gas is used")), Decimal(0))
        return None
    price = work.total(_("Price before the discount"), rule.clause, amounts, CUT_TO_YEN)
    formula = say(_("{price} yen × {percent}%"), price=price, percent=rule.percent)
    discount = work.rounded(label, rule.clause, formula, price * percent(rule.percent), ROUNDINGS[rule.rounding])
    if rule.cap is not None and discount > rule.cap:
        formula = say(_("{percent}%, at most {cap} yen"), percent=rule.percent, cap=rule.cap)
        discount = work.exact(_("Capped discount"), rule.clause, formula, Decimal(rule.cap))
    return Line(say("{text}", text=rule.name) if rule.name else say(label), formula, -discount) if discount else None


def _subsidy(definition: Definition, inputs: BillInputs, work: Working) -> Line | None:
    """電気・ガス料金支援: deducted before the bill is rounded down. The very largest contracts do not get it."""
    if not inputs.subsidy:
        return None
    label, limit = _("Government subsidy"), definition.pricing.subsidy_limit
    if sum(inputs.contract.monthly or ()) >= limit:
        work.exact(label, "", say(_("none from {limit} m³ a year"), limit=limit), Decimal(0))
        return None
    formula = times(-inputs.subsidy, inputs.usage)
    return Line(say(label), formula, work.exact(label, "", formula, -inputs.subsidy * inputs.usage))


@exactly
def late_price_and_tax(definition: Definition, early: int, early_tax: int, work: Working) -> tuple[int, int]:
    terms, clause, rate = definition.payment, definition.pricing.tax_clause, definition.tax_rate
    if terms.daily_interest_percent:
        formula = say(_("in place of a late price, on {price} yen before tax"), price=early - early_tax)
        work.note(_("Late interest"), terms.clause, formula, terms.daily_interest_percent, _("% a day"))
        return early, early_tax
    if not definition.pricing.before_tax:
        late = late_price(terms, early, work)
        return late, included_tax(_("Tax in the late price"), clause, late, rate, work)
    net = late_price(terms, early - early_tax, work, _("Late price before tax"))
    # With no surcharge, reuse the early tax. After a subsidy, recalculating it could add a yen.
    tax = early_tax if net == early - early_tax else added_tax(_("Tax in the late price"), clause, net, rate, work)
    return int(work.total(_("Late price"), terms.clause, [Decimal(net), Decimal(tax)])), tax
