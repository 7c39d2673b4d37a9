"""Error cells and number formats, which calamine does not report, for both xls and xlsx."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

Position = tuple[int, int]  # row and column, from 0
# The cells that have a `code_format`, row by row.
Formats = Iterator[tuple[Position, str]]

# Colours, locales, padding and quoting.
_DECORATION = re.compile(r'\[[^]]*\]|_.|["\\]')
_CODE_FORMAT = re.compile(r"[A-Z]*-?(?=0.)[0#]+(?:-[0#]+)*")


class Extras(NamedTuple):
    errors: list[Position]
    formats: Callable[[], Formats]


def code_format(number_format: str) -> str:
    """A format that shows a number as a code, such as 00000000 or 000-0000, in its plain form. Otherwise blank."""
    # In a conditional format, such as Excel's for postal codes, the last section is the general case.
    section = number_format.split(";")[-1 if number_format.startswith("[<") else 0]
    plain = _DECORATION.sub("", section).strip()
    return plain if _CODE_FORMAT.fullmatch(plain) else ""


def shown(number: int, form: str) -> str:
    """The number as Excel shows it under a `code_format`."""
    digits, text = list(str(number)), ""
    first = form.index("0")
    for mark in reversed(form[first:]):
        text = (mark if mark == "-" else digits.pop() if digits else mark.strip("#")) + text
    return form[:first] + "".join(digits) + text
