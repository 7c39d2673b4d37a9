"""Importing a file in the admin: upload, preview, confirm."""

import hashlib
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from django import forms
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.text import format_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, badge, change, unbroken
from office.admin.pages import FormPage, Page, download
from office.errors import Refused
from office.imports import uploads
from office.imports.loading import Report, load
from office.imports.resource import Column, OfficeResource, Remark
from office.tables import write_csv

MAX_MEGABYTES = 50
SHOWN_REMARKS = 200


class UploadForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("File"),
        help_text=gettext_lazy("CSV or Excel. Nothing is saved until you have seen the preview and confirmed it."),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls"}),
    )

    def clean_file(self) -> Any:
        if (file := self.cleaned_data["file"]).size > MAX_MEGABYTES * 2**20:
            message = _("The file is larger than %(size)s MB. Split it, or use the `load` command.")
            raise forms.ValidationError(message % {"size": MAX_MEGABYTES})
        return file


class ConfirmForm(forms.Form):
    ticket = forms.CharField(widget=forms.HiddenInput)


class ResourcePage(Page):
    resource: ClassVar[type[OfficeResource]]
    of_record = False

    @classmethod
    def allows(cls, user: Any) -> bool:
        return bool(user.has_perms(cls.permissions))


class TemplatePage(ResourcePage):
    has_button = False

    def get(self, request: HttpRequest) -> HttpResponse:
        headings = [column.heading.aliases[0] for column in self.resource.columns]
        # Without the byte-order mark, Excel takes the file for Shift_JIS.
        content = "".join(write_csv(headings, [])).encode("utf-8-sig")
        return download(content, f"{self.resource.kind}.csv", "text/csv; charset=utf-8")


class ImportPage(ResourcePage, FormPage):
    form_class = UploadForm
    submit = gettext_lazy("Preview")
    template_slug: ClassVar[str]

    def buttons(self) -> Iterable[Button]:
        return [Button(_("Download a template"), admin_url(self.model_admin.model, self.template_slug))]

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        return super().show_form(form, **{"results": [_columns(self.resource)], **context})

    def post(self, request: HttpRequest) -> HttpResponseBase:
        if "ticket" not in request.POST:
            return super().post(request)
        upload = uploads.redeem(request.POST["ticket"], user=self.user, kind=self.resource.kind)
        with transaction.atomic():
            report = load(self.resource, upload.content, name=upload.name, actor=self.user)
            if not report.errors and _outcome(report) == upload.outcome:
                return self.done(_("Imported %(file)s: %(counts)s") % {"file": upload.name, "counts": report})
            transaction.set_rollback(True)
        overtaken = _("The stored data changed after your preview, so nothing was saved. Check it again.")
        return self.preview(upload.name, upload.content, report, Notice(overtaken, tone="warning"))

    def perform(self, form: UploadForm) -> HttpResponseBase:
        file = form.cleaned_data["file"]
        content = file.read()
        try:
            report = load(self.resource, content, name=file.name, actor=self.user, dry_run=True)
        except Refused as refusal:
            raise Refused(f"{file.name}: {refusal}") from refusal
        return self.preview(file.name, content, report)

    def preview(self, name: str, content: bytes, report: Report, *first: Block) -> HttpResponse:
        blocks = [*first, *report_blocks(name, report)]
        if report.errors or not (report.new or report.updated):
            return self.show_form(UploadForm(), blocks=blocks)
        ticket = uploads.keep(uploads.Upload(name, content, _outcome(report)), user=self.user, kind=self.resource.kind)
        return self.show_form(
            ConfirmForm(initial={"ticket": ticket}),
            blocks=blocks,
            buttons=[],
            submit=_("Confirm the import"),
            results=[_rows(report)],
        )


def import_pages(resource: type[OfficeResource]) -> tuple[type[Page], ...]:
    """The pages `import_KIND` and `template_KIND`, with underscores for the hyphens in KIND."""
    kind = resource.kind.replace("-", "_")
    shared = {
        "resource": resource,
        "permissions": tuple(resource.permissions()),
        "title": format_lazy(gettext_lazy("Import {things}"), things=resource.title),
    }
    return (
        type("ImportPage", (ImportPage,), {**shared, "slug": f"import_{kind}", "template_slug": f"template_{kind}"}),
        type("TemplatePage", (TemplatePage,), {**shared, "slug": f"template_{kind}"}),
    )


def report_blocks(name: str, report: Report) -> Iterator[Block]:
    if report.errors:
        advice = _("Nothing was saved. Correct the rows below and choose the file again.")
        yield Notice(_("%(file)s cannot be imported") % {"file": name}, [advice], "bad")
        yield _remarks(_("Errors"), report.errors)
    elif report.new or report.updated:
        counts = [(_("New"), report.new), (_("Changed"), report.updated), (_("Unchanged"), report.unchanged)]
        yield Facts(_("Preview of %(file)s") % {"file": name}, counts, note=_("Nothing is saved yet."))
    else:
        yield Notice(_("Nothing to import"), [_("Every row of %(file)s is already stored.") % {"file": name}], "good")
    if report.ignored:
        yield Notice(_("These columns are not known and are ignored"), [", ".join(report.ignored)], "warning")
    if report.warnings:
        yield _remarks(_("Warnings"), report.warnings)


def _outcome(report: Report) -> str:
    """Equal for two runs that would show the same preview, in whichever language."""
    replaced = [(row.number, row.is_new, [old is None or old for _new, old in row.cells]) for row in report.preview]
    return hashlib.sha256(repr((report.new, report.updated, replaced)).encode()).hexdigest()


def _first_of(shown: int, total: int) -> str:
    return _("The first %(shown)s of %(total)s.") % {"shown": shown, "total": total} if shown < total else ""


def _remarks(title: str, remarks: list[Remark]) -> Table:
    rows = [(str(remark.row), remark.column, remark.text) for remark in remarks[:SHOWN_REMARKS]]
    return Table(title, [_("Row"), _("Column"), _("What is wrong")], rows, note=_first_of(len(rows), len(remarks)))


def _rows(report: Report) -> Table:
    rows = [
        [
            str(row.number),
            badge(_("New"), "good") if row.is_new else badge(_("Changed"), "warning"),
            *(unbroken(new if old is None else change(old, new)) for new, old in row.cells),
        ]
        for row in report.preview
    ]
    note = _first_of(len(rows), report.new + report.updated)
    return Table(_("New and changed rows"), [_("Row"), "", *report.headings], rows, note=note)


def _need(column: Column) -> str:
    if not column.heading.required:
        return ""
    return badge(_("Required") if column.needs_value else _("Required, but its cells may be blank"), "info")


def _columns(resource: type[OfficeResource]) -> Table:
    rows = [(column.heading.aliases[0], column.column_name, _need(column)) for column in resource.columns]
    note = _("Either heading will do, in any order. A blank cell leaves the stored value as it is.")
    return Table(_("Columns"), [_("Heading"), _("English heading"), ""], rows, note=note, half=True)
