"""The convenience-store barcode (GS1-128 料金代理収納): its 44 digits and its bars."""

import re
from datetime import date

from barcode.charsets import code128  # type: ignore[import-untyped]
from django.utils.translation import gettext as _
from stdnum import ean

from billing.documents.pdf.svg import rectangle
from office.errors import Refused

STAMP_FROM = 50_000  # a receipt needs a revenue stamp from this amount before tax
LARGEST_AMOUNT = 999_999  # what the digits can hold; stores take less

_FNC1 = 102


def slip_code(issuer: str, free: str, due: date, amount: int, before_tax: int, reissue: int = 0) -> str:
    """The free digits are filled with zeros on the left."""
    if not re.fullmatch("[0-9]{6}", issuer):
        raise Refused(_("The barcode's issuer code must be 6 digits, not “%(value)s”.") % {"value": issuer})
    if not re.fullmatch("[0-9]{1,21}", free):
        raise Refused(_("The barcode's reference must be 1 to 21 digits, not “%(value)s”.") % {"value": free})
    if not 0 < amount <= LARGEST_AMOUNT:
        raise Refused(_("A barcode can carry 1 to 999,999 yen, not %(value)s.") % {"value": f"{amount:,}"})
    if not 0 <= reissue <= 9:
        raise Refused(_("A barcode can count 0 to 9 reissues, not %(value)s.") % {"value": reissue})
    digits = f"91{issuer}{free:0>21}{reissue:d}{due:%y%m%d}{before_tax >= STAMP_FROM:d}{amount:06d}"
    return digits + ean.calc_check_digit(digits)


def drawing(code: str) -> dict[str, str] | None:
    """The bars as one SVG path, in modules, and the digits in the two lines that a cashier expects."""
    if not code:
        return None
    if not re.fullmatch("91[0-9]{42}", code) or ean.calc_check_digit(code[:-1]) != code[-1]:
        raise Refused(_("“%(value)s” is not the 44 digits of a convenience-store barcode.") % {"value": code})
    bars = re.finditer("1+", _modules(code))
    return {
        "path": "".join(rectangle(bar.start(), 0, bar.end(), 1) for bar in bars),
        "digits": f"(91){code[2:8]}-{code[8:30]}\n{code[30:36]}-{code[36]}-{code[37:43]}-{code[43]}",
    }


def _modules(code: str) -> str:
    """Always Start C, FNC1 and 22 pairs: the 288 modules of barcode.html. 1 is black."""
    symbols = [code128.START_CODES["C"], _FNC1, *(int(code[start : start + 2]) for start in range(0, 44, 2))]
    check = sum(max(place, 1) * symbol for place, symbol in enumerate(symbols)) % 103
    # The table's stop pattern lacks its closing bar.
    return "".join(code128.CODES[symbol] for symbol in [*symbols, check]) + code128.STOP + "11"
