"""Readings. A batch goes through the same import as a file does."""

import unicodedata
from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiExample, extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.errors import Detail, Failure
from api.fields import DayField, UsageField, dial_field, text_of, user_field
from api.filtering import Filters, by_choice, by_code, by_day, by_id
from api.idempotency import KEY_PARAMETER, once
from api.schema import DetailSerializer
from api.serializing import Input, Record
from api.viewing import Records
from contracts.imports.readings import ReadingResource
from contracts.models import Reading
from office.files.tables import write_csv
from office.imports.loading import load
from office.imports.resource import Remark

LARGEST_BATCH = 10_000
# The import column for each field. The date comes first, so that a meter number is never taken for a totals label.
COLUMNS = {"date": "date", "meter_number": "meter_no", "value": "reading"} | {
    name: name for name in ("kind", "estimated_usage", "lengthened", "max_hourly", "daytime")
}
EXAMPLE = {"meter_number": "00000001", "date": "2026-04-10", "value": "4929"}
FIRST_ROW = 2  # a file's rows count from 1, and the first holds the headings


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
        number = unicodedata.normalize("NFKC", number)
        # The import would refuse the whole file for these, without naming the row.
        if not number.isprintable() or "\ufffd" in number or number.startswith("#"):
            raise serializers.ValidationError(_("“%(value)s” is not a meter number.") % {"value": ascii(number)[1:-1]})
        return number


class ReadingBatchSerializer(Input):
    _rows: dict[str, Any] = {"many": True, "min_length": 1, "max_length": LARGEST_BATCH}
    readings = BatchRowSerializer(**_rows)

    def validate_readings(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        firsts: dict[object, int] = {}
        repeats = []
        for index, row in enumerate(rows):
            key = row["meter_number"], row["date"], row.get("kind") == Reading.Kind.OPENING
            if (first := firsts.setdefault(key, index)) != index:
                repeats.append(Detail(index, "date", _("Row %(row)s has the same meter and day.") % {"row": first}))
        if repeats:
            raise Failure.invalid(repeats)
        return rows


class BatchOutcomeSerializer(serializers.Serializer):
    created, updated, unchanged = serializers.IntegerField(), serializers.IntegerField(), serializers.IntegerField()
    warnings = DetailSerializer(many=True)
    unlisted_warnings = serializers.IntegerField(help_text="Those beyond the first 1,000 about each field.")


def _as_file(rows: list[dict[str, Any]]) -> bytes:
    lines = write_csv(list(COLUMNS.values()), ([row.get(name) for name in COLUMNS] for row in rows))
    return "".join(lines).encode("utf-8-sig")


def _located(remarks: list[Remark]) -> list[Detail]:
    labels = {column.column_name: column.label for column in ReadingResource.columns}
    fields = {labels[column]: name for name, column in COLUMNS.items()}
    return [Detail(each.row - FIRST_ROW, fields.get(each.column), each.text) for each in remarks]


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
        content = _as_file(self.read(ReadingBatchSerializer)["readings"])
        report = load(ReadingResource, content, name=f"API {key}", actor=self.actor, mapping=None)
        if report.errors:
            raise Failure.invalid(_located(report.errors), stopped=report.stopped)
        counts = {"created": report.new, "updated": report.updated, "unchanged": report.unchanged}
        warnings = {"warnings": _located(report.warnings), "unlisted_warnings": report.unlisted_warnings}
        return Response(BatchOutcomeSerializer(counts | warnings).data)
