"""The one reader behind every import, and the CSV writer whose files it reads back."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from typing import NamedTuple

from django.utils.translation import gettext as _

from office import delimited, file_limits, workbooks
from office.batches import batched
from office.cells import BLANKS, Cell
from office.errors import Refused

HEADING_SEARCH_ROWS = 100

_EXCEL_ERRORS = frozenset(["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"])
_TOTALS = frozenset(["合計", "総計", "total", "grandtotal"])
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ufffd]")
# Leading apostrophes count, so that text which already has one comes back with it.
_FORMULA = re.compile(f"['{BLANKS}]*[-=+@#＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
_HEADING_NOISE = re.compile(f"[-_*※‐−{BLANKS}]")
# Only units and hints: 氏名(カナ) and 指針(前回) are other columns than 氏名 and 指針.
_HEADING_NOTE = re.compile(
    r"[(\[【](?:(?P<scale>[百千万億]+)|円|yen|jpy|¥|m3|t|トン|kw|mj|h|時間?|号|%|[年月日]|yyyy|mm|dd|[/:・]"
    r"|単位|税込み?|必須|任意|required|optional)+[)\]】]$"
)


@dataclass(frozen=True)
class Heading:
    name: str
    aliases: tuple[str, ...] = ()
    required: bool = False


class Row(NamedTuple):
    number: int  # as Excel shows it
    cells: dict[str, Cell]


@dataclass
class Table:
    columns: list[str]
    rows: list[Row]
    ignored: list[str]


class OpenTable(NamedTuple):
    """Reading its rows may raise Refused, up to the very end. `ignored` is complete once they are all read."""

    columns: list[str]
    rows: Iterator[Row]
    ignored: list[str]


class _HeadingRow(NamedTuple):
    number: int
    labels: list[str]
    found: dict[int, str]  # column index → Heading.name
    missing: list[Heading]

    def fit(self) -> tuple[bool, int]:
        return bool(self.found) and not self.missing, len(set(self.found.values()))


def read_table(content: bytes, headings: Sequence[Heading]) -> Table:
    columns, rows, ignored = open_table(content, headings)
    return Table(columns, list(rows), ignored)


def open_table(content: bytes, headings: Sequence[Heading]) -> OpenTable:
    """Read a workbook or a text file, telling them apart by content. Raises Refused rather than guess."""
    file_limits.check_size(len(content))
    if content.startswith((workbooks.XLSX, workbooks.XLS)):
        return _read_workbook(content, headings)
    return _read_text(content, headings)


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """CSV lines without a BOM. Text that a spreadsheet would run gets an apostrophe, which read_table removes."""
    for row in chain([header], rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_defuse, row))
        yield line.getvalue()


def stream_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    # Without the byte-order mark, Excel takes the file for Shift_JIS.
    yield codecs.BOM_UTF8
    for lines in batched(write_csv(header, rows), 500):
        yield "".join(lines).encode()


def keeps_its_text(text: str) -> bool:
    """Whether a workbook's text cell is read back as it is. If not, it needs an apostrophe before it."""
    return text not in _EXCEL_ERRORS and not (text.startswith("'") and _FORMULA.match(text))


def _defuse(value: object) -> str:
    text = "" if value is None else format(value, "f") if isinstance(value, Decimal) else str(value)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _read_text(content: bytes, headings: Sequence[Heading]) -> OpenTable:
    text = delimited.Text(content)
    if text.is_blank():
        raise Refused(_("The file is empty."))
    # Excel hides this line, so it has no row number.
    declared = re.match(r'"?sep=([,\t;|])"?[,\t;]*[\r\n]', next(iter(text)), re.IGNORECASE)

    def split(separator: str, *, strict: bool) -> Iterator[list[str]]:
        return delimited.split_rows(islice(text, bool(declared), None), separator, strict=strict)

    separators = declared[1] if declared else ",\t;"
    tried = {mark: _find_headings(split(mark, strict=False), headings) for mark in separators}
    separator, top = max(tried.items(), key=lambda item: item[1].fit())
    if not top.found and any("\0" in line for line in islice(text, HEADING_SEARCH_ROWS)):
        raise Refused(_("The file holds NUL characters, so it is not plain text. Save it as “CSV UTF-8” or xlsx."))
    _check_headings(top, headings)
    rows = islice(enumerate(split(separator, strict=True), 1), top.number, None)
    body = ((number, cells) for number, cells in rows if "".join(cells).strip(BLANKS))
    required = {heading.name for heading in headings if heading.required}
    needed = max((index + 1 for index, name in top.found.items() if name in required), default=0)
    return _table(top, delimited.checking_widths(body, text, width=len(top.labels), needed=needed))


def _read_workbook(content: bytes, headings: Sequence[Heading]) -> OpenTable:
    sheets = [(sheet, _find_headings(sheet.rows(), headings)) for sheet in workbooks.read_sheets(content)]
    if not sheets:
        raise Refused(_("The file is empty."))
    used = [(sheet, top) for sheet, top in sheets if any(map(_has_values, islice(sheet.rows(), top.number, None)))]
    filled = [(sheet, top) for sheet, top in used if top.fit()[0]]
    if len(filled) > 1:
        raise Refused(
            _("Several sheets have these headings: %(sheets)s. Keep one, and import the others separately.")
            % {"sheets": ", ".join(sheet.name for sheet, _top in filled)}
        )
    # A sheet with data and a heading missing matters more than an unused template beside it.
    started = [(sheet, top) for sheet, top in used if top.fit()[1] > 1]
    sheet, top = max(filled or started or sheets, key=lambda item: item[1].fit())
    _check_headings(top, headings)
    for row, column in sheet.errors:
        if row >= top.number and column in top.found:
            raise _bad_cell(row + 1, top.labels[column], _formula_failed())
    return _table(top, _sheet_body(sheet, top))


