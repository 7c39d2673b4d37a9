"""Running an import, and what it reports."""

import hashlib
from dataclasses import dataclass, field
from typing import NamedTuple

import tablib
from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from import_export.results import Result, RowResult

from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.imports.resource import OfficeResource, Remark
from office.tables import read_table

PREVIEW_ROWS = 200


class PreviewRow(NamedTuple):
    number: int
    is_new: bool
    # Each cell, and the stored value that it replaces ("" if that was blank, None if nothing changes).
    cells: list[tuple[str, str | None]]


@dataclass
class Report:
    new: int = 0
    updated: int = 0
    unchanged: int = 0
    errors: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    preview: list[PreviewRow] = field(default_factory=list)

    def __str__(self) -> str:
        return _("%(new)s new, %(updated)s changed, %(unchanged)s unchanged.") % vars(self)


@transaction.atomic
def load(kind: type[OfficeResource], content: bytes, *, name: str, actor: Actor, dry_run: bool = False) -> Report:
    """Save every row, or none if the report has errors. A dry run does the same work and rolls it back."""
    require(actor, *kind.permissions())
    table = read_table(content, [column.heading for column in kind.columns])
    if not table.rows:
        raise Refused(_("The file has headings but no rows."))
    resource = kind(table, actor)
    dataset = tablib.Dataset(headers=table.columns)
    dataset.extend([row.cells[column] for column in table.columns] for row in table.rows)
    report = _report(resource, resource.import_data(dataset, use_transactions=True))
    if dry_run or report.errors:
        transaction.set_rollback(True)
    elif report.new or report.updated:
        audit.record(
            actor,
            gettext_noop("Imported a file"),
            name,
            kind=kind.kind,
            sha256=hashlib.sha256(content).hexdigest(),
            new=report.new,
            changed=[
                {column: row.cells[column] for column in (*kind.key, *before) if column in row.cells}
                | {"before": before}
                for row in table.rows
                if (before := resource.replaced.get(row.number))
            ],
        )
    return report


def _report(resource: OfficeResource, result: Result) -> Report:
    # What the library caught and is no fault of the file must not pass as a row's error.
    for caught in [*result.base_errors, *(error for row in result.error_rows for error in row.errors)]:
        raise caught.error
    table, labels = resource.table, {column.attribute: column.label for column in resource.columns}
    errors = [
        Remark(table.rows[invalid.number - 1].number, labels.get(attribute, ""), str(text))
        for invalid in result.invalid_rows
        for attribute, texts in invalid.error_dict.items()
        for text in texts
    ]
    report = Report(
        new=result.totals[RowResult.IMPORT_TYPE_NEW],
        updated=result.totals[RowResult.IMPORT_TYPE_UPDATE],
        unchanged=result.totals[RowResult.IMPORT_TYPE_SKIP],
        errors=sorted(errors + resource.errors, key=lambda remark: remark.row),
        warnings=resource.warnings,
        ignored=table.ignored,
        headings=[resource.fields[column].label for column in table.columns],
    )
    for row, outcome in zip(table.rows, result.rows, strict=True):
        if (outcome.is_new() or outcome.is_update()) and len(report.preview) < PREVIEW_ROWS:
            before = {name: _text(value) for name, value in resource.replaced.get(row.number, {}).items()}
            cells = [(_text(resource.value(row.cells, name)), before.get(name)) for name in table.columns]
            report.preview.append(PreviewRow(row.number, outcome.is_new(), cells))
    return report


def _text(value: object) -> str:
    return "" if value is None else str(value)
