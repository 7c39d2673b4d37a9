"""Importing a file in the admin: upload, preview, confirm."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from pathlib import PurePath
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.text import format_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.blocks import Block, Button, Notice, Progress, Table, admin_url, link, verbatim
from office.admin.import_blocks import changed_rows, column_guide, first_rows_of, report_blocks
from office.admin.mapping_form import MappingForm
from office.admin.pages import FormPage, Page, download, download_in_parts
from office.errors import Refused
from office.files.spreadsheets import XLSX
from office.files.tables import stream_csv
from office.imports import uploads
from office.imports.mappings import save_mapping
from office.imports.rejected import advice_on, rejected_rows
from office.imports.report import Report
from office.imports.resource import OfficeResource
from office.models import ImportMapping, Upload

SHOWN_UPLOADS = 5


class UploadForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("File"),
        help_text=gettext_lazy("CSV or Excel. Nothing is saved until you have seen the preview and confirmed it."),
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls"}),
    )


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
        content = b"".join(stream_csv(headings, []))
        return download(content, f"{self.resource.kind}.csv", "text/csv; charset=utf-8")


class UploadPage(FormPage):
    """Takes a file through its preview and confirmation, and shows the progress of a large one."""

    of_record, submit = False, gettext_lazy("Preview")
    confirm: ClassVar[Any] = gettext_lazy("Confirm the import")

    def upload_kind(self) -> uploads.Kind:
        raise NotImplementedError

    def saved(self, upload: Upload) -> HttpResponse:
        raise NotImplementedError

    def preview_blocks(self, upload: Upload) -> Iterable[Block]:
        raise NotImplementedError

    def below_preview(self, upload: Upload) -> list[Block]:
        return []

    def guidance(self) -> list[Block]:
        return []

    def outcome_buttons(self, upload: Upload) -> list[Button]:
        return []

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        return super().show_form(form, **{"results": [*self._recent(), *self.guidance()], **context})

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if "upload" not in request.GET:
            return super().get(request)
        upload = self._upload(request.GET["upload"], Upload.State)
        return self._show_progress(upload) if upload.state in Upload.WORKING else self._show_outcome(upload)

    def post(self, request: HttpRequest) -> HttpResponseBase:
        if "ticket" in request.POST and (form := ConfirmForm(request.POST)).is_valid():
            return self._show_or_redirect(
                uploads.confirm(self.upload_kind(), form.cleaned_data["ticket"], user=self.user)
            )
        return super().post(request)

    def perform(self, form: Any) -> HttpResponseBase:
        return self._show_or_redirect(uploads.submit(self.upload_kind(), form.cleaned_data["file"], user=self.user))

    def _own_uploads(self) -> Any:
        return uploads.uploads_of(self.user, self.upload_kind())

    def _upload(self, ticket: str, states: Iterable[str]) -> Upload:
        upload: Upload | None = None
        if ticket.isalnum():
            upload = self._own_uploads().filter(ticket=ticket, state__in=list(states)).first()
        if not upload:
            raise Refused(_("This preview has expired or was already confirmed. Choose the file again."))
        return upload

    def _url_of(self, upload: Upload) -> str:
        return admin_url(self.model_admin.model, self.slug, upload=upload.ticket)

    def _recent(self) -> list[Block]:
        """Links to the user's large uploads, for someone who left the page while one was processed."""
        recent = (
            self._own_uploads().filter(size__gt=uploads.SMALL_BYTES).defer("report").order_by("-pk")[:SHOWN_UPLOADS]
        )
        rows = [(link(self._url_of(each), each.name), each.get_state_display(), each.changed_at) for each in recent]
        return [Table(_("Your recent large files"), [_("File"), _("state"), _("time")], rows)] if rows else []

    def _show_or_redirect(self, upload: Upload) -> HttpResponseBase:
        return redirect(self._url_of(upload)) if upload.state in Upload.WORKING else self._show_outcome(upload)

    def _show_progress(self, upload: Upload) -> HttpResponse:
        done, total = uploads.progress(upload)
        title = _("Saving %(file)s") if upload.state == Upload.State.SAVING else _("Checking %(file)s")
        note = _("You may leave this page. The work goes on, and the import page leads back here.")
        blocks: list[Block] = [Progress(verbatim(title % {"file": upload.name}), done, total, note=note)]
        if uploads.is_silent(upload, timezone.now()):
            advice = _("It will be tried again by itself. If this stays, have someone check that a worker is running.")
            blocks.append(Notice(_("Nothing has happened for a while"), [advice], "warning"))
        return self.show(blocks=blocks, buttons=[Button(_("Back"), self.back_url())])

    def _show_outcome(self, upload: Upload) -> HttpResponse:
        if upload.failure:
            refusal = Notice(
                verbatim(_("%(file)s cannot be imported") % {"file": upload.name}), [upload.failure], "bad"
            )
            refusal.buttons = self.outcome_buttons(upload)
            return self.show_form(self.make_form(), blocks=[refusal])
        if upload.state == Upload.State.SAVED:
            return self.saved(upload)
        overtaken = _("The stored data changed after your preview, so nothing was saved. Check it again.")
        blocks = [*[Notice(overtaken, tone="warning")] * upload.overtaken, *self.preview_blocks(upload)]
        if upload.state != Upload.State.PREVIEWED:
            return self.show_form(self.make_form(), blocks=blocks)
        form = ConfirmForm(initial={"ticket": upload.ticket})
        return self.show_form(form, blocks=blocks, buttons=[], submit=self.confirm, results=self.below_preview(upload))


