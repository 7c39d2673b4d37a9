"""What the old system billed."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.batches import ROWS, BatchOutcomeSerializer, load_batch, plain_code, refuse_repeats
from api.fields import DayField, UsageField, dial_field, text_of
from api.filtering import Filters, by_code, by_day, by_id
from api.idempotency import KEY_PARAMETER, once
from api.serializing import Input, Record
from api.viewing import Records
from billing.history.importing import KIND_WORDS, HistoryResource
from contracts.models import OldBill

COLUMNS = {"end": "end", "contract_number": "contract_no"} | {
    name: name
    for name in ("kind", "start", "usage", "reading", "unit_price", "amount", "max_hourly", "daytime", "invoice_no")
}
EXAMPLE = {"contract_number": "K000001", "end": "2026-03-10", "amount": 6240, "usage": 31, "reading": "4929"}
OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


class OldBillSerializer(Record):
    contract_number = text_of("contract.number")

    class Meta:
        model = OldBill
        fields = read_only_fields = (
            *("id", "contract", "contract_number", "kind", "start", "end", "usage", "reading"),
            *("unit_price", "amount", "max_hourly", "daytime", "invoice_no"),
        )
        extra_kwargs = {"kind": {"help_text": "`gas`, or a charge's kind of compensation."}}


class OldBillRowSerializer(Input):
    contract_number = serializers.CharField(max_length=30)
    kind = serializers.CharField(default=OldBill.GAS, help_text=f"One of: {', '.join(KIND_WORDS)}.")
    start, end = DayField(**OPTIONAL), DayField()
    amount = serializers.IntegerField(min_value=-(10**11), max_value=10**11, help_text="Payable, tax included.")
    usage = UsageField(min_value=0, max_value=10**9, **OPTIONAL)
    reading, max_hourly, daytime = dial_field(**OPTIONAL), dial_field(**OPTIONAL), dial_field(**OPTIONAL)
    unit_price = serializers.DecimalField(max_digits=10, decimal_places=4, min_value=0, **OPTIONAL)
    invoice_no = serializers.CharField(max_length=40, allow_blank=True, **OPTIONAL)

    def validate_contract_number(self, code: str | None) -> str | None:
        return code and plain_code(code, _("“%(value)s” has a character that cannot be stored."))

    validate_invoice_no = validate_contract_number

    def validate_kind(self, kind: str) -> str:
        return str(serializers.ChoiceField(list(KIND_WORDS)).to_internal_value(kind))


class OldBillBatchSerializer(Input):
    bills = OldBillRowSerializer(**ROWS)

    def validate_bills(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        keys = [(row["contract_number"], row["kind"], row["end"]) for row in rows]
        refuse_repeats(keys, "end", _("Row %(row)s has the same contract, kind and last day."))
        return rows


class OldBillFilters(Filters):
    contract, contract_number, kind = by_id(), by_code("contract__number"), by_code()
    end_from, end_to = by_day("end", "gte"), by_day("end", "lte")


class OldBills(Records):
    queryset = OldBill.objects.select_related("contract")
    serializer_class, filterset_class = OldBillSerializer, OldBillFilters
    permissions = {"batch": ("contracts.add_oldbill",)}

    @extend_schema(
        summary="Save a batch of the old system's bills, all or none",
        parameters=[KEY_PARAMETER],
        request=OldBillBatchSerializer,
        responses=BatchOutcomeSerializer,
        examples=[OpenApiExample("One bill", {"bills": [EXAMPLE]}, request_only=True)],
    )
    @action(detail=False, methods=["post"])
    def batch(self, request: Request) -> Response:
        """The warnings name what the first bill or the year's compensation still lacks."""
        return once(request, self._load)

    def _load(self, key: str) -> Response:
        return load_batch(HistoryResource, COLUMNS, self.read(OldBillBatchSerializer)["bills"], key, self.actor)
