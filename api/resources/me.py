from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from api.fields import text_of
from api.models import Token
from api.serializing import Record
from api.viewing import Routes


class CallerSerializer(Record):
    user, token_name = text_of("user.username"), text_of("name")
    permissions = serializers.SerializerMethodField()

    class Meta:
        model = Token
        fields = read_only_fields = ("user", "token_name", "valid_until", "permissions")

    def get_permissions(self, token: Token) -> list[str]:
        return sorted(token.user.get_all_permissions())


class Me(Routes):
    serializer_class = CallerSerializer
    permissions = {"describe": ()}

    @extend_schema(operation_id="me_retrieve", summary="See whom the token acts as, and what they may do")
    def describe(self, request: Request) -> Response:
        return Response(self.get_serializer(request.auth).data)
