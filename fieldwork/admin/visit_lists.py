"""The list of a day's visits, on screen and on paper, and the list of seals that makes exchange visits."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Meter
from fieldwork import seals, visits
from fieldwork.admin.visit_blocks import RELATED, lines, person, remarks, visit_table
from fieldwork.admin.visit_pages import APPOINTMENT, AppointmentForm, AssigneeField
from fieldwork.models import Visit
from office.admin.blocks import Block, Button, Notice, Table, admin_url, badge, first_of, link, shown, unbroken
from office.admin.forms import limit_years, style
from office.admin.pages import FormPage, Page
from office.errors import Refused
from office.hooks import admin_pages
from office.local_dates import local
from payments import stops
from payments.models import Stop
from tariffs.engine.periods import Month
from tariffs.fields import parse_month

# Below Django's limit on the fields of a form.
MOST = 500


def unbooked_reconnections(today: date) -> list[stops.Check]:
    """They follow from payments, so they appear without anyone booking them."""
    stopped = Stop.objects.filter(state=Stop.State.STOPPED).exclude(visits__state__in=Visit.OPEN)
    return [each for each in stops.check_stops(stopped, today) if each.cause] if stopped.exists() else []


class DayForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("day of the visit"), required=False)

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.fields["assignee"] = AssigneeField(empty_label=_("Everyone"))
        for field in self.fields.values():
            limit_years(field)
            style(field)


class DayPage(Page):
    slug, title, permissions = "day", gettext_lazy("The day's visits"), ("fieldwork.view_visit",)
    of_record, primary, template_name = False, True, "fieldwork/day.html"

    def get(self, request: HttpRequest) -> HttpResponseBase:
        self.today = timezone.localdate()
        form = DayForm({"day": self.today.isoformat()} | request.GET.dict())
        if not form.is_valid():
            raise Refused(" ".join(str(text) for texts in form.errors.values() for text in texts))
        self.day, self.assignee = form.cleaned_data["day"] or self.today, form.cleaned_data["assignee"]
        return self.show(choice=form)

    def listed(self) -> Any:
        """Today's list also has what was left over from earlier days."""
        wanted = Q(day=self.day) | Q(state=Visit.State.BOOKED, day__lt=self.day if self.day == self.today else date.min)
        found = Visit.objects.filter(wanted, **{"assignee": self.assignee} if self.assignee else {})
        return found.exclude(state=Visit.State.REFERRED).select_related(*RELATED)

    def reconnections(self) -> Iterator[Block]:
        books, rows = self.user.has_perm(visits.ADD) and self.slug == DayPage.slug, []
        for stop, _overdue, cause in unbooked_reconnections(self.today) if self.day == self.today else ():
            book = unbroken(link(admin_url(stop, "book_resuming"), _("Book the resuming"))) if books else ""
            rows.append([stop.customer, stop.contract.supply_point.address, stop.customer.phone, cause, book])
        if rows:
            yield Table(_("Reconnect today"), [_("customer"), _("address"), _("phone"), _("Why"), ""], rows)

    def buttons(self) -> Iterator[Button]:
        query = {"day": self.day, **({"assignee": self.assignee.pk} if self.assignee else {})}
        yield Button(_("Print"), admin_url(Visit, SheetPage.slug, **query), primary=True)
        yield Button(_("All visits"), admin_url(Visit))
        if SealsPage.allows(self.user) and SealsPage.offered(None):
            yield Button(SealsPage.title, admin_url(Meter, SealsPage.slug))

    def blocks(self) -> Iterator[Block]:
        if referred := list(Visit.objects.filter(state=Visit.State.REFERRED).select_related(*RELATED)[:MOST]):
            yield visit_table(Visit.State.REFERRED.label, referred, self.user)
        yield from self.reconnections()
        found = list(self.listed()[:MOST])
        note = first_of(MOST, self.listed().count()) if len(found) == MOST else ""
        yield visit_table(local(self.day), found, self.user, empty=_("No visits."), note=note)


