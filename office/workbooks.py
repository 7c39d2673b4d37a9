"""The sheets of an Excel workbook, with the cells in them that only look blank."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree import ElementTree

from django.utils.translation import gettext as _
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from office.cells import Cell
from office.errors import Refused

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# calamine holds the whole rectangle of a sheet, and ends the process if that does not fit in memory.
MAX_CELLS = 50_000_000
MAX_UNPACKED_BYTES = 1 << 30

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
    rows: Sequence[Sequence[Cell]]
    errors: list[Position]
    merged: list[tuple[Position, Position]]


def read_sheets(content: bytes) -> list[Sheet]:
    """The visible worksheets. calamine reads an error such as #N/A as blank, so those are looked up apart."""
    try:
        errors = _xlsx_errors(content) if content.startswith(XLSX) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        worksheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
        if content.startswith(XLS):
            errors = dict(zip((about.name for about in worksheets), _xls_errors(content), strict=False))
        visible = [book.get_sheet_by_name(s.name) for s in worksheets if s.visible == SheetVisibleEnum.Visible]
        return [
            Sheet(s.name, s.to_python(skip_empty_area=False), errors.get(s.name, []), s.merged_cell_ranges or [])
            for s in visible
        ]
    except Refused:
        raise
    except PasswordError:
        raise Refused(_("The workbook has a password. Save a copy without one.")) from None
    except BaseException as error:
        # Damage surfaces as almost any error, or as a Rust panic, which is no Exception and cannot be imported.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise Refused(_("The file is damaged or is not an Excel workbook. Save it again as xlsx or CSV.")) from error


def _xlsx_errors(content: bytes) -> dict[str, list[Position]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise Refused(_("The workbook is too large. Save it as CSV."))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        errors = {}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
            target = next(targets[value] for key, value in sheet.items() if key.endswith("}id"))
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            _check_extent(sheet.attrib["name"], xml)
            errors[sheet.attrib["name"]] = sorted(_xlsx_error_cells(xml))
        return errors


def _check_extent(name: str, xml: bytes) -> None:
    columns, last_row = {b"A"}, b"1"
    for cell in _XLSX_FILLED.finditer(xml):
        columns.add(cell[1])
        last_row = cell[2]
    if int(last_row) * max(map(_column_number, columns)) > MAX_CELLS:
        raise Refused(
            _("Sheet “%(sheet)s” is too large. Delete any stray cells far from the table, or save it as CSV.")
            % {"sheet": name}
        )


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
