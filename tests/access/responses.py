"""What a response holds, whatever its format, and whether the stocked office's awkward text stayed text in it."""

import csv
import io
import re
import zipfile

from openpyxl import load_workbook

from office.files.spreadsheets import XLSX
from tests.billing.making import text_of as pdf_text

# As markup, as the end of an attribute, escaped twice, run as a template, and inside an attribute that is a script.
UNESCAPED = re.compile(r"""<k~>|["']k~['{]|&amp;lt;k~|k~49|\s(?:x-|@|:|on)[\w:.-]+="[^"]*k~""")


def cells_of(response, content):
    """Each cell that holds text, and whether a spreadsheet would work it out."""
    if response["Content-Type"] == XLSX:
        cells = (cell for sheet in load_workbook(io.BytesIO(content)) for row in sheet.rows for cell in row)
        return [(str(cell.value), cell.data_type == "f") for cell in cells]
    return [
        (cell, cell.startswith("=")) for row in csv.reader(io.StringIO(_decoded(response, content))) for cell in row
    ]


def _decoded(response, content):
    return content.decode("cp932" if response.charset == "Shift_JIS" else "utf-8-sig")


def text_and_unescaped(response):
    """Its text, and the places where AWKWARD was not escaped."""
    kind, content = response.get("Content-Type", "").partition(";")[0], response.getvalue()
    if kind in (XLSX, "text/csv"):
        cells = cells_of(response, content)
        return " ".join(text for text, _is_formula in cells), [text for text, is_formula in cells if is_formula]
    if kind == "application/zip":
        archive = zipfile.ZipFile(io.BytesIO(content))
        return " ".join(pdf_text(archive.read(name)) for name in archive.namelist()), []
    text = pdf_text(content) if kind == "application/pdf" else _decoded(response, content)
    found = UNESCAPED.finditer(text) if kind == "text/html" and "k~" in text else ()
    return text, [text[max(each.start() - 80, 0) : each.end()] for each in found]
