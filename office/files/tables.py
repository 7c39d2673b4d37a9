"""The one reader behind every import, and the CSV writer whose files it reads back."""

import codecs
import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

from django.utils.translation import gettext as _

from office.batches import batched
from office.errors import Refused
from office.files import delimited, file_limits, footers, workbooks
from office.files.cells import BLANKS, NONE_MARKS, Cell, as_text, fold
from office.files.content import BLOCK, Content
from office.files.headings import HEADING_SEARCH_ROWS, HeadingRow, bad_cell, check_headings, find_headings
from office.files.headings import Heading as Heading
from office.files.values import parse_text

# Takes a row's number, a column's name or "", and what was left out there.
Warn = Callable[[int, str, str], None]
Body = Iterable[tuple[int, Sequence[Cell]]]
Find = Callable[[Iterable[Sequence[Cell]]], HeadingRow]
Check = Callable[[HeadingRow], None]

# In English and in Japanese, the column that a workbook of rejected rows adds. It is no part of the data.
CAUSE_HEADINGS = ("import_error", "取込エラー")
_EXCEL_ERRORS = frozenset(["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"])
# HTML, XML or PDF, which other systems save with a workbook's extension.
_MARKUP = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:<(?:\?xml|!doctype|html|head|meta|table)|MIME-Version:|%PDF-)", re.I)
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ufffd]")
# Also matches after leading apostrophes, so that such text survives being exported and read back.
_FORMULA = re.compile(f"['{BLANKS}]*[-=+@#＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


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


class OpenSheet(NamedTuple):
    """The heading row, and the numbered rows of data with all their cells as they stand."""

    top: HeadingRow
    body: Body


def read_table(content: bytes, headings: Sequence[Heading]) -> Table:
    columns, rows, ignored = open_table(content, headings)
    return Table(columns, list(rows), ignored)


def open_table(content: Content, headings: Sequence[Heading], warn: Warn | None = None) -> OpenTable:
    """Read a workbook or a text file, telling them apart by content. Raises Refused rather than guess.

    Totals, notes and bad cells in dispensable columns are left out only if there is a `warn` to be told of it.
    """
    return table_of(open_sheet(content, *by_headings(headings), warn), warn)


def by_headings(headings: Sequence[Heading]) -> tuple[Find, Check]:
    return partial(find_headings, headings=headings), partial(check_headings, headings=headings)


def open_sheet(content: Content, find: Find, check: Check, warn: Warn | None) -> OpenSheet:
    """`find` picks the heading row under each separator or on each sheet, and `check` may refuse the best."""
    file_limits.check_size(len(content))
    if content.startswith((workbooks.XLSX, workbooks.XLS)):
        return _read_workbook(content[:], find, check, warn)
    if _MARKUP.match(content[:BLOCK]):
        raise Refused(_("The file is HTML, XML or PDF, whatever its name says. Save the table as xlsx or CSV."))
    return _read_text(content, find, check, warn)


def left_out(cause: str) -> str:
    return _("The value is left out, and any stored one stays: %(cause)s") % {"cause": cause}


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """CSV lines without a BOM. Text that a spreadsheet would run gets an apostrophe, which read_table removes."""
    for row in chain([header], rows):
        line = io.StringIO()
        csv.writer(line).writerow(map(_escape_formula, row))
        yield line.getvalue()


def stream_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    # Without the byte-order mark, Excel takes the file for Shift_JIS.
    yield codecs.BOM_UTF8
    for lines in batched(write_csv(header, rows), 500):
        yield "".join(lines).encode()


def keeps_its_text(text: str) -> bool:
    """Whether text survives being written to a workbook and read back. If not, it needs an apostrophe first."""
    return text not in _EXCEL_ERRORS and not (text.startswith("'") and _FORMULA.match(text))


def _escape_formula(value: object) -> str:
    text = "" if value is None else format(value, "f") if isinstance(value, Decimal) else str(value)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def _read_text(content: Content, find: Find, check: Check, warn: Warn | None) -> OpenSheet:
    text = delimited.Text(content)
    if text.is_blank():
        raise Refused(_("The file is empty."))
    # Excel hides this line, so it has no row number.
    declared = re.match(r'"?sep=([,\t;|])"?[,\t;]*[\r\n]', next(iter(text)), re.IGNORECASE)

    def split(separator: str, *, strict: bool) -> Iterator[list[str]]:
        return delimited.split_rows(islice(text, bool(declared), None), separator, strict=strict)

    separators = declared[1] if declared else ",\t;"
    tried = {mark: find(split(mark, strict=False)) for mark in separators}
    separator, top = max(tried.items(), key=lambda item: item[1].fit())
    if not top.found and any("\0" in line for line in islice(text, HEADING_SEARCH_ROWS)):
        raise Refused(_("The file holds NUL characters, so it is not plain text. Save it as “CSV UTF-8” or xlsx."))
    check(top)
    rows = islice(enumerate(split(separator, strict=True), 1), top.number, None)
    filled = ((number, cells) for number, cells in rows if "".join(cells).strip(BLANKS))
    needed = max((index + 1 for index, heading in top.found.items() if heading.required), default=0)
    body = delimited.checking_widths(
        (row for row in filled if not _skips(*row, top, warn)),
        text,
        width=len(top.labels),
        needed=needed,
        labelled=max(index for index, label in enumerate(top.labels, 1) if label),
        is_memo=partial(_is_memo, top.found.get(len(top.labels) - 1)),
    )
    return OpenSheet(top, body)


def _is_memo(last: Heading | None, text: str) -> bool:
    """Whether a cell beyond the last column is a note, rather than that column's value shifted by a stray comma."""
    if not last or not text.strip(BLANKS + NONE_MARKS):
        return bool(last and last.required)
    try:
        last.parse(text)
    except ValueError:
        return not re.match(r"\d{3}", fold(text))
    return False


def _read_workbook(content: bytes, find: Find, check: Check, warn: Warn | None) -> OpenSheet:
    sheets = [(sheet, find(sheet.rows())) for sheet in workbooks.read_sheets(content)]
    if not sheets:
        raise Refused(_("The file is empty."))
    used = [(sheet, top) for sheet, top in sheets if any(map(_has_values, islice(sheet.rows(), top.number, None)))]
    filled = [(sheet, top) for sheet, top in used if top.fit()[0]]
    if len(filled) > 1:
        raise Refused(
            _("Several sheets have these headings: %(sheets)s. Keep one, and import the others separately.")
            % {"sheets": ", ".join(sheet.name for sheet, _top in filled)}
        )
    # Prefer a sheet with data but a missing heading to an empty template sheet, so that the error is useful.
    started = [(sheet, top) for sheet, top in used if top.fit()[1] > 1]
    sheet, top = max(filled or started or sheets, key=lambda item: item[1].fit())
    check(top)
    return OpenSheet(top, _sheet_body(sheet, top, warn))


def _sheet_body(sheet: workbooks.Sheet, top: HeadingRow, warn: Warn | None) -> Body:
    merged = {row + 1: c for (row, left), (_end, right) in sheet.merged for c in top.found if left <= c <= right}
    heading_ends = max((end + 1 for (row, _left), (end, _right) in sheet.merged if row < top.number), default=0)
    for number, cells in _with_errors(sheet, top):
        if _has_values(cells) and not _skips(number, cells, top, warn):
            if number <= heading_ends:
                message = _("Row %(row)s: the headings are merged over several rows. Put them in a single row.")
                raise Refused(message % {"row": number})
            if number in merged:
                cause = _("cells are merged. Unmerge them and fill in each.")
                raise bad_cell(number, top.labels[merged[number]], cause)
            yield number, cells


def _with_errors(sheet: workbooks.Sheet, top: HeadingRow) -> Body:
    """The rows under the headings. An error reads as it does in a text file, not as a blank."""
    errors: defaultdict[int, dict[int, Cell]] = defaultdict(dict)
    for row, column in sheet.errors:
        if row >= top.number and column in top.found:
            errors[row + 1][column] = "#N/A"
    for number, cells in islice(enumerate(sheet.rows(), 1), top.number, None):
        if bad := errors.pop(number, None):
            cells = [bad.get(index, cell) for index, cell in enumerate(cells)]
        yield number, cells
    for number, bad in errors.items():
        yield number, [bad.get(index, "") for index in range(len(top.labels))]


def _has_values(cells: Sequence[Cell]) -> bool:
    return any(not isinstance(cell, str) or cell.strip(BLANKS) for cell in cells)


def _skips(number: int, cells: Sequence[Cell], top: HeadingRow, warn: Warn | None) -> bool:
    """Whether the row is a total or a note."""
    if not footers.may_be_footer(cells):
        return False
    total = footers.is_total(cells, [index for index, heading in top.found.items() if heading.required])
    if total and not warn:
        raise Refused(_("Row %(row)s is a total, not data. Delete it.") % {"row": number})
    names = [index for index, heading in top.found.items() if heading.parse is parse_text]
    if not (warn and (total or footers.is_note(cells, names))):
        return False
    text = " ".join(word for cell in cells if _has_values([cell]) for word in as_text(cell).split())
    quoted = _CONTROL.sub("", text if len(text) <= 40 else text[:40] + "…")
    warn(number, "", _("“%(value)s” is taken for a total or a note, and the row is skipped.") % {"value": quoted})
    return True


def table_of(sheet: OpenSheet, warn: Warn | None) -> OpenTable:
    top, body = sheet
    ignored = [label for index, label in enumerate(top.labels) if index not in top.found]
    ignored = [label for label in ignored if label and label not in CAUSE_HEADINGS]
    return OpenTable([heading.name for heading in top.found.values()], _rows(top, body, ignored, warn), ignored)


def _rows(top: HeadingRow, body: Body, ignored: list[str], warn: Warn | None) -> Iterator[Row]:
    width = len(top.labels)
    unnamed = [index for index in range(width) if not top.labels[index]]
    columns = list(top.found.items())
    for count, (number, cells) in enumerate(body):
        if count == file_limits.ROWS:
            raise file_limits.too_many_rows(count)
        if len(cells) > width:
            unnamed += range(width, len(cells))
            width = len(cells)
        elif len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        for index in [index for index in unnamed if _has_values([cells[index]])]:
            unnamed.remove(index)
            ignored.append(_("column %(number)s (no heading)") % {"number": index + 1})
        values = {}
        for index, heading in columns:
            try:
                values[heading.name] = _clean(cells[index], heading)
            except ValueError as error:
                if not (warn and heading.dispensable):
                    raise bad_cell(number, top.labels[index], str(error)) from None
                values[heading.name] = None
                warn(number, heading.name, left_out(str(error)))
        yield Row(number, values)


def _clean(cell: Cell, heading: Heading) -> Cell:
    if type(cell) is not str:
        return cell
    text = cell.strip(BLANKS)
    if not text or (heading.dash_is_blank and not text.strip(NONE_MARKS)):
        return None
    if len(text) > file_limits.CELL_CHARACTERS:
        cause = _("the cell has more than %(limit)s characters.")
        raise ValueError(cause % {"limit": f"{file_limits.CELL_CHARACTERS:,}"})
    if text.isalnum():  # most cells, and nothing below applies to them
        return text
    if control := _CONTROL.search(text):
        cause = _("there is a control or garbled character (U+%(code)s). Type the value again.")
        raise ValueError(cause % {"code": f"{ord(control[0]):04X}"})
    if text in _EXCEL_ERRORS:
        raise ValueError(
            _("the cell holds an Excel error, such as #N/A, or a formula with no result. Enter the value itself.")
        )
    return as_read(text)


def as_read(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return text[1:].strip(BLANKS) if text.startswith("'") and _FORMULA.match(text) else text
