"""How long the admin's everyday pages take on the server."""

import statistics
import time

from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from billing.models import Charge, Delivery, Invoice
from contracts.models import Contract, Customer, Reading
from office.admin.blocks import admin_url
from payments.models import LedgerEntry, OpenItem

REPEATS = 7


def _addresses() -> dict[str, str]:
    charge = Charge.objects.filter(kind="gas", state="draft").select_related("contract__customer").latest("pk")
    customer, invoice = charge.contract.customer, Invoice.objects.latest("pk")
    lists = (Charge, Invoice, Delivery, Customer, Contract, Reading, LedgerEntry, OpenItem)
    return {
        "dashboard": reverse("admin:index"),
        **{f"list of {model.__name__}": admin_url(model) for model in lists},
        "drafts": admin_url(Charge, state="draft"),
        "flagged drafts": admin_url(Charge, flag="any"),
        "invoices by date and amount": admin_url(Invoice, issued_from=invoice.issued_on, total_from=10_000),
        "search by kana": admin_url(Customer, "find", words="たかはし"),
        "search that finds nothing": admin_url(Customer, "find", words="該当なし"),
        "search for an unknown phone number": admin_url(Customer, "find", words="03-9999-1234"),
        "charges by kana": admin_url(Charge, q="たかはし"),
        "invoices by kana": admin_url(Invoice, q="たかはし"),
        "a charge": admin_url(charge),
        "a customer": admin_url(customer),
    }


def time_pages() -> dict[str, tuple[float, int]]:
    """Each page's median milliseconds, and its queries."""
    client, results = Client(headers={"host": "localhost"}), {}
    client.force_login(User.objects.get(username="approver"))
    for name, url in _addresses().items():
        seconds = []
        for _ in range(REPEATS + 1):
            began = time.perf_counter()
            with CaptureQueriesContext(connection) as queries:
                response = client.get(url)
            seconds.append(time.perf_counter() - began)
            if response.status_code != 200:
                raise RuntimeError(f"{url} answered {response.status_code}")
        results[name] = round(statistics.median(seconds[1:]) * 1000, 1), len(queries)
    return results
