"""REST framework settings. config.settings imports this, so classes are given as dotted paths."""

import os
from typing import Any

from django.core.exceptions import ImproperlyConfigured

# A million PDFs or payments, one request each, take under three hours at this rate.
_RATE = os.environ.get("KENSHIN_API_REQUESTS_A_MINUTE") or "6000"
if not (_RATE.isdecimal() and len(_RATE) < 10 and int(_RATE)):
    raise ImproperlyConfigured(f"KENSHIN_API_REQUESTS_A_MINUTE must be a whole number above 0, not “{_RATE}”.")

REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": ["api.access.BearerToken"],
    "DEFAULT_PERMISSION_CLASSES": ["api.access.DeclaredPermission"],
    "DEFAULT_THROTTLE_CLASSES": ["api.access.TokenRate"],
    "DEFAULT_THROTTLE_RATES": {"token": f"{_RATE}/minute"},
    "DEFAULT_PARSER_CLASSES": ["api.parsing.ExactJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["api.rendering.ReadableJSONRenderer"],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "api.parsing.AlwaysJSON",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "api.paging.Pages",
    "DEFAULT_SCHEMA_CLASS": "api.schema.Schema",
    "DEFAULT_METADATA_CLASS": None,
    "EXCEPTION_HANDLER": "api.errors.answer_failure",
}
SPECTACULAR_SETTINGS: dict[str, Any] = {
    "TITLE": "Kenshin API",
    "VERSION": "1",
    "DESCRIPTION": (
        "A token acts as its user, under the same permissions and rules as the admin. "
        "Whole yen are integers, and decimals are strings. Messages are Japanese unless `Accept-Language` is `en`."
    ),
    "OAS_VERSION": "3.1.0",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SORT_OPERATIONS": False,
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "GET_LIB_DOC_EXCLUDES": "api.schema.get_doc_excludes",
    # Enums stay inline: as shared components, the many `state`s and `kind`s would get generated names.
    "POSTPROCESSING_HOOKS": [
        "drf_spectacular.hooks.postprocess_schema_enum_id_removal",
        "api.resources.calculator.add_requests",
    ],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "defaultModelsExpandDepth": 0},
}
