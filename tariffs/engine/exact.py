"""Exact arithmetic: sums and products are decimals, quotients are fractions, and every rounding has a name."""

import decimal
import functools
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, ParamSpec, TypeVar

from tariffs.engine.text import translatable as _

Number = int | Decimal | Fraction
P = ParamSpec("P")
R = TypeVar("R")

_NEVER_ROUND = decimal.Context(prec=120, traps=[decimal.Inexact, decimal.InvalidOperation, decimal.DivisionByZero])


def exactly(function: Callable[P, R]) -> Callable[P, R]:
    """Run with decimals that raise rather than round, whatever context the caller has."""

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> R:
        with decimal.localcontext(_NEVER_ROUND):
            return function(*args, **kwargs)

    return run


def ratio(dividend: Number, divisor: Number) -> Fraction:
    a, b = dividend.as_integer_ratio()
    c, d = divisor.as_integer_ratio()
    return Fraction(a * d, b * c)


def percent(value: int | Decimal) -> Decimal:
    return Decimal(value).scaleb(-2, _NEVER_ROUND)


@dataclass(frozen=True)
class Rounding:
    direction: Literal["cut", "floor", "ceiling", "half_up"]
    places: int
    label: str

    def __call__(self, value: Number) -> Decimal:
        top, bottom = value.as_integer_ratio()
        if self.places >= 0:
            top *= 10**self.places
        else:
            bottom *= 10**-self.places
        sign = -1 if top < 0 else 1
        match self.direction:
            case "cut":
                units = sign * (abs(top) // bottom)
            case "floor":
                units = top // bottom
            case "ceiling":
                units = -(-top // bottom)
            case "half_up":
                units = sign * ((2 * abs(top) + bottom) // (2 * bottom))
        return Decimal(units).scaleb(-self.places, _NEVER_ROUND)


CUT_TO_YEN = Rounding("cut", 0, _("cut to 1 yen"))
CUT_TO_SEN = Rounding("cut", 2, _("cut to 0.01 yen"))
CUT_TO_100_YEN = Rounding("cut", -2, _("cut toward zero to 100 yen"))
CUT_TO_M3 = Rounding("cut", 0, _("cut to 1 m³"))
CUT_TO_PERCENT = Rounding("cut", 0, _("cut to 1%"))
FLOOR_TO_SEN = Rounding("floor", 2, _("floored to 0.01 yen"))
UP_TO_SEN = Rounding("ceiling", 2, _("rounded up to 0.01 yen"))
UP_TO_M3 = Rounding("ceiling", 0, _("rounded up to 1 m³"))
HALF_UP_TO_SEN = Rounding("half_up", 2, _("rounded half up to 0.01 yen"))
HALF_UP_TO_10_YEN = Rounding("half_up", -1, _("rounded half up to 10 yen"))
UP_TO_YEN = Rounding("ceiling", 0, _("rounded up to 1 yen"))
HALF_UP_TO_YEN = Rounding("half_up", 0, _("rounded half up to 1 yen"))
# For a part of a usage, by whether the tariff reads tenths.
USAGE_ROUNDINGS = {
    False: {"cut": CUT_TO_M3, "ceiling": UP_TO_M3, "half_up": Rounding("half_up", 0, _("rounded half up to 1 m³"))},
    True: {
        "cut": Rounding("cut", 1, _("cut to 0.1 m³")),
        "ceiling": Rounding("ceiling", 1, _("rounded up to 0.1 m³")),
        "half_up": Rounding("half_up", 1, _("rounded half up to 0.1 m³")),
    },
}
# For unit prices, by the number of decimals that the tariff gives them.
CUT_TO_PLACES = {
    2: CUT_TO_SEN,
    3: Rounding("cut", 3, _("cut to 0.001 yen")),
    4: Rounding("cut", 4, _("cut to 0.0001 yen")),
}
FLOOR_TO_PLACES = {
    2: FLOOR_TO_SEN,
    3: Rounding("floor", 3, _("floored to 0.001 yen")),
    4: Rounding("floor", 4, _("floored to 0.0001 yen")),
}
