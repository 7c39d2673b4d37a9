"""The sheets of an Excel workbook, with the cells in them that only look blank."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, NamedTuple
from xml.etree import ElementTree

from django.utils.translation import gettext as _
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from office import file_limits
from office.cells import Cell
from office.errors import Refused

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Position = tuple[int, int]  # row and column, from 0

_XLSX_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^<>/]*>')
_XLSX_ERROR = re.compile(rb' t="e"')
# A formula that was never calculated. One that came to "" is marked t="str".
_XLSX_NO_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06\x10\x00")
# The BIFF8 records BOOLERR and FORMULA when they hold an error. Each starts with its row and column.
_XLS_ERROR = re.compile(rb"\x05\x02\x08\x00(....)...\x01|\x06\x00..(....)..\x02\x00.\x00\x00\x00\xff\xff", re.DOTALL)


class Sheet(NamedTuple):
    name: str
    source: CalamineSheet
    errors: list[Position]
    merged: list[tuple[Position, Position]]

    def rows(self) -> Iterator[Sequence[Cell]]:
        """From A1, one at a time. calamine gives the blank rows above the first cell, but not the columns before it."""
        margin: list[Cell] = [""] * (self.source.start or (0, 0))[1]
        with _refusing_damage():
            for row in self.source.iter_rows():
                yield [*margin, *row]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except Refused:
        raise
    except PasswordError:
        raise Refused(_("The workbook has a password. Save a copy without one.")) from None
    except BaseException as error:
        # Damage surfaces as almost any error, or as a Rust panic, which is no Exception and cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise Refused(_("The file is damaged or is not an Excel workbook. Save it again as xlsx or CSV.")) from error


def read_sheets(content: bytes) -> list[Sheet]:
    """The visible worksheets that hold anything. calamine reads #N/A and the like as blank, so they are found apart."""
    with _refusing_damage():
        errors = _xlsx_errors(content) if content.startswith(XLSX) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        worksheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        if content.startswith(XLS):
            errors = dict(zip((about.name for about in worksheets), _xls_errors(content), strict=False))
        visible = [book.get_sheet_by_name(s.name) for s in worksheets if s.visible == SheetVisibleEnum.Visible]
        return [Sheet(s.name, s, errors.get(s.name, []), s.merged_cell_ranges or []) for s in visible if s.start]


def _xlsx_errors(content: bytes) -> dict[str, list[Position]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > file_limits.UNPACKED_MEGABYTES * 2**20:
            message = _("The workbook is larger than %(size)s MB once unpacked. Save it as CSV.")
            raise Refused(message % {"size": file_limits.UNPACKED_MEGABYTES})
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        errors = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
            target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
            with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as part:
                errors[sheet.attrib["name"]] = sorted(_scan(sheet.attrib["name"], part))
        return errors


def _scan(name: str, part: IO[bytes]) -> Iterator[Position]:
    """A sheet's error cells. It is refused as soon as its rectangle is too large."""
    columns, last_row = {b"A"}, 1
    for xml in _whole_rows(part):
        if cells := _XLSX_FILLED.findall(xml):
            columns.update(column for column, _row in cells)
            last_row = max(last_row, *map(int, {row for _column, row in cells}))
        if last_row * max(map(_column_number, columns)) > file_limits.SHEET_CELLS:
            raise Refused(
                _("Sheet “%(sheet)s” is too large. Delete any stray cells far from the table, or save it as CSV.")
                % {"sheet": name}
            )
        yield from _xlsx_error_cells(xml)


def _whole_rows(part: IO[bytes]) -> Iterator[bytes]:
    pending: list[bytes] = []
    while block := part.read(1 << 20):
        rows, end, rest = block.rpartition(b"row>")
        if end:
            yield b"".join([*pending, rows, end])
            pending = []
        pending.append(rest)
    yield b"".join(pending)


def _xlsx_error_cells(xml: bytes) -> Iterator[Position]:
    for mark in (*_XLSX_ERROR.finditer(xml), *_XLSX_NO_RESULT.finditer(xml)):
        start = xml.rfind(b' r="', 0, xml.find(b">", mark.start()))
        if (cell := _XLSX_FILLED.match(xml, start)) and b't="str"' not in cell[0]:
            yield int(cell[2]) - 1, _column_number(cell[1]) - 1


def _xls_errors(content: bytes) -> Iterator[list[Position]]:
    for records in _XLS_SHEET.split(content)[1:]:
        yield [struct.unpack("<HH", record[1] or record[2]) for record in _XLS_ERROR.finditer(records)]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
