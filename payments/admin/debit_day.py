"""The page that makes a day's debit requests, and what is still to be done about them."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count, Max, Q, Sum
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Delivery
from contracts.models import Contract
from office.admin.blocks import Block, Button, Notice, Table, admin_url, badge, first_of, link, shown, yen
from office.admin.pages import FormPage, Page
from office.errors import Refused
from office.hooks import record_blocks
from payments.admin.overdue_slips import slips_notice
from payments.collectors import Consignor, Consignors
from payments.debits import debits_on, start_request, waiting_for
from payments.left_out import faults, left_out
from payments.models import CollectionSettings, Collector, DebitRequest
from tariffs.engine.payment import next_working_day
from tariffs.pricebook import PriceBook

State = DebitRequest.State
MAKE = ("payments.add_debitrequest",)
SHOWN_LEFT_OUT = 200
UNSENT = (Delivery.State.RENDERING, Delivery.State.TO_MAIL, Delivery.State.TO_PRINT, Delivery.State.PRINTED)


@dataclass
class Waiting:
    consignor: Consignor
    invoices: int
    total: int
    next_day: date | None
    # The first day by which every customer has had their invoice for long enough.
    earliest: date

    @property
    def key(self) -> str:
        supplier, collector = self.consignor.supplier, self.consignor.collector
        return f"{supplier.pk}-{collector.pk}" if collector else str(supplier.pk)


class RequestForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("Debit date"), help_text=gettext_lazy("As agreed with the bank."))
    only = forms.MultipleChoiceField(
        label=gettext_lazy("Only for"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=gettext_lazy("With none ticked, all that debit on that day, and all that have no debit days set."),
    )

    early = forms.BooleanField(label=gettext_lazy("Debit on that day all the same"), required=False)

    def __init__(self, waiting: list[Waiting], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.waiting = waiting
        self.initial["day"] = min((each.next_day for each in waiting if each.next_day), default=None)
        only: Any = self.fields["only"]
        only.choices = [(each.key, str(each.consignor)) for each in waiting]
        if len(waiting) < 2 and not self.initial["day"]:
            del self.fields["only"]
        if not self.data.get("early"):
            self.fields["early"].widget = forms.HiddenInput()

    def clean(self) -> None:
        day: date | None = self.cleaned_data.get("day")
        if not day:
            return
        book = PriceBook()
        ticked: list[str] = self.cleaned_data.get("only", [])
        self.cleaned_data["chosen"] = chosen = [
            each.consignor
            for each in self.waiting
            if (each.key in ticked if ticked else debits_on(each.consignor, day, book))
        ]
        working_days = [next_working_day(day, book.days_off(each.supplier.pk)) for each in chosen]
        # The file names no year.
        if not 0 <= (day - timezone.localdate()).days < 365:
            self.add_error("day", _("Choose a day from today on, within a year."))
        elif (open_on := max(working_days, default=day)) != day:
            self.add_error("day", _("That is a holiday. The next working day is %(day)s.") % {"day": shown(open_on)})
        elif not chosen:
            self.add_error("day", _("Nothing waits to be debited on that day."))
        elif not self.cleaned_data["early"]:
            self._check_notice(day, max(each.earliest for each in self.waiting if each.consignor in chosen))

    def _check_notice(self, day: date, earliest: date) -> None:
        if day < earliest:
            self.fields["early"].widget = forms.CheckboxInput()
            text = _("Some customers may not have their invoice by then. Choose %(day)s or later.")
            self.add_error("day", text % {"day": shown(earliest)})


class RequestPage(FormPage):
    slug, title, permissions = "make", gettext_lazy("Make a request"), MAKE
    of_record, primary = False, True

    @cached_property
    def waiting(self) -> list[Waiting]:
        consignors, book, today, rows = Consignors(), PriceBook(), timezone.localdate(), []
        lead = timedelta(CollectionSettings.load().debit_lead_days)
        for each in consignors.all:
            sums = waiting_for(each, consignors).aggregate(
                count=Count("pk"),
                total=Sum("remaining", default=0),
                unsent=Count("pk", filter=Q(entry__invoice__delivery__state__in=UNSENT)),
                issued=Max("entry__invoice__issued_on", default=today),
            )
            if sums["count"]:
                next_day = next(each.days_from(today, book), None)
                earliest = (today if sums["unsent"] else sums["issued"]) + lead
                rows.append(Waiting(each, sums["count"], int(sums["total"]), next_day, earliest))
        return rows

    def make_form(self, **kwargs: Any) -> RequestForm:
        return RequestForm(self.waiting, **kwargs)

    def blocks(self) -> Iterator[Block]:
        yield from left_out_notice()
        yield from slips_notice(self.user, "debit")
        incomplete = badge(_("Details missing"), "warning")
        yield Table(
            _("Waiting to be requested"),
            [_("supplier"), _("next debit day"), _("invoices"), _("amount")],
            [
                (str(it.consignor), it.next_day if it.consignor.is_complete else incomplete, it.invoices, yen(it.total))
                for it in self.waiting
            ],
            empty=_("Nothing waits"),
            note=_("Every unpaid invoice that went out as a debit, unless it is in an open request."),
        )
        unanswered = DebitRequest.objects.filter(state__in=(State.MAKING, State.OPEN)).defer("content")
        if rows := [_still_out(each) for each in unanswered.select_related("supplier", "collector").order_by("date")]:
            load = [Button(_("Load the bank's result"), admin_url(DebitRequest, "result"))]
            columns = [_("debit request"), _("debits"), _("total"), ""]
            yield Table(_("Results still out"), columns, rows, buttons=load)

    def perform(self, form: RequestForm) -> HttpResponseBase:
        made = []
        for consignor in form.cleaned_data["chosen"]:
            try:
                made.append(start_request(consignor, form.cleaned_data["day"], actor=self.user))
            except Refused as refusal:
                messages.error(self.request, f"{consignor}: {refusal}")
        if not made:
            del self.waiting
            return self.show_form(form)
        if len(made) > 1:
            text = _("Requests made: %(count)s. Download each file and give it to its bank.") % {"count": len(made)}
            return self.done(text, admin_url(DebitRequest, self.slug))
        if made[0].state == State.MAKING:
            return self.done(_("The request is being made. You may leave this page."), admin_url(made[0]))
        return self.done(_("The request is made. Download its file and give it to the bank."), admin_url(made[0]))


def _still_out(request: DebitRequest) -> tuple[Any, ...]:
    if request.state == State.MAKING:
        return request, "", "", badge(request.get_state_display(), "warning")
    return request, request.count, yen(request.total), link(admin_url(request, "file"), _("Download the file"))


class LeftOutPage(Page):
    slug, title, permissions = "left_out", gettext_lazy("Left out of debit requests"), ("payments.view_debitrequest",)
    of_record = has_button = False

    def blocks(self) -> Iterator[Block]:
        listed = left_out()
        rows = [(each, each.customer, _cause(self.request, why)) for each, why in listed[:SHOWN_LEFT_OUT]]
        advice = _("Mend the contract, and its invoices go into the next request.")
        note = f"{advice} {first_of(len(rows), len(listed))}"
        yield Table("", [_("contract"), _("customer"), _("What is wrong")], rows, note=note, empty=_("Nothing waits"))


def _cause(request: HttpRequest, why: str) -> str:
    """It may quote the account's holder."""
    return why if request.user.has_perm("contracts.view_bank_account") else _("The account cannot be debited.")


def left_out_notice() -> Iterator[Block]:
    if count := len(left_out()):
        text = _("Contracts whose accounts cannot be debited: %(count)s.") % {"count": count}
        yield Notice(LeftOutPage.title, [link(admin_url(DebitRequest, LeftOutPage.slug), text)], "warning")


@record_blocks(Contract).connect
def account_fault(request: HttpRequest, contract: Contract) -> Iterator[Block]:
    """Shown before any request has to leave it out."""
    if contract.pays_by == Contract.PaymentMethod.DEBIT and (found := faults([contract], Consignors())):
        yield Notice(_("Left out of debit requests"), [_cause(request, found[contract.pk])], "warning")


def list_buttons(request: HttpRequest) -> Iterator[Button]:
    if request.user.has_perm("contracts.view_contract"):
        yield Button(_("Mandates applied for"), admin_url(Contract, mandate=Contract.MandateState.APPLIED))
    if request.user.has_perm("payments.add_collector") or (
        request.user.has_perm("payments.view_collector") and Collector.objects.exists()
    ):
        yield Button(_("Collectors"), admin_url(Collector))
