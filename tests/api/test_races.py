"""Requests that arrive together, on connections of their own."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from django.db import connection

from api import batches, viewing
from api.resources import payments
from contracts.models import Reading
from payments.models import LedgerEntry
from tests.api.calling import TODAY, Program, ok
from tests.contracts import making

pytestmark = pytest.mark.django_db(transaction=True)


def together(program, monkeypatch, module, function, *requests):
    """Whoever reaches `function` waits there for the other, which only a missing lock lets through."""
    real, meeting = getattr(module, function), threading.Barrier(len(requests))

    def held(*args, **kwargs):
        with suppress(threading.BrokenBarrierError):
            meeting.wait(0.4)
        return real(*args, **kwargs)

    def send(request):
        try:
            return Program(secret=program.secret).send(*request)
        finally:
            connection.close()

    monkeypatch.setattr(module, function, held)
    ok(program.get("me/"))
    with ThreadPoolExecutor(len(requests)) as pool:
        return list(pool.map(send, requests))


def test_requests_that_arrive_together(as_clerk, monkeypatch):
    contract = making.contract()
    reading = {"meter_number": making.meter_of(contract).number, "date": "2025-05-12", "value": "120"}
    batch = ("POST", "readings/batch/", {"readings": [reading]}, "batch")
    answers = together(as_clerk, monkeypatch, batches, "load", batch, batch, batch)
    assert [ok(answer)["created"] for answer in answers] == [1, 1, 1]
    assert sorted("Idempotent-Replayed" in answer for answer in answers) == [False, True, True]
    assert Reading.objects.count() == 1

    body = {"customer": contract.customer_id, "supplier": contract.tariff.supplier_id, "date": TODAY, "method": "card"}
    same, other = (("POST", "payments/", body | {"amount": amount}, "payment") for amount in (100, 200))
    one, two = together(as_clerk, monkeypatch, payments, "record_payment", same, same)
    assert ok(one, 201) == ok(two, 201)
    assert LedgerEntry.objects.count() == 1
    answers = together(as_clerk, monkeypatch, payments, "record_payment", (*same[:3], "k"), (*other[:3], "k"))
    assert sorted(answer.status_code for answer in answers) == [201, 422]
    assert LedgerEntry.objects.count() == 2

    url = f"customers/{contract.customer_id}/"
    together(
        as_clerk, monkeypatch, viewing, "save_record", ("PATCH", url, {"phone": "1"}), ("PATCH", url, {"kana": "ア"})
    )
    assert ok(as_clerk.get(url)).items() >= {"phone": "1", "kana": "ア"}.items()