def _sheet_body(sheet: workbooks.Sheet, top: _HeadingRow) -> Iterator[tuple[int, Sequence[Cell]]]:
    merged = {row + 1: c for (row, left), (_end, right) in sheet.merged for c in top.found if left <= c <= right}
    for number, cells in islice(enumerate(sheet.rows(), 1), top.number, None):
        if _has_values(cells):
            if number in merged:
                cause = _("cells are merged. Unmerge them and fill in each.")
                raise _bad_cell(number, top.labels[merged[number]], cause)
            yield number, cells


def _has_values(cells: Sequence[Cell]) -> bool:
    return any(not isinstance(cell, str) or cell.strip(BLANKS) for cell in cells)


def _key(label: str) -> str:
    return _HEADING_NOISE.sub("", unicodedata.normalize("NFKC", label).casefold())


def _find_headings(rows: Iterable[Sequence[Cell]], headings: Sequence[Heading]) -> _HeadingRow:
    """The row near the top that fits best, since a title or export details may hold a heading's word too."""
    exact = {_key(label): heading.name for heading in headings for label in (heading.name, *heading.aliases)}
    bare = {_HEADING_NOTE.sub("", key): name for key, name in exact.items()}
    best = _HeadingRow(0, [], {}, [])
    for number, cells in enumerate(islice(rows, HEADING_SEARCH_ROWS), 1):
        labels = [str(cell).strip(BLANKS) for cell in cells]
        names = (exact.get(key) or bare.get(_HEADING_NOTE.sub("", key)) for key in map(_key, labels))
        found = {index: name for index, name in enumerate(names) if name}
        missing = [heading for heading in headings if heading.required and heading.name not in found.values()]
        best = max(best, _HeadingRow(number, labels, found, missing), key=_HeadingRow.fit)
    return best


def _both_languages(headings: Iterable[Heading]) -> str:
    return ", ".join(f"{h.aliases[0]} ({h.name})" if h.aliases else h.name for h in headings)


def _check_headings(top: _HeadingRow, headings: Sequence[Heading]) -> None:
    if not top.found:
        raise Refused(
            _("No heading row was found. Put these headings above the data: %(columns)s.")
            % {"columns": _both_languages([heading for heading in headings if heading.required] or headings)}
        )
    if top.missing:
        raise Refused(
            _("Row %(row)s: these required columns are missing from the headings: %(columns)s.")
            % {"row": top.number, "columns": _both_languages(top.missing)}
        )
    seen: dict[str, str] = {}
    for index, name in top.found.items():
        label = top.labels[index]
        if name in seen:
            raise Refused(
                _("Row %(row)s: “%(first)s” and “%(second)s” are the same column. Delete or rename one.")
                % {"row": top.number, "first": seen[name], "second": label}
            )
        if (note := _HEADING_NOTE.search(_key(label))) and note["scale"]:
            raise _bad_cell(top.number, label, _("the column is counted in a larger unit. Write the numbers in full."))
        seen[name] = label


def _table(top: _HeadingRow, body: Iterable[tuple[int, Sequence[Cell]]]) -> OpenTable:
    ignored = [label for index, label in enumerate(top.labels) if label and index not in top.found]
    return OpenTable(list(top.found.values()), _rows(top, body, ignored), ignored)


def _rows(top: _HeadingRow, body: Iterable[tuple[int, Sequence[Cell]]], ignored: list[str]) -> Iterator[Row]:
    width = max(index for index, label in enumerate(top.labels) if label) + 1
    unnamed = [index for index in range(width) if not top.labels[index]]
    columns = [(index, name, top.labels[index]) for index, name in top.found.items()]
    row = None
    for count, (number, cells) in enumerate(body):
        if count == file_limits.ROWS:
            raise file_limits.too_many_rows(count)
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        elif len(cells) > width and _has_values(cells[width:]):
            raise delimited.too_many_cells(number)
        for index in [index for index in unnamed if _has_values([cells[index]])]:
            unnamed.remove(index)
            ignored.append(_("column %(number)s (no heading)") % {"number": index + 1})
        yield (row := Row(number, {name: _clean(cells[index], number, label) for index, name, label in columns}))
    if row and _key(next((str(cell) for cell in row.cells.values() if cell), "")) in _TOTALS:
        raise Refused(_("Row %(row)s is a total, not data. Delete it.") % {"row": row.number})


def _clean(cell: Cell, number: int, label: str) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = cell.strip(BLANKS)
    if not text:
        return None
    if len(text) > file_limits.CELL_CHARACTERS:
        cause = _("the cell has more than %(limit)s characters.")
        raise _bad_cell(number, label, cause % {"limit": f"{file_limits.CELL_CHARACTERS:,}"})
    if text.isalnum():  # most cells, and nothing below applies to them
        return text
    if control := _CONTROL.search(text):
        cause = _("there is a control or garbled character (U+%(code)s). Type the value again.")
        raise _bad_cell(number, label, cause % {"code": f"{ord(control[0]):04X}"})
    if text in _EXCEL_ERRORS:
        raise _bad_cell(number, label, _formula_failed())
    return text[1:].strip(BLANKS) if text[0] == "'" and _FORMULA.match(text) else text


def _formula_failed() -> str:
    return _("the cell holds an Excel error, such as #N/A, or a formula with no result. Enter the value itself.")


def _bad_cell(number: int, label: str, cause: str) -> Refused:
    return Refused(_("Row %(row)s, column “%(column)s”: %(cause)s") % {"row": number, "column": label, "cause": cause})
