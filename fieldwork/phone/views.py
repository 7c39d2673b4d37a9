"""The phone's addresses. Each gives only the user's own routes and visits, even to an administrator."""

import hashlib
import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from django.contrib.auth.decorators import login_required
from django.contrib.staticfiles import finders
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import ensure_csrf_cookie
from django.views.decorators.http import require_GET, require_POST

from contracts.models import Contract, Route
from fieldwork.entries import receive_entry
from fieldwork.models import PhoneEntry
from fieldwork.phone import content
from fieldwork.slips import Slips
from office.errors import Refused
from office.roles import READ_METERS
from tariffs.engine.periods import Month

SCRIPTS = ("contracts/dials.js", *(f"fieldwork/{name}.js" for name in ("store", "sync", "slip", "phone")))
FILES = (*SCRIPTS, "fieldwork/phone.css")
ENTRIES_A_REQUEST = 50


def for_readers(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def checked(request: Any, **kwargs: Any) -> HttpResponse:
        if not (request.user.is_staff and request.user.has_perm(READ_METERS)):
            raise PermissionDenied
        return view(request, **kwargs)

    return never_cache(login_required(ensure_csrf_cookie(checked)))


def _page() -> str:
    """The phone keeps it, so it holds nothing of the user or the office."""
    return render_to_string("fieldwork/phone.html", {"scripts": SCRIPTS, "causes": PhoneEntry.Cause.choices})


@for_readers
@require_GET
def page(request: Any) -> HttpResponse:
    return HttpResponse(_page())


@for_readers
@require_GET
def worker(request: Any) -> HttpResponse:
    """It changes with the page and its files, so that a phone replaces them all together."""
    parts = [_page().encode(), *(Path(str(finders.find(name))).read_bytes() for name in FILES)]
    kept = {
        "version": hashlib.sha256(b"".join(parts)).hexdigest(),
        "urls": [reverse("phone:page"), *map(static, FILES)],
    }
    return render(request, "fieldwork/worker.js", {"kept": json.dumps(kept)}, "text/javascript")


@for_readers
@require_GET
def day(request: Any) -> HttpResponse:
    return JsonResponse(content.day_of(request.user, timezone.localdate()))


@for_readers
@require_GET
def route(request: Any, pk: int) -> HttpResponse:
    return JsonResponse(content.route_of(get_object_or_404(Route, pk=pk, reader=request.user), timezone.localdate()))


@for_readers
@require_GET
def slip(request: Any, pk: int) -> HttpResponse:
    """This month's, of a contract."""
    month = Month.of(today := timezone.localdate())
    own = Contract.objects.running(month.first_day, month.last_day).filter(supply_point__route__reader=request.user)
    if not (slips := Slips([get_object_or_404(own, pk=pk)], month, today).read()):
        raise Http404
    return HttpResponse(render_to_string("fieldwork/slip.html", {"slip": slips[0]}))


@for_readers
@require_POST
def entries(request: Any) -> HttpResponse:
    """Takes a list of entries, each in a transaction of its own, and says what became of each."""
    try:
        sent = json.loads(request.body)
    except (ValueError, RecursionError) as error:
        raise BadRequest("The body is not JSON.") from error
    if not (isinstance(sent, list) and len(sent) <= ENTRIES_A_REQUEST and all(isinstance(e, dict) for e in sent)):
        raise BadRequest(f"The body must be a list of at most {ENTRIES_A_REQUEST} entries.")
    return JsonResponse({"answers": [_answer(each, request) for each in sent]})


def _answer(sent: dict[str, Any], request: Any) -> dict[str, Any]:
    try:
        entry = receive_entry(sent, actor=request.user, today=timezone.localdate())
    except Refused as refusal:
        return {"kept": False, "problem": str(refusal)}
    # A repeat of what another user of the phone had sent is acknowledged, and no more.
    return {"kept": True, "state": entry.state, "problem": entry.problem if entry.reader == request.user else ""}
