"""Journal lines, and what the files of all accounting products share."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.utils.translation import gettext as _

from payments.formats.records import fault

# Tax classes, spelled as 弥生 does. Other formats translate them.
TAXABLE_SALES = "課税売上込10%"
EXEMPT_SALES = "非課売上"
OUT_OF_SCOPE = "対象外"
TAXED = re.compile("(?P<kind>課税売上|課対仕入)込(?P<reduced>軽減)?(?P<percent>[0-9.]+%)")
FORMULA = re.compile("[-=+@＝＋－＠−]")


@dataclass(frozen=True, kw_only=True)
class Side:
    """The debit or the credit of a line."""

    account: str
    sub_account: str = ""
    department: str = ""
    tax_class: str = OUT_OF_SCOPE
    tax: int = 0  # included in the line's amount, and of the same sign


@dataclass(frozen=True, kw_only=True)
class JournalLine:
    day: date
    debit: Side
    credit: Side
    amount: int  # with tax; a negative one is written with the sides exchanged
    summary: str = ""
    voucher: int | None = None  # 伝票No


def taxable_sales(percent: str, *, reduced: bool = False) -> str:
    return f"課税売上込{'軽減' if reduced else ''}{percent}"


def taxable_purchase(percent: str) -> str:
    return f"課対仕入込{percent}"


def sides(number: int, line: JournalLine) -> tuple[Side, Side]:
    """The debit and the credit as they are written, for the amount without its sign."""
    debit, credit = line.debit, line.credit
    if line.amount < 0:
        debit, credit = replace(credit, tax=-credit.tax), replace(debit, tax=-debit.tax)
    for side in (debit, credit):
        for label, name in ((_("account"), side.account), (_("tax class"), side.tax_class)):
            if not name.strip():
                raise fault(number, label, _("it is blank."))
        if not 0 <= side.tax <= abs(line.amount):
            raise fault(number, _("tax"), _("the tax must be a part of the amount, with the same sign."))
    return debit, credit


def utf8_csv(headings: Sequence[str], rows: Iterable[Sequence[str | int]]) -> bytes:
    text = io.StringIO()
    safe = ([f"'{cell}" if isinstance(cell, str) and FORMULA.match(cell) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\r\n").writerows([headings, *safe])
    return text.getvalue().encode("utf-8-sig")
