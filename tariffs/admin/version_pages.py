"""What staff do with a version: make, copy, edit, compare, publish, delete, export and import it."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from office import audit
from office.admin.blocks import Block, Button, Notice, Table, admin_url, link
from office.admin.forms import autocomplete
from office.admin.pages import FormPage, Page, download
from office.errors import Refused
from office.models import OfficeSettings
from tariffs import exchange, publishing, yaml_text
from tariffs.admin import sample_bill
from tariffs.admin.version_blocks import (
    comparison,
    definition_blocks,
    features,
    payment_method_names,
    subsidy_notice,
    summary,
    table_line_names,
    worked_examples,
)
from tariffs.admin.version_form import VersionForm, effective_from_field
from tariffs.engine.line_rules import ENTRIES_OF_KINDS
from tariffs.engine.monthly_rules import SubsidyRule
from tariffs.files import TariffFile, example_versions
from tariffs.hooks import publish_previews
from tariffs.models import Tariff, TariffVersion, TaxRate
from tariffs.outline import with_subsidy_rule


def notice_warning(draft: TariffVersion) -> Iterator[Block]:
    if warning := publishing.short_notice(draft, timezone.localdate()):
        yield Notice(_("Less notice than promised"), [warning], "warning")


def example_warning(draft: TariffVersion) -> Iterator[Block]:
    prices = {(row.basic, row.unit_price) for row in draft.parsed.tables}
    for file in example_versions():
        if prices.issuperset((row.basic, row.unit_price) for row in file.definition.tables):
            text = _("Its rate tables have the prices of the example “%(name)s”. Check them against the document.")
            yield Notice("", [text % {"name": file.name}], "warning")


def second_person_buttons(user: Any) -> list[Button]:
    """The two ways on for someone who has nobody to check their work."""
    ways = (
        ("auth.add_user", _("Add your staff"), User),
        ("office.change_officesettings", _("Office settings"), OfficeSettings),
    )
    return [Button(label, admin_url(model)) for permission, label, model in ways if user.has_perm(permission)]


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


class VersionFormPage(DraftingPage):
    """The whole form, with a sample bill beside it. The page's script posts the form here to have that priced."""

    template_name = "tariffs/version_form.html"

    def post(self, request: HttpRequest) -> HttpResponseBase:
        if "sample" not in request.POST:
            return super().post(request)
        tariff = self.record if isinstance(self.record, Tariff) else self.record.tariff
        return render(request, "tariffs/sample_bill.html", sample_bill.priced(tariff, request.POST))

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        sample = sample_bill.SampleForm(self.request.POST or None)
        data = {"kinds": ENTRIES_OF_KINDS, "lines": table_line_names(), "payments": payment_method_names()}
        return super().show_form(form, sample=sample, script_data=data, **context)


def _key(example: TariffFile) -> str:
    return f"{example.tariff}-{example.effective_from}"


class ExamplesPage(Page):
    slug, title, permissions = "examples", _("New version from an example"), DraftingPage.permissions

    def buttons(self) -> Iterator[Button]:
        yield Button(_("Back"), self.back_url())

    def blocks(self) -> Iterator[Block]:
        rows = [
            (
                link(admin_url(self.record, NewVersionPage.slug, example=_key(file)), file.name),
                features(file.definition),
            )
            for file in example_versions()
        ]
        yield Table(_("Choose the example nearest to the plan"), [_("name"), _("what it has")], rows)


class NewVersionPage(VersionFormPage):
    """A page of the tariff, since the version does not exist yet."""

    slug, title = "new_version", _("New version from scratch")

    def example(self) -> TariffFile | None:
        key = self.request.GET.get("example")
        found = next((file for file in example_versions() if _key(file) == key), None)
        if key and not found:
            raise Refused(_("There is no such example."))
        return found

    def blocks(self) -> Iterator[Block]:
        if example := self.example():
            text = _(
                "These figures are those of the example “%(name)s”, not this supplier's. Replace every price, rate, "
                "name and payment term from the supplier's document, and add its own worked examples."
            )
            yield Notice(_("Started from an example"), [text % {"name": example.name}], "warning")
        yield from super().blocks()

    def show(self, **context: Any) -> HttpResponse:
        return super().show(title=ExamplesPage.title if self.example() else self.title, **context)

    def make_form(self, **kwargs: Any) -> VersionForm:
        if example := self.example():
            # Its worked examples would vouch for another supplier's prices.
            kwargs["definition"] = example.definition.model_copy(update={"examples": ()})
        form = VersionForm(initial={"effective_from": self.request.GET.get("effective_from")}, **kwargs)
        pricing = form.parts["pricing"].rows[0].initial
        pricing["subsidy"] = pricing.get("subsidy") or SubsidyRule.IN_UNIT_PRICE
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

    def blocks(self) -> Iterator[Block]:
        yield from super().blocks()
        definition = self.record.parsed
        if not definition.pricing.subsidy and definition.subsidy_rule is SubsidyRule.AFTER:
            text = _(
                "This version takes the subsidy off the bill. The copy takes it off the unit price, as suppliers "
                "publish it. That can be changed under Pricing."
            )
            yield Notice("", [text])
        if definition.examples:
            yield Notice("", [_("The worked examples are copied only within the same tariff. Bring them up to date.")])

    def perform(self, form: CopyForm) -> HttpResponse:
        definition = with_subsidy_rule(self.record.parsed, SubsidyRule.IN_UNIT_PRICE)
        if (tariff := form.cleaned_data["tariff"]) != self.record.tariff:
            definition = definition.model_copy(update={"examples": ()})
        return self.save(form, tariff, EditPage.slug, definition=definition)


class OnDraft(FormPage):
    @classmethod
    def offered(cls, record: TariffVersion) -> bool:
        return not record.is_published

    def get(self, request: HttpRequest) -> HttpResponseBase:
        if self.record.is_published:
            raise Refused(_("%(version)s is published and cannot be changed.") % {"version": self.record})
        return super().get(request)


class EditPage(OnDraft, VersionFormPage):
    slug, title, permissions = "edit", _("Edit the draft"), ("tariffs.change_tariffversion",)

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
            is_own = reasons != publishing.obstacles(draft, None)
            reasons += [str(_("A one-person office turns the second person off in the office settings."))] * is_own
            buttons = second_person_buttons(self.user) if is_own else []
            yield Notice(_("You cannot publish this draft"), reasons, "bad", buttons=buttons)
        yield from notice_warning(draft)
        yield from example_warning(draft)
        yield from subsidy_notice(draft.parsed)
        yield summary(draft)
        yield from worked_examples(publishing.with_previous(draft))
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
