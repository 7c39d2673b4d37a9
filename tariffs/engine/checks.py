"""Why a definition cannot be published, although it can be saved: rules that have no meaning, and wrong examples."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice
from tariffs.engine.fuel import Fuel
from tariffs.engine.line_rules import Example
from tariffs.engine.monthly_rules import TableKey
from tariffs.engine.periods import MONTHS_IN_YEAR
from tariffs.engine.quantities import Quantities
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.yearly_rules import TerminationFormula


def meaningless_rules(definition: Definition) -> Iterator[Message]:
    pricing, ending = definition.pricing, definition.termination
    needs_unit_price = definition.shortfalls or (ending and ending.formula is TerminationFormula.TAKE_OR_PAY)
    if needs_unit_price and pricing.blocks:
        yield say(_("Compensation needs one unit price for each month, and blocks have several."))
    if (definition.shortfalls or ending) and pricing.table_key is not TableKey.USAGE:
        yield say(_("Compensation picks its row by a volume, so the row must be chosen by usage."))
    if pricing.tenths and (
        definition.shortfalls or definition.excesses or ending or definition.pipe_work or definition.back_billing
    ):
        yield say(_("Compensation and back-billing count whole m³, so they cannot go with usage in tenths."))


def price_example(example: Example, versions: Sequence[Version]) -> Bill:
    """`versions` ends with the one that it is an example of. The one before matters only across a revision."""
    monthly = None if example.monthly_volume is None else (example.monthly_volume,) * MONTHS_IN_YEAR
    quantities = example.model_dump(include={"meter_size", "max_hourly", "capacity", "daytime"})
    inputs = BillInputs(
        start=example.start or example.end - timedelta(versions[-1].definition.proration.month_days - 1),
        contract=Quantities(monthly=monthly, **quantities),
        fuel=Fuel(adjustment=example.adjustment, adjustment_before_tax=example.adjustment_before_tax),
        **example.model_dump(include={"end", "usage", "district", "subsidy", "options", "contract_month"}),
    )
    # A regular month shows the version by itself, whatever its date.
    alone = [Version(versions[-1].id, date.min, versions[-1].definition)]
    return price_bill(versions if example.start and example.end >= versions[-1].effective_from else alone, inputs, ())


def wrong_examples(versions: Sequence[Version]) -> Iterator[Message]:
    for number, example in enumerate(versions[-1].definition.examples, 1):
        name = example.name or str(number)
        try:
            early = price_example(example, versions).early
        except CannotPrice as error:
            yield say(_("Worked example {name} cannot be priced. {why}"), name=name, why=error.message)
            continue
        if early != example.early:
            text = _("Worked example {name} comes to {early} yen, not {expected} yen.")
            yield say(text, name=name, early=early, expected=example.early)
