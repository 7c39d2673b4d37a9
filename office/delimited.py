"""The rows of a CSV or tab-separated file, whatever its encoding and line ends."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from django.utils.translation import gettext as _

from office.errors import Refused

_BOMS = {codecs.BOM_UTF8: "utf-8-sig", codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# What Python's CP932 makes of the bytes that the code page leaves undefined.
_NOT_CP932 = re.compile("[\x80\uf8f0-\uf8f3]")
_SPLIT_NUMBER = re.compile(r"[-▲△¥\\]?[1-9]\d{0,2},\d{3}(?!\d).*")


def decode(content: bytes) -> str:
    marked = next((encoding for bom, encoding in _BOMS.items() if content.startswith(bom)), None)
    encoding = marked or "utf-8"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        salvaged = content.decode(encoding, "replace")
    # Damaged UTF-8 often passes as CP932, with every name garbled.
    if not marked and len(re.findall("[ぁ-ヿ一-鿿]", salvaged)) <= salvaged.count("\ufffd"):
        salvaged = _NOT_CP932.sub("\ufffd", content.decode("cp932", "replace"))
        if "\ufffd" not in salvaged:
            return salvaged
    line = len(re.findall(r"\r\n?|\n", salvaged.partition("\ufffd")[0])) + 1
    raise Refused(
        _("Line %(line)s is damaged, or is not in UTF-8, UTF-16 or Shift_JIS. Save the file as “CSV UTF-8” or xlsx.")
        % {"line": line}
    )


def split_rows(text: str, separator: str, *, strict: bool = True) -> Iterator[list[str]]:
    count = 0
    try:
        for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict):
            count += 1
            yield row
    except csv.Error:
        if strict:
            raise Refused(
                _("Row %(row)s: a quotation mark is not closed or is out of place. Remove it, or double it.")
                % {"row": count + 1}
            ) from None


def check_widths(rows: Sequence[tuple[int, Sequence[str]]], *, width: int, needed: int, ended: bool) -> None:
    """Refuse a numbered row whose cells may have slid sideways or been cut off.

    `width` counts the cells of the heading row, `needed` those up to the last required column, and `ended`
    says whether the file closes with a line end. A file may drop its trailing blanks or add a trailing
    separator, so long as it does that throughout.
    """
    lengths = [len(cells) for _number, cells in rows]
    uniform = len(set(lengths)) == 1
    keeps_blanks = any(len(cells) >= width and not cells[width - 1] for _number, cells in rows)
    cut_off = not ended and bool(rows) and lengths[-1] < min(lengths[:-1], default=width)
    for number, cells in rows:
        if len(cells) > width and (not uniform or any(_SPLIT_NUMBER.match(",".join(p)) for p in pairwise(cells))):
            raise too_many_cells(number)
        if len(cells) < width and (len(cells) < needed or keeps_blanks or (cut_off and number == rows[-1][0])):
            raise Refused(
                _(
                    "Row %(row)s has %(found)s cells under %(expected)s headings, so the file may be cut off. "
                    "Save it again, or complete or delete the row."
                )
                % {"row": number, "found": len(cells), "expected": width}
            )


def too_many_cells(number: int) -> Refused:
    return Refused(
        _(
            "Row %(row)s has more cells than there are headings. Delete the extra cells, and put "
            "quotation marks around a value that holds a comma, like 1,234."
        )
        % {"row": number}
    )
