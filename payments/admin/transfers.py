"""Incoming transfers, and the queue of those that staff must match."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Customer
from office import audit
from office.admin.blocks import Block, Button, Facts, Notice, Table, Tone, admin_url, badge, link, yen, yen_text
from office.admin.forms import ReasonForm, autocomplete
from office.admin.pages import FormPage, Page
from office.errors import Refused
from office.files.content import Content
from payments import payer_names, transfers
from payments.accounts import balances
from payments.admin.bank_files import BankFilePage
from payments.admin.bank_statements import LoadStatementPage
from payments.admin.base import LongList
from payments.bank_files import BankReport
from payments.formats.kana import bank_name
from payments.matching import Payers
from payments.models import CollectionSettings, LedgerEntry, PayerName, StatementLayout, Transfer
from payments.suggestions import suggestions

State = Transfer.State
CHANGE = ("payments.change_transfer",)
TONES: dict[str, Tone] = {State.WAITING: "warning", State.MATCHED: "good"}


def queue_url() -> str:
    return admin_url(Transfer, state__exact=State.WAITING)


def _state(transfer: Transfer) -> str:
    return badge(transfer.get_state_display(), TONES.get(transfer.state, "plain"))


def _about(transfer: Transfer) -> Iterator[Block]:
    if transfer.doubt and transfer.state == State.WAITING:
        advice = {
            Transfer.Doubt.TWIN: _("Check the bank's statement. If the money came only once, set this one aside."),
            Transfer.Doubt.CANCELLATION: _("Reverse the payment that it cancels, then set both transfers aside."),
            Transfer.Doubt.BARCODE: _("It may be an earlier system's slip. Ask the agent whose it is."),
            Transfer.Doubt.ENTERED: _("If the slip was paid only once, set this one aside."),
            Transfer.Doubt.REVERSED: _("Match it to the right customer, or set it aside."),
            Transfer.Doubt.PAYER_CODE: _("The code may come from the payer's own books. Find out whose money it is."),
            Transfer.Doubt.REMEMBERED: _("The name or the payer code fits another customer too. Find out which."),
        }
        yield Notice(transfer.get_doubt_display(), [advice[Transfer.Doubt(transfer.doubt)]], "warning")
    facts = [
        (_("state"), _state(transfer)),
        (_("payer"), transfer.payer_name),
        (_("payer code"), transfer.payer_code),
        (_("barcode"), transfer.barcode),
        (_("amount"), yen(transfer.amount)),
        (_("paid on"), transfer.paid_on),
        (_("supplier"), transfer.supplier.name),
        (_("File"), transfer.file.name),
        (_("bank account"), transfer.layout),
        (_("customer"), transfer.entry and transfer.entry.customer),
        (_("ledger entry"), transfer.entry),
        (_("Bank's fee"), transfer.fee),
        (_("reason"), last.reason if (last := audit.trail(transfer).last()) else ""),
    ]
    yield Facts(_("transfer"), facts)


class LoadPage(BankFilePage):
    slug, title, primary = "load", gettext_lazy("Load a transfer file"), True
    kind, left_over = "transfers", gettext_lazy("These will wait in the queue, or need a look")

    def load(self, content: Content, name: str, *, dry_run: bool) -> BankReport:
        return transfers.load_transfers(content, name=name, actor=self.user, dry_run=dry_run)

    def back_url(self) -> str:
        return queue_url() if Transfer.objects.filter(state=State.WAITING).exists() else super().back_url()


class QueuePage(Page):
    slug, title, permissions = "queue", gettext_lazy("Waiting to be matched"), ("payments.view_transfer",)
    of_record = False

    def get(self, request: HttpRequest) -> HttpResponse:
        return redirect(queue_url())


class MatchForm(forms.Form):
    customer = autocomplete(LedgerEntry, "customer", label=gettext_lazy("Customer"))
    remember = forms.BooleanField(
        label=gettext_lazy("Remember this name"),
        required=False,
        initial=True,
        help_text=gettext_lazy("Its next transfer is then matched to this customer, whatever the amount."),
    )
    fee = forms.BooleanField(label=gettext_lazy("Book the shortfall as the bank's fee"), required=False)


class MatchPage(FormPage):
    slug, title, permissions, primary = "match", gettext_lazy("Match to a customer"), CHANGE, True

    @classmethod
    def offered(cls, record: Transfer) -> bool:
        return record.state == State.WAITING and record.amount > 0

    def make_form(self, **kwargs: Any) -> MatchForm:
        given, limit = self.request.GET.get("customer", ""), CollectionSettings.load().bank_fee_limit
        form = MatchForm(**kwargs)
        if given.isdecimal() and len(given) < 18:
            payer = Payers(self.record.supplier_id, among=[pk := int(given)]).payers[pk]
            form.initial = {"customer": pk, "fee": payer.is_short(self.record.amount, limit)}
            owed = sum(payer.totals()[:1])
            figures = {"owed": yen_text(owed), "left": yen_text(owed - self.record.amount)}
            form.fields["customer"].help_text = _("This customer owes %(owed)s. After this, %(left)s.") % figures
        form.fields["fee"].help_text = _("Up to %(limit)s.") % {"limit": yen_text(limit)}
        if not limit or self.record.barcode:
            del form.fields["fee"]
        if not payer_names.can_remember(self.record, for_customer=True):
            del form.fields["remember"]
        return form

    def blocks(self) -> Iterator[Block]:
        return _about(self.record)

    def perform(self, form: MatchForm) -> HttpResponse:
        transfers.assign(self.record, actor=self.user, **form.cleaned_data)
        customer = form.cleaned_data["customer"]
        if fee := Transfer.objects.get(pk=self.record.pk).fee:
            messages.info(
                self.request, _("%(amount)s is booked as the bank's fee.") % {"amount": yen_text(-fee.amount)}
            )
        return self.done(
            _("The transfer is recorded as a payment of %(customer)s.") % {"customer": customer}, queue_url()
        )


class SetAsideForm(ReasonForm):
    remember = forms.BooleanField(
        label=gettext_lazy("Always set this name aside"),
        required=False,
        help_text=gettext_lazy("For a deposit that comes again, such as interest or the total of a direct debit."),
    )


class SetAsidePage(FormPage):
    slug, title, permissions = "set_aside", gettext_lazy("Set it aside"), CHANGE

    @classmethod
    def offered(cls, record: Transfer) -> bool:
        return record.state == State.WAITING

    def make_form(self, **kwargs: Any) -> ReasonForm:
        return (SetAsideForm if payer_names.can_remember(self.record, for_customer=False) else ReasonForm)(**kwargs)

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("For money that is no customer's payment, or was reported twice. It enters no ledger.")])
        yield from _about(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        transfers.set_aside(self.record, actor=self.user, **form.cleaned_data)
        return self.done(_("The transfer is set aside."), queue_url())


class RequeuePage(FormPage):
    slug, title, permissions, form_class = "requeue", gettext_lazy("Put back in the queue"), CHANGE, ReasonForm

    @classmethod
    def offered(cls, record: Transfer) -> bool:
        return record.state == State.SET_ASIDE

    def blocks(self) -> Iterator[Block]:
        return _about(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        transfers.requeue(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The transfer is back in the queue."))


@admin.register(Transfer)
class TransferAdmin(LongList):
    list_display = ("paid_on", "payer_name", "received", "supplier", "status", "why_waiting", "customer")
    list_display_links = ("paid_on", "payer_name")
    list_filter = ("state", "supplier")
    list_select_related = ("supplier", "entry__customer")
    search_help_text = gettext_lazy("Payer in kana, amount or customer")
    pages = (LoadPage, LoadStatementPage, QueuePage, MatchPage, SetAsidePage, RequeuePage)

    def list_blocks(self, request: HttpRequest) -> Iterator[Button]:
        for model, title in ((PayerName, _("Remembered names")), (StatementLayout, _("Statement columns"))):
            if request.user.has_perm(f"payments.view_{model._meta.model_name}") and model._default_manager.exists():
                yield Button(title, admin_url(model))

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        found, digits = Q(entry__customer__in=customers), words.replace(",", "")
        if digits.isdecimal() and len(digits) <= 12:
            found |= Q(amount=int(digits))
        try:
            return found | Q(payer_name__contains=bank_name(words))
        except Refused:  # only the bank's own words have kanji
            return found | Q(payer_name__contains=words)

    @admin.display(description=gettext_lazy("amount"))
    def received(self, transfer: Transfer) -> str:
        return yen(transfer.amount)

    @admin.display(description=gettext_lazy("state"))
    def status(self, transfer: Transfer) -> str:
        return _state(transfer)

    @admin.display(description=gettext_lazy("reason"))
    def why_waiting(self, transfer: Transfer) -> str:
        return transfer.get_doubt_display() if transfer.state == State.WAITING else ""

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, transfer: Transfer) -> str:
        return link(transfer.entry.customer) if transfer.entry else ""

    def blocks(self, request: HttpRequest, record: Transfer) -> Iterator[Block | Button]:
        yield from _about(record)
        if MatchPage.offered(record):
            may = MatchPage.allows(request.user)
            yield Table(
                _("Suggestions"),
                [_("customer"), _("name in kana"), _("Balance"), _("What speaks for it"), ""],
                [_suggestion(record, customer, grounds, may) for customer, grounds in suggestions(record)],
                empty=_("No customer has a like name, payer code or amount."),
            )


def _suggestion(transfer: Transfer, customer: Customer, grounds: list[str], may_match: bool) -> list[Any]:
    choose = link(admin_url(transfer, MatchPage.slug, customer=customer.pk), _("Choose")) if may_match else ""
    marks = format_html_join("", "{}", ((badge(each, "info"),) for each in grounds))
    return [customer, customer.kana, yen(balances(customer).get(transfer.supplier_id, 0)), marks, choose]
