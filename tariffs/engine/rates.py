"""The table, unit price and monthly basic charge that one version gives a usage."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_PLACES, CUT_TO_SEN, FLOOR_TO_PLACES, Number, Rounding, exactly, percent
from tariffs.engine.fuel import Fuel, adjustment_for
from tariffs.engine.monthly_rules import Discount, Table
from tariffs.engine.periods import Month
from tariffs.engine.quantities import Quantities, Quantity
from tariffs.engine.tables import choose_row
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import YEN, YEN_PER_M3, Working

FIXED_LABEL = _("Fixed basic charge")
PART_LABELS = {
    Quantity.MAX_HOURLY: _("Flow basic charge"),
    Quantity.CAPACITY: _("Flow basic charge"),
    Quantity.DAYTIME: _("Daytime basic charge"),
    Quantity.NIGHT: _("Night basic charge"),
}


@dataclass(frozen=True, slots=True)
class Rates:
    table: Table
    season: str
    fixed: Decimal
    base_unit_price: Decimal
    adjustment: Decimal
    unit_price: Decimal


class Part(NamedTuple):
    """A part of the monthly basic charge. The fixed part has no `quantity`."""

    label: str
    quantity: Quantity | None
    price: Decimal
    units: int
    amount: Decimal


@exactly
def rates_for(definition: Definition, district: str, month: Month, usage: Number, fuel: Fuel, work: Working) -> Rates:
    """`usage` is a whole month's: it picks the one table that prices all of it.

    Where the row goes by something else, that figure is given instead. With blocks, it is the last block reached.
    """
    if definition.falls_back_in(month.month):
        raise CannotPrice(Cause.GENERAL_TARIFF, _("The tariff leaves {month} to the general tariff."), month=month)
    district, season = definition.district_code(district), definition.season_of(month.month)
    season_code = season.code if season else ""
    if season:
        work.note(_("Season"), season.clause, say(_("usage month {month}"), month=month), season.name)
    pricing, tables = definition.pricing, definition.tables_for(district, season_code)
    # Blocks show their prices as they are added up.
    of_row = Working() if pricing.blocks else work
    table = choose_row(tables, usage, pricing.table_key, pricing.table_clause, of_row)

    fixed, base = (tables[0] if pricing.blocks else table).basic, table.unit_price
    of_row.note(_("Base unit price"), table.clause, say(_("from the rate table")), base, YEN_PER_M3)
    adjustment = adjustment_for(definition, fuel, work)
    if discount := definition.discount_for(district, season_code):
        places = definition.pricing.unit_price_places
        fixed = _less(discount, _("Discounted basic charge"), fixed, CUT_TO_SEN, YEN, work)
        base = base_unit_price(definition, table, district, season_code, of_row)
        adjustment = _less(discount, _("Discounted adjustment"), adjustment, FLOOR_TO_PLACES[places], YEN_PER_M3, work)
    label, unit_price = _("Adjusted unit price"), base + adjustment
    formula = say("{base} {sign} {change}", base=base, sign="−" if adjustment < 0 else "+", change=abs(adjustment))
    if pricing.floor_unit_price_to:
        floor = FLOOR_TO_PLACES[pricing.floor_unit_price_to]
        unit_price = work.rounded(label, pricing.adjustment_clause, formula, unit_price, floor, YEN_PER_M3)
        adjustment = unit_price - base
    elif pricing.adjusted:
        of_row.exact(label, pricing.adjustment_clause, formula, unit_price, YEN_PER_M3)
    if unit_price < 0:
        raise CannotPrice(
            Cause.ADJUSTMENT,
            _("An adjustment of {adjustment} yen makes the unit price negative."),
            adjustment=adjustment,
        )
    return Rates(table, season.name if season else "", fixed, base, adjustment, unit_price)


def base_unit_price(definition: Definition, table: Table, district: str, season: str, work: Working) -> Decimal:
    if not (discount := definition.discount_for(district, season)):
        return table.unit_price
    rounding = CUT_TO_PLACES[definition.pricing.unit_price_places]
    return _less(discount, _("Discounted base unit price"), table.unit_price, rounding, YEN_PER_M3, work)


def _less(discount: Discount, label: str, price: Decimal, rounding: Rounding, unit: str, work: Working) -> Decimal:
    formula = say("{price} × (1 − {percent}%)", price=price, percent=discount.percent)
    return work.rounded(label, discount.clause, formula, price * (1 - percent(discount.percent)), rounding, unit)


@exactly
def basic_parts(definition: Definition, rates: Rates, contract: Quantities, work: Working) -> list[Part]:
    meters = contract.meters if definition.pricing.per_meter else 1
    per = _("{price} yen × {count} meter(s)") if definition.pricing.per_meter else _("{price} yen a month")
    fixed = work.exact(FIXED_LABEL, rates.table.clause, say(per, price=rates.fixed, count=meters), rates.fixed * meters)
    parts = [Part(FIXED_LABEL, None, rates.fixed, meters, fixed)]
    for part in definition.basic_parts:
        count, label = contract.of(part.quantity, definition.term.peak_months), PART_LABELS[part.quantity]
        formula = say(
            _("{price} yen × {name} {count} m³"), price=part.price, name=say(part.quantity.label), count=count
        )
        amount = work.exact(label, part.clause, formula, part.price * count)
        parts.append(Part(label, part.quantity, part.price, count, amount))
    return parts


@exactly
def monthly_basic(definition: Definition, parts: list[Part], work: Working) -> Decimal:
    if len(parts) == 1:
        return parts[0].amount
    amounts = [part.amount for part in parts]
    return work.total(_("Monthly basic charge"), definition.pricing.basic_clause, amounts)
