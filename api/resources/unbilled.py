"""Gas that no charge accounts for, and billing it or writing it off."""

from collections.abc import Callable
from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import Reference, UsageField, text_of, user_field
from api.filtering import Filters, by_choice, by_code, by_id
from api.serializing import ReasonSerializer, Record
from api.viewing import Records
from billing.models import GasSettlement, UnbilledGas
from billing.models.unbilled import Cause
from billing.unbilled import listing, settling
from billing.unbilled.pricing import value_of
from contracts.models import Contract
from tariffs.engine.schema import LARGEST

VOLUME = ("id", "meter", "meter_number", "cause", "start", "end", "usage")


class UnbilledGasSerializer(Record):
    meter_number = text_of("meter.number")

    class Meta:
        model = UnbilledGas
        fields = read_only_fields = (*VOLUME, "contract", "rolled_over")
        extra_kwargs = {
            "usage": {"help_text": "Negative where more was accounted for than the dial shows."},
            "contract": {"help_text": "The one that it arose under, or else the nearest at the supply point."},
        }


class ValuationSerializer(serializers.Serializer):
    amount = serializers.IntegerField(allow_null=True, help_text="Tax included. Null if no tariff can price it.")
    note = serializers.CharField(help_text="How it was priced, or why it could not be.")


class UnbilledGasDetailSerializer(UnbilledGasSerializer):
    value = serializers.SerializerMethodField("valuation")

    class Meta:
        model, extra_kwargs = UnbilledGas, UnbilledGasSerializer.Meta.extra_kwargs
        fields = read_only_fields = (*UnbilledGasSerializer.Meta.fields, "value")

    @extend_schema_field(ValuationSerializer)
    def valuation(self, gas: UnbilledGas) -> dict[str, Any]:
        return value_of(gas)._asdict()


class GasSettlementSerializer(Record):
    meter_number, entered_by, decided_by = text_of("meter.number"), user_field("entered_by"), user_field("decided_by")

    class Meta:
        model = GasSettlement
        fields = read_only_fields = (
            *VOLUME,
            *("state", "charge", "value", "reason", "entered_by", "decided_by", "decided_at"),
        )


class GasWriteOffSerializer(ReasonSerializer):
    usage = UsageField(min_value=-LARGEST, max_value=LARGEST, help_text="The usage as you saw it.")


class GasBillingSerializer(GasWriteOffSerializer):
    contract = Reference(queryset=Contract.objects.all(), help_text="Any contract of whoever used the gas.")
    amount = serializers.IntegerField(min_value=-LARGEST, max_value=LARGEST, help_text="Tax included.")


class UnbilledGasFilters(Filters):
    meter, meter_number, supply_point = by_id(), by_code("meter__number"), by_id("meter__supply_point")
    cause = by_choice(Cause)


class GasSettlementFilters(UnbilledGasFilters):
    state = by_choice(GasSettlement.State)


class UnbilledGasRows(Records):
    queryset = UnbilledGas.objects.select_related("meter")
    serializer_class, detail_serializer_class = UnbilledGasSerializer, UnbilledGasDetailSerializer
    filterset_class = UnbilledGasFilters
    permissions = {"bill": (settling.BILL,), "write_off": (settling.WRITE_OFF,)}

    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """Above 2,000 meters, it is as the hourly check left it."""
        listing.refresh_if_quick()
        return super().list(request, *args, **kwargs)

    @extend_schema(
        summary="Bill it with a one-off charge", request=GasBillingSerializer, responses={201: GasSettlementSerializer}
    )
    @action(detail=True, methods=["post"])
    def bill(self, request: Request, pk: str) -> Response:
        """The charge is a draft. If it is rejected, the gas is listed again."""
        return self._settle(settling.bill_gas, GasBillingSerializer)

    @extend_schema(
        summary="Draft its write-off", request=GasWriteOffSerializer, responses={201: GasSettlementSerializer}
    )
    @action(detail=True, methods=["post"], url_path="write-off")
    def write_off(self, request: Request, pk: str) -> Response:
        """It stays listed until the write-off is approved."""
        return self._settle(settling.write_off_gas, GasWriteOffSerializer)

    def _settle(self, settle: Callable[..., GasSettlement], kind: type[serializers.Serializer]) -> Response:
        seen, given = self.get_object(), self.read(kind)
        seen.usage = given.pop("usage")
        settlement = settle(seen, **given, actor=self.actor)
        return Response(GasSettlementSerializer(settlement).data, status=status.HTTP_201_CREATED)


class GasSettlements(Records):
    queryset = GasSettlement.objects.select_related("meter", "entered_by", "decided_by")
    serializer_class, filterset_class = GasSettlementSerializer, GasSettlementFilters
    permissions = {"approve": (settling.APPROVE,), "reject": (settling.APPROVE, settling.WRITE_OFF)}

    @extend_schema(summary="Approve a write-off of gas", request=None)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        return self.show(settling.approve_write_off(self.get_object(), actor=self.actor))

    @extend_schema(summary="Reject or take back a write-off of gas", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, pk: str) -> Response:
        settlement, given = self.get_object(), self.read(ReasonSerializer)
        return self.show(settling.reject_write_off(settlement, reason=given["reason"], actor=self.actor))
