"""Logs say what failed and where, and never about whom."""

import io
import logging

import pytest
from django.db import transaction
from django.test import Client

from operations.logs import PrivateFormatter
from tests.contracts import making

NAME = "見本 花子"


@pytest.fixture
def log(caplog):
    (formatter,) = {each.formatter for each in logging.root.handlers if isinstance(each.formatter, PrivateFormatter)}
    handler = logging.StreamHandler(io.StringIO())
    handler.setFormatter(formatter)
    caplog.set_level(logging.INFO, "kenshin.requests")
    logging.root.addHandler(handler)
    yield handler.stream
    logging.root.removeHandler(handler)


def test_a_request_is_logged_without_what_was_searched_for(client, clerk, log):
    client.force_login(clerk)
    client.get("/admin/contracts/customer/", {"q": "hanako"})
    assert f"GET admin:contracts_customer_changelist 200 user={clerk.pk} " in log.getvalue()
    assert "hanako" not in log.getvalue()


def test_a_crash_is_logged_with_its_place_and_without_its_data(clerk, log, monkeypatch):
    def crash():
        making.customer(number=NAME)
        try:
            int(NAME)
        except ValueError:
            with transaction.atomic():
                making.customer(number=NAME)

    client = Client(raise_request_exception=False)
    client.force_login(clerk)
    monkeypatch.setattr("signin.views.default_key", crash)
    client.get("/signin/enrol/")
    for told in ("/signin/enrol/", "in crash", "ValueError", "IntegrityError"):
        assert told in log.getvalue()
    assert NAME not in log.getvalue()


def test_an_exception_as_an_argument_keeps_only_a_technical_cause(log):
    logging.getLogger("billing").warning("%s and %s", KeyError(NAME), OSError(28, "No space left on device", NAME))
    assert log.getvalue().endswith("KeyError and OSError: No space left on device\n")
