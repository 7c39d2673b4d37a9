"""Every error response has one shape: a code for programs, a message for people, and the invalid fields."""

import logging
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from django.core.exceptions import PermissionDenied, TooManyFieldsSent
from django.db import IntegrityError, OperationalError
from django.http import Http404
from django.utils.translation import gettext as _
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.settings import api_settings

from office.errors import Refused

logger = logging.getLogger(__name__)

STATUSES = {
    "malformed": 400,
    "invalid": 400,
    "unauthenticated": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "refused": 409,
    "too_large": 413,
    "unsupported_media_type": 415,
    "idempotency_key_reused": 422,
    "cannot_price": 422,
    "rate_limited": 429,
    "server_error": 500,
    "busy": 503,
}
_CODES: dict[type[Exception], str] = {
    exceptions.NotAuthenticated: "unauthenticated",
    exceptions.AuthenticationFailed: "unauthenticated",
    exceptions.PermissionDenied: "forbidden",
    PermissionDenied: "forbidden",
    exceptions.MethodNotAllowed: "method_not_allowed",
    exceptions.UnsupportedMediaType: "unsupported_media_type",
    exceptions.Throttled: "rate_limited",
    Refused: "refused",
    TooManyFieldsSent: "too_large",
}
BUSY_SECONDS = 5


class Detail(NamedTuple):
    # The place in the request's list, from 0.
    row: int | None
    field: str | None
    message: str


class Failure(Exception):
    def __init__(self, code: str, message: str, details: Sequence[Detail] = (), *, stopped: bool = False) -> None:
        super().__init__(message)
        self.code, self.details, self.stopped = code, details, stopped

    @classmethod
    def invalid(cls, details: Sequence[Detail], *, stopped: bool = False) -> "Failure":
        message = _("The request has faults, and nothing was saved. See the details.")
        return cls("invalid", message, details, stopped=stopped)

    def body(self) -> dict[str, Any]:
        details = [detail._asdict() for detail in self.details]
        more = {"stopped": True} if self.stopped else {}
        return {"error": {"code": self.code, "message": str(self), "details": details, **more}}


def _details(found: Any, row: int | None = None, path: tuple[str, ...] = ()) -> Iterator[Detail]:
    """Flattens a serializer's nested errors. Within a list, field paths are relative to the row."""
    if isinstance(found, str):
        yield Detail(row, ".".join(path) or None, str(found))
        return
    for key, inner in found.items() if isinstance(found, dict) else enumerate(found):
        if isinstance(key, str):
            yield from _details(inner, row, path if key == api_settings.NON_FIELD_ERRORS_KEY else (*path, key))
        elif isinstance(inner, str):
            yield from _details(inner, row, path)
        else:
            yield from _details(inner, key, () if isinstance(inner, dict) else path)


def _as_failure(error: Exception) -> Failure:
    match error:
        case Failure():
            return error
        case exceptions.ValidationError():
            return Failure.invalid(list(_details(error.detail)))
        case Http404():
            return Failure("not_found", _("There is no such record."))
        case IntegrityError():
            logger.warning("The database refused a request: %s", error)
            return Failure("refused", _("It conflicts with what someone else has just saved. Nothing was saved."))
        case OperationalError():
            logger.error("The database did not answer a request.", exc_info=error)
            return Failure("busy", _("The database is busy or out of reach. Try again shortly."))
    for kind, code in _CODES.items():
        if isinstance(error, kind):
            return Failure(code, str(error))
    logger.error("A request failed.", exc_info=error)
    return Failure("server_error", _("Kenshin failed to answer. The server's log says why."))


def answer_failure(error: Exception, context: Any) -> Response:
    failure = _as_failure(error)
    response = Response(failure.body(), status=STATUSES[failure.code])
    if failure.code == "unauthenticated":
        response["WWW-Authenticate"] = "Bearer"
    if wait := BUSY_SECONDS if failure.code == "busy" else getattr(error, "wait", None):
        response["Retry-After"] = str(wait)
    return response
