"""Runs an import, for the admin, the command and the API alike."""

import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any

from django.db import connection, transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop
from import_export.results import RowResult

from office import audit
from office.access import Actor, require
from office.admin_changes import admin_request
from office.errors import Refused
from office.files import file_limits
from office.files.content import Content, sha256
from office.files.tables import Row, Table
from office.hooks import file_imported
from office.imports.columns import hidden_columns
from office.imports.mapped import MappedFile, mapping_for
from office.imports.report import MOST_ERRORS, MOST_WARNINGS, PREVIEW_ROWS, PreviewRow, Remark, Report
from office.imports.resource import OfficeResource
from office.imports.spool import Spool

__all__ = ["Report", "load"]

CHANGES_AN_ENTRY = 2000
MASK = "••••"


def load(
    kind: type[OfficeResource],
    content: Content,
    *,
    name: str,
    actor: Actor,
    dry_run: bool = False,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    mapping: str | None = "",
) -> Report:
    """Save every row, or none if the report has errors. A dry run does the same work and rolls it back.

    `mapping` names an ImportMapping. If it is blank, one is looked for by the file's headings; if None, none is used.
    """
    require(actor, *kind.permissions())
    report, labels = Report(), {column.column_name: column.label for column in kind.columns}
    skipped: list[Remark] = []

    def warn(row: int, column: str, text: str) -> None:
        skipped.append(Remark(row, labels.get(column, ""), text))
        if len(skipped) == MOST_WARNINGS:
            report.add_warnings(skipped)
            skipped.clear()

    file = MappedFile(kind, content, None if mapping is None else mapping_for(kind, content, mapping))
    report.mapping = str(file.mapping or "")
    columns, rows, ignored = file.table(warn, report)
    read = {label for each in kind.columns for label in (each.column_name, *each.heading.aliases)}
    for headings in (each for each in kind.own_files if each <= {*read, *ignored}):
        ignored[:] = [label for label in ignored if label not in headings]  # reading the rows may add to this list
    resource = kind(Table(columns, [], ignored), actor)
    with closing(Spool()) as spool, _less_garbage_collection():
        if kind.grouped_by:
            total, parts = spool.fill(rows, resource.group_of), spool.parts()
        else:
            whole = list(islice(rows, file_limits.ROWS_AT_ONCE + 1))
            if len(whole) > file_limits.ROWS_AT_ONCE:
                raise file_limits.too_many_rows(file_limits.ROWS_AT_ONCE)
            total, parts = len(whole), iter([whole])
        if not total:
            raise Refused(_("The file has headings but no rows."))
        report.add_warnings(skipped)
        importer = _Importer(resource, report, name, sha256(content))
        resource.on_row = lambda count: on_progress(importer.done + count, total)
        with transaction.atomic():
            _lock_import_kind(kind)
            resource.begin(spool)
            for part in parts:
                if len(report.errors) >= MOST_ERRORS:
                    report.stopped = True
                    break
                importer.import_part(part)
            else:
                resource.finish()
            importer.close(dry_run)
            if dry_run or report.errors:
                transaction.set_rollback(True)
    file.finish(report)
    report.rows = total
    on_progress(total, total)
    return report


def _lock_import_kind(kind: type[OfficeResource]) -> None:
    """One import of a kind at a time, until the transaction ends. On SQLite the write lock does the same."""
    if kind.one_at_a_time and connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(hashtext(%s))", [f"import {kind.kind}"])


