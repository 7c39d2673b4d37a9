"""What store agents reported, and their remittances."""

from rest_framework import serializers

from api.filtering import Filters, by_choice, by_code, by_day, by_id
from api.serializing import Record
from api.viewing import Records
from payments.models import Remittance, StorePayment


class StorePaymentSerializer(Record):
    # Text, since the schema's own kind of time needs an offset.
    paid_at = serializers.CharField(read_only=True, help_text="HH:MM:SS in Japan. Midnight for a post office.")

    class Meta:
        model = StorePayment
        fields = read_only_fields = (
            *("id", "state", "barcode", "paid_on", "paid_at", "chain", "shop", "amount"),
            *("supplier", "customer", "invoices", "entry"),
        )
        extra_kwargs = {
            "customer": {"help_text": "Null for an unknown barcode."},
            "entry": {"help_text": "Its payment. Null until it is confirmed, or if it went to the queue."},
        }


class StorePaymentFilters(Filters):
    customer, supplier, barcode, state = by_id(), by_id(), by_code(), by_choice(StorePayment.State)
    paid_from, paid_to = by_day("paid_on", "gte"), by_day("paid_on", "lte")


class StorePayments(Records):
    queryset = StorePayment.objects.prefetch_related("invoices")
    serializer_class, filterset_class = StorePaymentSerializer, StorePaymentFilters


class RemittanceSerializer(Record):
    fees = serializers.IntegerField(read_only=True)

    class Meta:
        model = Remittance
        fields = read_only_fields = (
            *("id", "supplier", "date", "booked_on", "count"),
            *("collected", "received", "fees", "reverses"),
        )


class RemittanceFilters(Filters):
    supplier, date_from, date_to = by_id(), by_day("date", "gte"), by_day("date", "lte")


class Remittances(Records):
    queryset = Remittance.objects.all()
    serializer_class, filterset_class = RemittanceSerializer, RemittanceFilters
