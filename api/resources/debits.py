"""Collectors and mandates."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.filtering import Filters, by_choice, by_code, by_id
from api.serializing import EditableRecord, Input, ReasonSerializer, Record
from api.viewing import EditableRecords, Records
from contracts.mandates import HAS_MANDATE, activate_mandate, end_mandate
from contracts.models import Contract
from payments.collectors import save_collector
from payments.models import Collector


class CollectorSerializer(EditableRecord):
    class Meta:
        model = Collector
        fields = (
            *("id", "supplier", "code", "name", "consignor_code", "consignor_name", *Collector.ACCOUNT_FIELDS),
            *("banks", "debit_days", "name_symbols", "in_use"),
        )

    def fixed_fields(self) -> tuple[str, ...]:
        return "supplier", "code"


class CollectorFilters(Filters):
    supplier, code = by_id(), by_code()


class Collectors(EditableRecords):
    queryset = Collector.objects.all()
    serializer_class, filterset_class = CollectorSerializer, CollectorFilters

    def save(self, serializer: CollectorSerializer) -> None:
        if serializer.has_changed():
            save_collector(serializer.edited, actor=self.actor)


class MandateSerializer(Record):
    contract_number = serializers.CharField(source="number", read_only=True)
    number = serializers.CharField(source="mandate_number", read_only=True, help_text="顧客番号, given or made.")
    state = serializers.CharField(source="mandate_state", read_only=True, help_text="`applied`, `active` or `ended`.")

    class Meta:
        model = Contract
        fields = ("id", "contract_number", "customer", "number", "state", *Contract.DEBIT_FIELDS)
        read_only_fields = ("id", "customer", *Contract.DEBIT_FIELDS)
        extra_kwargs = {"id": {"help_text": "Its contract's."}}


class MandateFilters(Filters):
    customer, contract_number, state = by_id(), by_code("number"), by_choice(Contract.MandateState, "mandate_state")


class Mandates(Records):
    queryset = Contract.objects.filter(HAS_MANDATE)
    serializer_class, filterset_class = MandateSerializer, MandateFilters
    permissions = dict.fromkeys(("activate", "end"), ("contracts.change_contract",))

    @extend_schema(summary="Mark a mandate active", request=None)
    @action(detail=True, methods=["post"])
    def activate(self, request: Request, pk: str) -> Response:
        contract = self.get_object()
        self.read(Input)
        activate_mandate(contract, actor=self.actor)
        return self.show(contract)

    @extend_schema(summary="End a mandate, and move its contracts to slips", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def end(self, request: Request, pk: str) -> Response:
        contract, given = self.get_object(), self.read(ReasonSerializer)
        end_mandate(contract, reason=given["reason"], actor=self.actor)
        return self.show(contract)
