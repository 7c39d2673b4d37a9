"""Invoices with their PDFs and e-invoices."""

from typing import Any

from django.db.models import F, Prefetch
from django.db.models.functions import Coalesce
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from api.fields import id_field, text_of
from api.filtering import By, Filters, by_code, by_day, by_id, by_month, by_test, by_yen
from api.serializing import Input, Record
from api.viewing import Records
from billing.documents.content.workbook import download_workbook
from billing.documents.e_invoice.document import CONTENT_TYPE, download_e_invoice
from billing.documents.stored_pdfs import download_pdf, download_reissue
from billing.models import Charge, Delivery, Invoice, InvoiceCharge
from office.admin.pages import download
from office.files.spreadsheets import XLSX


class InvoiceSerializer(Record):
    customer_number, contract_number = text_of("customer.number"), text_of("charge.contract.number")
    contract = serializers.IntegerField(source="charge.contract_id", read_only=True)
    charges = serializers.SerializerMethodField(help_text="All that it carries. `charge` is the first.")
    outstanding = serializers.IntegerField(read_only=True, help_text="Still to be paid. A credit is negative.")
    delivery_state = serializers.ChoiceField(Delivery.State.choices, read_only=True, allow_null=True)
    trial = serializers.BooleanField(source="trial_folder", read_only=True, help_text="If so, it is void.")

    class Meta:
        model = Invoice
        fields = read_only_fields = (
            *("id", "number", "supplier", "customer", "customer_number", "contract", "contract_number", "charge"),
            *("charges", "group", "month", "issued_on", "total", "tax", "outstanding", "due_on", "grace_until"),
            *("cancels", "replaces", "delivery_state", "trial"),
        )
        extra_kwargs = {"total": {"help_text": "Tax included. A credit note's is negative."}}

    def get_charges(self, invoice: Invoice) -> list[int]:
        assert invoice.charge_id
        return [invoice.charge_id, *(row.charge_id for row in invoice.further.all())]


class InvoiceFilters(Filters):
    number, supplier, month, group = by_code(), by_id(), by_month(), by_id()
    customer, customer_number = by_id(), by_code("customer__number")
    charge, contract = By(id_field(), "pk", method="_carrying"), By(id_field(), "contract", method="_carrying")
    issued_from, issued_to = by_day("issued_on", "gte"), by_day("issued_on", "lte")
    total_min, total_max = by_yen("total", "gte"), by_yen("total", "lte")
    unpaid = by_test("_unpaid", "Whether any of it is still to be paid.")

    def _carrying(self, invoices: Any, name: str, pk: int) -> Any:
        return invoices.carrying(Charge.objects.filter(**{name: pk}))

    def _unpaid(self, invoices: Any, name: str, wanted: bool) -> Any:
        return invoices.filter(entry__open__remaining__gt=0) if wanted else invoices.filter(outstanding__lte=0)


class PdfQuery(Input):
    original = serializers.BooleanField(default=False, help_text="As first issued, before any corrected particulars.")


class Invoices(Records):
    queryset = (
        Invoice.objects.select_related("customer", "charge__contract")
        .prefetch_related(Prefetch("further", InvoiceCharge.objects.order_by("id")))
        .defer("charge__inputs")
        .annotate(outstanding=Coalesce("entry__open__remaining", 0), delivery_state=F("delivery__state"))
    )
    serializer_class, filterset_class = InvoiceSerializer, InvoiceFilters
    permissions = {
        "pdf": ("billing.view_invoice",),
        "e_invoice": ("billing.view_invoice",),
        "workbook": ("billing.view_invoice",),
    }
    queries = {"pdf": PdfQuery}

    @extend_schema(
        summary="Download an invoice's PDF",
        parameters=[PdfQuery],
        responses={(200, "application/pdf"): OpenApiTypes.BINARY},
    )
    @action(detail=True)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        """It is rendered now if its turn has not come. Each download is in the audit trail."""
        invoice = self.get_object()
        if self.read(PdfQuery, request.query_params.dict())["original"]:
            content = download_reissue(invoice, None, actor=self.actor)
        else:
            content = download_pdf(invoice, actor=self.actor)
        return download(content, f"{invoice.number}.pdf", "application/pdf")

    @extend_schema(summary="Download an invoice as JP PINT", responses={(200, CONTENT_TYPE): OpenApiTypes.BINARY})
    @action(detail=True, url_path="e-invoice")
    def e_invoice(self, request: Request, pk: str) -> HttpResponse:
        """The Peppol e-invoice, in UBL 2.1. Each download is in the audit trail."""
        invoice = self.get_object()
        return download(download_e_invoice(invoice, actor=self.actor), f"{invoice.number}.xml", CONTENT_TYPE)

    @extend_schema(summary="Download an invoice as a spreadsheet", responses={(200, XLSX): OpenApiTypes.BINARY})
    @action(detail=True)
    def workbook(self, request: Request, pk: str) -> HttpResponse:
        """One row for each charge, with its site. Each download is in the audit trail."""
        invoice = self.get_object()
        return download(download_workbook(invoice, actor=self.actor), f"{invoice.number}.xlsx", XLSX)