class ImportPage(ResourcePage, UploadPage):
    """Also asks for the mapping of another system's file, and gives the rejected rows back."""

    form_class = UploadForm
    template_slug: ClassVar[str]

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = super().make_form(**kwargs)
        if names := ImportMapping.objects.filter(kind=self.resource.kind).values_list("name", "name"):
            choices = [("", _("Choose by the headings")), *names]
            form.fields["mapping"] = forms.ChoiceField(choices=choices, label=_("Mapping"), required=False)
        return form

    def perform(self, form: Any) -> HttpResponseBase:
        file, mapping = form.cleaned_data["file"], form.cleaned_data.get("mapping", "")
        return self._show_or_redirect(uploads.submit(self.resource, file, user=self.user, mapping=mapping))

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if "map" in request.GET:
            upload = self._upload(request.GET["map"], uploads.UNSAVED)
            return self._ask_mapping(upload, self._mapping_form(upload))
        if "rejected" in request.GET:
            return self._rejected_rows(self._upload(request.GET["rejected"], [Upload.State.REFUSED]))
        return super().get(request)

    def post(self, request: HttpRequest) -> HttpResponseBase:
        if "map" not in request.POST:
            return super().post(request)
        upload = self._upload(request.POST["map"], uploads.UNSAVED)
        if (form := self._mapping_form(upload, request.POST)).is_valid():
            try:
                mapping = save_mapping(self.resource, form.mapping, actor=self.user)
            except Refused as refusal:
                form.add_error(None, str(refusal))
            else:
                uploads.check_again(upload, mapping.name)
                return self.done(_("The mapping “%(name)s” is saved.") % {"name": mapping}, self._url_of(upload))
        return self._ask_mapping(upload, form)

    def _show_outcome(self, upload: Upload) -> HttpResponse:
        if upload.report.get("unknown_headings"):
            with suppress(Refused):  # it has no headings to map
                return self._ask_mapping(upload, self._mapping_form(upload))
        return super()._show_outcome(upload)

    def _mapping_form(self, upload: Upload, data: QueryDict | None = None) -> MappingForm:
        with uploads.content_of(upload) as content:
            return MappingForm(self.resource, content, upload, data)

    def _ask_mapping(self, upload: Upload, form: MappingForm) -> HttpResponse:
        self.template_name = "office/mapping.html"
        blocks: list[Block] = [first_rows_of(upload.name, form.sample)]
        if upload.failure:
            advice = _("If it is another system's file, say below how to read it. This is asked only once.")
            title = verbatim(_("%(file)s cannot be imported") % {"file": upload.name})
            blocks.insert(0, Notice(title, [upload.failure, advice], "warning"))
        buttons = [Button(_("Choose another file"), admin_url(self.model_admin.model, self.slug))]
        return self.show_form(form, blocks=blocks, buttons=buttons, results=[], submit=_("Save and preview"))

    def _rejected_rows(self, upload: Upload) -> HttpResponseBase:
        if not upload.report.get("errors"):
            raise Http404
        # The file must stay open while the workbook is sent, but a refusal must come before its first byte.
        with ExitStack() as stack:
            content = stack.enter_context(uploads.content_of(upload))
            parts = rejected_rows(self.resource, content, Report.from_json(upload.report))
            name = f"{PurePath(upload.name).stem}-{_('errors')}.xlsx"
            return download_in_parts(_then_close(parts, stack.pop_all()), name, XLSX)

    def outcome_buttons(self, upload: Upload) -> list[Button]:
        url = admin_url(self.model_admin.model, self.slug, map=upload.ticket)
        return [Button(_("Map columns and codes"), url)] if uploads.can_be_mapped(upload) else []

    def upload_kind(self) -> uploads.Kind:
        return self.resource

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Download a template"), admin_url(self.model_admin.model, self.template_slug))
        saved = ImportMapping.objects.filter(kind=self.resource.kind)
        if self.user.has_perm("office.view_importmapping") and saved.exists():
            yield Button(_("Saved mappings"), admin_url(ImportMapping, kind=self.resource.kind))

    def guidance(self) -> list[Block]:
        guidance = [Notice("", [self.resource.guidance])] if self.resource.guidance else []
        return [*guidance, column_guide(self.resource)]

    def saved(self, upload: Upload) -> HttpResponse:
        report = Report.from_json(upload.report)
        if report.summary:
            messages.info(self.request, " / ".join(report.summary))
        return self.done(_("Imported %(file)s: %(counts)s") % {"file": upload.name, "counts": report})

    def preview_blocks(self, upload: Upload) -> Iterable[Block]:
        report = Report.from_json(upload.report)
        first, *others = report_blocks(upload.name, report)
        first.buttons = self.outcome_buttons(upload)
        if report.errors:
            url = admin_url(self.model_admin.model, self.slug, rejected=upload.ticket)
            first.buttons, first.note = [Button(_("Rejected rows (Excel)"), url), *first.buttons], advice_on(report)
        return [first, *others]

    def below_preview(self, upload: Upload) -> list[Block]:
        return [changed_rows(Report.from_json(upload.report))]


def _then_close(parts: Iterable[bytes], stack: ExitStack) -> Iterator[bytes]:
    with stack:
        yield from parts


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
