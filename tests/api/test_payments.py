from datetime import timedelta

from payments.models import LedgerEntry
from tests.api.calling import TODAY, failure, ok, places, refusal


def paying(invoice, **more):
    account = {"customer": invoice.customer_id, "supplier": invoice.supplier_id, "invoice": invoice.pk}
    return {**account, "amount": invoice.total, "date": TODAY, "method": "card", **more}


def test_a_payment_is_recorded_once_and_can_be_reversed(billed, as_clerk, as_approver):
    invoice = billed.invoices[1]
    body = paying(invoice, reference="card-1")
    made = ok(as_clerk.post("payments/", body, key="p1"), 201)
    assert made.items() >= (body | {"reversed": False, "entered_by": "clerk"}).items()
    assert ok(as_clerk.post("payments/", body, key="p1"), 201) == made
    failure(as_clerk.post("payments/", body | {"amount": 1}, key="p1"), 422, "idempotency_key_reused")
    assert "already recorded" in refusal(as_clerk.post("payments/", body, key="p2"))
    assert as_clerk.rows("payments/", customer=invoice.customer_id) == [made]
    assert as_clerk.rows("payments/", reference="card-1") == [made]
    assert as_clerk.ids("invoices/", unpaid="false") == [invoice.pk]
    assert invoice.pk not in as_clerk.ids("invoices/", unpaid="true")

    url = f"payments/{made['id']}/reverse/"
    assert ok(as_approver.post(url, {"reason": "Charged back"})) == made | {"reversed": True}
    assert "already" in refusal(as_approver.post(url, {"reason": "Charged back"}))
    ledger = [(row["kind"], row["amount"]) for row in as_clerk.rows("ledger-entries/", customer=invoice.customer_id)]
    assert ledger == [("invoice", invoice.total), ("payment", -invoice.total), ("reversal", invoice.total)]
    failure(as_clerk.get(f"payments/{invoice.entry.pk}/"), 404, "not_found")


def test_a_bad_payment_leaves_nothing(billed, as_clerk):
    body, before = paying(billed.invoices[1]), LedgerEntry.objects.count()
    for amount in (0, -1, 10.5, 10**12, True, "1e3"):
        assert places(as_clerk.post("payments/", body | {"amount": amount}, key="k")) == [(None, "amount")]
    assert "future" in refusal(as_clerk.post("payments/", body | {"date": "2025-06-13"}, key="k"))
    assert "not this" in refusal(as_clerk.post("payments/", body | {"invoice": billed.invoices[0].pk}, key="k"))
    assert places(as_clerk.post("payments/", body)) == [(None, "Idempotency-Key")]
    assert LedgerEntry.objects.count() == before


def test_balances_show_debt_credit_and_what_is_overdue(billed, as_clerk, today):
    owing, overpaid, settled = billed.invoices
    ok(as_clerk.post("payments/", paying(overpaid, amount=overpaid.total + 500), key="a"), 201)
    ok(as_clerk.post("payments/", paying(settled), key="b"), 201)
    left = owing.total - 1000
    debt = {"supplier": owing.supplier_id, "balance": left, "overdue": 0}
    assert [row["accounts"] for row in as_clerk.rows("balances/")] == [[debt], [debt | {"balance": -500}], []]
    assert [row["customer"] for row in as_clerk.rows("balances/", open="false")] == [settled.customer_id]
    assert as_clerk.rows("balances/", overdue="true") == []
    today.shift(timedelta(days=60))
    late = ok(as_clerk.get(f"balances/{owing.customer_id}/"))
    assert late["accounts"] == [debt | {"overdue": left}]
    assert as_clerk.rows("balances/", overdue="true") == [late]
