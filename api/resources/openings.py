"""What the old system left open."""

from django.db.models import BigIntegerField, OuterRef, Subquery
from django.db.models.functions import Coalesce
from rest_framework import serializers

from api.filtering import Filters, by_choice, by_code, by_id
from api.serializing import Record
from api.viewing import Records
from billing.models import Invoice, OpeningBalance

_CARRYING = Invoice.with_openings.filter(opening=OuterRef("pk"), cancels=None).order_by("-pk")


class OpeningBalanceSerializer(Record):
    invoice = serializers.IntegerField(
        source="invoice_id",
        read_only=True,
        allow_null=True,
        help_text="The id that payments and ledger entries know it by. It is not listed under `invoices/`.",
    )
    outstanding = serializers.IntegerField(read_only=True, help_text="Negative for a credit, and 0 for a surcharge.")

    class Meta:
        model = OpeningBalance
        fields = read_only_fields = (
            *("id", "kind", "number", "supplier", "customer", "contract", "month", "issued_on", "due_on"),
            *("amount", "outstanding", "barcode", "invoice"),
        )
        extra_kwargs = {"amount": {"help_text": "As it was brought over. 0 once it is withdrawn."}}


class OpeningBalanceFilters(Filters):
    customer, supplier, number, kind = by_id(), by_id(), by_code(), by_choice(OpeningBalance.Kind)


class OpeningBalances(Records):
    queryset = OpeningBalance.objects.annotate(
        invoice_id=Subquery(_CARRYING.values("pk")[:1]),
        outstanding=Coalesce(
            Subquery(_CARRYING.values("entry__open__remaining")[:1]), 0, output_field=BigIntegerField()
        ),
    )
    serializer_class, filterset_class = OpeningBalanceSerializer, OpeningBalanceFilters
