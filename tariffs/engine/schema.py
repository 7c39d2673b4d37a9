"""Building blocks of the engine's validated inputs."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from decimal import Decimal, InvalidOperation
from enum import StrEnum
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer, PlainValidator, ValidationError

from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def to_json(self) -> dict[str, Any]:
        """Compact: what has its default is left out, so a default must never change."""
        return self.model_dump(mode="json", exclude_defaults=True)


class Labelled(StrEnum):
    """A choice with a label for forms."""

    label: str

    def __new__(cls, value: str, label: str = "") -> "Labelled":
        member = str.__new__(cls, value)
        member._value_ = value
        member.label = label
        return member


class Invalid(ValueError):
    """Raised in a validator, to carry a translatable message through pydantic."""

    def __init__(self, template: str, /, **values: Any) -> None:
        self.message = Message(template, values)
        super().__init__(self.message.render())


def _no_float(value: Any) -> Any:
    if isinstance(value, float | bool):
        raise Invalid(_("Give an exact number, as text or as an integer."))
    if _is_too_long(value):
        raise Invalid(_("The number has too many digits."))
    return value


def _is_too_long(value: Any) -> bool:
    """Writing out 1e99999999, or 0e-99999999, would take hours."""
    if isinstance(value, str):
        if len(value) > MOST_DIGITS:
            return True
        with suppress(InvalidOperation):
            value = Decimal(value)
    return isinstance(value, Decimal) and max(abs(value.adjusted()), len(value.as_tuple().digits)) > MOST_DIGITS


def _iso_date(value: Any) -> Any:
    if isinstance(value, date) or (isinstance(value, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", value)):
        return value
    raise Invalid(_("Write a date as YYYY-MM-DD."))


def _volume(value: Any) -> int | Decimal:
    """Whole m³ stay an int, so that a tariff without tenths gives integers everywhere."""
    if type(value) is int and 0 <= value < LARGEST:
        return value
    try:
        number = Decimal(_no_float(value))
    except (InvalidOperation, TypeError):
        raise Invalid(_("Give a number of m³.")) from None
    if not (number.is_finite() and 0 <= number < LARGEST):
        raise Invalid(_("A volume is from 0, and has at most 12 digits."))
    if number * 10 % 1:
        raise Invalid(_("A volume has at most one decimal."))
    return int(number) if number.as_tuple().exponent >= 0 else abs(number).quantize(TENTH)  # type: ignore[operator]


TENTH = Decimal("0.1")
MOST_DIGITS = 30
_EXACT = BeforeValidator(_no_float)
LARGEST = 10**12
Signed = Annotated[Decimal, Field(gt=-LARGEST, lt=LARGEST, decimal_places=6), _EXACT]
Figure = Annotated[Decimal, Field(ge=0, lt=LARGEST, decimal_places=6), _EXACT]
Positive = Annotated[Decimal, Field(gt=0, lt=LARGEST, decimal_places=6), _EXACT]
# A bound in a field's own `Field` would be overridden by its type's, so each range is a type.
Percent = Annotated[Decimal, Field(ge=0, lt=100, decimal_places=6), _EXACT]
DailyPercent = Annotated[Decimal, Field(gt=0, lt=1, decimal_places=6), _EXACT]
Rate = Annotated[Decimal, Field(ge=0, lt=1, decimal_places=4), _EXACT]
Whole = Annotated[int, Field(ge=0, lt=LARGEST), _EXACT]
Usage = Annotated[
    Decimal | int,
    PlainValidator(_volume),
    PlainSerializer(lambda volume: volume if isinstance(volume, int) else str(volume), when_used="json"),
]
Count = Annotated[int, Field(ge=1, le=999), _EXACT]
Days = Annotated[int, Field(ge=0, le=366), _EXACT]
Places = Annotated[int, Field(ge=2, le=4), _EXACT]
MonthNumber = Annotated[int, Field(ge=1, le=12), _EXACT]
# The years for which the national holidays are known, with room for the payment period.
Day = Annotated[date, Field(ge=date(1950, 1, 1), le=date(2098, 12, 31)), BeforeValidator(_iso_date)]


def problems(error: ValidationError) -> Iterator[tuple[tuple[int | str, ...], Message]]:
    """Each fault that pydantic found, as its place and a message."""
    for found in error.errors():
        cause = found.get("ctx", {}).get("error")
        if isinstance(cause, Invalid):
            yield found["loc"], cause.message
        else:
            yield found["loc"], say("{text}", text=cause or found["msg"])
