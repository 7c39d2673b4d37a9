"""The top of a table whose headings are not known yet."""

from itertools import islice

from office.files import delimited, file_limits, workbooks
from office.files.cells import BLANKS
from office.files.content import Content
from office.files.headings import HEADING_SEARCH_ROWS


def first_rows(content: Content) -> list[list[str]]:
    """The rows that hold anything, as text. Of a workbook, those of the first sheet."""
    file_limits.check_size(len(content))
    if content.startswith((workbooks.XLSX, workbooks.XLS)):
        tried = [list(islice(sheet.rows(), HEADING_SEARCH_ROWS)) for sheet in workbooks.read_sheets(content[:])[:1]]
    else:
        lines = list(islice(delimited.Text(content), HEADING_SEARCH_ROWS))
        tried = [list(delimited.split_rows(lines, separator, strict=False)) for separator in ",\t;"]
    rows = max(tried, key=lambda rows: sum(map(len, rows)), default=[])
    return [texts for row in rows if any(texts := [str(cell).strip(BLANKS) for cell in row])]
