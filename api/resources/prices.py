"""The figures that change month by month."""

from typing import Any

from rest_framework import serializers

from api.fields import MonthField, user_field
from api.filtering import Filters, by_code, by_id, by_month
from api.serializing import EditableRecord
from api.viewing import EditableRecords
from tariffs.models import Adjustment, FuelPrice, PriceIndex, Subsidy


class Prices(EditableRecords):
    def save(self, serializer: Any) -> None:
        """Like the admin's form, records who entered the price, so that they cannot approve the bills that use it."""
        if serializer.has_changed():
            serializer.edited.entered_by = self.actor
            serializer.edited.save()


def warning_field() -> serializers.CharField:
    return serializers.CharField(read_only=True, help_text="Why the figure looks unusual, or blank.")


class FuelPriceSerializer(EditableRecord):
    usage_month = MonthField(read_only=True, help_text="The month whose gas it prices.")
    entered_by = user_field("entered_by")

    class Meta:
        model = FuelPrice
        fields = ("id", "from_month", "to_month", "usage_month", "lng", "lpg", "entered_by")


class FuelPriceFilters(Filters):
    from_month = by_month()


class FuelPrices(Prices):
    queryset = FuelPrice.objects.select_related("entered_by")
    serializer_class, filterset_class = FuelPriceSerializer, FuelPriceFilters


class PriceIndexSerializer(EditableRecord):
    entered_by = user_field("entered_by")

    class Meta:
        model = PriceIndex
        fields = ("id", "code", "month", "price", "entered_by")


class PriceIndexFilters(Filters):
    code, month = by_code(), by_month()


class PriceIndexes(Prices):
    queryset = PriceIndex.objects.select_related("entered_by")
    serializer_class, filterset_class = PriceIndexSerializer, PriceIndexFilters


class AdjustmentSerializer(EditableRecord):
    entered_by = user_field("entered_by")

    class Meta:
        model = Adjustment
        fields: tuple[str, ...] = (
            "id",
            "supplier",
            "district",
            "month",
            "adjustment",
            "before_tax",
            "series",
            "entered_by",
        )


class AdjustmentDetailSerializer(AdjustmentSerializer):
    warning = warning_field()

    class Meta(AdjustmentSerializer.Meta):
        fields = (*AdjustmentSerializer.Meta.fields, "warning")


class AdjustmentFilters(Filters):
    supplier, district, month, series = by_id(), by_code(), by_month(), by_code()


class Adjustments(Prices):
    queryset = Adjustment.objects.select_related("entered_by")
    serializer_class, detail_serializer_class = AdjustmentSerializer, AdjustmentDetailSerializer
    filterset_class = AdjustmentFilters


class SubsidySerializer(EditableRecord):
    government_month = MonthField(read_only=True, help_text="The government's 使用分: the month before `month`.")
    entered_by = user_field("entered_by")

    class Meta:
        model = Subsidy
        fields: tuple[str, ...] = ("id", "month", "government_month", "yen_per_m3", "series", "entered_by")


class SubsidyDetailSerializer(SubsidySerializer):
    warning = warning_field()

    class Meta(SubsidySerializer.Meta):
        fields = (*SubsidySerializer.Meta.fields, "warning")


class SubsidyFilters(Filters):
    month, series = by_month(), by_code()


class Subsidies(Prices):
    queryset = Subsidy.objects.select_related("entered_by")
    serializer_class, detail_serializer_class = SubsidySerializer, SubsidyDetailSerializer
    filterset_class = SubsidyFilters
