"""Generates the OpenAPI description of each route."""

from typing import Any

from drf_spectacular.extensions import OpenApiAuthenticationExtension, OpenApiFilterExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.plumbing import build_parameter_type, get_lib_doc_excludes
from rest_framework import serializers

from api.errors import STATUSES
from api.filtering import declared_filters
from api.serializing import EditableRecord, Input, Record

SUMMARIES = {
    "list": "List {many}",
    "retrieve": "Get one {one}",
    "create": "Add one {one}",
    "partial_update": "Change one {one}",
}
ONLY_WITH_A_BODY = ("malformed", "too_large", "unsupported_media_type", "idempotency_key_reused", "cannot_price")


class DetailSerializer(serializers.Serializer):
    row = serializers.IntegerField(allow_null=True, help_text="The place in the request's list, from 0.")
    field = serializers.CharField(allow_null=True)
    message = serializers.CharField()


class ErrorSerializer(serializers.Serializer):
    code = serializers.ChoiceField(list(STATUSES))
    message = serializers.CharField(help_text="For people, in the request's language.")
    details = DetailSerializer(many=True)
    stopped = serializers.BooleanField(required=False, help_text="There may be more faults than the details list.")


class FailureSerializer(serializers.Serializer):
    error = ErrorSerializer()


class BearerScheme(OpenApiAuthenticationExtension):
    target_class, name = "api.access.BearerToken", "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer", "description": "Issued in the admin, under API tokens."}


class FilterParameters(OpenApiFilterExtension):
    target_class, priority = "django_filters.rest_framework.DjangoFilterBackend", 1

    def get_schema_operation_parameters(self, auto_schema: Any, *args: Any, **kwargs: Any) -> list[Any]:
        parameters = []
        for name, each in declared_filters(auto_schema.view).items():
            schema = auto_schema._map_serializer_field(each.extra["value"], "request")
            parameters.append(build_parameter_type(name, schema, "query", description=schema.pop("description", "")))
        return parameters


class Schema(AutoSchema):
    view: Any

    def get_summary(self) -> str:
        if self.view.action not in SUMMARIES:
            return ""
        many, one = self.get_tags()[0], self.view.basename
        return SUMMARIES[self.view.action].format(many=many, one=one).replace("-", " ")

    def get_description(self) -> str:  # type: ignore[override]
        """An action's own docstring, never its base class's, and who may call it."""
        own = getattr(self.view, self.view.action).__doc__ or ""
        needs = " or ".join(f"`{name}`" for name in self.view.permissions_for(self.view.action))
        return f"{own}\n\nPermission: {needs or 'none'}.".strip()

    def _get_response_bodies(self, direction: Any = "response") -> dict[str, Any]:
        responses = super()._get_response_bodies(direction)
        content = {"application/json": {"schema": self.resolve_serializer(FailureSerializer, direction).ref}}
        codes = [code for code in STATUSES if self.method != "GET" or code not in ONLY_WITH_A_BODY]
        for status in sorted({STATUSES[code] for code in codes}):
            named = ", ".join(f"`{code}`" for code in codes if STATUSES[code] == status)
            responses[str(status)] = {"description": named, "content": content}
        return dict(responses)


def get_doc_excludes() -> list[type]:
    """Classes whose docstrings are about the code, and say nothing to a caller."""
    return [*get_lib_doc_excludes(), Input, Record, EditableRecord]
