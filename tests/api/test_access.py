"""Every route under every role. A new route fails here until it is given its roles."""

import re

import pytest
from django.contrib.auth.models import User
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from api.urls import router, urlpatterns
from billing.unbilled import listing
from office import roles
from tests.api.calling import ROOT, Program, failure, ok

CLERK, APPROVER, MANAGER = {roles.CLERK}, {roles.APPROVER}, {roles.TARIFF_MANAGER}
STAFF = set(roles.ACTIONS)
EDITED = {
    "customer": CLERK,
    "route": CLERK,
    "supply-point": CLERK,
    "meter": CLERK,
    "contract": CLERK,
    "item": CLERK,
    "billing-group": CLERK,
}
EDITED |= dict.fromkeys(["fuel-price", "price-index", "adjustment", "subsidy"], CLERK | MANAGER)
EDITED["collector"] = MANAGER
WRITERS = {
    **{("POST", f"{name}-list"): who for name, who in EDITED.items()},
    **{("PATCH", f"{name}-detail"): who for name, who in EDITED.items()},
    ("POST", "note-list"): CLERK | APPROVER,
    ("POST", "note-done"): CLERK | APPROVER,
    **{("POST", f"visit-{name}"): CLERK for name in ("list", "rebook", "finish", "call-off")},
    ("POST", "meter-remove"): CLERK,
    ("POST", "contract-activate"): CLERK | APPROVER,
    ("POST", "contract-change-options"): CLERK,
    ("POST", "contract-end"): CLERK | APPROVER,
    ("POST", "concession-approve"): CLERK | APPROVER,
    ("POST", "concession-reject"): CLERK | APPROVER,
    ("POST", "reading-batch"): CLERK,
    ("POST", "old-bill-batch"): CLERK | APPROVER,
    ("POST", "run-list"): CLERK | APPROVER,
    ("POST", "charge-approve"): APPROVER,
    ("POST", "charge-reject"): APPROVER,
    ("POST", "charge-release"): APPROVER,
    ("POST", "unbilled-gas-bill"): CLERK | APPROVER,
    ("POST", "unbilled-gas-write-off"): CLERK | APPROVER,
    ("POST", "gas-settlement-approve"): APPROVER,
    ("POST", "gas-settlement-reject"): CLERK | APPROVER,
    ("POST", "month-approval"): APPROVER,
    ("POST", "mandate-activate"): CLERK,
    ("POST", "mandate-end"): CLERK,
    ("POST", "payment-list"): CLERK,
    ("POST", "payment-reverse"): APPROVER,
    ("POST", "receipt-list"): CLERK,
    ("POST", "receipt-certificate"): CLERK,
    ("POST", "promise-list"): CLERK | APPROVER,
    ("POST", "promise-lift"): CLERK | APPROVER,
    ("POST", "refund-request-list"): CLERK,
    ("POST", "refund-request-grant"): APPROVER,
    ("POST", "refund-request-refuse"): CLERK | APPROVER,
    ("POST", "refund-request-paid"): CLERK,
    ("POST", "calculator"): STAFF,
}


def operations():
    """Each method of each route, with an address that names a real record."""
    for route in urlpatterns:
        for method in set(getattr(route.callback, "actions", ())) - {"head"}:
            arguments = {
                name: route.callback.cls.queryset.earliest("pk").pk if name == "pk" else "2025-06"
                for name in route.pattern.regex.groupindex
            }
            yield method.upper(), route.name, reverse(f"api:{route.name}", kwargs=arguments)


def test_every_route_under_every_role(billed, staff):
    callers = {role: Program(staff(role, role)) for role in STAFF} | {"no role": Program(staff("nobody"))}
    found = list(operations())
    assert {(method, name) for method, name, _url in found if method != "GET"} == WRITERS.keys()
    assert [route.name for route in urlpatterns if not hasattr(route.callback, "actions")] == ["schema", "docs", None]
    for method, name, url in found:
        failure(Program().send(method, url, {}), 401, "unauthenticated")
        allowed = set(callers) if name == "me" else STAFF if method == "GET" else WRITERS[method, name]
        for role, program in callers.items():
            with transaction.atomic():
                response = program.send(method, url, None if method == "GET" else {}, key="k")
                if name != "invoice-pdf":  # rendered once is enough
                    transaction.set_rollback(True)
            expected = {403} if role not in allowed else {200} if method == "GET" else {200, 400, 409, 422}
            assert response.status_code in expected, (method, url, role, response.content)
            assert "no-store" in response["Cache-Control"]


def test_nothing_is_deleted_or_replaced(billed, as_root):
    for _method, _name, url in operations():
        for method in ("DELETE", "PUT", "OPTIONS"):
            failure(as_root.send(method, url), 405, "method_not_allowed")


@pytest.mark.postgresql_too
def test_a_list_takes_the_same_queries_for_any_number_of_rows(billed, as_root, monkeypatch):
    monkeypatch.setattr(listing, "MOST_METERS_TO_REFRESH_ON_REQUEST", 0)
    ok(as_root.get("me/"))
    for prefix, view, _name in router.registry:
        if hasattr(model := view.queryset.model, "entered_by") and not hasattr(model, "guards"):
            model.objects.update(entered_by=as_root.user)
        counts = []
        for limit in (1, 100):
            with CaptureQueriesContext(connection) as queries:
                assert as_root.rows(f"{prefix}/", limit=limit)
            counts.append(len(queries))
            assert not any(re.search(r"COUNT\(|OFFSET", query["sql"]) for query in queries)
        assert (
            counts
            == [{"contracts": 4, "invoices": 3, "balances": 4, "unbilled-gas": 3, "store-payments": 3}.get(prefix, 2)]
            * 2
        ), prefix


def test_the_reference_is_for_staff_and_tokens(client, clerk):
    failure(client.get(f"{ROOT}schema/"), 401, "unauthenticated")
    assert client.get(f"{ROOT}docs/")["Location"].startswith("/admin/login/")
    assert ok(Program(clerk).get("schema/"))["info"]["title"] == "Kenshin API"
    client.force_login(User.objects.create_user("outsider"))
    failure(client.get(f"{ROOT}schema/"), 401, "unauthenticated")
    assert client.get(f"{ROOT}docs/").status_code == 302
