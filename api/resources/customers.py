"""Customers, routes, supply points and meters."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import DayField, MonthField, dial_field, user_field
from api.filtering import By, Filters, by_code, by_id
from api.serializing import EditableRecord, Input
from api.viewing import EditableRecords
from contracts.eligibility import meter_warnings
from contracts.models import Customer, Meter, Route, SupplyPoint
from contracts.readings import remove_meter, rollover_warnings
from office.search_keys import containing_words


class CustomerSerializer(EditableRecord):
    class Meta:
        model = Customer
        fields = (
            *("id", "number", "name", "kana", "honorific", "postal_code", "address", "phone", "email", "in_arrears"),
            *("corporate_no", "wants_e_invoice", "email_notices_on", "short_notices_on"),
        )


class CustomerFilters(Filters):
    number = by_code()
    search = By(serializers.CharField(help_text="Words of the name, kana, phone, address or email."), method="_search")

    def _search(self, customers: Any, name: str, words: str) -> Any:
        return customers.filter(containing_words(words))


class Customers(EditableRecords):
    queryset, sites = Customer.objects.all(), "contracts__supply_point_id"
    serializer_class, filterset_class = CustomerSerializer, CustomerFilters


class RouteSerializer(EditableRecord):
    reader = user_field("reader")

    class Meta:
        model = Route
        fields = ("id", "code", "name", "reader")


class RouteFilters(Filters):
    code = by_code()


class ReadingRoutes(EditableRecords):
    queryset = Route.objects.select_related("reader")
    serializer_class, filterset_class = RouteSerializer, RouteFilters


class SupplyPointSerializer(EditableRecord):
    entered_by = user_field("entered_by")

    class Meta:
        model = SupplyPoint
        fields = (
            *("id", "number", "postal_code", "address", "reading_day", "route", "route_order", "access_note"),
            *("pipe_work_on", "pipe_cost", "entered_by"),
        )


class SupplyPointFilters(Filters):
    number, reading_day = by_code(), By(serializers.IntegerField(min_value=1, max_value=31))
    route = by_id()


class SupplyPoints(EditableRecords):
    queryset, sites = SupplyPoint.objects.select_related("entered_by"), "pk"
    serializer_class, filterset_class = SupplyPointSerializer, SupplyPointFilters


class MeterSerializer(EditableRecord):
    entered_by = user_field("entered_by")

    class Meta:
        model = Meter
        fields = (
            *("id", "number", "supply_point", "size", "digits"),
            *("installed_on", "initial_reading", "removed_on", "seal_until", "main_meter", "entered_by"),
        )
        read_only_fields = ("removed_on",)

    def fixed_fields(self) -> tuple[str, ...]:
        return ("supply_point",)

    def to_internal_value(self, data: Any) -> Any:
        """Ignores `warnings`, so that a response can be sent back as a request."""
        return super().to_internal_value({name: value for name, value in data.items() if name != "warnings"})


def _warnings_field() -> serializers.ListField:
    text = "Only if there are any: a broken condition of the tariff, or a roll-over. It is saved all the same."
    return serializers.ListField(child=serializers.CharField(), required=False, help_text=text)


class SavedMeterSerializer(MeterSerializer):
    warnings = _warnings_field()

    class Meta(MeterSerializer.Meta):
        fields: Any = (*MeterSerializer.Meta.fields, "warnings")


class ReplacementSerializer(Input):
    number = serializers.CharField(max_length=30)
    size = serializers.DecimalField(max_digits=7, decimal_places=1)
    digits = serializers.IntegerField(min_value=3, max_value=10, required=False, allow_null=True)
    initial_reading, seal_until = dial_field(), MonthField(required=False, allow_null=True)


class RemovalSerializer(Input):
    removed_on, final_reading = DayField(), dial_field()
    replacement = ReplacementSerializer(required=False, allow_null=True, help_text="The meter that takes its place.")


class RemovalOutcomeSerializer(serializers.Serializer):
    removed, replacement = MeterSerializer(), MeterSerializer(allow_null=True)
    warnings = _warnings_field()


class MeterFilters(Filters):
    number, supply_point = by_code(), by_id()


@extend_schema_view(
    create=extend_schema(responses={201: SavedMeterSerializer}),
    partial_update=extend_schema(responses=SavedMeterSerializer),
)
class Meters(EditableRecords):
    queryset, sites = Meter.objects.select_related("entered_by"), "supply_point_id"
    serializer_class, filterset_class = MeterSerializer, MeterFilters
    permissions = {"remove": ("contracts.change_meter",)}

    def show(self, record: Meter, status: int = 200) -> Response:
        response = super().show(record, status)
        if warnings := meter_warnings(record.supply_point_id):
            response.data["warnings"] = warnings
        return response

    @extend_schema(summary="Remove or exchange a meter", request=RemovalSerializer, responses=RemovalOutcomeSerializer)
    @action(detail=True, methods=["post"])
    def remove(self, request: Request, pk: str) -> Response:
        meter, given = self.get_object(), self.read(RemovalSerializer)
        new = Meter(**given["replacement"]) if given.get("replacement") else None
        remove_meter(meter, given["removed_on"], given["final_reading"], actor=self.actor, replacement=new)
        outcome: dict[str, Any] = {"removed": self.get_object(), "replacement": new}
        if warnings := rollover_warnings([meter], given["removed_on"]) + meter_warnings(meter.supply_point_id):
            outcome["warnings"] = warnings
        return Response(RemovalOutcomeSerializer(outcome).data)
