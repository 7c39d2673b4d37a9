"""The OpenAPI schema, the page that shows it, and requests generated from it."""

import os
from contextlib import contextmanager
from io import StringIO
from urllib.parse import urlsplit

import schemathesis
from django.core.management import call_command
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from django.urls import resolve
from hypothesis import HealthCheck, Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.api.calling import Program, ok

# Raise these for a longer search.
EXAMPLES, SEED = int(os.environ.get("KENSHIN_FUZZ_EXAMPLES", 2)), int(os.environ.get("KENSHIN_FUZZ_SEED", 1))
LONG = "KENSHIN_FUZZ_EXAMPLES" in os.environ
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


def test_the_schema_is_valid_and_has_no_warning():
    call_command("spectacular", "--validate", "--fail-on-warn", stdout=StringIO())


@contextmanager
def one_connection():
    """As Django's test client does, so that requests see the test's transaction."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    try:
        yield
    finally:
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)


def real_place(operation):
    """Made-up ids would only ever find the 404."""
    if "{id}" in operation.path:
        return {"id": resolve(operation.path.format(id=1)).func.cls.queryset.latest("pk").pk}
    return {"month": "2025-06"} if "{month}" in operation.path else {}


def fuzz(operation, mode, secret):
    statuses, place = set(), real_place(operation)

    @seed(SEED)
    @settings(
        max_examples=EXAMPLES,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(operation.as_strategy(generation_mode=mode, path_parameters=place))
    def check(case):
        with one_connection(), transaction.atomic():
            response = case.call(headers={"Authorization": f"Bearer {secret}"})
            transaction.set_rollback(True)
        statuses.add(response.status_code)
        case.validate_response(response, checks=CHECKS)

    check()
    return statuses


def test_generated_requests_find_no_server_error(billed, as_root):
    schema = schemathesis.openapi.from_dict(ok(as_root.get("schema/")))
    schema.app = get_wsgi_application()
    for result in schema.get_all_operations():
        operation = result.ok()
        statuses = fuzz(operation, GenerationMode.POSITIVE, as_root.secret)
        assert not statuses & {401, 403, 404, 429}, operation.label
        assert operation.method != "get" or 200 in statuses, operation.label
        if operation.body or (operation.query and LONG):
            fuzz(operation, GenerationMode.NEGATIVE, as_root.secret)


def test_the_reference_page_works_offline(page, log_in, live_server, clerk):
    log_in(clerk)
    hosts, errors = set(), []
    page.on("request", lambda request: hosts.add(urlsplit(request.url).netloc))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", errors.append)
    page.goto("/api/v1/docs/")
    page.get_by_role("button", name="Authorize").first.click()
    page.locator(".modal-ux input").fill(Program(clerk).secret)
    page.locator(".modal-ux button.authorize").click()
    page.locator(".modal-ux button.btn-done").click()
    page.get_by_text("See whom the token acts as").click()
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    assert '"user": "clerk"' in page.locator(".live-responses-table .highlight-code").inner_text()
    assert (hosts - {""}, errors) == ({urlsplit(live_server.url).netloc}, [])
