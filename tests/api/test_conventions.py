"""What holds for every route: pages, parameters, bodies and the shape of errors."""

from base64 import b64encode

from django.db import IntegrityError, OperationalError

from api.parsing import LARGEST_BODY
from contracts.models import Customer
from tests.api.calling import Program, failure, ok, places
from tests.contracts import making

CUSTOMER = {"number": "C1", "name": "見本 花子", "postal_code": "1000001", "address": "見本町2"}


def test_pages_neither_skip_nor_repeat_while_rows_are_added(as_clerk):
    ids = [making.customer().pk for _ in range(5)]
    page, seen = {"next": "customers/?limit=2&order=newest"}, []
    while page["next"]:
        page = ok(as_clerk.send("GET", page["next"]))
        seen += [row["id"] for row in page["results"]]
        making.customer()
    assert seen == ids[::-1]
    assert [row["id"] for row in ok(as_clerk.send("GET", page["previous"]))["results"]] == [ids[2], ids[1]]
    second = ok(as_clerk.send("GET", ok(as_clerk.get("customers/", limit=2))["next"]))
    first = ok(as_clerk.send("GET", second["previous"]))
    assert [row["id"] for row in first["results"] + second["results"]] == ids[:4]
    assert first["previous"] is None


def test_a_bad_parameter_is_named_and_never_ignored(as_clerk):
    bad = {
        "costumer": ["1"],
        "customer": ["x", "1.5", "", "0", "9" * 30, ["1", "2"]],
        "customer_number": ["", "a\0"],
        "issued_from": ["2025-02-30", "20250101", "0001-01-01"],
        "month": ["2025-13", "2025"],
        "total_min": ["1e3", "9" * 30],
        "unpaid": ["maybe"],
        "limit": ["0", "1001", "x"],
        "order": ["id"],
        "cursor": ["%", b64encode(b"p=x").decode(), b64encode(b"p=" + b"9" * 30).decode()],
    }
    for name, values in bad.items():
        for value in values:
            assert places(as_clerk.get("invoices/", **{name: value})) == [(None, name)], value
    assert places(as_clerk.post("customers/?dry_run=1", CUSTOMER)) == [(None, "dry_run")]


def test_a_bad_body_is_refused_whole(as_clerk):
    deep = b'{"name":' + b"[" * 100_000
    malformed = [b"{", b"[]", b"null", b"\xff", deep, b'{"a":NaN}', b'{"a":1,"a":2}', b'{"a":1e9999999999999999999}']
    for body in [*malformed, b'{"a":' + b"9" * 5000 + b"}"]:
        failure(as_clerk.post("customers/", body), 400, "malformed")
    failure(as_clerk.post("customers/", b" " * LARGEST_BODY + b"{}"), 413, "too_large")
    failure(as_clerk.post("customers/", b"a=1", content_type="text/plain"), 415, "unsupported_media_type")
    for name, value in [("name", "a\0"), ("name", "\ud800"), ("honorific", "\ud800"), ("mail", ""), ("id", 1)]:
        assert places(as_clerk.post("customers/", CUSTOMER | {name: value})) == [(None, name)]
    assert not Customer.objects.exists()


def test_what_does_not_exist(as_clerk):
    for path in ("customers/1/", f"customers/{'9' * 30}/", "customers", "", "months/2025-13/approval/"):
        failure(as_clerk.get(path), 404, "not_found")
    failure(as_clerk.post("customers", CUSTOMER), 404, "not_found")
    failure(Program().get("nothing/"), 401, "unauthenticated")


def test_a_failure_of_the_server_has_the_same_shape_and_tells_nothing(as_clerk, monkeypatch, caplog):
    for kind, status, code in [
        (KeyError, 500, "server_error"),
        (OperationalError, 503, "busy"),
        (IntegrityError, 409, "refused"),
    ]:

        def fail(*args, kind=kind, **kwargs):
            raise kind("inner detail")

        monkeypatch.setattr(Customer, "save", fail)
        caplog.clear()
        response = as_clerk.post("customers/", CUSTOMER)
        assert "inner detail" not in str(failure(response, status, code))
        assert "inner detail" in caplog.text
        assert ("Retry-After" in response) == (code == "busy")
