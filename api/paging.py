"""Cursor pagination by primary key, so that the last page of a million rows is as fast as the first."""

import re
from base64 import b64decode
from typing import Any

from django.utils.translation import gettext as _
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.pagination import Cursor, CursorPagination
from rest_framework.request import Request

ID_PATTERN = "[0-9]{1,18}"
ORDERS = {"oldest": "id", "newest": "-id"}


class Pages(CursorPagination):
    PARAMETERS = ("cursor", "limit", "order")
    page_size, max_page_size = 100, 1000

    def paginate_queryset(self, queryset: Any, request: Request, view: Any = None) -> list[Any] | None:
        """Picks the page's ids first. SQLite would otherwise join every row in a filter's range before it sorts."""
        offset, backwards, position = self.decode_cursor(request) or (0, False, None)
        falling = (self.get_ordering(request, queryset, view) == ("-id",)) != backwards
        ids = queryset.order_by("-id" if falling else "id").values("id")
        if position is not None:
            ids = ids.filter(**{"id__lt" if falling else "id__gt": position})
        page = queryset.filter(id__in=ids[: offset + self.get_page_size(request) + 1])
        return super().paginate_queryset(page, request, view)

    def get_page_size(self, request: Request) -> int:
        limit = request.query_params.get("limit", str(self.page_size))
        if not (re.fullmatch(ID_PATTERN, limit) and 1 <= int(limit) <= self.max_page_size):
            raise ValidationError({"limit": _("Give a number from 1 to %(most)s.") % {"most": self.max_page_size}})
        return int(limit)

    def get_ordering(self, request: Request, queryset: Any, view: Any) -> tuple[str, ...]:
        if (order := request.query_params.get("order", "oldest")) not in ORDERS:
            raise ValidationError({"order": _("Give “oldest” or “newest”.")})
        return (ORDERS[order],)

    def decode_cursor(self, request: Request) -> Cursor | None:
        try:
            b64decode(request.query_params.get("cursor", ""), validate=True)
            cursor = super().decode_cursor(request)
            if cursor and cursor.position is not None and not re.fullmatch(ID_PATTERN, str(cursor.position)):
                raise NotFound
        except (NotFound, ValueError) as error:
            raise ValidationError({"cursor": _("Follow a page's “next” or “previous” link unchanged.")}) from error
        return cursor

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        limit = {"type": "integer", "minimum": 1, "maximum": self.max_page_size, "default": self.page_size}
        described = [
            ("Comes with a page's `next` or `previous` link.", {"type": "string"}),
            ("Rows a page.", limit),
            ("Which come first, by `id`.", {"type": "string", "enum": list(ORDERS), "default": "oldest"}),
        ]
        return [
            {"name": name, "in": "query", "required": False, "description": text, "schema": schema}
            for name, (text, schema) in zip(self.PARAMETERS, described, strict=True)
        ]

    def get_paginated_response_schema(self, schema: Any) -> dict[str, Any]:
        link = {"type": ["string", "null"], "format": "uri"}
        properties = {"next": link, "previous": link, "results": schema}
        return {"type": "object", "required": list(properties), "properties": properties}
