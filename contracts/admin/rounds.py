"""A month's rounds: typing one in, and estimating what it left unread."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.admin.meters import warn
from contracts.admin.round_form import RoundForm
from contracts.models import Meter, Reading, Route, SupplyPoint
from contracts.reading_calendar import ReadingCalendar
from contracts.readings import rollover_warnings
from contracts.rounds import NO_DAY, WALKING_ORDER, Round, RoundRefused, estimate_unread, rounds_in, save_round
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, badge, first_of, link
from office.admin.pages import FormPage, Page
from office.errors import Refused
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook

PER_SCREEN = 100


def round_url(round_: Round, page: str, **more: str) -> str:
    return admin_url(Reading, page, supplier=round_.supplier.code, day=round_.reading_day, month=round_.month, **more)


def _name(round_: Round) -> str:
    return _("no regular day") if round_.reading_day == NO_DAY else _("day %(day)s") % {"day": round_.reading_day}


class MonthPage(Page):
    of_record = False

    @cached_property
    def month(self) -> Month:
        try:
            return Month.parse(self.request.GET.get("month"))
        except ValueError:
            return Month.of(timezone.localdate())

    def other_months(self) -> list[Button]:
        earlier, later = self.month - 1, self.month + 1
        return [Button(f"← {local(earlier)}", f"?month={earlier}"), Button(f"{local(later)} →", f"?month={later}")]


class RoundsPage(MonthPage):
    slug, title, permissions = "rounds", gettext_lazy("Reading rounds"), ("contracts.view_reading",)
    primary = True

    def buttons(self) -> Iterable[Button]:
        yield from self.other_months()
        if self.user.has_perm("contracts.view_route"):
            yield Button(_("Routes"), admin_url(Route))

    def blocks(self) -> Iterable[Block]:
        yield Table(
            local(self.month),
            [_("planned for"), _("supplier"), _("round"), _("meters"), _("unread"), ""],
            [self._row(each) for each in rounds_in(self.month, ReadingCalendar(PriceBook()))],
            empty=_("No contract runs in this month."),
            note=_("A supply point's round is its regular reading day."),
        )

    def _row(self, round_: Round) -> list[Any]:
        progress = round_.progress()
        unread = progress["meters"] - progress["read"]
        todo: Any = badge(_("Done"), "good") if progress["meters"] and not unread else ""
        if unread and RoundPage.allows(self.user):
            todo = link(round_url(round_, "round"), _("Type readings"))
            if round_.planned <= timezone.localdate():
                todo = format_html("{} · {}", todo, link(round_url(round_, "estimate"), _("Estimate the unread")))
        return [round_.planned, str(round_.supplier), _name(round_), progress["meters"], unread, todo]


class OneRoundPage(MonthPage, FormPage):
    permissions, has_button = ("contracts.add_reading",), False

    @cached_property
    def round(self) -> Round:
        supplier = Supplier.objects.filter(code=self.request.GET.get("supplier", "")).first()
        day = self.request.GET.get("day", "")
        if not (supplier and day.isdecimal() and int(day) <= 31):
            raise Refused(_("Choose a round first."))
        return Round(ReadingCalendar(PriceBook()), supplier, int(day), self.month)

    def back_url(self) -> str:
        return admin_url(Reading, "rounds", month=self.month)

    def heading(self) -> str:
        return f"{self.round.supplier} · {local(self.month)} · {_name(self.round)}"


class RoundPage(OneRoundPage):
    slug, title, submit = "round", gettext_lazy("Type readings"), gettext_lazy("Save the readings")
    template_name = "contracts/round.html"

    def get(self, request: HttpRequest) -> HttpResponseBase:
        form = self.make_form()
        return self.show_form(form) if form.lines else self.done(_("No meter of this round is left to read."))

    def _unread(self, after: str) -> Any:
        """Those that come after the site with that number."""
        later = Q(supply_point__number__gt=after)
        if site := SupplyPoint.objects.filter(number=after).first():
            for name, value in (("route_order", site.route_order), ("route__code", site.route and site.route.code)):
                field = f"supply_point__{name}"
                later &= Q(**{field: value})
                if value is not None:
                    later |= Q(**{f"{field}__gt": value}) | Q(**{field: None})
        return self.round.unread().filter(later)

    def make_form(self, **kwargs: Any) -> RoundForm:
        if "data" in kwargs:
            # The meters that were on the screen, so that nothing typed is dropped if one has been read since.
            ids = [pk for pk in kwargs["data"].getlist("meter") if pk.isdecimal()]
            meters = Meter.objects.filter(pk__in=ids).order_by(*WALKING_ORDER)
        else:
            unread = self._unread(self.request.GET.get("after", ""))
            # A site's meters stay on one screen.
            meters = unread.filter(supply_point__in=list(unread.values_list("supply_point", flat=True)[:PER_SCREEN]))
        day = max(min(self.round.planned, timezone.localdate()), self.month.first_day)
        return RoundForm(self.round, list(meters.select_related("supply_point")), day, **kwargs)

    def perform(self, form: RoundForm) -> HttpResponse:
        try:
            readings = form.readings()
            count = save_round(readings, today=timezone.localdate(), actor=self.user) if readings else 0
        except RoundRefused as refusal:
            for meter_id, why in refusal.by_meter.items():
                form.add_error(f"value_{meter_id}", why)
            return self.show_form(form)
        warn(self.request, rollover_warnings([each.meter for each in readings], form.cleaned_data["day"]))
        last = form.lines[-1].meter.supply_point.number if form.lines else ""
        more = round_url(self.round, "round", after=last) if self._unread(last).exists() else ""
        return self.done(_("Readings saved: %(count)s.") % {"count": count}, more)

    def show_form(self, form: forms.BaseForm, **context: Any) -> HttpResponse:
        if form.errors and not form.non_field_errors():
            form.add_error(None, str(RoundRefused({})))
        return super().show_form(form, **context)


class EstimateForm(forms.Form):
    expected = forms.IntegerField(widget=forms.HiddenInput)


class EstimatePage(OneRoundPage):
    slug, title = "estimate", gettext_lazy("Estimate the unread")

    @cached_property
    def count(self) -> int:
        return self.round.unread().count()

    def blocks(self) -> Iterable[Block]:
        yield Facts(self.heading(), [(_("reading day"), self.round.planned), (_("unread meters"), self.count)])
        how = _("Each site is billed its previous period's usage, and its next real reading puts that right.")
        yield Notice("", [how, _("To state another usage, open the estimate afterwards.")])
        first = self.round.unread().select_related("supply_point")[:20]
        rows = [(meter, meter.supply_point) for meter in first]
        yield Table("", [_("meter"), _("supply point")], rows, note=first_of(len(rows), self.count))

    def make_form(self, **kwargs: Any) -> EstimateForm:
        self.submit = _("Estimate these meters (%(count)s)") % {"count": self.count}
        return EstimateForm(initial={"expected": self.count}, **kwargs)

    def post(self, request: HttpRequest) -> HttpResponseBase:
        form = EstimateForm(request.POST)
        expected = form.cleaned_data["expected"] if form.is_valid() else -1
        count = estimate_unread(self.round, expected=expected, today=timezone.localdate(), actor=self.user)
        return self.done(_("Meters estimated: %(count)s.") % {"count": count})
