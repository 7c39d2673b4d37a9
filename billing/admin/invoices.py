"""Issued invoices and credit notes."""

from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.changes import InvoiceChangesPage
from billing.admin.deliveries import delivery_facts
from billing.admin.e_invoices import EInvoicePage
from billing.admin.lists import FilteredAdmin, Filters, choice, invoice_search
from billing.admin.reissues import CopyPage, CorrectManyPage, CorrectOnePage, reissue_called
from billing.admin.surcharges import surcharges_table
from billing.admin.workbooks import WorkbookPage
from billing.documents.stored_pdfs import download_pdf, download_reissue
from billing.invoices.carrying import invoices_by_charge
from billing.models import Charge, Correction, Invoice, OpeningBalance, Surcharge
from billing.models.charges import ONE_OFF
from contracts.models import BillingGroup, Contract
from office.admin.blocks import Block, Button, Facts, Notice, admin_url, link, shown, unbroken, yen
from office.admin.forms import autocomplete
from office.admin.pages import Page, download
from office.db import in_lists
from tariffs.engine.schema import LARGEST
from tariffs.fields import MonthFormField


class PdfPage(Page):
    slug, title, permissions, primary = "pdf", gettext_lazy("Download the PDF"), ("billing.view_invoice",), True

    def get(self, request: HttpRequest) -> HttpResponse:
        if serial := request.GET.get("reissue"):
            reissue = reissue_called(self.record, serial)
            content = download_reissue(self.record, reissue, actor=self.user)
            return download(content, f"{reissue or self.record}.pdf", "application/pdf")
        content = download_pdf(self.record, actor=self.user)
        return download(content, f"{self.record.number}.pdf", "application/pdf")


class InvoiceFilters(Filters):
    issued_from = forms.DateField(label=gettext_lazy("Issued from"))
    issued_to = forms.DateField(label=gettext_lazy("Issued until"))
    total_from = forms.IntegerField(label=gettext_lazy("Total from (yen)"), min_value=-LARGEST, max_value=LARGEST)
    total_to = forms.IntegerField(label=gettext_lazy("Total up to (yen)"), min_value=-LARGEST, max_value=LARGEST)
    customer = autocomplete(Invoice, "customer", label=gettext_lazy("Customer"))
    contract = autocomplete(Charge, "contract", label=gettext_lazy("Contract"))
    # Only a group's page links to this.
    group = forms.ModelChoiceField(BillingGroup.objects.all(), widget=forms.HiddenInput)
    supplier = autocomplete(Invoice, "supplier", label=gettext_lazy("Supplier"))
    month = MonthFormField(label=gettext_lazy("Usage month"))
    kind = choice(
        gettext_lazy("Kind"),
        [
            ("credit", gettext_lazy("Credit note")),
            ("corrected", gettext_lazy("Corrected invoice")),
            ("cancelled", gettext_lazy("Cancelled")),
        ],
    )
    lookups = {
        "issued_from": "issued_on__gte",
        "issued_to": "issued_on__lte",
        "total_from": "total__gte",
        "total_to": "total__lte",
    }

    def clean(self) -> None:
        for name in ("issued", "total"):
            low, high = self.cleaned_data.get(f"{name}_from"), self.cleaned_data.get(f"{name}_to")
            if low is not None and high is not None and low > high:
                self.add_error(f"{name}_to", _("The range ends before it begins."))

    def by_contract(self, contract: Contract) -> Q:
        return Q(pk__in=Invoice.objects.carrying(contract.charges.all()))

    def by_kind(self, kind: str) -> Q:
        return {
            "credit": Q(cancels__isnull=False) | Q(total__lt=0),
            "corrected": Q(replaces__isnull=False),
            "cancelled": Q(pk__in=Invoice.objects.filter(cancels__isnull=False).values("cancels")),
        }[kind]


