"""The journal that 弥生会計 imports: 25 columns, no heading."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from payments.formats.journals import FORMULA, JournalLine, Side, sides
from payments.formats.records import fault
from payments.formats.registry import FileFormat, Job

ENCODING = "cp932"
NAME_BYTES = 24
SUMMARY_BYTES = 64
LARGEST_AMOUNT = 99_999_999_999
LARGEST_VOUCHER = 999_999
MISSING = "〓"  # the conventional stand-in for a character that cannot be encoded

_VARIATION_SELECTORS = re.compile("[\ufe00-\ufe0f\U000e0100-\U000e01ef]")


def write_journal(lines: Iterable[JournalLine]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows(_row(number, line) for number, line in enumerate(lines, 1))
    return text.getvalue().encode(ENCODING)


def _row(number: int, line: JournalLine) -> list[str | int]:
    if abs(line.amount) > LARGEST_AMOUNT:
        raise fault(number, _("amount"), _too_long(line.amount, LARGEST_AMOUNT))
    if line.voucher is not None and not 0 <= line.voucher <= LARGEST_VOUCHER:
        raise fault(number, _("voucher number"), _too_long(line.voucher, LARGEST_VOUCHER))
    debit, credit = sides(number, line)
    return [
        *("2000", "" if line.voucher is None else line.voucher, "", f"{line.day:%Y/%m/%d}"),
        *_side(number, debit, abs(line.amount)),
        *_side(number, credit, abs(line.amount)),
        # After the summary: 番号, 期日, タイプ, 生成元, 仕訳メモ, 付箋1, 付箋2, 調整.
        *(_summary(line.summary), "", "", 0, "", "", 0, 0, "no"),
    ]


def _side(number: int, side: Side, amount: int) -> list[str | int]:
    return [
        _name(number, _("account"), side.account, NAME_BYTES),
        _name(number, _("sub-account"), side.sub_account, NAME_BYTES),
        _name(number, _("department"), side.department, NAME_BYTES),
        _name(number, _("tax class"), side.tax_class, None),
        amount,
        side.tax,
    ]


def _name(number: int, label: str, name: str, limit: int | None) -> str:
    if cause := name_fault(name, limit):
        raise fault(number, label, cause)
    return name.strip()


def name_fault(name: str, limit: int | None = NAME_BYTES) -> str:
    """Why 弥生 cannot take the name, or "" if it can. Names must match those in 弥生, so they are never altered."""
    name = name.strip()
    if missing := [char for char in dict.fromkeys(name) if not _writable(char)]:
        cause = _("“%(name)s” has characters that Yayoi cannot read: %(characters)s.")
    elif FORMULA.match(name):
        cause = _("“%(name)s” starts like a spreadsheet formula. Rename it.")
    elif limit and len(name.encode(ENCODING)) > limit:
        cause = _("“%(name)s” is longer than %(limit)s half-width characters. Shorten it.")
    else:
        return ""
    named = " ".join(char if char.isprintable() else f"U+{ord(char):04X}" for char in missing)
    return cause % {"name": name, "characters": named, "limit": limit}


def _summary(summary: str) -> str:
    text = re.sub(r"[^\S　]+", " ", _VARIATION_SELECTORS.sub("", summary))
    text = "".join(char if _writable(char) else _stand_in(char) for char in text).strip()
    if FORMULA.match(text):
        text = f"'{text}"
    # Cut here, between characters, rather than leave it to the import.
    return text.encode(ENCODING)[:SUMMARY_BYTES].decode(ENCODING, errors="ignore")


def _stand_in(char: str) -> str:
    """A replacement for a character that CP932 lacks: m3 for ㎥, or 〓 if it has no plainer form."""
    plain = unicodedata.normalize("NFKC", char)
    return plain if plain.strip() and all(map(_writable, plain)) else MISSING


def _writable(char: str) -> bool:
    return (char.isprintable() or char == "　") and bool(char.encode(ENCODING, errors="ignore"))


def _too_long(value: int, largest: int) -> str:
    return _("“%(value)s” is not a number of at most %(width)s digits.") % {"value": value, "width": len(str(largest))}


FORMATS = (
    FileFormat(
        job=Job.JOURNAL,
        code="yayoi",
        label=gettext_lazy("Yayoi"),
        write=write_journal,
        content_type="text/csv; charset=Shift_JIS",
    ),
)
