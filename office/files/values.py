"""Parsers for cells as clerks type them and Excel saves them. Each raises ValueError rather than guess."""

import re
import unicodedata
from datetime import date, time, timedelta
from decimal import ROUND_HALF_EVEN, Decimal

from django.utils.translation import gettext as _

from office.files.cells import EXCEL_DIGITS, Cell, as_text, fold, invalid
from office.files.dates import parse_date, parse_datetime, parse_month, parse_time

__all__ = [
    "Cell",
    "parse_bool",
    "parse_code",
    "parse_date",
    "parse_datetime",
    "parse_decimal",
    "parse_digits",
    "parse_integer",
    "parse_month",
    "parse_phone",
    "parse_postal_code",
    "parse_text",
    "parse_time",
]

_NUMBER = re.compile(
    r"""
    (?P<sign>[-+▲△])?\ ?
    (?:[¥\\]\ ?(?(sign)|(?P<late_sign>[-▲△])?))?  # CP932 keeps ¥ as a backslash
    (?P<digits>(?:[1-9]\d{0,2}(?:,\d{3})+|\d+)(?:\.\d+)?|\.\d+)
    \ ?(?:(?:円|yen)(?:/(?:t|トン|m[3³]))?|m[3³](?:/[h時])?|立方メ-トル|号|kw)?
    """,
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)
_EXPONENT = re.compile(r"[-+]?\d(?:\.\d+E[-+]?|E[-+])\d+", re.IGNORECASE)
# A number of 10 digits, or a mobile one of 11, without its first 0.
_PHONE_WITHOUT_ZERO = re.compile(r"[1-9]\d{8}|[2-9]0\d{8}", re.ASCII)
# No column keeps over four decimal places. Floating-point error is far smaller, and fills all 15 digits.
_FINEST, _NOISE, _NOISY_DIGITS = Decimal("0.0001"), Decimal("1e-7"), 14
_BOOLEANS = {
    **dict.fromkeys(["1", "true", "yes", "はい", "○", "〇", "◯", "有", "有り", "あり"], True),
    **dict.fromkeys(["0", "false", "no", "いいえ", "×", "✕", "無", "無し", "なし"], False),
}


def parse_text(cell: Cell) -> str:
    """A name or an address, on one line. Never normalised, because NFKC changes 神 and ㈱."""
    if isinstance(cell, date | time | timedelta):
        raise invalid(
            cell, _("Excel made “%(value)s” a date or a time. Format the column as text and enter the value again.")
        )
    return re.sub(r" *[\t\n\r\v\f\u2028\u2029][\t\n\r\v\f\u2028\u2029 ]*", " ", as_text(cell))


def parse_code(cell: Cell) -> str:
    """A meter number or similar key. Undoes Excel's changes to it where that is unambiguous."""
    if isinstance(cell, str) and cell.isascii() and cell.isalnum():  # most codes, and nothing below applies to them
        return cell
    text = unicodedata.normalize("NFKC", parse_text(cell))
    if protected := re.fullmatch(r"""="(.*)"|'(.*)""", text):
        text = (protected[1] or protected[2] or "").strip()
    numeric = not isinstance(cell, str)
    if _EXPONENT.fullmatch(text) or (numeric and len(text) > EXCEL_DIGITS):
        raise invalid(
            cell,
            _("Excel made “%(value)s” a number and lost digits. Format the column as text and enter the code again."),
        )
    if whole := re.fullmatch(r"([0-9]+)(?:\.0+)?", text):
        return whole[1]
    if numeric or not text:
        raise invalid(cell, _("“%(value)s” is not a code. Format the column as text and enter the code again."))
    if not text.isprintable():
        raise invalid(cell, _("“%(value)s” holds an invisible character. Type the code again."))
    return text


