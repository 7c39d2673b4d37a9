"""What readers' phones sent, and deciding on what waits."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import searching
from contracts.admin.base import SearchAdmin
from contracts.admin.meters import latest_readings, warn
from contracts.models import Reading, Route
from contracts.readings import rollover_warnings
from fieldwork import decisions
from fieldwork.entries import read_with_others
from fieldwork.models import PhoneEntry
from fieldwork.phone.visits import ReportForm
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Button, Facts, Notice, Tone, admin_url, badge, link, shown
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.roles import READ_METERS

State = PhoneEntry.State
TONES: dict[str, Tone] = {State.CONFLICT: "bad", State.UNREAD: "warning", State.AGAIN: "info", State.SAVED: "good"}


def phone_notice(user: Any) -> Iterator[Notice]:
    """For the dashboard. An administrator has every permission, and is led there only if they have a route."""
    if user.has_perm(READ_METERS) and (not user.is_superuser or Route.objects.filter(reader=user).exists()):
        opening = Button(_("Open my routes and visits"), reverse("phone:page"), primary=True)
        yield Notice(_("Meter reading"), buttons=[opening])


def waiting_notice(user: Any) -> Iterator[Notice]:
    """For the dashboard."""
    if user.has_perm("fieldwork.view_phoneentry"):
        counts = PhoneEntry.objects.waiting().order_by("state").values_list("state").annotate(Count("pk"))
        lines = [link(admin_url(PhoneEntry, waiting=state), f"{State(state).label}: {n:,}") for state, n in counts]
        if lines:
            yield Notice(_("From the readers' phones"), lines, "warning")


def entry_blocks(entry: PhoneEntry) -> Iterator[Block]:
    if entry.problem:
        yield Notice(_("why it was not recorded"), [entry.problem], "bad" if entry.state == State.CONFLICT else "plain")
    facts: list[tuple[Any, Any]] = [(_("state"), badge(entry.get_state_display(), TONES.get(entry.state, "plain")))]
    facts.append((_("supply point"), (subject := entry.meter or entry.visit) and subject.supply_point))
    facts += [(_label(name), getattr(entry, name)) for name in ("meter", "visit", *entry.FIGURES, "date")]
    facts += [(_("cause"), entry.get_cause_display()), (_("note"), entry.note), (_("reader"), str(entry.reader))]
    facts += [(_label(name), getattr(entry, name)) for name in ("made_at", "received_at")]
    facts += [(_("decided by"), str(entry.decided_by or "")), (_("reason"), entry.reason)]
    if entry.visit and (report := ReportForm(entry.visit, json.loads(entry.sent))).is_valid():
        facts += report.facts()
    elif not (entry.meter and (entry.cause or entry.value is not None)):
        facts.append((_("as it was sent"), str(json.loads(entry.sent))))
    yield Facts(_("phone entry"), [(label, fact) for label, fact in facts if fact not in (None, "")], half=True)
    if entry.meter:
        (readings := latest_readings(entry.meter, 4)).half = True
        yield readings


def _label(name: str) -> Any:
    field: Any = PhoneEntry._meta.get_field(name)
    return field.verbose_name


class DecisionPage(FormPage):
    permissions = (decisions.DECIDE,)

    @classmethod
    def offered(cls, record: PhoneEntry) -> bool:
        return PhoneEntry.objects.waiting().filter(pk=record.pk).exists()

    def blocks(self) -> Iterable[Block]:
        return entry_blocks(self.record)

    def decided(self, message: str) -> HttpResponse:
        return self.done(message, admin_url(PhoneEntry, waiting="all"))


class AcceptForm(forms.Form):
    day = forms.DateField(
        label=gettext_lazy("Read on"), help_text=gettext_lazy("It replaces the meter's other reading of that month.")
    )


class AcceptPage(DecisionPage):
    slug, title = "accept", gettext_lazy("Use the reader's dial")

    @classmethod
    def offered(cls, record: PhoneEntry) -> bool:
        return bool(record.meter) and record.value is not None and super().offered(record)

    def make_form(self, **kwargs: Any) -> AcceptForm:
        entry = self.record
        day = (entry.meter and read_with_others(entry.meter, entry.date)) or entry.date
        return AcceptForm(initial={"day": day}, **kwargs)

    def perform(self, form: AcceptForm) -> HttpResponse:
        day = form.cleaned_data["day"]
        reading = decisions.accept_entry(self.record, day, actor=self.user, today=timezone.localdate())
        warn(self.request, rollover_warnings([reading.meter], day))
        return self.decided(_("Readings saved: %(count)s.") % {"count": 1})


class EstimatePage(DecisionPage):
    slug, title = "estimate", gettext_lazy("Estimate it")
    form_class = type("UsageForm", (forms.Form,), dict(forms.fields_for_model(Reading, ["estimated_usage"])))

    @classmethod
    def offered(cls, record: PhoneEntry) -> bool:
        return record.state != State.CONFLICT and super().offered(record)

    def perform(self, form: forms.Form) -> HttpResponse:
        decisions.estimate_entry(self.record, form.cleaned_data["estimated_usage"], actor=self.user)
        return self.decided(_("Meters estimated: %(count)s.") % {"count": 1})


class AgainForm(forms.Form):
    note = forms.CharField(label=gettext_lazy("Note to the reader"), max_length=500, required=False)


class AgainPage(DecisionPage):
    slug, title, form_class = "again", gettext_lazy("Have it read again"), AgainForm

    @classmethod
    def offered(cls, record: PhoneEntry) -> bool:
        return bool(record.meter) and super().offered(record)

    def perform(self, form: AgainForm) -> HttpResponse:
        decisions.read_again(self.record, form.cleaned_data["note"], actor=self.user)
        return self.decided(_("The reader's phone shows it once it has a signal."))


class DiscardPage(DecisionPage):
    slug, title, form_class = "discard", gettext_lazy("Keep the office's records"), ReasonForm

    def perform(self, form: ReasonForm) -> HttpResponse:
        decisions.discard_entry(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.decided(_("The entry is not used."))


class WaitingFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("to decide"), "waiting"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, Any]]:
        return [("all", _("All that wait")), *((each.value, each.label) for each in PhoneEntry.WAITING)]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if not self.value():
            return queryset
        return queryset.waiting() if self.value() == "all" else queryset.waiting().filter(state=self.value())


@admin.register(PhoneEntry)
class PhoneEntryAdmin(SearchAdmin, RecordAdmin):
    list_display = ("date", "subject", "standing", "dial", "remark", "reader")
    list_display_links = ("date", "subject")
    list_select_related = ("meter__supply_point", "visit", "reader")
    list_filter = (WaitingFilter, "date")
    found_by = ("meter", searching.meters)
    search_help_text = gettext_lazy("Meter number")
    pages = (AcceptPage, EstimatePage, AgainPage, DiscardPage)

    @admin.display(description=gettext_lazy("meter"))
    def subject(self, entry: PhoneEntry) -> str:
        return f"{entry.meter} {entry.meter.supply_point.address}" if entry.meter else str(entry.visit or "?")

    @admin.display(description=gettext_lazy("state"))
    def standing(self, entry: PhoneEntry) -> str:
        return badge(entry.get_state_display(), TONES.get(entry.state, "plain"))

    @admin.display(description=gettext_lazy("dial"))
    def dial(self, entry: PhoneEntry) -> str:
        return shown(entry.value)

    @admin.display(description=gettext_lazy("cause"))
    def remark(self, entry: PhoneEntry) -> str:
        return " ".join(filter(None, (entry.problem, entry.get_cause_display(), entry.note)))

    def list_blocks(self, request: HttpRequest) -> Iterable[Block]:
        return waiting_notice(request.user)

    def blocks(self, request: HttpRequest, record: PhoneEntry) -> Iterable[Block]:
        return entry_blocks(record)
