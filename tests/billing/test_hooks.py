"""What billing needs from the ledger."""

import pytest
from django.core.exceptions import ImproperlyConfigured

from billing.hooks import invoices_issued
from billing.models import Invoice
from tests.billing.making import approve_all, bill, home
from tests.connecting import disconnected

pytestmark = pytest.mark.usefixtures("priced")


def test_no_invoice_is_issued_without_the_ledger():
    home(30)
    bill("2025-05")
    with disconnected(invoices_issued), pytest.raises(ImproperlyConfigured, match="payments"):
        approve_all()
    assert not Invoice.objects.exists()
    assert [each.number[-6:] for each in approve_all()] == ["000001"]
