"""Writing Excel files, a piece at a time. Text always stays text, so that no cell can be a formula.

openpyxl gives nothing until the whole workbook is made, which for a long list is after the browser has given up.
"""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from html import escape
from typing import Any

from office.batches import batched
from office.files.tables import keeps_its_text

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Below the headings.
MOST_ROWS = 1_048_575
Tab = tuple[str, Sequence[str], Iterable[Sequence[object]]]

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_HEADING, _WHOLE, _DATE, _MOMENT, _TEXT = 1, 2, 3, 4, 5
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/>'
    '<numFmt numFmtId="165" formatCode="yyyy-mm-dd hh:mm"/></numFmts>'
    '<fonts count="2"><font><sz val="11"/><name val="Yu Gothic"/></font>'
    '<font><b/><sz val="11"/><name val="Yu Gothic"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="6">'
    + "".join(
        f'<xf numFmtId="{form}" fontId="{font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>'
        for form, font in ((0, 0), (0, 1), (3, 0), (164, 0), (165, 0), (49, 0))
    )
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Excel would read _x0041_ as "A".
_ESCAPE_LIKE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_DAY_ZERO = datetime.fromisoformat("1899-12-30")


class _Buffer(io.RawIOBase):
    """A write-only buffer for the zip archive, emptied by `drain`."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def drain(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)


def write_xlsx(tabs: Iterable[Tab]) -> bytes:
    return b"".join(stream_xlsx(tabs))


def stream_xlsx(tabs: Iterable[Tab]) -> Iterator[bytes]:
    return _workbook([(str(title), _sheet(headings, rows)) for title, headings, rows in tabs])


def stream_marked_rows(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """A sheet to edit. It is filtered to the rows that have a first cell, and Excel keeps typed text as text."""
    return _workbook([(title, _marked_sheet(headings, rows))])


def _workbook(sheets: list[tuple[str, Iterator[str]]]) -> Iterator[bytes]:
    buffer = _Buffer()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, xml in _package_files([title for title, _pieces in sheets]).items():
            archive.writestr(name, _DECLARATION + xml)
        for number, (_title, pieces) in enumerate(sheets, 1):
            with archive.open(f"xl/worksheets/sheet{number}.xml", "w") as part:
                for xml in pieces:
                    part.write(xml.encode())
                    yield buffer.drain()
    yield buffer.drain()


def _package_files(titles: list[str]) -> dict[str, str]:
    """The XML of every file in the workbook except the sheets, by path."""
    parts = [(f"worksheets/sheet{number}.xml", "worksheet") for number in range(1, len(titles) + 1)]
    parts.append(("styles.xml", "styles"))
    types = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{XLSX.removesuffix("sheet")}{kind}+xml"/>'
        for path, kind in [("workbook.xml", "sheet.main"), *parts]
    )
    names = (escape(re.sub(r"[][:*?/\\']", " ", title)[:31]) for title in titles)
    sheets = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="rId{n}"/>' for n, name in enumerate(names, 1))
    return {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _links([("xl/workbook.xml", "officeDocument")]),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews>'
        f"<sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _links(parts),
        "xl/styles.xml": _STYLES,
    }


def _links(parts: list[tuple[str, str]]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(parts, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _top(headings: Sequence[str], first_width: int = 18) -> str:
    return (
        f'{_DECLARATION}<worksheet {_MAIN}><sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        f'<cols><col min="1" max="1" width="{first_width}" customWidth="1"/>'
        f'<col min="2" max="{max(len(headings), 2)}" width="18" customWidth="1"/></cols>'
        f"<sheetData>{_row(1, headings, _HEADING)}"
    )


def _sheet(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield _top(headings)
    for some in batched(enumerate(rows, 2), 500):
        yield "".join(_row(number, values) for number, values in some)
    yield "</sheetData></worksheet>"


def _marked_sheet(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    yield _top(headings, first_width=90)
    last = 1
    for some in batched(enumerate(rows, 2), 500):
        yield "".join(_row(number, values, _TEXT, hidden=not values[0]) for number, values in some)
        last += len(some)
    yield (
        f'</sheetData><autoFilter ref="A1:{_letters(len(headings) - 1)}{last}"><filterColumn colId="0"><customFilters>'
        '<customFilter operator="notEqual" val=" "/></customFilters></filterColumn></autoFilter></worksheet>'
    )


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def _row(number: int, values: Sequence[object], text_style: int = 0, *, hidden: bool = False) -> str:
    cells = (
        f'<c r="{_letters(index)}{number}"{_cell(value, text_style)}</c>'
        for index, value in enumerate(values)
        if value is not None and value != ""
    )
    shown = ' hidden="1"' if hidden else ""
    return f'<row r="{number}"{shown}>{"".join(cells)}</row>'


def _cell(value: object, text_style: int) -> str:
    if type(value) is int:
        return f' s="{_WHOLE}"><v>{value}</v>'
    if isinstance(value, Decimal):
        return f"><v>{value:f}</v>"
    if isinstance(value, datetime):
        return f' s="{_MOMENT}"><v>{(value.replace(tzinfo=None) - _DAY_ZERO) / timedelta(days=1)}</v>'
    if isinstance(value, date):
        return f' s="{_DATE}"><v>{(value - _DAY_ZERO.date()).days}</v>'
    text = _NOT_XML.sub("", str(value))
    text = _ESCAPE_LIKE.sub("_x005F_", text if keeps_its_text(text) else f"'{text}")
    return f' s="{text_style}" t="inlineStr"><is><t xml:space="preserve">{escape(text, quote=False)}</t></is>'
