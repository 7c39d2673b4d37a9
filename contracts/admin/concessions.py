"""Concessions: asking for one, and deciding on it."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import searching
from contracts.admin.base import SearchAdmin
from contracts.admin.giving_up import SESSION_KEY, unsaved_concession
from contracts.concessions.actions import (
    APPROVE,
    CONFIRM,
    amount_text,
    approve_concession,
    reject_concession,
    request_concession,
)
from contracts.models import Concession, Contract, Customer
from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, Notice, Table, Tone, admin_url, badge, figure, link, yen
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.admin.trail import trail_table
from office.hooks import record_blocks
from office.models import OfficeSettings
from tariffs.engine.text import Message

WAITING = Concession.State.WAITING
TONES: dict[str, Tone] = {WAITING: "warning", Concession.State.APPROVED: "good"}


def _text(stored: list[Any]) -> str:
    return Message.from_json(stored).render(_)


def _state(concession: Concession) -> str:
    return badge(concession.get_state_display(), TONES.get(concession.state, "plain"))


def _details(concession: Concession) -> Iterator[Block]:
    particulars = [(_text(label), _text(value)) for label, value in concession.particulars]
    yield Facts(_(concession.title), [(_("owed by"), concession.customer), *particulars], half=bool(concession.pk))
    if concession.pk:
        facts = [
            (_("state"), _state(concession)),
            (_("given up"), amount_text(concession)),
            (_("reason"), concession.reason),
            (_("asked by"), str(concession.entered_by)),
            (_("asked at"), concession.created_at),
            (_("decided by"), str(concession.decided_by or "")),
            (_("decided at"), concession.decided_at),
        ]
        yield Facts(_("Approval"), facts, half=True)
    rows = [
        (_text(label), figure(_("not known yet")), yen(after), "")
        if before is None
        else (_text(label), yen(before), yen(after), yen(before - after))
        for label, before, after in concession.lines
    ]
    yield Table(
        _("What the customer owes"),
        ["", _("without this"), _("with this"), _("given up")],
        rows,
        [_("Total"), "", "", yen(concession.amount)],
        note=_("Tax included. An amount that has not arisen yet is a forecast from the months read so far."),
    )


class RequestPage(FormPage):
    """The action itself checked the user's permission, and does so again when it is carried out."""

    slug, title, of_record, has_button = "request", gettext_lazy("This gives up money"), False, False
    permissions = ("contracts.view_concession",)

    @cached_property
    def unsaved(self) -> Concession:
        return unsaved_concession(self.request)

    def back_url(self) -> str:
        return self.request.session.get(SESSION_KEY, {}).get("back_url") or admin_url(Concession)

    def blocks(self) -> Iterable[Block]:
        concession, lines = self.unsaved, [_("Nothing is saved yet.")]
        if OfficeSettings.load().second_person:
            lines.append(_("Give a reason. It takes effect when a second person has approved it."))
        yield Notice(_("Given up: %(amount)s") % {"amount": amount_text(concession)}, lines, "warning")
        yield from _details(concession)

    def make_form(self, **kwargs: Any) -> ReasonForm:
        self.submit = _("Ask for approval") if OfficeSettings.load().second_person else _("Save")
        return ReasonForm(initial={"reason": self.unsaved.reason}, **kwargs)

    def perform(self, form: ReasonForm) -> HttpResponse:
        concession = request_concession(self.unsaved, reason=form.cleaned_data["reason"], actor=self.user)
        del self.request.session[SESSION_KEY]
        waits = concession.state == WAITING
        message = _("It waits for a second person. Until then nothing changes.") if waits else _("It is carried out.")
        return self.done(message, admin_url(concession))


class DecisionPage(FormPage):
    permissions = (APPROVE, CONFIRM)
    record: Concession

    @classmethod
    def offered(cls, record: Concession) -> bool:
        return record.state == WAITING

    def blocks(self) -> Iterable[Block]:
        return _details(self.record)


class ApprovePage(DecisionPage):
    slug, title, primary, submit = "approve", gettext_lazy("Approve"), True, gettext_lazy("Approve and carry it out")

    @classmethod
    def offered_to(cls, user: Any, record: Concession) -> bool:
        is_own = record.entered_by_id == user.pk and OfficeSettings.load().second_person
        return super().offered_to(user, record) and not is_own

    def make_form(self, **kwargs: Any) -> forms.Form:
        form = forms.Form(**kwargs)
        form.fields["seen"] = forms.IntegerField(widget=forms.HiddenInput, initial=self.record.amount)
        return form

    def refused(self, form: forms.BaseForm, refusal: Exception) -> HttpResponse:
        """The amount may have been brought up to date, and a second click approves what is shown now."""
        self.record.refresh_from_db()
        (form := self.make_form(data={"seen": self.record.amount})).add_error(None, str(refusal))
        return self.show_form(form)

    def perform(self, form: forms.Form) -> HttpResponse:
        approve_concession(self.record, seen=form.cleaned_data["seen"], actor=self.user)
        return self.done(_("It is carried out. If it changes issued invoices, the contract's page says so."))


class RejectPage(DecisionPage):
    slug, title, form_class = "reject", gettext_lazy("Reject or take back"), ReasonForm

    def perform(self, form: ReasonForm) -> HttpResponse:
        reject_concession(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("It will not be carried out, and nothing has changed."))


@admin.register(Concession)
class ConcessionAdmin(SearchAdmin, RecordAdmin):
    list_display = ("name", "customer", "given_up", "reason", "standing", "entered_by", "created_at")
    list_select_related = ("customer", "entered_by")
    list_filter = ("state",)
    found_by = ("customer", searching.customers)
    pages = (RequestPage, ApprovePage, RejectPage)

    @admin.display(description=gettext_lazy("concession"))
    def name(self, concession: Concession) -> str:
        return str(concession)

    @admin.display(description=gettext_lazy("given up"), ordering="amount")
    def given_up(self, concession: Concession) -> str:
        return figure(amount_text(concession))

    @admin.display(description=gettext_lazy("state"))
    def standing(self, concession: Concession) -> str:
        return _state(concession)

    def list_blocks(self, request: HttpRequest) -> Iterable[Block]:
        yield Notice("", [_("An action that lowers what a customer owes comes here by itself, for a second person.")])

    def blocks(self, request: HttpRequest, record: Concession) -> Iterator[Block]:
        yield from _details(record)
        yield trail_table(record)


@record_blocks(Customer).connect
@record_blocks(Contract).connect
def _waiting(request: HttpRequest, record: Customer | Contract) -> Iterator[Block]:
    customer_id = record.customer_id if isinstance(record, Contract) else record.pk
    if request.user.has_perm("contracts.view_concession") and (
        waiting := Concession.objects.filter(customer=customer_id, state=WAITING)
    ):
        lines = [link(each, f"{each} ({amount_text(each)})") for each in waiting]
        yield Notice(_("Waiting for a second person, and not in effect yet"), lines, "warning")
