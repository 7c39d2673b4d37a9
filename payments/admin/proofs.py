"""Receipts and certificates of payments."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Customer
from office.admin.blocks import Block, Facts, Notice, Table, admin_url, link, yen
from office.admin.pages import FormPage, Page, download
from office.admin.trail import trail_table
from office.hooks import admin_pages, record_blocks
from office.local_dates import local_span
from payments import proofs
from payments.accounts import suppliers_of
from payments.admin.base import LongList, entry_label
from payments.models import LedgerEntry, Receipt
from tariffs.models import Supplier

ISSUE, VIEW = "payments.add_receipt", "payments.view_receipt"
LATEST = 6


def _kind(receipt: Receipt) -> str:
    return _("Receipt, issued again") if receipt.copy else receipt.get_kind_display()


def _issued(receipts: list[Receipt]) -> Iterator[Table]:
    rows = [
        (each, _kind(each), each.issued_on, yen(each.total), link(admin_url(each, "pdf"), "PDF")) for each in receipts
    ]
    if rows:
        yield Table(
            _("Receipts and certificates"), [_("document number"), _("kind"), _("issued on"), _("total"), ""], rows
        )


def proof_warning(entry: LedgerEntry) -> Iterator[Notice]:
    """For an entry that is reversed, or is about to be."""
    if numbers := dict.fromkeys(each.number for each in proofs.proofs_of(entry)):
        title = _("A receipt or certificate states this entry: %(numbers)s") % {"numbers": ", ".join(numbers)}
        yield Notice(title, [_("A reversal makes it untrue. Ask the customer to return or discard it.")], "warning")


@record_blocks(LedgerEntry).connect
def _on_an_entry(request: HttpRequest, entry: LedgerEntry) -> Iterator[Block]:
    if request.user.has_perm(VIEW):
        if entry.reversals.exists():
            yield from proof_warning(entry)
        yield from _issued(proofs.proofs_of(entry))


@admin_pages(LedgerEntry).connect
class ReceiptPage(FormPage):
    slug, title, permissions = "receipt", gettext_lazy("Issue a receipt"), (ISSUE,)

    @classmethod
    def offered(cls, record: LedgerEntry) -> bool:
        return record.kind == LedgerEntry.Kind.PAYMENT and proofs.standing_entries(record.customer).contains(record)

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = super().make_form(**kwargs)
        form.fields["issued"] = forms.IntegerField(widget=forms.HiddenInput, initial=self.record.receipts.count())
        return form

    def blocks(self) -> Iterator[Block]:
        entry = self.record
        if earlier := list(entry.receipts.order_by("copy")):
            yield Notice("", [_("It has a receipt already. Another has the same number, and is marked 再発行.")])
        facts = [(_("customer"), entry.customer), (_("date"), entry.date), (_("amount"), yen(abs(entry.amount)))]
        yield Facts(entry_label(entry), facts)
        yield from _issued(earlier)

    def perform(self, form: forms.Form) -> HttpResponse:
        seen, today = form.cleaned_data["issued"], timezone.localdate()
        receipt = proofs.issue_receipt(self.record, actor=self.user, today=today, issued_before=seen)
        return self.done(_("%(number)s is issued.") % {"number": receipt}, admin_url(receipt))


class CertificateForm(forms.Form):
    supplier = forms.ModelChoiceField(Supplier.objects.none(), label=gettext_lazy("Supplier"), empty_label=None)
    first_day = forms.DateField(label=gettext_lazy("Certify payments from"))
    last_day = forms.DateField(label=gettext_lazy("Certify payments until"))


@admin_pages(Customer).connect
class ProofsPage(FormPage):
    slug, title, permissions = "receipts", gettext_lazy("Receipts and certificates"), (ISSUE,)
    submit = gettext_lazy("Issue a certificate of payments")

    @classmethod
    def offered(cls, record: Customer) -> bool:
        return proofs.standing_entries(record).exists()

    def make_form(self, **kwargs: Any) -> CertificateForm:
        today, suppliers = timezone.localdate(), [each.pk for each in suppliers_of(self.record)]
        initial = {"supplier": next(iter(suppliers), None), "first_day": today.replace(month=1, day=1)}
        form = CertificateForm(initial=initial | {"last_day": today}, **kwargs)
        chooser: Any = form.fields["supplier"]
        chooser.queryset = Supplier.objects.filter(pk__in=suppliers)
        return form

    def blocks(self) -> Iterator[Block]:
        payments = proofs.standing_entries(self.record).filter(kind=LedgerEntry.Kind.PAYMENT).order_by("-date", "-pk")
        rows = [
            (
                each.date,
                link(each, entry_label(each)),
                yen(-each.amount),
                link(admin_url(each, ReceiptPage.slug), ReceiptPage.title),
            )
            for each in payments[:LATEST]
        ]
        yield Table(_("Latest payments"), [_("date"), _("kind"), _("amount"), ""], rows, empty=_("Nothing yet."))
        yield from _issued(list(Receipt.objects.filter(customer=self.record).order_by("-pk")[:LATEST]))

    def perform(self, form: CertificateForm) -> HttpResponse:
        made = proofs.issue_certificate(self.record, **form.cleaned_data, actor=self.user, today=timezone.localdate())
        return self.done(_("%(number)s is issued.") % {"number": made}, admin_url(made))


class PdfPage(Page):
    slug, title, permissions, primary = "pdf", gettext_lazy("Download the PDF"), (VIEW,), True

    def get(self, request: HttpRequest) -> HttpResponse:
        return download(proofs.download_receipt(self.record, actor=self.user), self.record.file_name, "application/pdf")


@admin.register(Receipt)
class ReceiptAdmin(LongList):
    list_display = ("number", "document", "customer", "issued_on", "amount")
    list_filter = ("kind", "supplier")
    list_select_related = ("customer",)
    search_help_text = gettext_lazy("Customer, or whole document number")
    pages = (PdfPage,)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        yield Notice("", [_("Receipts and certificates are issued from the customer's page.")])

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(customer__in=customers) | Q(number=words.upper())

    @admin.display(description=gettext_lazy("kind"))
    def document(self, receipt: Receipt) -> str:
        return _kind(receipt)

    @admin.display(description=gettext_lazy("total"))
    def amount(self, receipt: Receipt) -> str:
        return yen(receipt.total)

    def blocks(self, request: HttpRequest, record: Receipt) -> Iterator[Block]:
        if reversed_entries := [link(each) for each in proofs.reversed_since(record)]:
            yield Notice(_("It states entries that have since been reversed"), reversed_entries, "bad")
        if record.printed.get("stamp"):
            yield Notice("", [_("On paper, this receipt needs a revenue stamp.")], "warning")
        facts = [
            (_("customer"), record.customer),
            (_("supplier"), record.printed["issuer"]["name"]),
            (_("Payment"), record.payment),
            (_("period"), "" if record.payment else local_span(record.first_day, record.last_day)),
            (_("total"), yen(record.total)),
            (_("issued on"), record.issued_on),
        ]
        yield Facts(f"{_kind(record)} {record}", facts)
        yield trail_table(record)
