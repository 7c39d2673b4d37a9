"""Drafting a correction: say where to look, see what would change, and give the reason."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.admin.widgets import AutocompleteSelectMultiple
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin.comparing import comparison, flag_blocks, item_blocks, obstacle_blocks, waiting_blocks
from billing.admin.lists import QueryForm
from billing.invoices.corrections.correcting import propose_correction
from billing.invoices.corrections.scope import CHECKED_SITES, Scope, find_affected
from billing.models import Charge, Invoice
from contracts.models import Contract
from office.admin.blocks import Block, Notice, admin_url
from office.admin.forms import autocomplete
from office.admin.pages import FormPage
from office.errors import Refused
from tariffs.fields import MonthFormField

# With more, the request would time out.
MOST_SITES = 10_000


class CorrectionForm(QueryForm):
    contract = forms.ModelMultipleChoiceField(
        Contract.objects.all(),
        label=gettext_lazy("Contracts"),
        help_text=gettext_lazy("Any number. Leave it blank for everything that a changed price affects."),
        widget=AutocompleteSelectMultiple(Charge._meta.get_field("contract"), admin.site),
        required=False,
    )
    since = MonthFormField(
        label=gettext_lazy("From usage month"),
        help_text=gettext_lazy("With contracts, blank means all their periods."),
        required=False,
    )
    supplier = autocomplete(Invoice, "supplier", label=gettext_lazy("Supplier"), required=False)
    tariff = autocomplete(Contract, "tariff", label=gettext_lazy("Tariff"), required=False)
    waive = forms.BooleanField(
        label=gettext_lazy("Waive an undercharge"),
        help_text=gettext_lazy("A customer who was billed too little gets a credit for the difference."),
        required=False,
    )
    reason = forms.CharField(label=gettext_lazy("Reason"), max_length=200, required=False)

    def clean(self) -> None:
        if not (self.errors or self.cleaned_data["contract"] or self.cleaned_data["since"]):
            raise forms.ValidationError(_("Choose contracts, or the usage month from which to look."))

    def scope(self) -> Scope:
        data = self.cleaned_data
        supplier, tariff = (data[name].pk if data[name] else None for name in ("supplier", "tariff"))
        return Scope(tuple(each.pk for each in data["contract"]), data["since"], supplier, tariff)


class NewCorrectionPage(FormPage):
    slug, title, permissions = "new", gettext_lazy("Correct issued invoices"), ("billing.add_correction",)
    of_record, primary, form_class = False, True, CorrectionForm

    def get(self, request: HttpRequest) -> HttpResponseBase:
        return self.show_form(CorrectionForm(request.GET or None))

    def perform(self, form: CorrectionForm) -> HttpResponseBase:
        if "confirm" not in self.request.POST:
            return self.show_form(form)
        scope, data = form.scope(), form.cleaned_data
        if len(sites := scope.sites(MOST_SITES + 1)) > MOST_SITES:
            text = _("That is more than %(most)s supply points. Narrow it, or use the `correct` command.")
            raise Refused(text % {"most": f"{MOST_SITES:,}"})
        correction = propose_correction(
            sites,
            since=scope.since,
            reason=data["reason"],
            waive_undercharge=data["waive"],
            actor=self.user,
            today=timezone.localdate(),
        )
        return self.done(_("The correction is drafted. Nothing is issued until it is approved."), admin_url(correction))

    def show_form(self, form: Any, **context: Any) -> HttpResponse:
        known = form.is_bound and not form.errors.keys() - {"reason", "__all__"}
        scope = form.scope() if known and (form.cleaned_data["contract"] or form.cleaned_data["since"]) else None
        self.can_draft = False
        how = _("First change the reading, price or contract. This page then finds the invoices that no longer fit.")
        blocks = list(self._preview(scope)) if scope else [Notice("", [how])]
        submit = _("Draft the correction") if self.can_draft else None
        return super().show_form(form, blocks=blocks, preview=_("Show what would change"), submit=submit)

    def _preview(self, scope: Scope) -> Iterator[Block]:
        finding = find_affected(scope, timezone.localdate())
        obstacles = [*waiting_blocks(finding.old), *obstacle_blocks(finding.changes)]
        self.can_draft = not obstacles and (bool(finding.changes) or not finding.complete)
        yield from obstacles
        if not finding.complete:
            text = _("This shows the first %(sites)s supply points. The drafted correction covers and shows them all.")
            yield Notice("", [text % {"sites": CHECKED_SITES}], "warning")
        if finding.changes:
            new = [each.charge for change in finding.changes for each in change.new]
            yield from flag_blocks(new)
            yield comparison(finding.old, new, note=_("Nothing is saved yet. A waiver is added when it is drafted."))
            yield from item_blocks(finding.old, new)
        elif finding.complete:
            advice = _("Change the reading, price or contract first.")
            yield Notice(_("No issued invoice there would come out differently"), [advice])
