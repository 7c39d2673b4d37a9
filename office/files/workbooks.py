"""Reads the sheets of an Excel workbook, including the error cells that calamine reports as blank."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from django.utils.translation import gettext as _
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from office.errors import Refused
from office.files import xls, xlsx
from office.files.cells import EXCEL_DIGITS, Cell, FormattedNumber
from office.files.sheet_extras import Extras, Formats, Position, shown

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NO_EXTRAS = Extras([], lambda: iter(()))


class Sheet(NamedTuple):
    name: str
    source: CalamineSheet
    errors: list[Position]
    merged: list[tuple[Position, Position]]
    formats: Callable[[], Formats] = _NO_EXTRAS.formats

    def rows(self) -> Iterator[Sequence[Cell]]:
        """Yields the rows from A1. A number that is formatted as a code comes as the text that Excel shows."""
        # calamine gives the blank rows above the first cell, but not the columns before it.
        margin: list[Cell] = [""] * (self.source.start or (0, 0))[1]
        with _refusing_damage():
            coded = next(formats := self.formats(), None)
            for index, values in enumerate(self.source.iter_rows()):
                cells = [*margin, *values]
                while coded and coded[0][0] <= index:
                    (row, column), form = coded
                    if row == index and column < len(cells):
                        cells[column] = _as_code(cells[column], form)
                    coded = next(formats, None)
                yield cells


def _as_code(cell: Cell, form: str) -> Cell:
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        return cell
    return FormattedNumber(shown(int(cell), form)) if 0 <= cell < 10**EXCEL_DIGITS and not cell % 1 else cell


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except Refused:
        raise
    except BaseException as error:
        # Damage surfaces as almost any error, or as a Rust panic, which is no Exception and cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise Refused(_("The file is damaged or is not an Excel workbook. Save it again as xlsx or CSV.")) from error


def read_sheets(content: bytes) -> list[Sheet]:
    """The visible worksheets that hold anything. calamine reads #N/A and the like as blank, so they are found apart."""
    with _refusing_damage():
        if content.startswith(XLS) and xls.has_password(content):
            raise Refused(_("The workbook has a password. Save a copy without one."))
        extras = xls.extras(content) if content.startswith(XLS) else xlsx.extras(content)
        book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(content)), []
        for about in book.sheets_metadata:
            visible = about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible
            if visible and (source := book.get_sheet_by_name(about.name)).start:
                errors, formats = extras.get(about.name, _NO_EXTRAS)
                sheets.append(Sheet(about.name, source, errors, source.merged_cell_ranges or [], formats))
        return sheets
