from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
import time_machine
from django.contrib.auth.models import User

from billing.models import ContractNotice, OpeningBalance
from contracts.models import Contract, OldBill, Route
from tests.api.calling import TODAY, Program, billed_office


@pytest.fixture
def today():
    noon = datetime.fromisoformat(f"{TODAY}T12:00").replace(tzinfo=ZoneInfo("Asia/Tokyo"))
    with time_machine.travel(noon) as clock:
        yield clock


@pytest.fixture
def billed(office, today):
    Route.objects.create(code="R1")
    made = billed_office()
    OldBill.objects.create(contract=Contract.objects.earliest("pk"), start="2024-03-11", end="2024-04-10", amount=5000)
    ContractNotice.objects.create(contract=Contract.objects.earliest("pk"), kind="start", day="2025-04-11")
    first = made.invoices[0]
    OpeningBalance.objects.create(
        supplier=first.supplier, customer=first.customer, number="OLD-1", amount=500, issued_on=TODAY, due_on=TODAY
    )
    return made


@pytest.fixture
def as_clerk(clerk, today):
    return Program(clerk)


@pytest.fixture
def as_approver(approver, today):
    return Program(approver)


@pytest.fixture
def root(office):
    return User.objects.create_superuser("root", password="root")


@pytest.fixture
def as_root(root, today):
    return Program(root)