def parse_digits(cell: Cell, length: int) -> str:
    """A numeric code of a fixed length, with the leading zeros that Excel drops put back."""
    code = parse_code(cell)
    if not (code.isascii() and code.isdigit() and len(code) <= length):
        raise invalid(cell, _("“%(value)s” is not a code of %(length)s digits. Enter digits only."), length=length)
    return code.zfill(length)


def parse_postal_code(cell: Cell) -> str:
    text = fold(parse_code(cell)).removeprefix("〒").strip()
    # No code is below 001-0000, so Excel can have dropped two zeros at most.
    if not re.fullmatch(r"\d{3} ?-? ?\d{4}|[1-9]\d{4,5}", text, re.ASCII):
        raise invalid(cell, _("“%(value)s” is not a postal code. Enter seven digits, like 100-0001."))
    digits = re.sub("[- ]", "", text).zfill(7)
    return f"{digits[:3]}-{digits[3:]}"


def parse_phone(cell: Cell) -> str:
    """As it is written, with the leading zero that Excel drops put back."""
    text = parse_code(cell)
    if len(re.findall("[0-9]", text)) < 5:
        raise invalid(cell, _("“%(value)s” is not a phone number."))
    return f"0{text}" if _PHONE_WITHOUT_ZERO.fullmatch(text) else text


def parse_decimal(cell: Cell) -> Decimal:
    # `repr` keeps the two digits that Excel hides, which makes floating-point error easier to detect.
    text = (isinstance(cell, float) and _without_noise(repr(cell))) or fold(cell)
    bracketed = text.startswith("(") and text.endswith(")")
    match = _NUMBER.fullmatch(text[1:-1].strip() if bracketed else text)
    sign = match and (match["sign"] or match["late_sign"])
    if not match or (bracketed and sign):
        raise invalid(cell, _why_not_a_number(text))
    digits = match["digits"].replace(",", "")
    digits = _without_noise(digits) or digits
    whole, _point, fraction = digits.partition(".")
    if len((whole + fraction.rstrip("0")).lstrip("0")) > EXCEL_DIGITS:
        raise invalid(cell, _("“%(value)s” has more than %(limit)s digits. Check it, or round it."), limit=EXCEL_DIGITS)
    number = Decimal(digits)
    return number.copy_negate() if number and (bracketed or sign not in (None, "+")) else number


def _without_noise(digits: str) -> str | None:
    """3.21 for the 3.20999999999998 that Excel makes of 131.45 − 128.24. None for any other kind of number."""
    if len(digits) < _NOISY_DIGITS or abs(number := Decimal(digits)) >= 10**EXCEL_DIGITS:
        return None
    rounded = number.quantize(_FINEST, ROUND_HALF_EVEN)
    noisy = len(number.normalize().as_tuple().digits) >= _NOISY_DIGITS and abs(number - rounded) < _NOISE
    return f"{rounded.normalize():f}" if noisy else None


def _why_not_a_number(text: str) -> str:
    if _EXPONENT.fullmatch(text):
        return _("“%(value)s” has an exponent, so digits may be lost. Write the number out in full.")
    if re.search(r"\d ?[百千万億]", text):
        return _("“%(value)s” is counted in a larger unit. Write the number out in full, like 12000.")
    if "," in text and re.fullmatch(r"[-+▲△]?[\d.,]+", text):
        return _("The comma in “%(value)s” does not mark thousands. Use a point for decimals, like 1,234.5.")
    return _("“%(value)s” is not a number. Enter it like 1234.5 or -3.21.")


def parse_integer(cell: Cell) -> int:
    number = parse_decimal(cell)
    if number != int(number):
        raise invalid(cell, _("“%(value)s” is not a whole number. Enter it without a fraction."))
    return int(number)


def parse_bool(cell: Cell) -> bool:
    answer = _BOOLEANS.get(fold(cell).lower().removesuffix(".0"))
    if answer is None:
        raise invalid(cell, _("“%(value)s” is neither yes nor no. Enter 1 for yes or 0 for no."))
    return answer
