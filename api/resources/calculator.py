"""The calculator of `kenshin calc`, with the office's published tariffs. It stores nothing."""

from typing import Any

from drf_spectacular.utils import extend_schema
from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from api.errors import Failure
from api.fields import MONTH_SCHEMA, MonthField
from api.resources.charges import StepSerializer
from api.viewing import Routes
from tariffs import calculator
from tariffs.files import TariffFile
from tariffs.models import TariffVersion
from tariffs.shelf import Shelf

REQUESTS = {
    "fuel": calculator.FuelRequest,
    "bill": calculator.BillRequest,
    "eligibility": calculator.EligibilityRequest,
    "year": calculator.YearRequest,
    "termination": calculator.TerminationRequest,
}
# Avoids clashes with other routes' schema components of the same name.
PREFIX = "Calculator"
REFERENCE = f"#/components/schemas/{PREFIX}{{model}}"


class _WithMonths(GenerateJsonSchema):
    def function_plain_schema(self, schema: Any) -> dict[str, Any]:
        """Months are the only engine values that have a plain-function validator."""
        return dict(MONTH_SCHEMA)


def add_requests(result: dict[str, Any], **context: Any) -> dict[str, Any]:
    """Adds the calculator's pydantic models to the OpenAPI schema, so that the schema always matches them."""
    models: list[Any] = [(model, "validation") for model in REQUESTS.values()]
    found = models_json_schema(models, ref_template=REFERENCE, schema_generator=_WithMonths)[1]["$defs"]
    for kind, model in REQUESTS.items():
        request = found[model.__name__]
        request["properties"] = {"kind": {"type": "string", "const": kind}, **request["properties"]}
        request["required"] = ["kind", *request.get("required", ())]
    result["components"]["schemas"] |= {PREFIX + name: schema for name, schema in found.items()}
    return result


class CalculatedChargeSerializer(serializers.Serializer):
    month, kind = MonthField(), serializers.CharField()
    amount, payable = serializers.IntegerField(), serializers.IntegerField(help_text="With any added tax.")


class CalculationSerializer(serializers.Serializer):
    """Each key says which kinds of request have it. Later releases may add more."""

    def get_fields(self) -> dict[str, serializers.Field]:
        text, whole, day = serializers.CharField, serializers.IntegerField, serializers.DateField
        by_kind: dict[str, dict[str, serializers.Field]] = {
            "fuel": {"average": whole(), "change": whole(), "adjustment": text()},
            "bill": {name: text() for name in ("table", "basic", "curtailment_discount", "unit_price")}
            | {"early": whole(), "early_tax": whole(), "late_interest": whole()}
            | {"late": whole(allow_null=True), "late_tax": whole(allow_null=True)}
            | {"early_until": day(), "grace_until": day()},
            "eligibility": {
                "failed": serializers.ListField(child=text()),
                "capacity": whole(),
                "conditions": serializers.ListField(child=serializers.DictField()),
            },
            "eligibility, year": {"load_factor": whole(allow_null=True)},
            "year": {"average_price": text(), "paid": whole(), "ceilings": serializers.DictField(child=whole())},
            "year, termination": {"charges": CalculatedChargeSerializer(many=True)},
        }
        fields: dict[str, serializers.Field] = {}
        for kinds, some in by_kind.items():
            for name, field in some.items():
                field.required, field.help_text, fields[name] = False, f"Of: {kinds}.", field
        return fields | {"working": StepSerializer(many=True)}


def _published() -> Shelf:
    versions = TariffVersion.objects.filter(state=TariffVersion.State.PUBLISHED).select_related("tariff__supplier")
    return Shelf(
        TariffFile(
            tariff=each.tariff.code,
            supplier=each.tariff.supplier.code,
            effective_from=each.effective_from,
            definition=each.parsed,
            **{name: getattr(each.tariff, name) for name in ("name", "document", "is_general")},
        )
        for each in versions
    )


class Calculator(Routes):
    permissions = {"calculate": ("tariffs.view_tariffversion",)}

    @extend_schema(
        operation_id="calculate",
        summary="Work out an adjustment, a bill, eligibility or compensation",
        request={
            "application/json": {"oneOf": [{"$ref": REFERENCE.format(model=m.__name__)} for m in REQUESTS.values()]}
        },
        responses=CalculationSerializer,
    )
    def calculate(self, request: Request) -> Response:
        answer = calculator.calculate(request.data, _published())
        if "error" in answer:
            raise Failure("cannot_price", answer["error"])
        return Response(answer)
