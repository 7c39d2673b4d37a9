"""Months and runs of days. Both ends of a period are counted."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Any

from pydantic_core import core_schema

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.text import translatable as _

DAY = timedelta(days=1)
MONTHS_IN_YEAR = 12


@dataclass(frozen=True, order=True, slots=True)
class Month:
    year: int
    month: int

    @classmethod
    def of(cls, day: date) -> "Month":
        return _month(day.year, day.month)

    @classmethod
    def parse(cls, text: object) -> "Month":
        if isinstance(text, Month):
            return text
        if not (match := re.fullmatch(r"((?:19|20)[0-9]{2})-(0[1-9]|1[0-2])", str(text))):
            raise ValueError(f"{text!r} is not a month; write it as YYYY-MM")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.year:04d}-{self.month:02d}"

    def __add__(self, months: int) -> "Month":
        year, index = divmod(self.year * MONTHS_IN_YEAR + self.month - 1 + months, MONTHS_IN_YEAR)
        return _month(year, index + 1)

    def __sub__(self, months: int) -> "Month":
        return self + -months

    def since(self, earlier: "Month") -> int:
        return (self.year - earlier.year) * MONTHS_IN_YEAR + self.month - earlier.month

    def through(self, last: "Month") -> list["Month"]:
        return [self + count for count in range(last.since(self) + 1)]

    def day(self, number: int) -> date:
        """That day of the month, or its last day if the month is shorter."""
        return date(self.year, self.month, min(number, calendar.monthrange(self.year, self.month)[1]))

    @property
    def first_day(self) -> date:
        return date(self.year, self.month, 1)

    @property
    def last_day(self) -> date:
        return self.day(31)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.to_string_ser_schema(when_used="json")
        )


# A run asks for the same few months millions of times.
_month = lru_cache(maxsize=512)(Month)


@dataclass(frozen=True, slots=True)
class Period:
    start: date
    end: date

    def __post_init__(self) -> None:
        if self.end < self.start:
            raise CannotPrice(
                Cause.READING,
                _("The period ends on {end}, before it starts on {start}."),
                start=self.start,
                end=self.end,
            )

    def __contains__(self, day: date) -> bool:
        return self.start <= day <= self.end

    @property
    def days(self) -> int:
        return (self.end - self.start).days + 1

    @property
    def month(self) -> Month:
        """The usage month: the month of the last day."""
        return Month.of(self.end)


def a_year_after(day: date) -> date:
    return (Month.of(day) + MONTHS_IN_YEAR).day(day.day)
