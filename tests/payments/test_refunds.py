import pytest
from django.core.exceptions import PermissionDenied

from office import roles
from office.admin.blocks import admin_url
from office.errors import Refused
from office.models import AuditEntry, OfficeSettings
from payments import refunds
from payments.models import RefundRequest
from tests.billing.admin_pages import submit
from tests.contracts.making import actions, fresh
from tests.pages import text_of
from tests.payments.chasing import ACCOUNT
from tests.payments.making import DEBIT, TODAY, balance, bill, home, pay, reverse


@pytest.fixture
def may(supplier):
    """Paid with 3,000 yen over."""
    pay(invoice := bill(home(**DEBIT)), 11_000, "2025-06-01")
    return invoice


def ask(may, amount, actor=None, **changes):
    return refunds.request_refund(
        may.customer, may.supplier, amount, ACCOUNT | changes, reason="Paid twice", actor=actor
    )


def test_a_clerk_asks_an_approver_grants_and_the_clerk_pays_out(may, client, clerk, approver):
    client.force_login(clerk)
    assert "waits for an approver" in submit(client, admin_url(may.customer, "ask_refund"), reason="Paid twice")
    request, to_pay = RefundRequest.objects.get(), admin_url(RefundRequest, "to_pay")
    assert (request.amount, balance(may), "7654321" in text_of(client.get(to_pay))) == (3000, -3000, False)
    client.force_login(approver)
    seen = submit(client, admin_url(request, "grant")) + text_of(client.get(to_pay))
    assert (seen.count("****321"), "7654321" in seen, "タロウ" in seen, balance(may)) == (2, False, False, 0)
    assert "already been granted" in submit(client, admin_url(request, "grant"))
    client.force_login(clerk)
    assert "7654321 ミホン タロウ" in text_of(client.get(to_pay))
    assert "7654321" not in submit(client, admin_url(request, "paid"))
    assert actions(request) == ["Asked for a refund", "Granted a refund", "Paid out a refund"]
    assert "7654321" not in str(list(AuditEntry.objects.values()))


def test_a_request_needs_free_credit_and_a_whole_account(may):
    ask(may, 2000)
    for amount, changes, fault in [
        (1001, {}, "within the 1,000 yen"),
        (0, {}, "above 0"),
        (1, {"account_no": "123"}, "account number: The number of digits"),
        (1, {"bank_code": ""}, "bank code"),
        (1, {"account_type": "9"}, "account type"),
        (1, {"account_name": "見本"}, "in kana"),
    ]:
        with pytest.raises(Refused, match=fault):
            ask(may, amount, **changes)


def test_the_asker_does_not_grant_and_a_reversed_refund_is_not_paid_out(may, staff, clerk):
    request = ask(may, 3000, both := staff("both", roles.CLERK, roles.APPROVER))
    with pytest.raises(PermissionDenied):
        refunds.refuse_refund(request, reason="No", actor=clerk)
    with pytest.raises(Refused, match="second person"):
        refunds.grant_refund(request, actor=both, today=TODAY)
    OfficeSettings(id=1, second_person=False).save()
    reverse(refunds.grant_refund(request, actor=both, today=TODAY).entry, str(TODAY))
    with pytest.raises(Refused, match="not waiting to be paid out"):
        refunds.record_paid_out(request, TODAY, actor=clerk, today=TODAY)


def test_granting_checks_the_credit_again(may, clerk, approver):
    request = ask(may, 3000, clerk)
    bill(may.charge.contract, "2025-06-10", usage=0)
    with pytest.raises(Refused, match="credit is only 2,000"):
        refunds.grant_refund(request, actor=approver, today=TODAY)
    assert (fresh(request).state, balance(may)) == ("waiting", -2000)
    assert refunds.refuse_refund(request, reason="Used up", actor=clerk).state == "refused"
