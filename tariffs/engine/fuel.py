"""原料費調整: from the prices of imported fuel to yen per m³."""

from decimal import Decimal
from typing import NamedTuple, Self

from pydantic import model_validator

from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_100_YEN, FLOOR_TO_PLACES, HALF_UP_TO_10_YEN, exactly, ratio
from tariffs.engine.monthly_rules import FuelFormula, Pricing
from tariffs.engine.periods import Month
from tariffs.engine.schema import Figure, Invalid, Record, Signed
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import YEN_PER_M3, YEN_PER_TONNE, Working

_USUAL_PRICING = Pricing()


class Fuel(Record):
    """A published adjustment, or fuel prices. `formula` is used if the version has none of its own."""

    adjustment: Signed | None = None
    lng: Figure | None = None
    lpg: Figure | None = None
    formula: FuelFormula | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.adjustment is not None and (self.lng is not None or self.lpg is not None):
            raise Invalid(_("Give either the adjustment or the fuel prices, not both."))
        return self


class Adjustment(NamedTuple):
    average: Decimal
    change: Decimal
    yen_per_m3: Decimal


def price_window(month: Month) -> tuple[Month, Month]:
    """The first and last of the three months whose fuel prices a usage month takes."""
    return month - 5, month - 3


@exactly
def average_fuel_price(formula: FuelFormula, lng: Decimal, lpg: Decimal, work: Working) -> Decimal:
    published, clause = say(_("three-month average")), formula.clause
    lng = work.rounded(_("LNG price"), clause, published, lng, HALF_UP_TO_10_YEN, YEN_PER_TONNE)
    lpg = work.rounded(_("LPG price"), clause, published, lpg, HALF_UP_TO_10_YEN, YEN_PER_TONNE)
    return work.rounded(
        _("Average fuel price"),
        clause,
        say("{lng} × {a} + {lpg} × {b}", lng=lng, a=formula.lng_weight, lpg=lpg, b=formula.lpg_weight),
        lng * formula.lng_weight + lpg * formula.lpg_weight,
        HALF_UP_TO_10_YEN,
        YEN_PER_TONNE,
    )


@exactly
def adjust(
    formula: FuelFormula, average: Decimal, tax_rate: Decimal, work: Working, pricing: Pricing = _USUAL_PRICING
) -> Adjustment:
    counted, clause = average, formula.clause
    if formula.cap is not None and average > formula.cap:
        capped = say(_("{average} is above the cap"), average=average)
        counted = work.exact(_("Capped fuel price"), clause, capped, Decimal(formula.cap), YEN_PER_TONNE)
    change = work.rounded(
        _("Change in the fuel price"),
        clause,
        say(_("{average} − base {base}"), average=counted, base=formula.base),
        counted - formula.base,
        CUT_TO_100_YEN,
        YEN_PER_TONNE,
    )
    how, with_tax = "{yen} × {change} ÷ 100 × (1 + {rate})", 1 + tax_rate
    if pricing.before_tax:
        how, with_tax = "{yen} × {change} ÷ 100", Decimal(1)
    yen_per_m3 = work.rounded(
        _("Fuel-cost adjustment"),
        clause,
        say(how, yen=formula.coefficient, change=change, rate=tax_rate),
        ratio(formula.coefficient * change * with_tax, 100),
        FLOOR_TO_PLACES[pricing.unit_price_places],
        YEN_PER_M3,
    )
    return Adjustment(average, change, yen_per_m3)


def adjustment_for(definition: Definition, fuel: Fuel, work: Working) -> Decimal:
    pricing, formula = definition.pricing, definition.fuel or fuel.formula
    if pricing.before_tax and (fuel.adjustment is not None or formula is None):
        raise needs_a_formula()
    if fuel.adjustment is not None:
        clause, published = pricing.adjustment_clause, say(_("as published"))
        floor = FLOOR_TO_PLACES[pricing.unit_price_places]
        if floor(fuel.adjustment) == fuel.adjustment:
            return work.exact(_("Fuel-cost adjustment"), clause, published, floor(fuel.adjustment), YEN_PER_M3)
        return work.rounded(_("Fuel-cost adjustment"), clause, published, fuel.adjustment, floor, YEN_PER_M3)
    if formula is None:
        raise CannotPrice(
            Cause.ADJUSTMENT, _("The published adjustment is needed: the tariff's fuel-cost constants are not known.")
        )
    if fuel.lng is None or fuel.lpg is None:
        raise CannotPrice(Cause.FUEL_PRICE, _("The adjustment, or both the LNG and the LPG price, must be given."))
    average = average_fuel_price(formula, fuel.lng, fuel.lpg, work)
    return adjust(formula, average, definition.tax_rate, work, pricing).yen_per_m3


def needs_a_formula() -> CannotPrice:
    return CannotPrice(
        Cause.VERSION,
        _("Prices before tax need a fuel-cost formula and fuel prices, because a published adjustment includes tax."),
    )
