"""Invoices and their PDFs."""

from typing import Any

from django.db.models import F
from django.db.models.functions import Coalesce
from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request

from api.fields import text_of
from api.filtering import Filters, by_code, by_day, by_id, by_month, by_test, by_yen
from api.serializing import Record
from api.viewing import Records
from billing.documents.content.workbook import download_workbook
from billing.documents.stored_pdfs import download_pdf
from billing.models import Delivery, Invoice
from office.admin.pages import download
from office.files.spreadsheets import XLSX


class InvoiceSerializer(Record):
    customer_number, contract_number = text_of("customer.number"), text_of("charge.contract.number")
    contract = serializers.IntegerField(source="charge.contract_id", read_only=True)
    outstanding = serializers.IntegerField(read_only=True, help_text="Still to be paid. A credit is negative.")
    delivery_state = serializers.ChoiceField(Delivery.State.choices, read_only=True, allow_null=True)

    class Meta:
        model = Invoice
        fields = read_only_fields = (
            *("id", "number", "supplier", "customer", "customer_number", "contract", "contract_number", "charge"),
            *("month", "issued_on", "total", "tax", "outstanding", "due_on", "grace_until"),
            *("cancels", "replaces", "delivery_state"),
        )
        extra_kwargs = {"total": {"help_text": "Tax included. A credit note's is negative."}}


class InvoiceFilters(Filters):
    number, supplier, month, charge = by_code(), by_id(), by_month(), by_id()
    customer, customer_number, contract = by_id(), by_code("customer__number"), by_id("charge__contract")
    issued_from, issued_to = by_day("issued_on", "gte"), by_day("issued_on", "lte")
    total_min, total_max = by_yen("total", "gte"), by_yen("total", "lte")
    unpaid = by_test("_unpaid", "Whether any of it is still to be paid.")

    def _unpaid(self, invoices: Any, name: str, wanted: bool) -> Any:
        return invoices.filter(entry__open__remaining__gt=0) if wanted else invoices.filter(outstanding__lte=0)


class Invoices(Records):
    queryset = (
        Invoice.objects.select_related("customer", "charge__contract")
        .defer("printed", "charge__inputs")
        .annotate(outstanding=Coalesce("entry__open__remaining", 0), delivery_state=F("delivery__state"))
    )
    serializer_class, filterset_class = InvoiceSerializer, InvoiceFilters
    permissions = {"pdf": ("billing.view_invoice",), "workbook": ("billing.view_invoice",)}

    @extend_schema(summary="Download an invoice's PDF", responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        """It is rendered now if its turn has not come. Each download is in the audit trail."""
        invoice = self.get_object()
        return download(download_pdf(invoice, actor=self.actor), f"{invoice.number}.pdf", "application/pdf")

    @extend_schema(summary="Download an invoice as a spreadsheet", responses={(200, XLSX): OpenApiTypes.BINARY})
    @action(detail=True)
    def workbook(self, request: Request, pk: str) -> HttpResponse:
        """One row for each charge, with its site. Each download is in the audit trail."""
        invoice = self.get_object()
        return download(download_workbook(invoice, actor=self.actor), f"{invoice.number}.xlsx", XLSX)
