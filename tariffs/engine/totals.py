"""From a period's basic and volume charges to what is payable: further lines, tax, subsidy and the late price."""

from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import exactly
from tariffs.engine.line_rules import SUBSIDY
from tariffs.engine.lines import BillSoFar, price_lines
from tariffs.engine.monthly_rules import SubsidyRule
from tariffs.engine.payment import added_tax, included_tax, late_price
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.volume import ZERO, Line, rounding_lines, subsidy_taken, times
from tariffs.engine.working import Working


class Early(NamedTuple):
    # The invoice lines that follow the basic and volume charges.
    lines: list[Line]
    price: int
    # Before a subsidy that comes off the bill. One inside the unit price is in the charges already.
    before_subsidy: int
    # The added tax, unless something came after it.
    tax: int | None = None


def early_price(definition: Definition, inputs: BillInputs, charges: list[Decimal], work: Working) -> Early:
    return finish(BillSoFar(definition, inputs, [], list(charges)), work)


@exactly
def finish(bill: BillSoFar, work: Working) -> Early:
    definition, inputs, of_tables = bill.definition, bill.inputs, len(bill.lines)
    pricing, tax = definition.pricing, None
    price_lines(bill, work, after_tax=False)
    if pricing.before_tax:
        net = _whole_yen(_("Price before tax"), bill, work)
        tax = added_tax(_("Added tax"), pricing.tax_clause, net, definition.tax_rate, work, pricing.tax_rounding.rule)
        detail = say(_("{price} yen × {percent}%"), price=net, percent=(definition.tax_rate * 100).normalize())
        bill.lines.append(Line(say(_("Consumption tax")), detail, Decimal(tax)))
        bill.amounts = [Decimal(net), Decimal(tax)]
    taxed = len(bill.amounts)
    price_lines(bill, work, after_tax=True)
    before_subsidy = int(pricing.total_rounding.rule(sum(bill.amounts, ZERO)))
    if definition.subsidy_rule is SubsidyRule.AFTER and (subsidy := subsidy_taken(definition, inputs, work)):
        label, formula = _("Government subsidy"), times(-subsidy, inputs.usage)
        bill.amounts.append(work.exact(label, "", formula, -subsidy * inputs.usage))
        bill.lines.append(Line(say(label), formula, bill.amounts[-1], SUBSIDY))
    if sum(bill.amounts) < 0:
        raise CannotPrice(
            Cause.ADJUSTMENT, _("A subsidy of {subsidy} yen makes the bill negative."), subsidy=inputs.subsidy
        )
    price = _whole_yen(_("Early price"), bill, work)
    return Early(bill.lines[of_tables:], price, before_subsidy, tax if len(bill.amounts) == taxed else None)


def _whole_yen(label: str, bill: BillSoFar, work: Working) -> int:
    """The sum, rounded. The difference becomes a line."""
    pricing = bill.definition.pricing
    total = work.total(label, pricing.total_clause, bill.amounts, pricing.total_rounding.rule)
    bill.lines += rounding_lines(total - sum(bill.amounts), pricing.total_rounding.rule)
    return int(total)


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
    # After a subsidy, adding the tax anew could raise by a yen a price that has no surcharge.
    tax = (
        early_tax
        if net == early - early_tax
        else added_tax(_("Tax in the late price"), clause, net, rate, work, definition.pricing.tax_rounding.rule)
    )
    return int(work.total(_("Late price"), terms.clause, [Decimal(net), Decimal(tax)])), tax
