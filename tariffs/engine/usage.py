"""Usage from meter readings, and truing up estimates."""

from decimal import Decimal

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.text import translatable as _


def advance(meter: str, previous: Decimal | int, current: Decimal | int, digits: int | None) -> int:
    """The usage between two readings, ignoring their fractions."""
    passed = int(current) - int(previous)
    if passed >= 0:
        return passed
    # More than half a turn of the dial is a misreading, not a roll-over.
    if digits and 0 < passed + 10**digits <= 10**digits // 2:
        return int(passed + 10**digits)
    raise CannotPrice(
        Cause.READING,
        _("Meter {meter} goes down from {previous} to {current}, which is no roll-over of its dial."),
        meter=meter,
        previous=int(previous),
        current=int(current),
    )


def true_up(total: int, estimates: list[int]) -> list[int]:
    """Splits a measured `total` among the estimated periods and the measured period after them, which comes last.

    The measured period gets the remainder. If that is negative, it shares with the period before it and takes the odd
    m³. Earlier estimates are reduced too only if that is still not enough.
    """
    kept = list(estimates)
    while sum(kept) > total:
        kept.pop()
    sharing = len(estimates) - len(kept) + 1
    each, odd = divmod(total - sum(kept), sharing)
    return kept + [each] * (sharing - odd) + [each + 1] * odd
