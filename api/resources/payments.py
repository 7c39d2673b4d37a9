"""Payments, and the ledger that they are part of."""

from typing import Any

from django.db.models import Exists, OuterRef, Subquery
from django.utils import timezone
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, Reference, text_of, user_field
from api.filtering import By, Filters, by_choice, by_code, by_day, by_id
from api.idempotency import KEY_PARAMETER, once
from api.serializing import Input, ReasonSerializer, Record
from api.viewing import Records
from billing.models import Invoice
from contracts.models import Customer
from payments.models import LedgerEntry, Receipt
from payments.receipts import record_payment, reverse
from tariffs.engine.schema import LARGEST
from tariffs.models import Supplier

ENTRIES = LedgerEntry.objects.select_related("customer", "entered_by")
MEANT_FOR = "The invoice that it is meant for. What is left over settles the oldest debts."


class LedgerEntrySerializer(Record):
    customer_number, entered_by = text_of("customer.number"), user_field("entered_by")

    class Meta:
        model = LedgerEntry
        fields = read_only_fields = (
            *("id", "kind", "customer", "customer_number", "supplier", "date", "amount"),
            *("invoice", "method", "reference", "reverses", "note", "entered_by"),
        )
        extra_kwargs = {
            "amount": {"help_text": "What it adds to the customer's debt, so a payment's is negative."},
            "invoice": {"help_text": "The invoice or credit note that this entry is."},
        }


class EntryFilters(Filters):
    customer, customer_number, supplier = by_id(), by_code("customer__number"), by_id()
    date_from, date_to = by_day("date", "gte"), by_day("date", "lte")


class LedgerEntryFilters(EntryFilters):
    kind = by_choice(LedgerEntry.Kind)


class LedgerEntries(Records):
    queryset = ENTRIES
    serializer_class, filterset_class = LedgerEntrySerializer, LedgerEntryFilters


class PaymentSerializer(Record):
    customer_number, entered_by = text_of("customer.number"), user_field("entered_by")
    amount = serializers.SerializerMethodField()
    invoice = serializers.IntegerField(source="about_id", read_only=True, allow_null=True, help_text=MEANT_FOR)
    reversed = serializers.BooleanField(read_only=True)
    receipt = serializers.CharField(
        read_only=True, allow_null=True, help_text="Its receipt's number. After a reversal, ask for that receipt back."
    )

    class Meta:
        model = LedgerEntry
        fields = read_only_fields = (
            *("id", "customer", "customer_number", "supplier", "date", "amount", "method"),
            *("invoice", "reference", "own_delay", "note", "reversed", "receipt", "entered_by"),
        )

    def get_amount(self, payment: LedgerEntry) -> int:
        return -payment.amount


class NewPaymentSerializer(Input):
    customer, supplier = Reference(queryset=Customer.objects.all()), Reference(queryset=Supplier.objects.all())
    date = DayField(help_text="The day on which the customer paid.")
    amount = serializers.IntegerField(min_value=1, max_value=LARGEST - 1)
    method = serializers.ChoiceField(LedgerEntry.Method.choices)
    invoice = Reference(queryset=Invoice.with_openings.all(), default=None, allow_null=True, help_text=MEANT_FOR)
    reference = serializers.CharField(
        max_length=80, default="", allow_blank=True, help_text="The collector's number. A supplier takes each once."
    )
    own_delay = serializers.BooleanField(default=False, help_text="Late by the supplier's own doing.")
    note = serializers.CharField(max_length=500, default="", allow_blank=True)


class PaymentFilters(EntryFilters):
    method = By(serializers.ChoiceField(LedgerEntry.METHODS))
    reference = By(serializers.CharField(), method="_reference")

    def _reference(self, payments: Any, name: str, reference: str) -> Any:
        # The index of references leaves out the blank ones, and SQLite uses it only if the query says so too.
        return payments.filter(reference=reference).exclude(reference="")


class Payments(Records):
    queryset = ENTRIES.filter(kind=LedgerEntry.Kind.PAYMENT).annotate(
        reversed=Exists(LedgerEntry.objects.filter(reverses=OuterRef("pk"))),
        receipt=Subquery(Receipt.objects.filter(payment=OuterRef("pk"), copy=0).values("number")),
    )
    serializer_class, filterset_class = PaymentSerializer, PaymentFilters
    permissions = {"reverse": ("payments.adjust_ledger",)}

    @extend_schema(
        summary="Record a payment",
        parameters=[KEY_PARAMETER],
        request=NewPaymentSerializer,
        responses={201: PaymentSerializer},
    )
    def create(self, request: Request) -> Response:
        return once(request, self._record)

    def _record(self, key: str) -> Response:
        given = self.read(NewPaymentSerializer)
        entry = record_payment(day=given.pop("date"), actor=self.actor, today=timezone.localdate(), **given)
        return self.show(entry, status.HTTP_201_CREATED)

    @extend_schema(summary="Reverse a payment", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def reverse(self, request: Request, pk: str) -> Response:
        entry, given = self.get_object(), self.read(ReasonSerializer)
        reverse(entry, reason=given["reason"], actor=self.actor, today=timezone.localdate())
        return self.show(entry)
