"""A meter's readings in time order, and its roll-overs."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from contracts.models import Meter, Reading
from tariffs.engine.errors import CannotPrice
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.usage import advance

# The order of events within a day.
INSTALLED, DAY_START, DAY_END = range(3)
Moment = tuple[date, int]


class Measurement(NamedTuple):
    moment: Moment
    dial: int
    # None at the installation.
    reading: Reading | None

    @property
    def day(self) -> date:
        return self.moment[0]


def measurement(meter: Meter, reading: Reading | None) -> Measurement:
    if reading is None or reading.value is None:
        return Measurement((meter.installed_on, INSTALLED), int(meter.initial_reading), None)
    order = DAY_START if reading.kind == Reading.Kind.OPENING else DAY_END
    return Measurement((reading.date, order), int(reading.value), reading)


def measurements(meter: Meter, readings: Iterable[Reading]) -> list[Measurement]:
    """From the installation on. Estimates and other meters' readings are left out."""
    own = [each for each in readings if each.meter_id == meter.pk and each.value is not None]
    return sorted([measurement(meter, each) for each in (None, *own)], key=lambda each: each.moment)


def rolls_over(meter: Meter, earlier: Measurement, later: Measurement) -> bool:
    try:
        return later.dial < earlier.dial and advance(meter.number, earlier.dial, later.dial, meter.digits) > 0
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
        usage=advance(meter.number, earlier.dial, later.dial, meter.digits),
        day=earlier.day,
    )
    before = next((each for each in reversed(history) if each.moment < earlier.moment), None)
    if not before or before.dial > later.dial:
        return message
    text = _("{rollover} It showed {dial} on {day}, so perhaps only {usage} m³ have passed since then.")
    return say(text, rollover=message, dial=before.dial, day=before.day, usage=later.dial - before.dial)


def rollovers(meter: Meter, readings: Iterable[Reading]) -> Iterator[tuple[Measurement, Measurement, Message]]:
    history = measurements(meter, readings) if meter.digits else []
    for earlier, later in pairwise(history):
        if rolls_over(meter, earlier, later):
            yield earlier, later, describe_rollover(meter, earlier, later, history)
