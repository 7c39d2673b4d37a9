"""Items: leases, fees and credits that go on the gas bill."""

import copy
from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import serializers
from rest_framework.response import Response

from api.fields import MonthField, Reference, text_of, user_field
from api.filtering import By, Filters, by_choice, by_code, by_id, by_test
from api.resources.concessions import ConcessionSerializer, concession_reason_field, or_concession
from api.serializing import EditableRecord
from api.viewing import EditableRecords
from billing.charges.items import checks
from billing.charges.items.editing import add_item, change_item
from billing.charges.items.standing import next_bill_month, standing_of
from billing.models.items import UNFINISHED, Item, covering
from contracts.models import Contract
from tariffs.engine.periods import Month


class ItemSerializer(EditableRecord):
    number = serializers.CharField(max_length=30, required=False, help_text="Given automatically if left out.")
    contract = Reference(queryset=Contract.objects.all(), allow_null=True, help_text="Null only for a supplier's fee.")
    contract_number = text_of("contract.number", allow_null=True)
    first_month = MonthField(required=False, help_text="With both months left out, it goes once on the next bill.")
    entered_by = user_field("entered_by")

    class Meta:
        model = Item
        fields = (
            *("id", "number", "contract", "contract_number", "supplier", "fee_for", "name", "amount"),
            *("first_month", "last_month", "tax", "account", "reviewed", "entered_by"),
        )
        read_only_fields = ("supplier", "fee_for")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        self.edited = item = copy.copy(self.instance) if self.instance else Item()
        for name in attrs.keys() - {"concession_reason"}:
            setattr(item, name, attrs[name])
        if item.contract and not item.first_month and "last_month" not in attrs:
            item.first_month = item.last_month = next_bill_month(item.contract, timezone.localdate())
        if faults := {name: [text] for name, text in checks.field_faults(item)}:
            raise serializers.ValidationError(faults)
        return attrs


class ItemDetailSerializer(ItemSerializer):
    still_to_bill = serializers.SerializerMethodField(
        help_text="Yen, with unused credit: up to its last month or, if it has none, up to the present one."
    )
    warnings = serializers.SerializerMethodField(help_text="Says if the next bill makes up invoiced months.")
    concession_reason = concession_reason_field(write_only=True)

    class Meta(ItemSerializer.Meta):
        fields: Any = (*ItemSerializer.Meta.fields, "still_to_bill", "warnings", "concession_reason")

    def get_still_to_bill(self, item: Item) -> int:
        return standing_of(item).left(timezone.localdate())

    def get_warnings(self, item: Item) -> list[str]:
        return checks.warnings(standing_of(item))


class ItemFilters(Filters):
    number, contract, supplier = by_code(), by_id(), by_id()
    contract_number, customer = by_code("contract__number"), by_id("contract__customer")
    fee_for = by_choice(Item.FeeFor)
    month = By(MonthField(help_text="A usage month between its first and its last."), method="_month")
    finished = by_test("_finished", "Whether it is invoiced up to its last month, with no credit left.")

    def _month(self, items: Any, name: str, month: Month) -> Any:
        return items.filter(covering(month))

    def _finished(self, items: Any, name: str, finished: bool) -> Any:
        return items.exclude(UNFINISHED) if finished else items.filter(UNFINISHED)


@extend_schema_view(partial_update=extend_schema(responses={200: ItemDetailSerializer, 202: ConcessionSerializer}))
class Items(EditableRecords):
    queryset, sites = Item.objects.select_related("contract", "entered_by"), "contract__supply_point_id"
    serializer_class, detail_serializer_class, filterset_class = ItemSerializer, ItemDetailSerializer, ItemFilters

    def _edit(self, serializer: Any, status: int) -> Response:
        serializer.is_valid(raise_exception=True)
        save = change_item if serializer.instance else add_item
        return or_concession(
            lambda: self.show(save(serializer.edited, actor=self.actor, today=timezone.localdate()), status),
            serializer.validated_data.get("concession_reason", ""),
            self.actor,
        )
