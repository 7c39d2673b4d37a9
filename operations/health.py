"""/health/, for a load balancer or a monitor. It needs no login, so it reveals only which parts work."""

import logging
import os
import secrets
from collections.abc import Callable

from celery import current_app
from django.conf import settings
from django.core.files.base import ContentFile
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from office import heartbeats
from office.files.storage import storage

PROBES = "health"

logger = logging.getLogger(__name__)


def _try_storage() -> None:
    storage.delete(storage.save(f"{PROBES}/{secrets.token_hex(8)}", ContentFile(b"probe")))


def _try_broker() -> None:
    if folder := settings.CELERY_BROKER_TRANSPORT_OPTIONS.get("data_folder_out"):
        if not os.access(folder, os.W_OK):
            raise OSError(0, "The queue's folder cannot be written")
        return
    with current_app.connection_for_write() as broker:
        broker.ensure_connection(max_retries=0)


def _state(name: str, attempt: Callable[[], object]) -> str:
    try:
        attempt()
    except Exception as error:  # each database and broker has exceptions of its own
        logger.error("The %s fails: %s", name, error)
        return "failing"
    return "ok"


@never_cache
@require_safe
def health(request: HttpRequest) -> JsonResponse:
    silent: list[str] = []
    attempts = {"database": lambda: silent.extend(heartbeats.silent()), "storage": _try_storage, "broker": _try_broker}
    states = {name: _state(name, attempt) for name, attempt in attempts.items()}
    # A stopped worker is no reason to take a web server out of service.
    return JsonResponse(states | {"silent": silent}, status=503 if "failing" in states.values() else 200)
