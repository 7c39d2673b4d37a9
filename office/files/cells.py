"""Cell types, and the text normalisation that all cell parsers share."""

import math
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import TypeAlias

from django.utils.translation import gettext as _

Cell: TypeAlias = str | bool | int | float | Decimal | date | datetime | time | timedelta | None

EXCEL_DIGITS = 15
# Spaces of every width, and the zero-width marks that come along when text is pasted.
BLANKS = (
    " \t\n\r\v\f\xa0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u200b\u200c\u200d\u200e\u200f\u2028\u2029\u202f\u205f\u2060\u3000\ufeff"
)
# A cell with only these dashes means "no value".
NONE_MARKS = "-‐‑‒–—―−ー－ｰ─"
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−ー", "-"))


class FormattedNumber(str):
    """A workbook's number as its format shows it, such as 00004501."""

    @property
    def number(self) -> int:
        return int("".join(filter(str.isdigit, self)))


def as_text(cell: Cell) -> str:
    """The cell written out. A float gets the digits that Excel shows, so 0.1 + 0.2 is 0.3."""
    if isinstance(cell, float) and math.isfinite(cell):
        cell = Decimal(f"{cell:.{EXCEL_DIGITS}g}")
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    text = "" if cell is None else str(cell).strip(BLANKS)
    if not text:
        raise ValueError(_("The cell is blank. Enter a value."))
    return text


def fold(cell: Cell) -> str:
    """The cell in half-width characters, with every kind of dash as a hyphen."""
    text = as_text(cell)
    if text.isascii():
        return text
    # NFKC alone would turn 10² into 102.
    folded = (char if unicodedata.category(char) == "No" else unicodedata.normalize("NFKC", char) for char in text)
    return "".join(folded).translate(_DASHES)


def invalid(cell: Cell, message: str, **details: object) -> ValueError:
    """The error for a message that quotes the cell as %(value)s."""
    text = as_text(cell)
    return ValueError(message % {"value": text if len(text) <= 40 else text[:40] + "…", **details})