@contextmanager
def _less_garbage_collection() -> Iterator[None]:
    """At the usual threshold, garbage collection takes a quarter of an import's time."""
    usual = gc.get_threshold()
    gc.set_threshold(200_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


class _Importer:
    """Hands the parts to the resource, and gathers the report and the audit trail."""

    def __init__(self, resource: OfficeResource, report: Report, name: str, sha256: str) -> None:
        self.resource, self.name, self.sha256 = resource, name, sha256
        self.columns = resource.table.columns
        report.ignored, report.headings = resource.table.ignored, [resource.fields[c].label for c in self.columns]
        self.report = report
        self.done = 0
        self._changed: list[dict[str, Any]] = []
        self._outcome = hashlib.sha256()
        self._hidden = hidden_columns(resource.actor)

    def import_part(self, rows: list[Row]) -> None:
        self.resource.start_part(rows)
        outcomes = self.resource.import_rows(rows)
        self.done += len(rows)
        self._count(outcomes)
        self._collect_remarks()
        touched = [
            (row, outcome == RowResult.IMPORT_TYPE_NEW)
            for row, outcome in zip(rows, outcomes, strict=True)
            if outcome in (RowResult.IMPORT_TYPE_NEW, RowResult.IMPORT_TYPE_UPDATE)
        ]
        self._preview(touched)
        self._outcome.update(repr([row.number for row, is_new in touched if is_new]).encode())
        for row, _is_new in touched:
            if before := self.resource.replaced.get(row.number):
                self._log_change(row, before)

    def _count(self, outcomes: list[str]) -> None:
        self.report.new += outcomes.count(RowResult.IMPORT_TYPE_NEW)
        self.report.updated += outcomes.count(RowResult.IMPORT_TYPE_UPDATE)
        self.report.unchanged += outcomes.count(RowResult.IMPORT_TYPE_SKIP)

    def _collect_remarks(self) -> None:
        self.report.errors += self.resource.errors
        self.report.add_warnings(self.resource.warnings)
        self.resource.errors, self.resource.warnings = [], []

    def _preview(self, touched: list[tuple[Row, bool]]) -> None:
        """The file's first rows, which any part may hold."""
        shown = self.report.preview
        for row, is_new in touched[:PREVIEW_ROWS]:
            if len(shown) >= PREVIEW_ROWS and row.number > shown[PREVIEW_ROWS - 1].number:
                break
            replaced = self.resource.replaced.get(row.number, {})
            before = {name: MASK if old and name in self._hidden else _shown(old) for name, old in replaced.items()}
            cells = [(_shown(self.resource.value(row.cells, name)), before.get(name)) for name in self.columns]
            shown.append(PreviewRow(row.number, is_new, cells))
        self.report.preview = sorted(shown)[:PREVIEW_ROWS]

    def _log_change(self, row: Row, before: dict[str, Any]) -> None:
        self._outcome.update(repr((row.number, [(name, _text(old)) for name, old in before.items()])).encode())
        if len(self._changed) == CHANGES_AN_ENTRY:
            self._record(gettext_noop("Changed rows by importing a file"))
        named = (*self.resource.key, *before)
        self._changed.append({name: row.cells[name] for name in named if name in row.cells} | {"before": before})

    def _record(self, action: str, **details: Any) -> None:
        about = {"kind": self.resource.kind, "sha256": self.sha256}
        about |= {"mapping": self.report.mapping} if self.report.mapping else {}
        audit.record(self.resource.actor, action, self.name, **about, **details, changed=self._changed)
        self._changed = []

    def close(self, dry_run: bool) -> None:
        self._collect_remarks()
        report = self.report
        for remarks in (report.errors, report.warnings):
            remarks.sort(key=lambda remark: remark.row)
        report.stopped |= len(report.errors) > MOST_ERRORS
        del report.errors[MOST_ERRORS:]
        report.summary = [] if report.errors else self.resource.summary()
        report.outcome = self._outcome.hexdigest()
        if not report.errors and (report.new or report.updated):
            if request := admin_request():
                file_imported.send(request, self.resource.kind, self._changed, dry_run)
            self._record(gettext_noop("Imported a file"), new=report.new)


def _shown(value: object) -> str:
    """A stored figure comes with all its column's decimal places."""
    text = f"{value:f}" if isinstance(value, Decimal) else _text(value)
    return text.rstrip("0").rstrip(".") if isinstance(value, Decimal) and "." in text else text


def _text(value: object) -> str:
    return "" if value is None else str(value)
