"""Ordering a stop, recording what became of it, and showing it on the contract."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Contract, Customer
from office.admin.blocks import Block, Facts, Notice, Table, Tone, admin_url, badge, link, shown, yen
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.errors import Refused
from office.hooks import admin_pages, record_blocks
from payments import stops
from payments.accounts import outstanding
from payments.admin.arrears import ArrearsPage, VisitsPage
from payments.admin.base import LongList
from payments.models import Stop

State = Stop.State
TONES: dict[str, Tone] = {State.ORDERED: "warning", State.STOPPED: "bad", State.RESUMED: "good"}


def _state(stop: Stop) -> str:
    return badge(stop.get_state_display(), TONES.get(stop.state, "plain"))


def _warning(check: stops.Check) -> str:
    title = _("Reconnect today") if check.stop.state == State.STOPPED else _("Ordered, but do not stop")
    return f"{title}: {check.cause}" if check.cause else ""


def _about(stop: Stop) -> Iterator[Block]:
    check = stops.check_stop(stop, timezone.localdate())
    if check.cause:
        yield Notice("", [_warning(check)], "warning")
    names = ("ordered_on", "visit_on", "stopped_on", "resumed_on")
    facts = [
        (_("state"), _state(stop)),
        (_("customer"), stop.customer),
        (_("phone"), stop.customer.phone),
        (_("contract"), stop.contract),
        (_("address"), stop.contract.supply_point.address),
        (_("overdue"), yen(check.overdue)),
        (_("ordered by"), str(stop.ordered_by)),
        *((each.verbose_name, getattr(stop, each.name)) for each in Stop._meta.fields if each.name in names),
    ]
    note = _("A stop changes no bill: basic charges go on. Only a suspension on the contract ends them.")
    yield Facts(Stop._meta.verbose_name, facts, half=True, note=note)
    rows = [(each, yen(outstanding(each.entry))) for each in stop.invoices.select_related("entry").order_by("pk")]
    yield Table(_("invoices"), [_("invoice"), _("outstanding today")], rows, half=True)


class OrderForm(forms.Form):
    sites = forms.MultipleChoiceField(
        label=gettext_lazy("Sites to stop"),
        widget=forms.CheckboxSelectMultiple,
        error_messages={"invalid_choice": gettext_lazy("It changed after you saw it. Look at it again.")},
    )
    visit_on = forms.DateField(label=gettext_lazy("Visit on"), initial=timezone.localdate)


@admin_pages(Customer).connect
class OrderPage(FormPage):
    slug, title, permissions = "order_stop", gettext_lazy("Order a stop"), ("payments.add_stop",)

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return bool(stops.stoppable(timezone.localdate(), record))

    def make_form(self, **kwargs: Any) -> OrderForm:
        self.grounds = stops.stoppable(timezone.localdate(), self.record)
        if not self.grounds:
            raise Refused(_("A stop needs an unpaid invoice that nothing holds, and both its notices run out."))
        form = OrderForm(**kwargs)
        sites: Any = form.fields["sites"]
        sites.choices = [(str(each.pk), f"{each} {each.supply_point.address}") for each in self.grounds]
        return form

    def blocks(self) -> Iterator[Block]:
        debts = {debt.invoice.pk: debt for each in self.grounds.values() for debt in each}.values()
        rows = [
            (
                each.invoice,
                yen(each.item.remaining),
                *(link(notice, shown(notice.decided_at)) for notice in (each.notices[0], each.notices[-1])),
                each.stop_day,
            )
            for each in debts
        ]
        notices = [_("Supply-stop notice"), _("Second supply-stop notice")]
        yield Table(self.record, [_("invoice"), _("outstanding"), *notices, _("May be stopped from")], rows)

    def perform(self, form: OrderForm) -> HttpResponse:
        chosen = [each for each in self.grounds if str(each.pk) in form.cleaned_data["sites"]]
        stops.order_stops(chosen, form.cleaned_data["visit_on"], actor=self.user, today=timezone.localdate())
        return self.done(_("The stop is ordered. It is checked again on the day."), admin_url(Stop, ArrearsPage.slug))


class StepPage(FormPage):
    permissions = ("payments.change_stop",)
    states: tuple[str, ...] = (State.ORDERED,)

    @classmethod
    def offered(cls, record: Stop) -> bool:
        return record.state in cls.states

    def blocks(self) -> Iterator[Block]:
        return _about(self.record)


class StoppedForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("Stopped on"), initial=timezone.localdate)
    already_shut = forms.BooleanField(
        label=gettext_lazy("The valve is already shut"),
        required=False,
        help_text=gettext_lazy("Tick it to record a stop that should not have been made. It goes to be reconnected."),
    )


class StoppedPage(StepPage):
    slug, title, form_class = "stopped", gettext_lazy("Record as stopped"), StoppedForm
    states = (State.ORDERED, State.CALLED_OFF)

    def perform(self, form: StoppedForm) -> HttpResponse:
        stop = stops.record_stopped(self.record, **form.cleaned_data, actor=self.user, today=timezone.localdate())
        if stop.shut_in_error:
            messages.warning(self.request, _("It is recorded, and must be reconnected today."))
            return redirect(admin_url(Stop, ArrearsPage.slug))
        return self.done(_("Supply is recorded as stopped."), admin_url(Stop, ArrearsPage.slug))


class CallOffPage(StepPage):
    slug, title = "call_off", gettext_lazy("Call off")

    def make_form(self, **kwargs: Any) -> ReasonForm:
        return ReasonForm(initial={"reason": stops.check_stop(self.record, timezone.localdate()).cause}, **kwargs)

    def perform(self, form: ReasonForm) -> HttpResponse:
        stops.call_off_stop(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The stop is called off."), admin_url(Stop, ArrearsPage.slug))


class ResumedForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("Resumed on"), initial=timezone.localdate)
    reason = forms.CharField(
        label=gettext_lazy("Reason"),
        required=False,
        max_length=500,
        help_text=gettext_lazy("Needed only if it is not on the list to reconnect."),
    )


class ResumedPage(StepPage):
    slug, title, form_class, states = "resumed", gettext_lazy("Record as resumed"), ResumedForm, (State.STOPPED,)

    def perform(self, form: ResumedForm) -> HttpResponse:
        stops.record_resumed(self.record, **form.cleaned_data, actor=self.user, today=timezone.localdate())
        return self.done(_("Supply is recorded as resumed."), admin_url(Stop, ArrearsPage.slug))


@admin.register(Stop)
class StopAdmin(LongList):
    list_display = ("contract", "customer", "status", "visit_on", "stopped_on", "resumed_on")
    list_filter = ("state", "supplier")
    list_select_related = ("contract", "customer")
    search_help_text = gettext_lazy("Customer")
    pages = (ArrearsPage, VisitsPage, StoppedPage, ResumedPage, CallOffPage)

    @admin.display(description=gettext_lazy("state"))
    def status(self, stop: Stop) -> str:
        return _state(stop)

    def blocks(self, request: HttpRequest, record: Stop) -> Iterator[Block]:
        return _about(record)


@record_blocks(Customer).connect
@record_blocks(Contract).connect
def stop_notices(request: HttpRequest, record: Customer | Contract) -> Iterator[Block]:
    if not request.user.has_perm("payments.view_stop"):
        return
    found = Stop.objects.filter(state__in=Stop.OPEN)
    if isinstance(record, Contract):
        found = found.filter(customer=record.customer_id, contract__supply_point=record.supply_point_id)
    else:
        found = found.filter(customer=record)
    for check in stops.check_stops(found, timezone.localdate()):
        stop = check.stop
        lines = [link(stop, f"{stop.contract} {shown(stop.stopped_on or stop.visit_on)}"), _warning(check)]
        yield Notice(stop.get_state_display(), list(filter(None, lines)), TONES[stop.state])
