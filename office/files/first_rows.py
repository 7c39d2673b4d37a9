"""The top of a table whose headings are not known yet."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import islice

from office.files import delimited, file_limits, workbooks
from office.files.cells import BLANKS
from office.files.content import Content
from office.files.headings import HEADING_SEARCH_ROWS

# A number or a date. 1月 and 12月使用量 are headings.
_FIGURE = re.compile(r"[-¥\\▲△]?[0-9](?![0-9]?月(?![0-9]))")


def first_rows(content: Content) -> list[list[str]]:
    """The rows that hold anything, as text. Of a workbook, those of the fullest sheet."""
    file_limits.check_size(len(content))
    if content.startswith((workbooks.XLSX, workbooks.XLS)):
        tried = [list(islice(sheet.rows(), HEADING_SEARCH_ROWS)) for sheet in workbooks.read_sheets(content[:])]
    else:
        lines = list(islice(delimited.Text(content), HEADING_SEARCH_ROWS))
        tried = [list(delimited.split_rows(lines, separator, strict=False)) for separator in ",\t;"]
    rows = max(tried, key=lambda rows: sum(map(len, rows)), default=[])
    return [texts for row in rows if any(texts := [str(cell).strip(BLANKS) for cell in row])]


def plain(text: str) -> str:
    """Without case, width or spaces."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def same_headings(one: Iterable[str], other: Iterable[str]) -> bool:
    return set(filter(None, map(plain, one))) == set(filter(None, map(plain, other)))


def heading_row(rows: Sequence[Sequence[str]], least: int) -> int | None:
    """The index of the row with the most words, among those that have at least `least` and no figure or date."""
    words = [0 if any(_FIGURE.match(plain(cell)) for cell in row) else sum(map(bool, row)) for row in rows]
    return words.index(max(words)) if max(words, default=0) >= least else None
