"""Writing Excel files. Text always stays text, so that no cell can be a formula."""

import io
from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
Tab = tuple[str, Sequence[str], Iterable[Sequence[object]]]


def write_xlsx(tabs: Iterable[Tab]) -> bytes:
    book = Workbook(write_only=True)
    for title, headings, rows in tabs:
        sheet = book.create_sheet(title[:31])
        sheet.freeze_panes = "A2"
        for index in range(1, len(headings) + 1):
            sheet.column_dimensions[get_column_letter(index)].width = 18
        top = [_cell(sheet, heading) for heading in headings]
        for cell in top:
            cell.font = Font(bold=True)
        sheet.append(top)
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()


def _cell(sheet: object, value: object) -> WriteOnlyCell:
    if value is None or type(value) in (int, Decimal, date):
        cell = WriteOnlyCell(sheet, value)
        if type(value) is int:
            cell.number_format = "#,##0"
        return cell
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", str(value)))
    cell.data_type = "s"
    return cell
