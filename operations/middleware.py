import logging
import time
from collections.abc import Callable

from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponseBase

View = Callable[[HttpRequest], HttpResponseBase]

# Nothing comes from, or goes to, another host. The theme needs inline scripts and styles, and its Alpine.js needs eval.
CONTENT_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'self'"
)

logger = logging.getLogger("kenshin.requests")


def content_policy(get_response: View) -> View:
    def respond(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        # Not on PDFs, where it would also bind the browser's own viewer.
        if response.get("Content-Type", "").startswith("text/html"):
            response.setdefault("Content-Security-Policy", CONTENT_POLICY)
        return response

    return respond


def no_nul(get_response: View) -> View:
    """Rejects NUL in a query string, which PostgreSQL cannot handle. The API reports it with its own error."""

    def respond(request: HttpRequest) -> HttpResponseBase:
        if "%00" in request.META.get("QUERY_STRING", "") and not request.path.startswith("/api/"):
            raise BadRequest("The address holds a NUL character.")
        return get_response(request)

    return respond


def request_log(get_response: View) -> View:
    def respond(request: HttpRequest) -> HttpResponseBase:
        started = time.monotonic()
        response = get_response(request)
        # Log the view's name, not the URL, which may contain a customer's name from a search.
        view = request.resolver_match.view_name if request.resolver_match else "-"
        user = getattr(getattr(request, "user", None), "pk", None) or "-"
        taken = (time.monotonic() - started) * 1000
        logger.info("%s %s %s user=%s %.0fms", request.method, view, response.status_code, user, taken)
        return response

    return respond
