"""Asking for a refund, granting it, and paying it out."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Customer
from office.admin.blocks import Block, Button, Facts, Notice, Table, Tone, admin_url, badge, link, shown, yen, yen_text
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage, Page
from office.fields import concealed
from office.hooks import admin_pages, record_blocks
from office.models import OfficeSettings
from payments import refunds
from payments.accounts import balances
from payments.admin.base import LongList, supplier_field, yen_field
from payments.models import OpenItem, RefundRequest

State = RefundRequest.State
ACCOUNT = RefundRequest.DEBIT_FIELDS
TONES: dict[str, Tone] = {State.WAITING: "warning", State.GRANTED: "info", State.PAID: "good", State.REFUSED: "plain"}


def _account(request: RefundRequest, user: Any) -> str:
    values = {name: getattr(request, name) for name in ACCOUNT} | {"account_type": request.get_account_type_display()}
    in_full = user.has_perm("contracts.view_bank_account")
    return " ".join(str(value if in_full else concealed(name, value)) for name, value in values.items())


def _about(request: RefundRequest, user: Any) -> Iterator[Block]:
    if request.entry and request.entry.reversals.exists():
        yield Notice("", [_("Its ledger entry was reversed, so it is not to be paid out.")], "warning")
    credit = max(-balances(request.customer).get(request.supplier_id, 0), 0)
    facts = [
        (_("state"), badge(request.get_state_display(), TONES[request.state])),
        (_("customer"), request.customer),
        (_("supplier"), request.supplier.name),
        (_("amount"), yen(request.amount)),
        (_("The customer's credit"), yen(credit) if request.state == State.WAITING else ""),
        (_("reason"), request.reason),
        (_("Pay into"), _account(request, user)),
        (_("entered by"), str(request.entered_by or "")),
        (_("decided by"), str(request.decided_by or "")),
        (_("decided at"), request.decided_at),
        (_("ledger entry"), request.entry),
        (_("paid out on"), request.paid_on),
    ]
    yield Facts(RefundRequest._meta.verbose_name, facts)


def _credits(customer: Customer) -> Any:
    return OpenItem.objects.filter(customer=customer, remaining__lt=0)


@admin_pages(Customer).connect
class AskPage(FormPage):
    slug, title, permissions = "ask_refund", gettext_lazy("Ask for a refund"), (refunds.ASK,)

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return bool(_credits(record).exists())

    def make_form(self, **kwargs: Any) -> ReasonForm:
        supplier = supplier_field(_credits(self.record), _("The customer has no credit to refund."))
        initial: dict[str, Any] = {"amount": -balances(self.record).get(supplier.initial, 0)}
        if self.user.has_perm("contracts.view_bank_account"):
            initial |= self.record.contracts.exclude(account_no="").order_by("pk").values(*ACCOUNT).last() or {}
        form, account = ReasonForm(initial=initial, **kwargs), forms.fields_for_model(RefundRequest, ACCOUNT)
        for field in account.values():
            field.required = True
        form.fields = {"supplier": supplier, "amount": yen_field(), **form.fields, **account}
        return form

    def perform(self, form: ReasonForm) -> HttpResponse:
        typed = form.cleaned_data
        request = refunds.request_refund(
            self.record, typed["supplier"], typed["amount"], typed, reason=typed["reason"], actor=self.user
        )
        return self.done(_("The refund waits for an approver."), admin_url(request))


class StepPage(FormPage):
    state = State.WAITING

    @classmethod
    def offered(cls, record: RefundRequest) -> bool:
        return record.state == cls.state

    def blocks(self) -> Iterator[Block]:
        return _about(self.record, self.user)


class GrantPage(StepPage):
    slug, title, permissions, primary = "grant", gettext_lazy("Grant the refund"), (refunds.GRANT,), True

    @classmethod
    def offered_to(cls, user: Any, record: RefundRequest) -> bool:
        is_own = record.entered_by_id == user.pk and OfficeSettings.load().second_person
        return super().offered_to(user, record) and not is_own

    def perform(self, form: forms.Form) -> HttpResponse:
        refunds.grant_refund(self.record, actor=self.user, today=timezone.localdate())
        return self.done(_("The refund is in the ledger, and waits to be paid out."))


class RefusePage(StepPage):
    slug, title, permissions = "refuse", gettext_lazy("Refuse or take back"), (refunds.GRANT, refunds.ASK)
    form_class = ReasonForm

    def perform(self, form: ReasonForm) -> HttpResponse:
        refunds.refuse_refund(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The refund is not granted. The credit stays."))


class PaidForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("Paid out on"), initial=timezone.localdate)


class PaidPage(StepPage):
    slug, title, permissions, primary = "paid", gettext_lazy("Record as paid out"), (refunds.PAY_OUT,), True
    form_class, state = PaidForm, State.GRANTED

    def perform(self, form: PaidForm) -> HttpResponse:
        refunds.record_paid_out(self.record, form.cleaned_data["day"], actor=self.user, today=timezone.localdate())
        return self.done(_("The refund is recorded as paid out."), admin_url(RefundRequest, ToPayPage.slug))


class ToPayPage(Page):
    slug, title, permissions = "to_pay", gettext_lazy("Refunds to pay out"), ("payments.view_refundrequest",)
    of_record = False

    def buttons(self) -> list[Button]:
        return [Button(_("Back"), self.back_url())]

    def blocks(self) -> Iterator[Block]:
        granted = refunds.to_pay_out().select_related("customer", "supplier").order_by("supplier", "pk")
        rows = [
            (
                *(link(each, shown(each.decided_at)), each.customer, each.supplier.name),
                *(_account(each, self.user), yen(each.amount)),
                link(admin_url(each, PaidPage.slug), PaidPage.title) if PaidPage.allows(self.user) else "",
            )
            for each in granted
        ]
        yield Table(
            "",
            [_("decided at"), _("customer"), _("supplier"), _("Pay into"), _("amount"), ""],
            rows,
            footer=(_("total"), "", "", "", yen(sum(each.amount for each in granted)), ""),
            note=_("Kenshin sends no money. Transfer each at the bank, and then record it."),
        )


@admin.register(RefundRequest)
class RefundRequestAdmin(LongList):
    list_display = ("customer", "supplier", "asked", "status", "paid_on")
    list_filter = ("state", "supplier")
    list_select_related = ("customer", "supplier")
    search_help_text = gettext_lazy("Customer")
    pages = (ToPayPage, GrantPage, RefusePage, PaidPage)

    @admin.display(description=gettext_lazy("amount"))
    def asked(self, request: RefundRequest) -> str:
        return yen(request.amount)

    @admin.display(description=gettext_lazy("state"))
    def status(self, request: RefundRequest) -> str:
        return badge(request.get_state_display(), TONES[request.state])

    def blocks(self, request: HttpRequest, record: RefundRequest) -> Iterator[Block]:
        return _about(record, request.user)


@record_blocks(Customer).connect
def refund_notices(request: HttpRequest, customer: Customer) -> Iterator[Block]:
    if request.user.has_perm("payments.view_refundrequest"):
        pending = RefundRequest.objects.filter(state=State.WAITING) | refunds.to_pay_out()
        for each in pending.filter(customer=customer):
            yield Notice(_("refund request"), [link(each, f"{yen_text(each.amount)} {each.get_state_display()}")])
