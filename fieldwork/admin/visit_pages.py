"""Booking, rebooking, finishing and calling off a visit."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Charge
from contracts.admin.addresses import AddressFields
from contracts.admin.base import DialsForm
from contracts.admin.giving_up import GuardedPage
from contracts.admin.meters import latest_readings, new_meter_fields, warn
from contracts.concessions.actions import attempt
from contracts.eligibility import meter_warnings
from contracts.models import Contract, Meter, Reading
from contracts.readings import rollover_warnings
from fieldwork import visits
from fieldwork.admin.visit_blocks import person, visit_blocks
from fieldwork.finishing import Report, complete_visit, finish_visit
from fieldwork.models import Visit
from fieldwork.visits import ADD, CHANGE, Appointment, Kind
from office.admin.blocks import Block, Facts, Notice, admin_url
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.hooks import admin_pages
from payments import stops
from payments.models import Stop

APPOINTMENT = ("day", "time", "assignee", "note")


class AssigneeField(forms.ModelChoiceField):
    def __init__(self, **options: Any) -> None:
        options.setdefault("empty_label", _("Nobody yet"))
        super().__init__(visits.assignees(), label=_("visited by"), required=False, **options)

    def label_from_instance(self, obj: Any) -> str:
        return person(obj)


def appointment_fields() -> dict[str, forms.Field]:
    return {
        "day": forms.DateField(label=_("day of the visit")),
        "time": forms.TimeField(label=_("time of the visit"), required=False),
        "assignee": AssigneeField(),
        "note": forms.CharField(label=_("Note for the visit"), max_length=200, required=False),
    }


class AppointmentForm(AddressFields):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields.update(appointment_fields())

    def appointment(self) -> Appointment:
        return Appointment(*(self.cleaned_data[name] for name in APPOINTMENT))


class BookingPage(FormPage):
    permissions: tuple[str, ...] = (ADD,)  # type: ignore[misc]
    form_class, submit = AppointmentForm, gettext_lazy("Book the visit")

    def booked(self, visit: Visit) -> HttpResponse:
        return self.done(_("Booked: %(visit)s.") % {"visit": visit}, admin_url(visit))


@admin_pages(Contract).connect
class BookOpeningPage(BookingPage):
    slug, title = "book_opening", gettext_lazy("Book the opening")

    @classmethod
    def offered(cls, record: Contract) -> bool:
        booked = record.visits.filter(state__in=Visit.OPEN)
        return record.move_in and visits.can_open(record) and not booked.exists()

    def blocks(self) -> Iterator[Block]:
        yield Facts("", [(_("customer"), self.record.customer), (_("supply point"), self.record.supply_point)])

    def make_form(self, **kwargs: Any) -> AppointmentForm:
        return AppointmentForm(initial={"day": self.record.start_date}, **kwargs)

    def perform(self, form: AppointmentForm) -> HttpResponse:
        return self.booked(visits.book_opening(self.record, form.appointment(), actor=self.user))


@admin_pages(Meter).connect
class BookExchangePage(BookingPage):
    slug, title = "book_exchange", gettext_lazy("Book an exchange")

    @classmethod
    def offered(cls, record: Meter) -> bool:
        return not (record.removed_on or record.visits.filter(state__in=Visit.OPEN).exists())

    def blocks(self) -> Iterator[Block]:
        yield Facts(
            "", [(_("supply point"), self.record.supply_point), (_("seal valid until"), self.record.seal_until)]
        )

    def perform(self, form: AppointmentForm) -> HttpResponse:
        return self.booked(*visits.book_exchanges([self.record], form.appointment(), actor=self.user))


@admin_pages(Stop).connect
class BookResumingPage(BookingPage):
    slug, title = "book_resuming", gettext_lazy("Book the resuming")

    @classmethod
    def offered(cls, record: Stop) -> bool:
        return record.state == Stop.State.STOPPED and not record.visits.filter(state__in=Visit.OPEN).exists()

    def blocks(self) -> Iterator[Block]:
        yield Facts("", [(_("customer"), self.record.customer), (_("supply point"), self.record.contract.supply_point)])

    def make_form(self, **kwargs: Any) -> AppointmentForm:
        form = AppointmentForm(initial={"day": (today := timezone.localdate())}, **kwargs)
        if not stops.check_stop(self.record, today).cause:
            hint = _("It is not on the list to reconnect, so resuming needs a reason.")
            form.fields["reason"] = forms.CharField(label=_("Reason"), max_length=500, help_text=hint)
        return form

    def perform(self, form: AppointmentForm) -> HttpResponse:
        given = {"reason": form.cleaned_data.get("reason", ""), "today": timezone.localdate()}
        return self.booked(visits.book_resuming(self.record, form.appointment(), actor=self.user, **given))


class OpenVisitPage(GuardedPage):
    permissions = (CHANGE,)
    record: Visit

    @classmethod
    def offered(cls, record: Visit) -> bool:
        return record.is_open

    def blocks(self) -> Iterator[Block]:
        return visit_blocks(self.record)


class RebookPage(OpenVisitPage):
    slug, title, submit = "rebook", gettext_lazy("Rebook"), gettext_lazy("Save")
    FORWARDING = ("forwarding_postal_code", "forwarding_address")

    def make_form(self, **kwargs: Any) -> AppointmentForm:
        form = AppointmentForm(initial=forms.model_to_dict(self.record), **kwargs)
        if self.record.kind == Kind.CLOSING:
            form.fields.update(forms.fields_for_model(Visit, self.FORWARDING))
            form.fill_address(*self.FORWARDING)
        return form

    def perform(self, form: AppointmentForm) -> HttpResponse:
        postal_code, address = (form.cleaned_data.get(name, "") for name in self.FORWARDING)
        visit = visits.rebook(self.record, form.appointment(), forwarding=(postal_code, address), actor=self.user)
        return self.done(_("Booked: %(visit)s.") % {"visit": visit})


class CallOffPage(OpenVisitPage):
    slug, title, form_class = "call_off", gettext_lazy("Call the visit off"), ReasonForm

    def blocks(self) -> Iterator[Block]:
        if self.record.kind == Kind.STOPPING:
            yield Notice("", [_("The order to stop is called off with it.")], "warning")
        elif self.record.kind in (Kind.OPENING, Kind.CLOSING):
            yield Notice("", [_("Only this visit. “Cancel the move” also takes back the others and the applications.")])
        yield from super().blocks()

    def perform(self, form: ReasonForm) -> HttpResponse:
        visits.call_off_visit(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The visit is called off."))


class ReportForm(DialsForm):
    def __init__(self, visit: Visit, **kwargs: Any) -> None:
        today = timezone.localdate()
        day = visit.visited_on if visit.dials and visit.visited_on else min(visit.day, today)
        super().__init__(initial={"day": day, "safety_checked": visit.safety_checked}, **kwargs)
        follows: dict[str, str] = {
            Kind.OPENING: _("The contract starts on that day, or on the next if the site was closed that day."),
            Kind.CLOSING: _("The last day of supply. The final bill is drafted up to it."),
        }
        self.fields["day"] = forms.DateField(label=_("visited on"), help_text=follows.get(visit.kind, ""))
        self.meters = visits.meters_of(visit, max(day, visit.day))
        self.ask_dials(self.meters, "", required=not visit.stop_id)
        self.initial.update({name: visit.dials.get(meter.number) for name, meter in self._meters.items()})
        if visit.kind == Kind.OPENING:
            self.fields["safety_checked"] = forms.BooleanField(label=_("The safety check is passed"))
        elif visit.kind == Kind.STOPPING:
            hint = _("Tick it to record a stop that should not have been made. It goes to be reconnected.")
            label = _("The valve is already shut")
            self.fields["already_shut"] = forms.BooleanField(label=label, required=False, help_text=hint)
        elif visit.meter:
            self.fields.update(new_meter_fields(required=True))
            self.initial.update(size=visit.meter.size, digits=visit.meter.digits)
        self.fields["note"] = forms.CharField(label=_("Note"), max_length=500, required=False)

    def report(self) -> Report:
        data = self.cleaned_data
        new = Meter(**{name: data[name] for name in new_meter_fields(required=True)}) if "number" in data else None
        given = {name: data[name] for name in ("day", "safety_checked", "already_shut", "note") if name in data}
        return Report(dials=self.dials(), new_meter=new, **given)


class FinishPage(OpenVisitPage):
    slug, title, primary = "finish", gettext_lazy("Finish the visit"), True

    def make_form(self, **kwargs: Any) -> ReportForm:
        self.form = ReportForm(self.record, **kwargs)
        return self.form

    def blocks(self) -> Iterator[Block]:
        yield from super().blocks()
        for meter in self.form.meters:
            (latest := latest_readings(meter, 3)).half = True
            yield latest

    def perform(self, form: ReportForm) -> HttpResponseBase:
        report, today = form.report(), timezone.localdate()
        # The address before a move was no mistake, so no correction of issued invoices is offered.
        vars(self.request)["told_of_particulars"] = True
        visit = finish_visit(self.record, report, actor=self.user, today=today)
        if visit.is_open:
            # Its dials are kept. This shows what it gives up, and asks for the reason.
            visit = attempt(complete_visit, visit, report, actor=self.user, today=today)
        warn(self.request, rollover_warnings(report.dials, report.day))
        warn(self.request, meter_warnings(visit.supply_point_id) if report.new_meter else ())
        if visit.kind == Kind.OPENING:
            warn(self.request, _gaps(report))
        if visit.stop_id and Stop.objects.filter(pk=visit.stop_id, state="stopped", shut_in_error=True).exists():
            messages.warning(self.request, _("It is recorded, and must be reconnected today."))
        if visit.kind == Kind.CLOSING and self.user.has_perm("billing.view_charge"):
            text = _("The visit is finished. The final bill waits for review.")
            return self.done(text, admin_url(Charge, contract=visit.contract_id))
        return self.done(_("The visit is finished."))


def _gaps(report: Report) -> Iterator[str]:
    for meter, dial in report.dials.items():
        last = meter.readings.filter(kind=Reading.Kind.CLOSING, date__lte=report.day).order_by("date").last()
        if last and last.value is not None and int(dial) != int(last.value):
            text = _("Meter %(meter)s showed %(dial)s at its closing. The gas since then is listed under Unbilled gas.")
            yield text % {"meter": meter, "dial": f"{last.value.normalize():f}"}
