"""A meter's readings in time order, and its roll-overs."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from contracts.models import Meter, Reading
from contracts.units import Units
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import DAY
from tariffs.engine.schema import Usage
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.usage import advance, counted

# The order of events within a day.
INSTALLED, DAY_START, DAY_END = range(3)
Moment = tuple[date, int]
# Whether a dial is read to 0.1 m³ at that moment.
TenthsAt = Callable[[Moment], bool]


class Measurement(NamedTuple):
    moment: Moment
    dial: Usage
    # None at the installation.
    reading: Reading | None

    @property
    def day(self) -> date:
        return self.moment[0]


def last_day(moment: Moment) -> date:
    """The last day that is over by then."""
    return moment[0] if moment[1] == DAY_END else moment[0] - DAY


def measurement(meter: Meter, reading: Reading | None, tenths_at: TenthsAt | None = None) -> Measurement:
    if reading is None or reading.value is None:
        moment, value, reading = (meter.installed_on, INSTALLED), meter.initial_reading, None
    else:
        moment, value = (reading.date, DAY_START if reading.kind == Reading.Kind.OPENING else DAY_END), reading.value
    return Measurement(moment, counted(value, tenths_at(moment)) if tenths_at else int(value), reading)


def measurements(meter: Meter, readings: Iterable[Reading], tenths_at: TenthsAt | None = None) -> list[Measurement]:
    """From the installation on. Estimates and other meters' readings are left out."""
    own = [each for each in readings if each.meter_id == meter.pk and each.value is not None]
    return sorted([measurement(meter, each, tenths_at) for each in (None, *own)], key=lambda each: each.moment)


def passed(meter: Meter, earlier: Measurement, later: Measurement) -> Usage:
    """In tenths if either dial is. Raises CannotPrice."""
    tenths = isinstance(later.dial - earlier.dial, Decimal)
    return advance(meter.number, earlier.dial, later.dial, meter.digits, tenths=tenths)


def rolls_over(meter: Meter, earlier: Measurement, later: Measurement) -> bool:
    try:
        return later.dial < earlier.dial and passed(meter, earlier, later) > 0
    except CannotPrice:
        return False


def describe_rollover(meter: Meter, earlier: Measurement, later: Measurement, history: list[Measurement]) -> Message:
    """A correct reading after one that was too high looks like a roll-over, so this questions the earlier one."""
    message = say(
        _(
            "Meter {meter} goes down from {previous} to {current}. That is taken as a roll-over of its dial, "
            "and as {usage} m³. Check the reading of {day} too: if {previous} was too high, correct it."
        ),
        meter=meter.number,
        previous=earlier.dial,
        current=later.dial,
        usage=passed(meter, earlier, later),
        day=earlier.day,
    )
    before = next((each for each in reversed(history) if each.moment < earlier.moment), None)
    if not before or before.dial > later.dial:
        return message
    text = _("{rollover} It showed {dial} on {day}, so perhaps only {usage} m³ have passed since then.")
    return say(text, rollover=message, dial=before.dial, day=before.day, usage=later.dial - before.dial)


def rollovers(
    meter: Meter, readings: Iterable[Reading], units: Units | None = None
) -> Iterator[tuple[Measurement, Measurement, Message]]:
    history = measurements(meter, readings) if meter.digits else []
    for earlier, later in pairwise(history):
        if not rolls_over(meter, earlier, later):
            continue
        # The tariff is looked up only now, since an import checks every meter.
        tenths_at = (lambda _moment: True) if (units := units or Units()).at_meter(meter, later.day) else None
        exact = {each.moment: measurement(meter, each.reading, tenths_at) for each in history}
        high, low = exact[earlier.moment], exact[later.moment]
        if rolls_over(meter, high, low):
            yield high, low, describe_rollover(meter, high, low, list(exact.values()))
