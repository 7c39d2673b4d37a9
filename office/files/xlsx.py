"""What calamine leaves out of an xlsx file: its error cells and its cells' formats."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO
from xml.etree import ElementTree

from django.utils.translation import gettext as _

from office.errors import Refused
from office.files import file_limits
from office.files.sheet_extras import Extras, Formats, Position, code_format

Opener = Callable[[], IO[bytes]]

_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^<>/]*>')
_ERROR = re.compile(rb' t="e"')
# A formula that was never calculated. One that came to "" is marked t="str".
_NO_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
# Some writers give cells a namespace prefix, or leave out their addresses.
_UNUSUAL_CELL = re.compile(rb'<(?:\w+:c[ >]|c(?:>| (?![^<>]*\br=")))')


def extras(content: bytes) -> dict[str, Extras]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > file_limits.UNPACKED_MEGABYTES * 2**20:
        message = _("The workbook is larger than %(size)s MB once unpacked. Save it as CSV.")
        raise Refused(message % {"size": file_limits.UNPACKED_MEGABYTES})
    parts = {_path(name): partial(archive.open, name) for name in archive.namelist()}
    if "xl/workbook.xml" not in parts and parts.keys() & {"xl/workbook.bin", "content.xml"}:
        raise Refused(_("The file is an xlsb or OpenDocument workbook. Save it as xlsx or CSV."))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in _tree(parts["xl/_rels/workbook.xml.rels"])}
    codes = _code_styles(_tree(parts["xl/styles.xml"])) if "xl/styles.xml" in parts else {}
    found = {}
    for sheet in _tree(parts["xl/workbook.xml"]).iterfind("{*}sheets/{*}sheet"):
        name, target = sheet.attrib["name"], next(targets[id_] for key, id_ in sheet.items() if key.endswith("}id"))
        part = parts.get(_path(f"xl/{target}")) or parts[_path(target)]
        found[name] = Extras(sorted(_errors(name, part)), partial(_formats, part, codes))
    return found


def _path(name: str) -> str:
    """Excel minds neither backslashes nor case in the names of parts."""
    return posixpath.normpath(name.replace("\\", "/")).lstrip("/").lower()


def _tree(part: Opener) -> ElementTree.Element:
    with part() as file:
        return ElementTree.parse(file).getroot()


def _code_styles(styles: ElementTree.Element) -> dict[str, str]:
    forms = {
        form.get("numFmtId"): code_format(form.get("formatCode", "")) for form in styles.iterfind("{*}numFmts/{*}*")
    }
    used = (forms.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number): form for number, form in enumerate(used) if form}


def _formats(part: Opener, codes: dict[str, str]) -> Formats:
    for position, cell in _cells(part) if codes else ():
        if form := codes.get(cell.get("s", "0")):
            yield position, form


def _cells(part: Opener) -> Iterator[tuple[Position, ElementTree.Element]]:
    row = 0
    with part() as file:
        for _event, element in ElementTree.iterparse(file):
            if element.tag.endswith("}row"):
                row, column = int(element.get("r", row + 1)), 0
                for cell in element:
                    column = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
                    yield (row - 1, column - 1), cell
                element.clear()


def _errors(name: str, part: Opener) -> Iterator[Position]:
    """A sheet's error cells. It is refused as soon as its rectangle is too large."""
    columns, last_row, usual = {b"A"}, 1, True
    # Searching the text is many times quicker than parsing it.
    for xml in _whole_rows(part):
        if cells := _FILLED.findall(xml):
            columns.update(column for column, _row in cells)
            last_row = max(last_row, *map(int, {row for _column, row in cells}))
        if last_row * max(map(_column_number, columns)) > file_limits.SHEET_CELLS:
            raise Refused(
                _("Sheet “%(sheet)s” is too large. Delete any stray cells far from the table, or save it as CSV.")
                % {"sheet": name}
            )
        if usual := usual and not _UNUSUAL_CELL.search(xml):
            yield from _error_cells(xml)
    for position, cell in () if usual else _cells(part):
        uncalculated = cell.find("{*}f") is not None and not cell.findtext("{*}v") and cell.get("t") != "str"
        if uncalculated or cell.get("t") == "e":
            yield position


def _whole_rows(part: Opener) -> Iterator[bytes]:
    pending: list[bytes] = []
    with part() as file:
        while block := file.read(1 << 20):
            rows, end, rest = block.rpartition(b"row>")
            if end:
                yield b"".join([*pending, rows, end])
                pending = []
            pending.append(rest)
    yield b"".join(pending)


def _error_cells(xml: bytes) -> Iterator[Position]:
    for mark in (*_ERROR.finditer(xml), *_NO_RESULT.finditer(xml)):
        start = xml.rfind(b' r="', 0, xml.find(b">", mark.start()))
        if (cell := _FILLED.match(xml, start)) and b't="str"' not in cell[0]:
            yield int(cell[2]) - 1, _column_number(cell[1]) - 1


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
