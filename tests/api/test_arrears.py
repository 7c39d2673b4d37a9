from django.utils import timezone

from payments.receipts import record_payment
from tests.api.calling import TODAY, ok, refusal
from tests.payments.chasing import ACCOUNT


def test_promises_and_stops(billed, as_clerk):
    invoice = billed.invoices[1]
    body = {"customer": invoice.customer_id, "supplier": invoice.supplier_id, "note": "Rang"}
    assert "promised day" in refusal(as_clerk.post("promises/", body | {"pay_by": "2026-06-20"}))
    made = ok(as_clerk.post("promises/", body | {"pay_by": "2025-06-20"}), 201)
    assert as_clerk.ids("promises/", customer=invoice.customer_id) == [made["id"]]
    assert ok(as_clerk.post(f"promises/{made['id']}/lift/", {"reason": "Taken back"}))["lifted_on"] == TODAY
    assert [len(as_clerk.ids("stops/", **each)) for each in ({}, {"to_stop": True}, {"to_stop": False})] == [1, 0, 1]


def test_a_refund_from_the_request_to_paying_out(billed, as_clerk, as_approver):
    invoice, today = billed.invoices[1], timezone.localdate()
    parties = invoice.customer, invoice.supplier
    record_payment(*parties, invoice.total + 500, day=today, method="cash", actor=None, today=today)
    body = {
        "customer": invoice.customer_id,
        "supplier": invoice.supplier_id,
        "amount": 500,
        "reason": "Over",
        **ACCOUNT,
    }
    made = ok(as_clerk.post("refund-requests/", body, key="one"), 201)
    assert ok(as_clerk.post("refund-requests/", body, key="one"), 201) == made
    granted = ok(as_approver.post(f"refund-requests/{made['id']}/grant/"))
    assert (made["account_no"], granted["account_no"], granted["state"]) == ("7654321", "****321", "granted")
    assert as_clerk.ids("refund-requests/", to_pay=True) == [made["id"]]
    assert ok(as_clerk.post(f"refund-requests/{made['id']}/paid/", {"paid_on": TODAY}))["state"] == "paid"
    assert as_clerk.ids("refund-requests/", to_pay=True) == []
