"""Receipts and certificates of payments."""

import io

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.storage import default_storage
from django.db import IntegrityError, transaction
from pypdf import PdfReader

from contracts.models import Customer
from office import audit
from office.admin.blocks import admin_url
from office.errors import Refused
from payments import proofs, receipts
from payments.models import Receipt, ReceiptCounter
from payments.verification import check_receipts
from tests.api.calling import Program, ok, refusal
from tests.billing.admin_pages import read, submit
from tests.billing.making import faults, text_of
from tests.contracts.making import day
from tests.payments.making import TODAY, bill, home, pay, reverse

pytestmark = pytest.mark.usefixtures("supplier")


def issue(payment, actor=None, today=TODAY):
    return proofs.issue_receipt(payment, actor=actor, today=today)


def certify(invoice, first, last):
    return proofs.issue_certificate(invoice.customer, None, day(first), day(last), actor=None, today=TODAY)


def text(receipt):
    return text_of(proofs.download_receipt(receipt, actor=None))


def test_a_receipt_says_what_was_settled_and_a_second_keeps_its_number(clerk, auditor):
    owner = home()
    may, june = bill(owner), bill(owner, "2025-06-05", 10)  # 24 days, so 800 + 2,000 yen
    payment = pay(may, 11_500, "2025-06-06")
    with pytest.raises(PermissionDenied):
        issue(payment, auditor)

    first = issue(payment, clerk)
    bill(owner, "2025-07-10")  # takes the 700 yen that was left
    second = issue(payment, clerk, day("2027-01-05"))

    said = ("HNGAS-R2026-000001", "T8000000000001", "11,500", "2025年6月6日", "現金", "うち消費税等981円")
    for part in (*said, f"{may}8,000", f"{june}2,800", "お預かり金700"):
        assert part in text(first)
        assert part in text(second)
    assert ("再発行" in text(first), "再発行" in text(second), "収入印紙" in text(first)) == (False, True, False)
    assert (audit.trail(first)[0].actor, faults()) == (clerk, [])
    with pytest.raises(IntegrityError), transaction.atomic():
        Receipt.objects.update(total=1)

    default_storage.delete(second.file)
    ReceiptCounter.objects.update(last=2)
    Receipt.objects.create(**Receipt.objects.values().get(pk=first.pk) | {"id": None, "copy": 2, "total": 1})
    unreadable, *others = faults()
    assert second.file in unreadable
    assert others == [
        "Receipt HNGAS-R2026-000001 does not agree with the ledger.",
        "Receipt HNGAS-R2026-000002 is missing from its series.",
    ]


def test_stamp_duty_goes_by_the_amount_before_tax():
    def stamped(amount, method="cash"):
        return "収入印紙" in text(issue(pay(bill(home(), usage=270), amount, "2025-05-20", method=method)))

    # The invoice is 55,000 yen, of which 5,000 is tax. 54,998 yen holds 4,999.
    assert [stamped(55_000), stamped(54_998), stamped(55_000, "card")] == [True, False, False]


def test_a_refusal_uses_no_number():
    invoice = bill(home())
    mistaken, payment = pay(invoice, 100, "2025-05-20"), pay(invoice, 200, "2025-05-20")
    reverse(mistaken, "2025-05-21")
    Customer.objects.update(name="見本\U0001f600")
    for entry, cause in ((mistaken, "reversed"), (invoice.entry, "Only a payment"), (payment, "U\\+1F600")):
        with pytest.raises(Refused, match=cause):
            issue(entry)
    for first, last, cause in (
        ("2024", "2024", "paid nothing"),
        ("2025", "2024", "ends before"),
        ("2025", "2027", "future"),
    ):
        with pytest.raises(Refused, match=cause):
            certify(invoice, f"{first}-01-01", f"{last}-12-31")
    Customer.objects.update(name="見本 太郎")

    numbers = [
        issue(type(payment).objects.get(pk=payment.pk)).number,
        certify(invoice, "2025-01-01", "2025-12-31").number,
    ]
    assert (numbers, list(check_receipts())) == (["HNGAS-R2026-000001", "HNGAS-R2026-000002"], [])


def test_a_certificate_nets_refunds_leaves_out_reversals_and_runs_over_pages():
    invoice = bill(home())
    for on in ("2025-05-31", "2025-06-01", "2025-06-30", "2025-07-01"):
        pay(invoice, 10_000, on)
    receipts.post_payments([receipts.payment(invoice.account, 101, day("2025-06-15"), "debit") for _ in range(60)])
    reverse(pay(invoice, 7777, "2025-06-10"), "2025-08-01")
    back = {"method": "transfer", "reason": "Overpaid", "actor": None, "today": day("2025-06-20")}
    receipts.refund(invoice.customer, invoice.supplier, 1500, **back)

    certificate = certify(invoice, "2025-06-01", "2025-06-30")

    content = proofs.download_receipt(certificate, actor=None)
    said = text_of(content)
    assert (certificate.total, said.count("口座振替101"), "7,777" in said) == (24_560, 60, False)
    assert all(part in said for part in ("支払証明書", "24,560", "▲1,500", "26,060円"))
    assert len(PdfReader(io.BytesIO(content)).pages) > 1


@pytest.mark.same_on_both
def test_a_clerk_issues_both_and_a_reversal_is_pointed_out(client, clerk, approver):
    payment = pay(bill(home()), 8000, "2026-05-20")
    client.force_login(clerk)
    shown = client.get(url := admin_url(payment, "receipt"))
    assert "HNGAS-R2026-000001 is issued" in submit(client, url, shown)
    assert "changed after you saw it" in submit(client, url, shown)
    assert "HNGAS-R2026-000002 is issued" in submit(client, admin_url(payment.customer, "receipts"))

    client.force_login(approver)
    warning = "states this entry: HNGAS-R2026-000001, HNGAS-R2026-000002"
    assert warning in read(client, admin_url(payment, "reverse"))
    assert warning not in read(client, admin_url(payment))
    reverse(payment, "2026-12-20")
    assert warning in read(client, admin_url(payment))
    assert "since been reversed" in read(client, admin_url(Receipt.objects.earliest("pk")))


def test_a_program_issues_both(clerk, approver):
    payment, program = pay(bill(home()), 8000, "2025-05-20"), Program(clerk)
    first, repeated = (ok(program.post("receipts/", {"payment": payment.pk}, key="a"), 201) for _ in range(2))
    period = {"customer": payment.customer_id, "first_day": "2025-01-01", "last_day": "2025-12-31"}
    certificate = ok(program.post("receipts/certificate/", period, key="b"), 201)

    assert (first, first["total"], certificate["total"], Receipt.objects.count()) == (repeated, 8000, 8000, 2)
    assert "領収書" in text_of(program.get(f"receipts/{first['id']}/pdf/").content)
    undone = ok(Program(approver).post(f"payments/{payment.pk}/reverse/", {"reason": "Bounced"}))
    assert undone["receipt"] == first["number"]
    assert "reversed" in refusal(program.post("receipts/", {"payment": payment.pk}, key="c"))
