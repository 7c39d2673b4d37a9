"""A refused file as a workbook with each row's causes, to mend and load again."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from django.utils import translation
from django.utils.translation import gettext as _

from office.files.cells import Cell
from office.files.content import Content
from office.files.spreadsheets import MOST_ROWS, stream_marked_rows
from office.files.tables import CAUSE_HEADINGS, as_read
from office.imports.mapped import MappedFile, TableKind, mapping_for
from office.imports.report import Report


def rejected_rows(kind: type[TableKind], content: Content, report: Report) -> Iterator[bytes]:
    """No row was saved, so the good ones are in it too, behind a filter. Otherwise loading it would lose them."""
    causes = defaultdict(list)
    for error in report.errors:
        causes[error.row].append(f"{error.column}: {error.text}" if error.column else error.text)
    mapping = mapping_for(kind, content, report.mapping) if report.mapping else None
    top, body = MappedFile(kind, content, mapping).sheet(lambda *remark: None)
    earlier = {index for index, label in enumerate(top.labels) if label in CAUSE_HEADINGS}
    rows = (
        [
            " / ".join(causes.get(number, ())),
            *(_written(cell) for index, cell in enumerate(cells) if index not in earlier),
        ]
        for number, cells in body
        if number in causes or _holds_every_row(report)
    )
    heading = CAUSE_HEADINGS[translation.get_language() == "ja"]
    labels = [label for label in top.labels if label not in CAUSE_HEADINGS]
    return stream_marked_rows(_("Rejected rows"), [heading, *labels], rows)


def _holds_every_row(report: Report) -> bool:
    return report.rows <= MOST_ROWS


def advice_on(report: Report) -> str:
    if not _holds_every_row(report):
        return _("The file is too long for Excel, so the workbook has only the rejected rows. Mend the file itself.")
    return _("The workbook shows the rejected rows, and holds the others behind its filter. Mend it and load it whole.")


def _written(cell: Cell) -> object:
    if isinstance(cell, float):
        return Decimal(repr(cell))
    return as_read(cell) if isinstance(cell, str) else cell
