"""Slips paid at shops, as the agent reported them."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Invoice
from contracts.models import Customer
from office import audit
from office.admin.blocks import Block, Button, Facts, Notice, Table, Tone, admin_url, badge, link, yen
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage, Page, download
from office.files.content import Content
from office.hooks import admin_pages, record_blocks
from payments.admin.bank_files import BankFilePage
from payments.admin.base import LongList
from payments.bank_files import BankReport
from payments.models import Remittance, StorePayment, Transfer
from payments.stores import reports
from payments.stores.printing import slips_for_testing
from tariffs.models import Supplier

State = StorePayment.State
TONES: dict[str, Tone] = {State.NOTIFIED: "info", State.CONFIRMED: "good", State.DISPUTED: "bad"}


def _state(payment: StorePayment) -> str:
    return badge(payment.get_state_display(), "plain" if payment.checked else TONES.get(payment.state, "plain"))


def _about(payment: StorePayment) -> Iterator[Block]:
    if StorePayment.objects.to_check(timezone.localdate()).filter(pk=payment.pk).exists():
        advice = (
            _("Ask the agent whether the money is coming. If not, have the payment reversed. Then mark it as checked.")
            if payment.state == State.DISPUTED
            else _("The confirmation is overdue. Ask the agent. Marking it as checked lets reminders go out again.")
        )
        yield Notice(payment.get_state_display(), [advice], "warning")
    invoices = format_html_join(" ", "{}", ((link(each),) for each in payment.invoices.order_by("pk")))
    facts = [
        (_("state"), _state(payment)),
        (_("amount"), yen(payment.amount)),
        (_("paid on"), payment.paid_on),
        (_("time of day"), f"{payment.paid_at:%H:%M}"),
        (_("shop"), payment.place),
        (_("barcode"), payment.barcode),
        (_("supplier"), payment.supplier.name),
        (_("customer"), payment.customer),
        (_("invoice"), invoices),
        (_("reminder"), payment.reminder),
        (_("ledger entry"), payment.entry),
        (_("In the queue"), payment.transfer and link(payment.transfer, payment.transfer.get_state_display())),
        (_("reason"), last.reason if (last := audit.trail(payment).last()) else ""),
    ]
    yield Facts(_("store payment"), facts)
    rows = [
        (each.get_kind_display(), yen(each.amount), each.made_on, each.remit_on, each.file.name)
        for each in payment.reports.select_related("file").order_by("made_on", "id")
    ]
    columns = [_("kind"), _("amount"), _("reported on"), _("day of remittance"), _("File")]
    yield Table(_("The agent's reports"), columns, rows)


class StoreFileForm(forms.Form):
    file = forms.FileField(
        label=gettext_lazy("File"),
        help_text=gettext_lazy("The file as the store agent gave it. Nothing is saved until you confirm the preview."),
        widget=forms.FileInput,
    )


class LoadPage(BankFilePage):
    slug, title, primary = "load", gettext_lazy("Load a store agent's file"), True
    kind, left_over = "store-payments", gettext_lazy("These will wait in the queue, or need a look")

    def make_form(self, **kwargs: Any) -> StoreFileForm:
        return StoreFileForm(**kwargs)

    def load(self, content: Content, name: str, *, dry_run: bool) -> BankReport:
        return reports.load_store_payments(
            content, name=name, actor=self.user, dry_run=dry_run, on_progress=self.on_progress
        )


class CheckPage(FormPage):
    slug, title, form_class = "check", gettext_lazy("Mark as checked"), ReasonForm
    permissions = ("payments.change_storepayment",)

    @classmethod
    def offered(cls, record: StorePayment) -> bool:
        return record.state in (State.NOTIFIED, State.DISPUTED) and not record.checked

    def blocks(self) -> Iterator[Block]:
        return _about(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        reports.mark_checked(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The payment is marked as checked."), admin_url(StorePayment, attention="check"))


class AttentionFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("To do"), "attention"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("check", _("Store payments to check"))]

    def queryset(self, request: HttpRequest, queryset: Any) -> QuerySet[StorePayment]:
        return queryset.to_check(timezone.localdate()) if self.value() else queryset


@admin.register(StorePayment)
class StorePaymentAdmin(LongList):
    list_display = ("paid_on", "where", "paid", "status", "payer", "supplier")
    list_display_links = ("paid_on", "where")
    list_filter = (AttentionFilter, "state", "supplier")
    list_select_related = ("supplier", "customer", "transfer")
    search_help_text = gettext_lazy("Customer, whole invoice number or barcode")
    pages = (LoadPage, CheckPage)

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        links = StorePayment.invoices.through.objects.filter(invoice__in=invoices)
        return (
            Q(customer__in=customers) | Q(pk__in=list(links.values_list("storepayment", flat=True))) | Q(barcode=words)
        )

    @admin.display(description=gettext_lazy("shop"))
    def where(self, payment: StorePayment) -> str:
        return payment.place

    @admin.display(description=gettext_lazy("amount"))
    def paid(self, payment: StorePayment) -> str:
        return yen(payment.amount)

    @admin.display(description=gettext_lazy("state"))
    def status(self, payment: StorePayment) -> str:
        return _state(payment)

    @admin.display(description=gettext_lazy("customer"))
    def payer(self, payment: StorePayment) -> str:
        if payment.customer:
            return link(payment.customer)
        return link(payment.transfer, payment.transfer.get_state_display()) if payment.transfer else ""

    def list_blocks(self, request: HttpRequest) -> Iterator[Button]:
        if request.user.has_perm("payments.view_remittance"):
            yield Button(_("Remittances"), admin_url(Remittance))

    def blocks(self, request: HttpRequest, record: StorePayment) -> Iterator[Block]:
        return _about(record)


def _listed(request: HttpRequest, payments: QuerySet[StorePayment]) -> Iterator[Block]:
    if request.user.has_perm("payments.view_storepayment") and (found := list(payments.order_by("id"))):
        rows = [
            (link(each, each.place or each.barcode), each.paid_on, yen(each.amount), _state(each)) for each in found
        ]
        yield Table(_("Store payments"), [_("shop"), _("paid on"), _("amount"), _("state")], rows)


@record_blocks(Customer).connect
def customer_blocks(request: HttpRequest, customer: Customer) -> Iterator[Block]:
    """Only what the statement does not show yet."""
    return _listed(request, StorePayment.objects.on_their_way().filter(customer=customer))


@record_blocks(Invoice).connect
def invoice_blocks(request: HttpRequest, invoice: Invoice) -> Iterator[Block]:
    return _listed(request, StorePayment.objects.filter(invoices__in=[invoice.pk, invoice.replaces_id]).distinct())


@record_blocks(Transfer).connect
def transfer_blocks(request: HttpRequest, transfer: Transfer) -> Iterator[Block]:
    return _listed(request, StorePayment.objects.filter(transfer=transfer))


@admin_pages(Supplier).connect
class SlipsForTestingPage(Page):
    slug, title, permissions = "test_slips", gettext_lazy("Test slips"), ("tariffs.view_supplier",)

    @classmethod
    def offered(cls, record: Supplier) -> bool:
        return bool(record.slip_issuer)

    def get(self, request: HttpRequest) -> HttpResponse:
        content = slips_for_testing(self.record, actor=self.user, today=timezone.localdate())
        return download(content, f"test-slips-{self.record.code}.pdf", "application/pdf", inline=True)