@admin.register(Invoice)
class InvoiceAdmin(FilteredAdmin):
    filters = InvoiceFilters
    list_display = ("document", "recipient", "kind", "issued_on", "usage_month", "amount", "sent", "pdf")
    list_display_links = ("document", "recipient")
    search_fields = ("number",)
    search_help_text = gettext_lazy("Invoice number, customer number or name")
    pages = (PdfPage, InvoiceChangesPage, EInvoicePage, WorkbookPage, CopyPage, CorrectOnePage, CorrectManyPage)

    def get_queryset(self, request: HttpRequest) -> QuerySet[Invoice]:
        return Invoice.objects.prefetch_related("charge", "delivery__reissue", "cancellations").order_by("-pk")

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        """Every link to the old system's invoice leads on to its opening balance."""
        is_key = object_id.isascii() and object_id.isdecimal() and len(object_id) < 18
        if is_key and (balance := OpeningBalance.objects.filter(invoices=int(object_id)).first()):
            return redirect(admin_url(balance))
        return super().change_view(request, object_id, *args, **kwargs)

    def matching(self, term: str) -> Q:
        return invoice_search(term)

    @admin.display(description=gettext_lazy("invoice number"))
    def document(self, invoice: Invoice) -> str:
        return unbroken(invoice.number)

    @admin.display(description=gettext_lazy("customer"))
    def recipient(self, invoice: Invoice) -> Any:
        return shared.recipient_name(invoice)

    @admin.display(description=gettext_lazy("kind"))
    def kind(self, invoice: Invoice) -> str:
        return shared.document_badges(invoice)

    @admin.display(description=gettext_lazy("usage month"))
    def usage_month(self, invoice: Invoice) -> str:
        return shown(invoice.month)

    @admin.display(description=gettext_lazy("total"))
    def amount(self, invoice: Invoice) -> str:
        return yen(invoice.total)

    @admin.display(description=gettext_lazy("delivery"))
    def sent(self, invoice: Invoice) -> str:
        return shared.delivery_badge(invoice.delivery)

    @admin.display(description="")
    def pdf(self, invoice: Invoice) -> str:
        return shared.pdf_link(invoice)

    def blocks(self, request: HttpRequest, record: Invoice) -> Iterator[Block | Button]:
        charge, recipient = record.charge, record.particulars["recipient"]
        if not record.group_id:
            yield Button(_("See the working"), admin_url(charge))
        if record.is_cancelled:
            yield Notice(_("This invoice is cancelled"), tone="warning")
        elif not record.cancels_id and charge.kind not in ONE_OFF:
            # Which of a group's sites is wrong is for the clerk to say.
            url = admin_url(Correction, "new", **({} if record.group_id else {"contract": charge.contract_id}))
            yield from shared.button_if(request, "billing.add_correction", _("Correct"), url)
            if not CorrectOnePage.offered(record):
                url = admin_url(Invoice, CorrectManyPage.slug, customer=record.customer_id)
                yield from shared.button_if(request, "billing.correct_particulars", str(CorrectManyPage.title), url)
        parties: list[tuple[str, Any]] = [
            (_("customer"), record.customer),
            (_("addressed to"), f"{recipient['postal_code']} {recipient['address']} {recipient['name']}"),
            (_("supplier"), record.particulars["issuer"]["name"]),
        ]
        if record.group_id:
            parties += [(_("billing group"), record.group), (_("usage month"), record.month)]
            parties.append((_("Sites"), len(record.printed["sites"])))
        else:
            parties += [(_("contract"), charge.contract), (_("charge"), charge), (_("period"), shared.period(charge))]
        yield Facts(f"{shared.kind_of_document(record)} {record.number}", parties, half=True)
        figures = [(_("total"), yen(record.total)), (_("of which tax"), yen(record.tax))]
        dates = [(_("issued on"), record.issued_on), (_("due on"), record.due_on)]
        grace = record.grace_until if record.grace_until != record.due_on else None
        yield Facts(_("Amounts"), [*figures, *dates, (_("grace until"), grace)], half=True)
        if record.has_further_charges or record.group_id:
            yield shared.bill_table(_("On this invoice"), record.charges)
        if related := list(_related(record)):
            yield Facts(_("Related documents"), related)
        yield delivery_facts(request, record.delivery)
        if surcharges := list(Surcharge.objects.filter(Q(invoice=record) | Q(billed_on=record))):
            yield surcharges_table(surcharges)
        if (trail := shared.trail(record)).rows:
            yield trail


def _related(invoice: Invoice) -> Iterator[tuple[str, Any]]:
    if invoice.cancels:
        yield _("cancels"), invoice.cancels
    if invoice.replaces:
        yield _("replaces"), invoice.replaces
    for note in invoice.cancellations.all():
        yield _("cancelled by"), note
    for corrected in (invoice.cancels or invoice).replacements.order_by("pk"):
        yield _("corrected invoice"), corrected
    # A charge that was right is on several invoices in turn: a correction issues its first, or cancels its last.
    original = invoice.cancels or invoice
    on = invoices_by_charge(each.pk for each in invoice.charges)
    issuing = {each.correction_id for each in invoice.charges if each.correction_id and on[each.pk][0] == original}
    for correction in Correction.objects.filter(pk__in=issuing):
        yield _("correction"), correction
    last_here = in_lists.keys(pk for pk, invoices in on.items() if invoices[-1] == original)
    for correction in (
        Correction.objects.filter(cancels__in=last_here).exclude(state=Correction.State.REJECTED).distinct()
    ):
        yield _("correction"), link(correction, f"{correction} ({correction.get_state_display()})")