class SheetPage(DayPage):
    """A sheet for each person, with room to write the dials."""

    slug, has_button, template_name = "sheet", False, "payments/visits.html"

    def buttons(self) -> Iterator[Button]:
        yield from ()

    def blocks(self) -> Iterator[Block]:
        yield from self.reconnections()
        booked = self.listed().filter(state=Visit.State.BOOKED).prefetch_related("supply_point__meters")
        found = sorted(booked, key=lambda each: each.assignee_id or 0)
        cautions = visits.cautions(found, self.today)
        checked = _("Checked at %(time)s. Check again before shutting a valve.") % {"time": shown(timezone.now())}
        columns = [_("visit"), _("customer"), _("address"), _("note"), _("meter"), _("dial")]
        for assignee, group in groupby(found, key=lambda each: each.assignee):
            theirs = list(group)
            rows = [self._row(each, cautions.get(each.pk, "")) for each in theirs]
            title = f"{local(self.day)} {person(assignee) or _('Nobody yet')}"
            yield Table(title, columns, rows, note=checked if any(each.stop_id for each in theirs) else "")
        if not found:
            yield Table(local(self.day), empty=_("No visits."))

    def _row(self, visit: Visit, caution: str) -> list[Any]:
        site, customer = visit.supply_point, visit.contract.customer if visit.contract else None
        to_fill = {"opening": f"□ {_('safety check passed')}", "exchange": _("New meter, dial and seal:")}
        return [
            lines(unbroken(visit.get_kind_display()), unbroken(visit.when)),
            lines(customer.name, unbroken(customer.phone)) if customer else "",
            lines(f"〒{site.postal_code} {site.address}", site.access_note),
            remarks(visit, caution),
            lines(*map(unbroken, visits.meters_of(visit))),
            to_fill.get(visit.kind, ""),
        ]


@admin_pages(Meter).connect
class SealsPage(Page):
    slug, title, permissions, of_record = "seals", gettext_lazy("Seal expiry"), ("fieldwork.view_visit",), False

    @classmethod
    def offered(cls, record: None) -> bool:
        return seals.sealed_meters().exists()

    def blocks(self) -> Iterator[Block]:
        now, books, rows = Month.of(timezone.localdate()), self.user.has_perm(visits.ADD), []
        for month, meters, left in seals.count_by_month():
            book = link(admin_url(Meter, ExchangesPage.slug, month=month), _("Book the exchanges"))
            name = link(admin_url(Meter, seal_until=month, removed_on__isnull=True), local(month))
            state = badge(_("Expired"), "bad") if month < now else ""
            rows.append([name, state, meters, left, book if books and left else ""])
        note = _("A seal is good to the end of its month. After that, the meter's bills are flagged.")
        if unknown := Meter.objects.filter(removed_on=None, seal_until=None).count():
            text = _("Meters whose seal is not entered: %(count)s") % {"count": f"{unknown:,}"}
            yield Notice("", [link(admin_url(Meter, seal_until__isnull=True, removed_on__isnull=True), text)], "plain")
        yield Table("", [_("seal valid until"), "", _("meters"), _("Not booked"), ""], rows, note=note)


@admin_pages(Meter).connect
class ExchangesPage(FormPage):
    slug, title, permissions = "book_exchanges", gettext_lazy("Book the exchanges"), (visits.ADD,)
    of_record = has_button = False

    def back_url(self) -> str:
        return admin_url(Meter, SealsPage.slug)

    def make_form(self, **kwargs: Any) -> AppointmentForm:
        try:
            self.month = parse_month(self.request.GET.get("month") or str(Month.of(timezone.localdate())))
        except ValueError as error:
            raise Refused(str(error)) from error
        self.meters = {str(each.pk): each for each in seals.to_book(self.month)[:MOST]}
        form = AppointmentForm(**kwargs)
        form.fields["meters"] = forms.MultipleChoiceField(
            label=_("meters"),
            choices=[(key, f"{each} {each.supply_point.address}") for key, each in self.meters.items()],
            required=False,
            widget=forms.CheckboxSelectMultiple,
            error_messages={"invalid_choice": _("It changed after you saw it. Look at it again.")},
        )
        hint = _("To book a day's work in walking order. Or leave it blank, and tick the meters.")
        count = forms.IntegerField(label=_("How many, from the top"), min_value=1, required=False, help_text=hint)
        form.fields["count"] = count
        form.order_fields([*APPOINTMENT, "count"])
        return form

    def blocks(self) -> Iterator[Block]:
        left = seals.to_book(self.month).count()
        title = _("Seals valid until %(month)s, not booked: %(count)s") % {"month": local(self.month), "count": left}
        yield Notice(title, note=first_of(len(self.meters), left))

    def perform(self, form: AppointmentForm) -> HttpResponse:
        ticked, count = form.cleaned_data["meters"], form.cleaned_data["count"]
        if bool(ticked) == bool(count):
            raise Refused(_("Either tick the meters or say how many."))
        chosen = [self.meters[key] for key in ticked or list(self.meters)[:count]]
        made = visits.book_exchanges(chosen, form.appointment(), actor=self.user)
        return self.done(_("Exchanges booked: %(count)s.") % {"count": len(made)})
