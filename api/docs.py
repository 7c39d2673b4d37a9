"""The OpenAPI schema and the page that shows it. They are the only routes that take a staff member's session."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils import translation
from drf_spectacular.views import SpectacularJSONAPIView, SpectacularSwaggerSplitView
from rest_framework.authentication import BaseAuthentication
from rest_framework.permissions import IsAuthenticated
from rest_framework.request import Request

from api.access import BearerToken


class StaffSession(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[Any, None] | None:
        return (request._request.user, None) if admin.site.has_permission(request._request) else None


class SchemaView(SpectacularJSONAPIView):
    authentication_classes, permission_classes = [BearerToken, StaffSession], [IsAuthenticated]
    schema = None

    def get(self, request: Request, *args: Any, **kwargs: Any) -> Any:
        # The labels that come from the models would otherwise be Japanese, beside English descriptions.
        with translation.override("en"):
            response = self._get_schema_response(request)
        del response["Content-Disposition"]
        return response


_page = SpectacularSwaggerSplitView.as_view(
    url_name="api:schema", authentication_classes=[StaffSession], permission_classes=[IsAuthenticated]
)


def docs_page(request: HttpRequest) -> HttpResponse:
    """Someone who is not signed in is sent to the admin's login page."""
    view: Any = _page
    return admin.site.admin_view(view)(request)
