"""Receipts and certificates of payments."""

from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, Reference
from api.filtering import Filters, by_code, by_id
from api.idempotency import KEY_PARAMETER, once
from api.serializing import Input, Record
from api.viewing import Records
from contracts.models import Customer
from office.admin.pages import download
from payments.models import LedgerEntry, Receipt
from payments.proofs import download_receipt, issue_certificate, issue_receipt
from tariffs.models import Supplier


class ReceiptSerializer(Record):
    class Meta:
        model = Receipt
        fields = read_only_fields = (
            *("id", "number", "copy", "customer", "supplier", "payment"),
            *("first_day", "last_day", "total", "issued_on", "sha256"),
        )
        extra_kwargs = {
            "copy": {"help_text": "0 for the first. Later ones have its number, and are marked 再発行."},
            "payment": {"help_text": "Null on a certificate."},
        }


class NewReceiptSerializer(Input):
    payment = Reference(queryset=LedgerEntry.objects.all())


class NewCertificateSerializer(Input):
    customer = Reference(queryset=Customer.objects.all())
    supplier = Reference(
        queryset=Supplier.objects.all(), default=None, allow_null=True, help_text="Needed if the customer has several."
    )
    first_day, last_day = DayField(), DayField()


class ReceiptFilters(Filters):
    number, customer, supplier, payment = by_code(), by_id(), by_id(), by_id()


class Receipts(Records):
    queryset = Receipt.objects.defer("printed")
    serializer_class, filterset_class = ReceiptSerializer, ReceiptFilters
    permissions = {"certificate": ("payments.add_receipt",), "pdf": ("payments.view_receipt",)}

    @extend_schema(
        summary="Issue a receipt",
        parameters=[KEY_PARAMETER],
        request=NewReceiptSerializer,
        responses={201: ReceiptSerializer},
    )
    def create(self, request: Request) -> Response:
        return once(request, self._receipt)

    def _receipt(self, key: str) -> Response:
        made = issue_receipt(**self.read(NewReceiptSerializer), actor=self.actor, today=timezone.localdate())
        return self.show(made, status.HTTP_201_CREATED)

    @extend_schema(
        summary="Issue a certificate of payments",
        parameters=[KEY_PARAMETER],
        request=NewCertificateSerializer,
        responses={201: ReceiptSerializer},
    )
    @action(detail=False, methods=["post"])
    def certificate(self, request: Request) -> Response:
        return once(request, self._certificate)

    def _certificate(self, key: str) -> Response:
        made = issue_certificate(**self.read(NewCertificateSerializer), actor=self.actor, today=timezone.localdate())
        return self.show(made, status.HTTP_201_CREATED)

    @extend_schema(summary="Download the PDF", responses={(200, "application/pdf"): OpenApiTypes.BINARY})
    @action(detail=True)
    def pdf(self, request: Request, pk: str) -> HttpResponse:
        """Each download is in the audit trail."""
        receipt = self.get_object()
        return download(download_receipt(receipt, actor=self.actor), receipt.file_name, "application/pdf")
