"""原料費調整: from the prices of imported fuel to yen per m³."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from pydantic import model_validator

from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_100_YEN, FLOOR_TO_PLACES, HALF_UP_TO_10_YEN, exactly, ratio
from tariffs.engine.monthly_rules import FuelFormula, FuelIndex, Pricing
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
    adjustment_before_tax: Signed | None = None
    # Yen a tonne, by the code of each further index that the formula has.
    indexes: dict[str, Figure] = {}

    def __hash__(self) -> int:
        return hash((self.adjustment, self.lng, self.lpg, self.adjustment_before_tax))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.adjustment is not None and self.adjustment_before_tax is not None:
            raise Invalid(_("Give the adjustment with tax or before tax, not both."))
        published = self.adjustment is not None or self.adjustment_before_tax is not None
        if published and (self.lng is not None or self.lpg is not None or self.indexes):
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
def average_fuel_price(
    formula: FuelFormula, lng: Decimal, lpg: Decimal, work: Working, others: Sequence[tuple[FuelIndex, Decimal]] = ()
) -> Decimal:
    published, clause = say(_("three-month average")), formula.clause
    usual = ((_("LNG price"), lng, formula.lng_weight), (_("LPG price"), lpg, formula.lpg_weight))
    prices = [(label, published, price, weight) for label, price, weight in usual if weight or not others]
    prices += [(_("Index"), say("{text}", text=index.code), price, index.weight) for index, price in others]
    terms = [
        (work.rounded(label, clause, source, price, HALF_UP_TO_10_YEN, YEN_PER_TONNE), weight)
        for label, source, price, weight in prices
    ]
    products = {
        f"p{i}": say("{price} × {weight}", price=price, weight=weight) for i, (price, weight) in enumerate(terms)
    }
    return work.rounded(
        _("Average fuel price"),
        clause,
        say(" + ".join(f"{{{name}}}" for name in products), **products),
        sum((price * weight for price, weight in terms), Decimal(0)),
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
    if not pricing.adjusted:
        return Decimal("0.00")
    if pricing.before_tax and fuel.adjustment_before_tax is None and (fuel.adjustment is not None or formula is None):
        raise needs_a_formula()
    published, how = fuel.adjustment, say(_("as published"))
    if (net := fuel.adjustment_before_tax) is not None:
        published = net if pricing.before_tax else net * (1 + definition.tax_rate)
        how = how if pricing.before_tax else say("{yen} × (1 + {rate})", yen=net, rate=definition.tax_rate)
    if published is not None:
        clause, floor = pricing.adjustment_clause, FLOOR_TO_PLACES[pricing.unit_price_places]
        if floor(published) == published:
            return work.exact(_("Fuel-cost adjustment"), clause, how, floor(published), YEN_PER_M3)
        return work.rounded(_("Fuel-cost adjustment"), clause, how, published, floor, YEN_PER_M3)
    if formula is None:
        raise CannotPrice(
            Cause.ADJUSTMENT, _("The published adjustment is needed: the tariff's fuel-cost constants are not known.")
        )
    if definition.needs_lng_and_lpg and (fuel.lng is None or fuel.lpg is None):
        raise CannotPrice(Cause.FUEL_PRICE, _("The adjustment, or both the LNG and the LPG price, must be given."))
    if missing := next((index for index in definition.fuel_indexes if index.code not in fuel.indexes), None):
        raise CannotPrice(
            Cause.FUEL_PRICE, _("The adjustment, or the index “{code}”, must be given."), code=missing.code
        )
    others = [(index, fuel.indexes[index.code]) for index in definition.fuel_indexes]
    average = average_fuel_price(formula, fuel.lng or Decimal(0), fuel.lpg or Decimal(0), work, others)
    return adjust(formula, average, definition.tax_rate, work, pricing).yen_per_m3


def needs_a_formula() -> CannotPrice:
    return CannotPrice(
        Cause.VERSION,
        _("Prices before tax need an adjustment before tax, or a fuel-cost formula and fuel prices."),
    )
