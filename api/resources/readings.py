"""Readings, which are written in batches."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.batches import ROWS, BatchOutcomeSerializer, load_batch, plain_code, refuse_repeats
from api.fields import DayField, UsageField, dial_field, text_of, user_field
from api.filtering import Filters, by_choice, by_code, by_day, by_id
from api.idempotency import KEY_PARAMETER, once
from api.serializing import Input, Record
from api.viewing import Records
from contracts.imports.readings import ReadingResource
from contracts.models import Reading

COLUMNS = {"date": "date", "meter_number": "meter_no", "value": "reading"} | {
    name: name for name in ("kind", "estimated_usage", "lengthened", "max_hourly", "daytime")
}
EXAMPLE = {"meter_number": "00000001", "date": "2026-04-10", "value": "4929"}


class ReadingSerializer(Record):
    meter_number, entered_by = text_of("meter.number"), user_field("entered_by")

    class Meta:
        model = Reading
        fields = read_only_fields = ("id", "meter", *COLUMNS, "entered_by")


class BatchRowSerializer(Input):
    meter_number, date = serializers.CharField(max_length=30), DayField()
    value = dial_field(required=False, allow_null=True, help_text="The dial. Only an estimate has none.")
    kind = serializers.ChoiceField(Reading.Kind.choices, required=False)
    estimated_usage = UsageField(min_value=0, max_value=10**9, required=False, allow_null=True)
    lengthened = serializers.BooleanField(required=False, help_text="Read late by the supplier's own doing.")
    max_hourly, daytime = dial_field(required=False, allow_null=True), dial_field(required=False, allow_null=True)

    def validate_meter_number(self, number: str) -> str:
        return plain_code(number, _("“%(value)s” is not a meter number."))


class ReadingBatchSerializer(Input):
    readings = BatchRowSerializer(**ROWS)

    def validate_readings(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        keys = [(row["meter_number"], row["date"], row.get("kind") == Reading.Kind.OPENING) for row in rows]
        refuse_repeats(keys, "date", _("Row %(row)s has the same meter and day."))
        return rows


class ReadingFilters(Filters):
    meter, meter_number, supply_point = by_id(), by_code("meter__number"), by_id("meter__supply_point")
    date_from, date_to, kind = by_day("date", "gte"), by_day("date", "lte"), by_choice(Reading.Kind)


class Readings(Records):
    queryset = Reading.objects.select_related("meter", "entered_by")
    serializer_class, filterset_class = ReadingSerializer, ReadingFilters
    permissions = {"batch": ("contracts.add_reading",)}

    @extend_schema(
        summary="Save a batch of readings, all or none",
        parameters=[KEY_PARAMETER],
        request=ReadingBatchSerializer,
        responses=BatchOutcomeSerializer,
        examples=[OpenApiExample("One reading", {"readings": [EXAMPLE]}, request_only=True)],
    )
    @action(detail=False, methods=["post"])
    def batch(self, request: Request) -> Response:
        """A row for a stored meter and day changes that reading, so every batch needs `change_reading` too."""
        return once(request, self._load)

    def _load(self, key: str) -> Response:
        return load_batch(ReadingResource, COLUMNS, self.read(ReadingBatchSerializer)["readings"], key, self.actor)
