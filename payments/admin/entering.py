"""Entering a payment, a refund, a write-off or a reversal."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.http import HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Invoice, OpeningBalance
from contracts.admin.giving_up import GuardedPage
from contracts.concessions.actions import attempt
from contracts.models import Customer
from contracts.searching import as_code
from office.admin.blocks import Block, Facts, Notice, Table, admin_url, yen, yen_text
from office.admin.forms import ReasonForm, autocomplete
from office.admin.pages import FormPage
from office.errors import Refused
from office.hooks import admin_pages
from payments import receipts
from payments.accounts import balances, invoice_called, outstanding, parties
from payments.admin.base import AboutInvoice, OnceForm, entry_label, yen_field
from payments.admin.proofs import proof_warning
from payments.models import DebitItem, LedgerEntry, OpenItem
from tariffs.models import Supplier

Method = LedgerEntry.Method


class PaymentForm(OnceForm):
    customer = autocomplete(LedgerEntry, "customer", label=gettext_lazy("Customer"), required=False)
    invoice = forms.CharField(
        label=gettext_lazy("Invoice number"),
        required=False,
        help_text=gettext_lazy("That invoice is paid first. Without one, the customer's oldest invoices are."),
    )
    supplier = autocomplete(
        LedgerEntry,
        "supplier",
        label=gettext_lazy("Supplier"),
        required=False,
        help_text=gettext_lazy("Needed only if the customer buys from several."),
    )
    amount = yen_field()
    day = forms.DateField(
        label=gettext_lazy("Paid on"),
        initial=timezone.localdate,
        help_text=gettext_lazy("The day that the customer paid. It decides between the early and the late price."),
    )
    method = forms.ChoiceField(label=gettext_lazy("Method"), choices=Method, initial=Method.CASH)
    own_delay = forms.BooleanField(
        label=gettext_lazy("Late by the supplier's own doing"),
        required=False,
        help_text=gettext_lazy("For a direct debit or a card payment."),
    )
    reference = forms.CharField(label=gettext_lazy("Receipt number"), required=False, max_length=80)
    note = forms.CharField(label=gettext_lazy("Note"), required=False, max_length=500)

    def clean(self) -> None:
        typed = self.cleaned_data
        number = as_code(typed.get("invoice", ""))
        try:
            typed["invoice"] = invoice_called(number, typed.get("customer"), typed.get("supplier")) if number else None
        except Refused as refusal:
            raise forms.ValidationError({"supplier": str(refusal)}) from refusal
        if number and not typed["invoice"]:
            self.add_error("invoice", _("There is no %(what)s “%(code)s”.") % {"what": _("invoice"), "code": number})


class PaymentPage(FormPage):
    slug, title, permissions = "pay", gettext_lazy("Record a payment"), ("payments.add_ledgerentry",)
    of_record, primary, form_class = False, True, PaymentForm

    def suggested(self) -> dict[str, str]:
        query = self.request.GET
        numbers = {name: query[name] for name in ("customer", "amount") if _is_number(query.get(name, ""))}
        return {"invoice": query.get("invoice", ""), **numbers}

    def make_form(self, **kwargs: Any) -> PaymentForm:
        return PaymentForm(initial=self.suggested(), **kwargs)

    def blocks(self) -> Iterator[Block]:
        owed = OpenItem.objects.filter(customer=int(self.suggested().get("customer", 0)), remaining__gt=0)
        rows = [
            (each.entry.invoice or each.entry, each.entry.invoice and each.entry.invoice.due_on, yen(each.remaining))
            for each in owed.select_related("entry__invoice").order_by("pk")[:20]
        ]
        if rows:
            yield Table(_("Unpaid, oldest first"), [_("invoice"), _("due on"), _("outstanding")], rows, half=True)

    def perform(self, form: PaymentForm) -> HttpResponse:
        typed = form.cleaned_data
        customer, supplier = parties(typed["customer"], typed["supplier"], typed["invoice"])
        receipts.record_payment(
            customer,
            supplier,
            typed["amount"],
            **{name: typed[name] for name in ("day", "method", "invoice", "own_delay", "note")},
            reference=as_code(typed["reference"]) or typed["once"],
            actor=self.user,
            today=timezone.localdate(),
        )
        figures = {"amount": yen_text(typed["amount"]), "balance": yen_text(balances(customer).get(supplier.pk, 0))}
        message = _("The payment of %(amount)s is recorded. The balance is now %(balance)s.")
        return self.done(message % figures, admin_url(customer))


def _is_number(text: str) -> bool:
    return text.isdecimal() and len(text) < 18


class RefundForm(ReasonForm, OnceForm):
    supplier = autocomplete(LedgerEntry, "supplier", label=gettext_lazy("Supplier"))
    amount = yen_field()
    method = forms.ChoiceField(label=gettext_lazy("Paid back by"), choices=Method, initial=Method.TRANSFER)
    field_order = ("supplier", "amount", "method", "reason")


def _credits(customer: Customer) -> dict[int, int]:
    return {supplier_id: -balance for supplier_id, balance in balances(customer).items() if balance < 0}


@admin_pages(Customer).connect
class RefundPage(FormPage):
    slug, title, permissions = "refund", gettext_lazy("Record a refund"), ("payments.adjust_ledger",)

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return bool(_credits(record))

    def make_form(self, **kwargs: Any) -> RefundForm:
        if not (credits := _credits(self.record)):
            raise Refused(_("The customer has no credit to refund."))
        supplier, credit = next(iter(credits.items()))
        return RefundForm(initial={"supplier": supplier, "amount": credit}, **kwargs)

    def blocks(self) -> Iterator[Block]:
        credits = _credits(self.record)
        facts = [(each.name, yen(credits[each.pk])) for each in Supplier.objects.filter(pk__in=credits)]
        note = _(
            "Kenshin sends no money. Record a refund once it is paid. A credit that is left pays the next invoice."
        )
        yield Facts(_("The customer's credit"), facts, note=note)

    def perform(self, form: RefundForm) -> HttpResponse:
        typed = form.cleaned_data
        receipts.refund(
            self.record,
            typed["supplier"],
            typed["amount"],
            method=typed["method"],
            reason=typed["reason"],
            reference=typed["once"],
            actor=self.user,
            today=timezone.localdate(),
        )
        return self.done(_("The refund is recorded."))


class WriteOffForm(ReasonForm, OnceForm):
    amount = yen_field()
    field_order = ("amount", "reason")


@admin_pages(Invoice).connect
@admin_pages(OpeningBalance).connect
class WriteOffPage(AboutInvoice, GuardedPage):
    slug, title, permissions = "write_off", gettext_lazy("Write off"), ("payments.adjust_ledger",)

    @classmethod
    def suits(cls, invoice: Invoice) -> bool:
        return OpenItem.objects.filter(entry__invoice=invoice, remaining__gt=0).exists()

    def make_form(self, **kwargs: Any) -> WriteOffForm:
        return WriteOffForm(initial={"amount": outstanding(self.invoice.entry)}, **kwargs)

    def blocks(self) -> Iterator[Block]:
        facts = [(_("customer"), self.record.customer), (_("outstanding"), yen(outstanding(self.invoice.entry)))]
        yield Facts(self.record, facts, note=_("If the customer pays after all, reverse the write-off."))
        if DebitItem.objects.filter(invoice=self.invoice, is_open=True).exists():
            yield Notice("", [_("The bank has been asked to collect this invoice, and still will.")], "warning")

    def perform(self, form: WriteOffForm) -> HttpResponse:
        typed, today = form.cleaned_data, timezone.localdate()
        attempt(
            receipts.write_off,
            self.invoice,
            typed["amount"],
            reason=typed["reason"],
            reference=typed["once"],
            actor=self.user,
            today=today,
        )
        return self.done(_("The amount is written off."))


class ReversePage(GuardedPage):
    slug, title, permissions = "reverse", gettext_lazy("Reverse"), ("payments.adjust_ledger",)
    form_class = ReasonForm

    @classmethod
    def offered(cls, record: LedgerEntry) -> bool:
        return record.kind in LedgerEntry.REVERSIBLE and not record.reversals.exists()

    def blocks(self) -> Iterator[Block]:
        entry = self.record
        facts = [(_("customer"), entry.customer), (_("date"), entry.date), (_("amount"), yen(abs(entry.amount)))]
        note = _("An opposite entry is added, and both stay in the ledger. A matched transfer goes back to the queue.")
        yield from proof_warning(entry)
        yield Facts(entry_label(entry), facts, note=note)

    def perform(self, form: ReasonForm) -> HttpResponse:
        attempt(
            receipts.reverse,
            self.record,
            reason=form.cleaned_data["reason"],
            actor=self.user,
            today=timezone.localdate(),
        )
        return self.done(_("The entry is reversed."))
