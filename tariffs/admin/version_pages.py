"""What staff do with a version: make, copy, edit, compare, publish, delete, export and import it."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from office import audit
from office.admin.blocks import Block, Button, Notice, admin_url
from office.admin.forms import autocomplete
from office.admin.pages import FormPage, Page, download
from office.errors import Refused
from office.models import OfficeSettings
from tariffs import exchange, publishing, yaml_text
from tariffs.admin.version_blocks import comparison, definition_blocks, summary
from tariffs.admin.version_form import VersionForm, effective_from_field
from tariffs.hooks import publish_previews
from tariffs.models import Tariff, TariffVersion, TaxRate


def notice_warning(draft: TariffVersion) -> Iterator[Block]:
    if warning := publishing.short_notice(draft, timezone.localdate()):
        yield Notice(_("Less notice than promised"), [warning], "warning")


class DraftingPage(FormPage):
    permissions = ("tariffs.add_tariffversion",)
    submit = _("Save the draft")

    def blocks(self) -> Iterator[Block]:
        if OfficeSettings.load().second_person:
            yield Notice("", [_("A draft prices nothing until it is published, by someone who has not edited it.")])

    def save(self, form: forms.BaseForm, tariff: Tariff, next_page: str = "", **contents: Any) -> HttpResponse:
        entered = {name: form.cleaned_data[name] for name in ("effective_from", "note")}
        try:
            draft = publishing.save_draft(tariff, actor=self.user, **entered, **contents)
        except publishing.DateTaken as refusal:
            form.add_error("effective_from", str(refusal))
            return self.show_form(form)
        return self.done(_("The draft is saved."), admin_url(draft, next_page))


class NewVersionPage(DraftingPage):
    """A page of the tariff, since the version does not exist yet."""

    slug, title = "new_version", _("New version from scratch")
    template_name = "tariffs/version_form.html"

    def make_form(self, **kwargs: Any) -> VersionForm:
        form = VersionForm(initial={"effective_from": self.request.GET.get("effective_from")}, **kwargs)
        if rate := TaxRate.objects.filter(effective_from__lte=timezone.localdate()).first():
            form.parts["general"].rows[0].initial["tax_rate"] = rate.rate.normalize()
        return form

    def perform(self, form: VersionForm) -> HttpResponse:
        return self.save(form, self.record, definition=form.cleaned_data["definition"])


class CopyForm(forms.Form):
    tariff = autocomplete(TariffVersion, "tariff", label=_("Tariff"))
    effective_from = effective_from_field()
    note = forms.CharField(label=_("Note"), max_length=200, required=False)


class CopyPage(DraftingPage):
    slug, title, submit = "copy", _("Copy to a new draft"), _("Copy and edit")

    def make_form(self, **kwargs: Any) -> CopyForm:
        return CopyForm(initial={"tariff": self.record.tariff_id}, **kwargs)

    def perform(self, form: CopyForm) -> HttpResponse:
        return self.save(form, form.cleaned_data["tariff"], EditPage.slug, definition=self.record.parsed)


class OnDraft(FormPage):
    @classmethod
    def offered(cls, record: TariffVersion) -> bool:
        return not record.is_published

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if self.record.is_published:
            raise Refused(_("%(version)s is published and cannot be changed.") % {"version": self.record})
        return super().get(request)


class EditPage(OnDraft, DraftingPage):
    slug, title, permissions = "edit", _("Edit the draft"), ("tariffs.change_tariffversion",)
    template_name = "tariffs/version_form.html"

    def make_form(self, **kwargs: Any) -> VersionForm:
        draft = self.record
        initial = {"effective_from": draft.effective_from, "note": draft.note, "seen": draft.fingerprint}
        return VersionForm(definition=draft.parsed, initial=initial, **kwargs)

    def perform(self, form: VersionForm) -> HttpResponse:
        contents = {name: form.cleaned_data[name] for name in ("definition", "seen")}
        return self.save(form, self.record.tariff, draft=self.record, **contents)


class SeenForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)


class DecisionPage(OnDraft):
    """Acts only on the draft as this page showed it."""

    def make_form(self, **kwargs: Any) -> SeenForm:
        return SeenForm(**kwargs)

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        # After a refusal the page shows the draft as it is now, so that is what a second attempt is about.
        fresh = SeenForm({"seen": self.record.fingerprint})
        for error in form.non_field_errors():
            fresh.add_error(None, error)
        return super().show_form(fresh, **context)


class PublishPage(DecisionPage):
    slug, title, permissions, primary = "publish", _("Publish"), ("tariffs.publish_tariffversion",), True

    def blocks(self) -> Iterator[Block]:
        draft = self.record
        if reasons := publishing.obstacles(draft, self.user):
            yield Notice(_("You cannot publish this draft"), reasons, "bad")
        yield from notice_warning(draft)
        yield summary(draft)
        yield from [comparison(draft)] if draft.previous() else definition_blocks(draft.parsed)
        for preview in publish_previews:
            yield from preview(draft, self.user)
        lines = [_("A published version can never be changed or deleted. Check it against the document first.")]
        if draft.effective_from <= timezone.localdate():
            lines.append(_("Its date has already come. Invoices that have been issued since then stay as they are."))
        yield Notice("", lines, "warning")

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        return super().show_form(form, submit=None if publishing.obstacles(self.record, self.user) else self.title)

    def perform(self, form: SeenForm) -> HttpResponse:
        publishing.publish(self.record, actor=self.user, seen=form.cleaned_data["seen"])
        if warning := publishing.short_notice(self.record, timezone.localdate()):
            messages.warning(self.request, warning)
        return self.done(_("The version is published."))


class DeletePage(DecisionPage):
    slug, title, permissions = "discard", _("Delete the draft"), ("tariffs.delete_tariffversion",)

    def blocks(self) -> Iterator[Block]:
        yield summary(self.record)

    def perform(self, form: SeenForm) -> HttpResponse:
        publishing.delete_draft(self.record, actor=self.user, seen=form.cleaned_data["seen"])
        return self.done(_("The draft is deleted."), admin_url(self.record.tariff))


class DifferencesPage(Page):
    slug, title, permissions = "differences", _("Differences"), ("tariffs.view_tariffversion",)

    @classmethod
    def offered(cls, record: TariffVersion) -> bool:
        # A draft's own page starts with them.
        return record.is_published and record.previous() is not None

    def buttons(self) -> Iterator[Button]:
        yield Button(_("Back"), self.back_url())

    def blocks(self) -> Iterator[Block]:
        yield comparison(self.record)


class ExportPage(Page):
    slug, title, permissions = "export", _("Export as YAML"), ("tariffs.view_tariffversion",)

    def get(self, request: HttpRequest) -> HttpResponse:
        name = f"{self.record.tariff.code}-{self.record.effective_from}.yaml"
        audit.record(self.user, gettext_noop("Exported a tariff version"), self.record)
        return download(exchange.export_version(self.record).encode(), name, "application/yaml")


class ImportForm(forms.Form):
    file = forms.FileField(
        label=_("File"),
        help_text=_("A YAML file like those that a version exports. It becomes a draft."),
        widget=forms.FileInput({"accept": ".yaml,.yml"}),
    )
    replace = forms.BooleanField(label=_("Replace a draft from the same date"), required=False)


class ImportVersionPage(FormPage):
    slug, title, permissions = "import_version", _("Import a version"), ("tariffs.add_tariffversion",)
    of_record, form_class = False, ImportForm

    def perform(self, form: ImportForm) -> HttpResponse:
        if (file := form.cleaned_data["file"]).size > yaml_text.MAX_CHARACTERS:
            raise Refused(_("The file is too large to be a tariff."))
        version, changed = exchange.import_version(file.read(), actor=self.user, replace=form.cleaned_data["replace"])
        message = _("The draft is saved.") if changed else _("This version is already stored, so nothing changed.")
        return self.done(message, admin_url(version))
