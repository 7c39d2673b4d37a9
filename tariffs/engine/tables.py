"""Choosing a table's row, and cutting a usage into its blocks."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import Number, ratio
from tariffs.engine.monthly_rules import Table, TableKey
from tariffs.engine.quantities import Quantities, Quantity
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Working

DIVISORS = {TableKey.USAGE_PER_CAPACITY: Quantity.CAPACITY, TableKey.USAGE_PER_MAX_HOURLY: Quantity.MAX_HOURLY}


def key_of(key: TableKey, monthly_usage: Number, contract: Quantities, clause: str, work: Working) -> Number:
    """The figure that is held against the rows' upper bounds."""
    if key is TableKey.USAGE:
        return monthly_usage
    formula = say("")
    value: Number
    if quantity := DIVISORS.get(key):
        if not (divisor := contract.of(quantity)):
            raise CannotPrice(
                Cause.QUANTITIES,
                _("The {quantity} ({name}) is 0, so no row can be chosen."),
                quantity=say(quantity.label),
                name=quantity.value,
            )
        value, formula = ratio(monthly_usage, divisor), say("{usage} ÷ {divisor}", usage=monthly_usage, divisor=divisor)
    elif key is TableKey.METER_SIZE:
        value = contract.size_of_meters
    else:
        value = contract.annual_volume if key is TableKey.ANNUAL_VOLUME else contract.of(Quantity(key.value))
    work.note(key.label, clause, formula, value)
    return value


def choose_row(rows: Sequence[Table], value: Number, key: TableKey, clause: str, work: Working) -> Table:
    index, row = next((i, row) for i, row in enumerate(rows) if row.up_to is None or value <= row.up_to)
    if len(rows) > 1:
        by_usage = key is TableKey.USAGE
        if index == 0:
            reason = _("{usage} m³ is at most {up_to} m³") if by_usage else _("{usage} is at most {up_to}")
        elif row.up_to is None:
            reason = _("{usage} m³ is above {above} m³") if by_usage else _("{usage} is above {above}")
        elif by_usage:
            reason = _("{usage} m³ is above {above} m³ and at most {up_to} m³")
        else:
            reason = _("{usage} is above {above} and at most {up_to}")
        work.note(
            _("Rate table"), clause, say(reason, usage=value, above=rows[index - 1].up_to, up_to=row.up_to), row.name
        )
    return row


class Block(NamedTuple):
    row: Table
    label: Message
    # A fraction only where the bounds are scaled.
    usage: Number


def blocks_of(rows: Sequence[Table], usage: int | Decimal, scale: Fraction) -> Iterator[Block]:
    """Those that the usage reaches, and always the first. Each bound is multiplied by `scale`."""

    def scaled(bound: int | Decimal) -> Number:
        return bound if scale == 1 else Fraction(bound) * scale

    above: int | Decimal = 0
    for row in rows:
        low, whole = scaled(above), usage if scale == 1 else Fraction(usage)
        high = whole if row.up_to is None else min(whole, scaled(row.up_to))
        if above and high <= low:
            return
        span = (
            _("up to {up_to} m³")
            if not above
            else _("above {above} m³")
            if row.up_to is None
            else _("{above}–{up_to} m³")
        )
        label = say(span, above=low, up_to=scaled(row.up_to or 0)) if len(rows) > 1 else say("")
        yield Block(row, label, high - low)  # type: ignore[operator]
        above = row.up_to or 0
