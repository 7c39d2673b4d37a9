"""Runs: starting one, watching it, and going on to its charges."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Exists, ExpressionWrapper, OuterRef, Q, QuerySet, Sum, fields
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.approving import FLAGGED, approve_button
from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.charges import tallies
from billing.charges.runs import start_run
from billing.models import Chunk, Run
from billing.models.charges import OPEN, Charge, Hold, State
from office.admin.blocks import Block, Button, Facts, Notice, Progress, Table, admin_url, badge, link, yen
from office.admin.pages import FormPage
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.fields import MonthFormField

REMARKS_SHOWN = 100


class StartForm(forms.Form):
    kind = forms.ChoiceField(
        label=gettext_lazy("What to draft"),
        choices=[(kind.value, kind.label) for kind in (Run.Kind.GAS, Run.Kind.SETTLEMENT)],
    )
    month = MonthFormField(label=gettext_lazy("Usage month"), help_text=gettext_lazy("The month of the reading."))

    def clean_month(self) -> Month:
        month: Month = self.cleaned_data["month"]
        if month > Month.of(timezone.localdate()):
            raise forms.ValidationError(_("That month has not begun."))
        return month


class StartPage(FormPage):
    slug, title, permissions = "start", gettext_lazy("Start a run"), (shared.DRAFT_CHARGES,)
    of_record, primary = False, True

    def blocks(self) -> Iterable[Block]:
        what = _("A run drafts whatever has become billable. It issues nothing, and running it again does no harm.")
        yield Notice("", [what, _("Both kinds also run by themselves every morning.")])

    def make_form(self, **kwargs: Any) -> StartForm:
        return StartForm(initial={"month": Month.of(timezone.localdate()), **self.request.GET.dict()}, **kwargs)

    def perform(self, form: StartForm) -> HttpResponse:
        run = start_run(form.cleaned_data["kind"], form.cleaned_data["month"], actor=self.user)
        return self.done(_("The run has started. You may leave this page."), admin_url(run))


class RunFilters(Filters):
    kind = choice(gettext_lazy("Kind"), Run.Kind.choices)
    month = MonthFormField(label=gettext_lazy("Usage month"))


@admin.register(Run)
class RunAdmin(FilteredAdmin):
    filters = RunFilters
    list_display = ("name", "started_at", "starter", "standing")
    list_select_related = ("started_by",)
    search_fields = ("id",)
    search_help_text = gettext_lazy("Number or month (2026-04)")
    pages = (StartPage,)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        return Run.objects.annotate(busy=Exists(Chunk.objects.filter(run=OuterRef("pk"), done=False))).order_by("-pk")

    def matching(self, term: str) -> Q:
        number = term.removeprefix("#")
        return Q(month__startswith=term) | Q(pk=int(number) if number.isdecimal() and len(number) < 18 else 0)

    @admin.display(description=gettext_lazy("run"))
    def name(self, run: Run) -> str:
        return str(run)

    @admin.display(description=gettext_lazy("started by"))
    def starter(self, run: Run) -> str:
        return str(run.started_by or (_("The daily schedule") if run.scheduled else _("System")))

    @admin.display(description=gettext_lazy("state"))
    def standing(self, run: Any) -> str:
        return badge(_("In progress"), "info") if run.busy else badge(_("Finished"), "good")

    def blocks(self, request: HttpRequest, record: Run) -> Iterator[Block | Button]:
        done, total = record.progress()
        if done < total:
            note = _("If this stands still, no worker is running. The run goes on as soon as one is.")
            yield Progress(_("In progress"), done, total, note=note)
        facts = [(_("state"), self.standing(record)), (_("usage month"), record.month)]
        facts += [(_("started by"), self.starter(record)), (_("reason"), record.release)]
        yield Facts(record, [*facts, (_("started at"), record.started_at)], half=True)
        counts = tallies.described(record.tally())
        note = _("Nothing was due.") if done == total and not counts else ""
        yield Facts(_("What it came to"), counts, note=note, half=True)
        if done < total:
            return
        if remarks := record.remarks():
            note = shared.first_of(REMARKS_SHOWN, len(remarks))
            yield Notice(_("Not approved"), remarks[:REMARKS_SHOWN], "warning", note=note)
        if record.kind != Run.Kind.APPROVAL:
            label = _("Approve all unflagged drafts of this run")
            yield _still_open(request, _("Still open from this run"), label, run=record.pk)
        if record.month:
            # A draft belongs to the run that last changed it, so the month may have more than this run.
            label = _("Approve all unflagged drafts of this month")
            yield _still_open(
                request, _("Still open in %(month)s") % {"month": local(record.month)}, label, month=record.month
            )


def _still_open(request: HttpRequest, title: str, approve_label: str, **scope: Any) -> Table:
    groups = (
        Charge.objects.filter(state__in=OPEN, **scope)
        .annotate(flagged=ExpressionWrapper(FLAGGED, fields.BooleanField()))
        .values_list("state", "hold", "flagged")
        .annotate(Count("pk"), Sum("amount"))
        .order_by("state", "hold", "flagged")
    )
    rows, buttons = [], [Button(_("All its charges"), admin_url(Charge, **scope))]
    for state, hold, flagged, count, total in groups:
        if state == State.HELD:
            label, query = _("Held: %(cause)s") % {"cause": Hold(hold).label}, {"hold": hold}
        else:
            label, query = (
                capfirst(_("flagged") if flagged else _("ready to approve")),
                {"flag": "any" if flagged else "none"},
            )
            buttons += [] if flagged else approve_button(request, approve_label, **scope)
        rows.append((link(admin_url(Charge, **scope, state=state, **query), label), count, yen(total)))
    return Table(title, ["", _("charges"), _("total")], rows, empty=_("Nothing waits."), buttons=buttons)
