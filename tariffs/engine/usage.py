"""From dials to cubic metres, and from estimates back to the truth."""

from decimal import Decimal

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.text import translatable as _


def advance(meter: str, previous: Decimal | int, current: Decimal | int, digits: int | None) -> int:
    """What passed between two readings, each without its fraction."""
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
    """Share a measured `total` among the estimated periods and the one after them, which comes last.

    That one gets the rest. If the rest is negative, it shares with the period before it and takes the odd m³;
    estimates further back are drawn in only when even that leaves too little.
    """
    kept = list(estimates)
    while sum(kept) > total:
        kept.pop()
    sharing = len(estimates) - len(kept) + 1
    each, odd = divmod(total - sum(kept), sharing)
    return kept + [each] * (sharing - odd) + [each + 1] * odd
