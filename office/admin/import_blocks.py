"""What the import pages show."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from office.admin.blocks import Block, Facts, Notice, Table, badge, change, first_of, unbroken, verbatim
from office.imports.proposals import Sample
from office.imports.report import Remark, Report
from office.imports.resource import Column, OfficeResource

SHOWN_REMARKS = 200
SHOWN_ROWS = 5


def report_blocks(name: str, report: Report) -> Iterator[Block]:
    if report.errors:
        advice = _("Nothing was saved. Correct the rows below and choose the file again.")
        more = [_("There are so many errors that the check stopped, and other rows may have more.")] * report.stopped
        yield Notice(verbatim(_("%(file)s cannot be imported") % {"file": name}), [advice, *more], "bad")
        yield _remarks(_("Errors"), report.errors)
    elif report.new or report.updated:
        counts = [(_("New"), report.new), (_("Changed"), report.updated), (_("Unchanged"), report.unchanged)]
        yield Facts(_("Preview of %(file)s") % {"file": name}, counts, note=_("Nothing is saved yet."))
    elif report.unchanged < report.rows:
        yield Notice(_("Nothing to import"), tone="warning")
    else:
        yield Notice(_("Nothing to import"), [_("Every row of %(file)s is already stored.") % {"file": name}], "good")
    if report.summary:
        yield Notice("", report.summary)
    if report.ignored:
        yield Notice(_("These columns are not known and are ignored"), [", ".join(report.ignored)], "warning")
    if report.warnings:
        yield _remarks(_("Warnings"), report.warnings, report.unlisted_warnings)


def _remarks(title: str, remarks: list[Remark], unlisted: int = 0) -> Table:
    rows = [(str(remark.row), remark.column, remark.text) for remark in remarks[:SHOWN_REMARKS]]
    return Table(
        title, [_("Row"), _("Column"), _("What is wrong")], rows, note=first_of(len(rows), len(remarks) + unlisted)
    )


def changed_rows(report: Report) -> Table:
    rows = [
        [
            str(row.number),
            badge(_("New"), "good") if row.is_new else badge(_("Changed"), "warning"),
            *(unbroken(new if old is None else change(old, new)) for new, old in row.cells),
        ]
        for row in report.preview
    ]
    note = first_of(len(rows), report.new + report.updated)
    return Table(_("New and changed rows"), [_("Row"), "", *map(unbroken, report.headings)], rows, note=note)


def first_rows_of(name: str, sample: Sample) -> Table:
    rows = [[unbroken(row.get(label, "")) for label in sample.headings] for row in sample.rows[:SHOWN_ROWS]]
    return Table(_("First rows of %(file)s") % {"file": name}, list(map(unbroken, sample.headings)), rows)


def _need(column: Column) -> str:
    if not column.heading.required:
        return ""
    return badge(_("Required") if column.needs_value else _("Required, but its cells may be blank"), "info")


def column_guide(resource: type[OfficeResource]) -> Table:
    rows = [(column.heading.aliases[0], column.column_name, _need(column)) for column in resource.columns]
    note = _("Either heading will do, in any order. A blank cell leaves the stored value as it is.")
    return Table(_("Columns"), [_("Heading"), _("English heading"), ""], rows, note=note, half=True)
