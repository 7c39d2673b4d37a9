"""Usage from meter readings, and truing up estimates. Whole m³ are an int, and tenths a Decimal."""

from collections.abc import Sequence
from decimal import Decimal

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.schema import TENTH, Usage
from tariffs.engine.text import translatable as _


def counted(value: Usage, tenths: bool) -> Usage:
    """A dial or a usage without the decimals that the tariff does not read."""
    return int(value * 10) * TENTH if tenths else int(value)


def advance(meter: str, previous: Usage, current: Usage, digits: int | None, *, tenths: bool = False) -> Usage:
    """The usage between two readings, each cut to 1 m³ or to 0.1 m³."""
    previous, current = (counted(previous, True), counted(current, True)) if tenths else (int(previous), int(current))
    passed = current - previous
    if passed >= 0:
        return passed
    # More than half a turn of the dial is a misreading, not a roll-over.
    turn: int = 10**digits if digits else 0
    if 0 < passed + turn <= turn // 2:
        return passed + turn
    raise CannotPrice(
        Cause.READING,
        _("Meter {meter} goes down from {previous} to {current}, which is no roll-over of its dial."),
        meter=meter,
        previous=previous,
        current=current,
    )


def true_up(total: Usage, estimates: Sequence[Usage]) -> list[Usage]:
    """Splits a measured `total` among the estimated periods and the measured period after them, which comes last.

    The measured period gets the remainder. If that is negative, it shares with the period before it and takes the odd
    m³, or the odd tenth. Earlier estimates are reduced too only if that is still not enough.
    """
    kept, step = list(estimates), TENTH if isinstance(total, Decimal) else 1
    while sum(kept) > total:
        kept.pop()
    sharing = len(estimates) - len(kept) + 1
    each, odd = divmod(int((total - sum(kept)) // step), sharing)
    return kept + [each * step] * (sharing - odd) + [(each + 1) * step] * odd
