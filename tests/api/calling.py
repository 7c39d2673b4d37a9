"""Calling the API as a program does, and a small billed office to call it about."""

import json
import uuid
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

from django.contrib.auth.models import User
from django.test import Client
from django.utils import timezone

from api.tokens import issue_token
from billing.charges import runs
from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.models import Charge, Invoice, Item, UnbilledGas
from billing.unbilled import listing, settling
from contracts.groups import make_group
from contracts.models import Concession, Note
from fieldwork.visits import Appointment, book_closing
from office.imports.loading import load
from payments import proofs
from payments.models import Promise, RefundRequest, Stop
from payments.receipts import record_payment
from tariffs.imports import AdjustmentResource, FuelPriceResource, SubsidyResource, SupplierResource
from tariffs.models import PriceIndex
from tests.contracts import making
from tests.payments.making import collector
from tests.payments.stores import making as stores

SAMPLES = Path(__file__).parents[1] / "samples"
ROOT = "/api/v1/"
TODAY = "2025-06-12"
ACCOUNT = {
    "payment_method": "debit",
    "bank_code": "0005",
    "branch_code": "001",
    "account_type": "1",
    "account_no": "7654321",
    "account_name": "ミホン タロウ",
}


class Program:
    def __init__(self, user=None, secret=None):
        self.user, self.secret = user, secret
        if user:
            self.token, self.secret = issue_token(user, str(uuid.uuid4()), actor=None, today=timezone.localdate())
        self.client = Client(headers={"Authorization": f"Bearer {self.secret}"} if self.secret else {})

    def send(self, method, path, body=None, key=None, **more):
        content = body if isinstance(body, bytes) else b"" if body is None else json.dumps(body)
        headers = more.pop("headers", {}) | ({"Idempotency-Key": key} if key else {})
        url = path if path.startswith(("/", "http")) else ROOT + path
        more.setdefault("content_type", "application/json")
        return self.client.generic(method, url, content, headers=headers, **more)

    def get(self, path, **query):
        return self.send("GET", path, query_params=query)

    def post(self, path, body=None, **more):
        return self.send("POST", path, {} if body is None else body, **more)

    def patch(self, path, body):
        return self.send("PATCH", path, body)

    def rows(self, path, **query):
        return ok(self.get(path, **query))["results"]

    def ids(self, path, **query):
        return [row["id"] for row in self.rows(path, **query)]


def ok(response, status=200):
    assert response.status_code == status, response.content.decode()
    return response.json()


def failure(response, status, code):
    """The error, once its shape is checked."""
    (error,) = ok(response, status).values()
    assert (list(error), error["code"]) == (["code", "message", "details"], code)
    assert error["message"]
    assert all(list(detail) == ["row", "field", "message"] for detail in error["details"])
    return error


def places(response):
    return [(detail["row"], detail["field"]) for detail in failure(response, 400, "invalid")["details"]]


def refusal(response):
    return failure(response, 409, "refused")["message"]


def load_prices():
    for kind in (SupplierResource, AdjustmentResource, FuelPriceResource, SubsidyResource):
        assert not load(kind, (SAMPLES / f"{kind.kind}.csv").read_bytes(), name="sample", actor=None).errors


def work(run_id):
    while runs.work_on(run_id, timezone.localdate()):
        pass


def draft(month):
    work(runs.start_run("gas", making.month(month), actor=None).pk)
    return list(Charge.objects.filter(month=month).order_by("contract_id"))


def billed_office():
    """Three households: May is invoiced and the first has paid a part, and June is drafted. A fourth site is vacant."""
    load_prices()
    PriceIndex.objects.create(code="propane", month=making.month("2025-06"), price=90_000)
    contracts = [making.contract(**ACCOUNT), making.contract(), making.contract()]
    for index, contract in enumerate(contracts, 1):
        making.read(contract, "2025-05-12", 100 + 20 * index)
        making.read(contract, "2025-06-10", 100 + 40 * index)
    draft("2025-05")
    seen = Selection.of(Charge.objects.all(), flagged_too=True).seen
    for day, (pk, revision) in enumerate(sorted(seen.items()), 13):
        approve({pk: revision}, actor=None, today=making.day(f"2025-05-{day}"), release="sample")
    invoices, today = list(Invoice.objects.order_by("id")), timezone.localdate()
    first = invoices[0]
    collector(first.supplier, "yucho", "9900")
    collector(first.supplier, "town", "0009")
    payment = record_payment(first.customer, first.supplier, 1000, day=today, method="cash", actor=None, today=today)
    with mock.patch.object(proofs, "render_sheet", return_value=b"%PDF-"):  # few tests here need the page
        proofs.issue_receipt(payment, actor=None, today=today)
    for invoice in invoices[:2]:
        Concession.objects.create(customer=invoice.customer, title="Waive", arguments={}, amount=1, reason="見本")
        Note.objects.create(customer=invoice.customer, text="見本", follow_up_on=today)
    Item.objects.create(number="L1", contract=contracts[2], name="見本", amount=1, first_month=making.month("2026-04"))
    make_group("見本", contracts[2:], actor=None)
    stores.stock("見本")
    account = {"customer": first.customer, "supplier": first.supplier}
    Promise.objects.create(pay_by=today, note="見本", **account)
    RefundRequest.objects.create(amount=1, reason="見本", **account)
    approver = User.objects.create(username="ordered")
    Stop.objects.create(contract=contracts[0], ordered_by=approver, ordered_on=today, visit_on=today, **account)
    book_closing(contracts[1], Appointment(today), actor=None)
    making.read(making.meter(making.site()), "2025-06-10", 124)
    listing.refresh()
    settling.write_off_gas(UnbilledGas.objects.get(), reason="sample", actor=None)
    return SimpleNamespace(contracts=contracts, invoices=invoices, drafts=draft("2025-06"), payment=payment)
