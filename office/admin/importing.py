"""Importing a file in the admin: upload, preview, confirm."""

from collections.abc import Iterable
from typing import Any, ClassVar

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.text import format_lazy
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.blocks import Block, Button, Notice, Progress, Table, admin_url, link
from office.admin.import_blocks import changed_rows, column_guide, report_blocks
from office.admin.pages import FormPage, Page, download
from office.errors import Refused
from office.files.tables import stream_csv
from office.imports import uploads
from office.imports.report import Report
from office.imports.resource import OfficeResource
from office.models import Upload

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

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        return super().show_form(form, **{"results": [*self._recent(), *self.guidance()], **context})

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if "upload" not in request.GET:
            return super().get(request)
        ticket = request.GET["upload"]
        if not (ticket.isalnum() and (upload := self._own_uploads().filter(ticket=ticket).first())):
            raise Refused(_("This preview has expired or was already confirmed. Choose the file again."))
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
        blocks: list[Block] = [Progress(title % {"file": upload.name}, done, total, note=note)]
        if uploads.is_silent(upload, timezone.now()):
            advice = _("It will be tried again by itself. If this stays, have someone check that a worker is running.")
            blocks.append(Notice(_("Nothing has happened for a while"), [advice], "warning"))
        return self.show(blocks=blocks, buttons=[Button(_("Back"), self.back_url())])

    def _show_outcome(self, upload: Upload) -> HttpResponse:
        if upload.failure:
            refusal = Notice(_("%(file)s cannot be imported") % {"file": upload.name}, [upload.failure], "bad")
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
    form_class = UploadForm
    template_slug: ClassVar[str]

    def upload_kind(self) -> uploads.Kind:
        return self.resource

    def buttons(self) -> Iterable[Button]:
        return [Button(_("Download a template"), admin_url(self.model_admin.model, self.template_slug))]

    def guidance(self) -> list[Block]:
        guidance = [Notice("", [self.resource.guidance])] if self.resource.guidance else []
        return [*guidance, column_guide(self.resource)]

    def saved(self, upload: Upload) -> HttpResponse:
        report = Report.from_json(upload.report)
        if report.summary:
            messages.info(self.request, " / ".join(report.summary))
        return self.done(_("Imported %(file)s: %(counts)s") % {"file": upload.name, "counts": report})

    def preview_blocks(self, upload: Upload) -> Iterable[Block]:
        return report_blocks(upload.name, Report.from_json(upload.report))

    def below_preview(self, upload: Upload) -> list[Block]:
        return [changed_rows(Report.from_json(upload.report))]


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
