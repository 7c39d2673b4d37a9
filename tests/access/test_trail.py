"""What an auditor reads afterwards. test_routes.py checks that every download leaves an entry."""

import pytest

from billing.models import Charge, Invoice
from contracts.models import Contract
from office import roles
from office.admin.blocks import admin_url
from office.models import AuditEntry
from tariffs.models import Supplier, Tariff
from tests.access.stocked import AWKWARD
from tests.billing.admin_pages import read, send


@pytest.fixture
def reading(stocked, client):
    """The page of the latest entry of an action, as the auditor sees it."""

    def reading(action):
        client.force_login(stocked.users[roles.AUDITOR])
        return read(client, admin_url(AuditEntry.objects.filter(action=action).latest("pk")))

    return reading


def missing(text, *parts):
    return [part for part in parts if part not in text]


def test_who_did_what_when_and_why(stocked, client, reading):
    charge, invoice = stocked.records[Charge], stocked.records[Invoice]
    client.force_login(stocked.users[roles.APPROVER])
    send(client, admin_url(charge, "approve"), release="Checked on site")
    client.get(admin_url(invoice, "pdf"))
    client.get(admin_url(Contract, "export_csv", payment_method__exact="debit"))
    client.post(admin_url(Tariff, "price_notice"), {"supplier": stocked.records[Supplier].pk, "month": "2025-07"})
    issued = Invoice.objects.get(charge=charge)

    expected = {
        "Approved charges": ("approver", issued.number, str(issued.total), "Reason Checked on site"),
        "Downloaded an invoice": ("approver", invoice.number),
        "Exported a list": ("approver", "contracts", "payment_method__exact: debit"),
        "Downloaded a notice of unit prices": ("approver", AWKWARD, "2025-07"),
        "Rejected a charge": (f"Reason {AWKWARD}",),
    }
    found = {action: missing(reading(action), "2025-08-18 12:", *parts) for action, parts in expected.items()}
    assert found == {action: [] for action in expected}
    imported = read(client, admin_url(stocked.records[AuditEntry]))
    assert missing(imported, "Imported a file", "clerk", AWKWARD, "****321 → ****432") == []
