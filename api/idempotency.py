"""Idempotency keys: a repeated request gets the stored response and is not carried out again."""

import hashlib
import json
import re
from collections.abc import Callable
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _
from drf_spectacular.utils import OpenApiParameter
from rest_framework.exceptions import ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from api.errors import Failure
from api.models import StoredAnswer

HEADER, REPLAYED = "Idempotency-Key", "Idempotent-Replayed"
KEY_PATTERN = "^[!-~]{1,200}$"
KEY_PARAMETER = OpenApiParameter(
    HEADER,
    location=OpenApiParameter.HEADER,
    required=True,
    pattern=KEY_PATTERN,
    description="Your own name for this request, such as a UUID. Sending it again gives the first answer.",
)


def once(request: Request, work: Callable[[str], Response]) -> Response:
    """Calls `work(key)` once for each key. If it raises, the key is freed, so a corrected request can use it."""
    key = request.headers.get(HEADER, "")
    if not re.fullmatch(KEY_PATTERN, key):
        raise ValidationError({HEADER: _("This header is needed: 1 to 200 ASCII characters, without spaces.")})
    canonical = json.dumps([request.path, request.data], sort_keys=True, default=str)
    digest = hashlib.sha256(canonical.encode()).hexdigest()
    user: Any = request.user
    with transaction.atomic():
        # A concurrent request with the same key waits here (unique index or SQLite's write lock) for the first.
        stored, is_new = StoredAnswer.objects.get_or_create(user=user, key=key, defaults={"request_sha256": digest})
        if is_new:
            response = work(key)
            stored.status, stored.body = response.status_code, json.dumps(response.data)
            stored.save()
            return response
    if stored.request_sha256 != digest:
        raise Failure("idempotency_key_reused", _("The key was already used for a different request."))
    return Response(json.loads(stored.body), status=stored.status, headers={REPLAYED: "true"})
