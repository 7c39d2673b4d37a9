"""Approval issues exactly what was seen, with gapless numbers, and what it issues never changes."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, connection, transaction

from billing.charges import drafting, review
from billing.charges.approval import approve
from billing.charges.one_offs import add_manual_charge
from billing.charges.selection import Selection
from billing.hooks import invoices_issued
from billing.models import Charge, Invoice, InvoiceCounter
from contracts.models import Contract, Customer, Meter, Reading
from office.db import guards
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.models import Adjustment, Supplier
from tariffs.pricebook import PriceBook
from tests.billing.making import (
    TODAY,
    adjust,
    approve_all,
    approve_month,
    approve_one,
    bill,
    charge_of,
    correct,
    faults,
    home,
    invoice_months,
    reread,
    use,
)
from tests.connecting import connected
from tests.contracts.making import YUGAWARA, actions, contract, customer, day, fresh

pytestmark = pytest.mark.usefixtures("priced")
IN_TIME = day("2025-06-16")


@pytest.fixture
def draft(priced):
    """June's, of 8,110 yen, with no flag."""
    owner = home(30, 40)
    bill("2025-06")
    return charge_of(owner, "2025-06")


def test_approval_issues_one_invoice_however_often_it_is_asked(draft, approver):
    (invoice,) = approve_one(draft, approver, release="", today=IN_TIME).invoices
    again = approve_one(draft, approver)

    assert (invoice.number, invoice.total, invoice.tax) == ("HNGAS-2025-000001", 8110, 737)
    assert (invoice.issued_on, invoice.due_on) == (IN_TIME, day("2025-07-10"))
    assert (fresh(draft).state, fresh(draft).decided_by) == ("approved", approver)
    assert (again.invoices, again.tally["done_before"]) == ([], 1)
    assert actions(draft) == ["Approved charges"]


def test_only_an_approver_decides(draft, clerk, auditor):
    for user in (clerk, auditor):
        with pytest.raises(PermissionDenied):
            approve_one(draft, user)
        for action in (review.reject, review.release, review.reopen):
            with pytest.raises(PermissionDenied):
                action(draft, reason="because", actor=user)


def test_a_stale_draft_is_drafted_again_instead_of_approved(draft):
    adjust("2025-06", 1)

    assert "stale" in approve_one(draft).remarks[0]
    assert "changed after you saw it" in approve_one(draft).remarks[0]
    assert [each.total for each in approve_one(fresh(draft)).invoices] == [8150]


def test_refreshing_one_draft_stores_it(draft):
    adjust("2025-06", 1)
    (proposal,) = drafting.propose("gas", [draft.contract], draft.month, PriceBook(), IN_TIME)

    assert [drafting.refresh(draft, proposal.charge) for _ in range(2)] == [True, False]
    assert (fresh(draft).amount, fresh(draft).revision) == (8150, 2)


def test_a_draft_that_lost_its_price_or_its_period_is_not_approved(draft):
    Adjustment.objects.all().delete()
    assert "stale" in approve_one(draft).remarks[0]
    assert fresh(draft).state == "held"
    assert approve_one(fresh(draft)).invoices == []

    Charge.objects.update(state="draft", amount=1, tax=0)
    Reading.objects.filter(date=day("2025-06-10")).delete()
    assert "no longer due" in approve_one(fresh(draft), today=day("2025-06-11")).remarks[0]


@pytest.mark.parametrize("model", [Reading, Meter, Contract, Adjustment])
def test_nobody_approves_what_they_entered(draft, approver, staff, model):
    model.objects.update(entered_by=approver)

    assert "second person" in approve_one(draft, approver).remarks[0]
    assert approve_one(fresh(draft), staff("other", "approver")).tally["approved"] == 1


def test_a_one_person_office_turns_that_off(draft, approver):
    Reading.objects.update(entered_by=approver)
    OfficeSettings(id=1, second_person=False).save()

    assert approve_one(draft, approver).tally["approved"] == 1


def test_a_flag_is_released_with_a_reason_until_the_inputs_change(approver):
    owner = home(30)
    bill("2025-05")
    assert Selection.of(Charge.objects.all()).items == []
    assert approve_month("2025-05", release=" ").tally["left"] == 1
    with pytest.raises(Refused, match="reason"):
        review.release(charge_of(owner, "2025-05"), reason=" ", actor=approver)

    review.release(charge_of(owner, "2025-05"), reason="a new customer", actor=approver)
    bill("2025-05")
    assert Selection.of(Charge.objects.all()).total == 6383

    reread(owner, "2025-05-10", value=140)
    bill("2025-05")
    assert charge_of(owner, "2025-05").needs_release


def test_a_flag_that_appears_later_stops_the_approval(draft):
    outcome = approve_one(draft, release="", today=day("2025-07-08"))

    assert (outcome.tally["left"], fresh(draft).flags) == (1, "deadline")


def test_a_rejected_draft_returns_only_when_reopened_or_changed(draft, approver):
    rejected = review.reject(draft, reason="looks wrong", actor=approver)
    assert bill("2025-06") == {"rejected": 1}
    with pytest.raises(Refused, match="changed after"):
        review.reject(draft, reason="twice", actor=approver)

    reopened = review.reopen(rejected, reason="it was right", actor=approver)
    assert bill("2025-06") == {"ready": 1}

    rejected = review.reject(reopened, reason="no, wrong", actor=approver)
    reread(draft.contract, "2025-06-10", value=180)
    assert bill("2025-06") == {"new": 1, "ready": 1}
    with pytest.raises(Refused, match="drafted again"):
        review.reopen(rejected, reason="again", actor=approver)


def test_what_could_not_be_printed_uses_no_number():
    home(30, customer=customer(name="見本 \U000f0000"))
    use(contract(YUGAWARA), [1000])
    Supplier.objects.filter(code="yugawara").update(registration_no="")
    bill("2025-05")

    font, registration = approve_month("2025-05").remarks

    assert ("No font" in font, "registration number" in registration) == (True, True)
    assert not InvoiceCounter.objects.exists()


def test_each_supplier_and_year_has_its_own_series():
    home(30, 30), home(30, 30), use(contract(YUGAWARA), [1000, 1000])
    bill("2025-05"), bill("2025-06")

    first, second = approve_month("2025-05", today="2025-12-31"), approve_month("2025-06", today="2026-01-01")

    for outcome, year in ((first, 2025), (second, 2026)):
        numbers = [f"HNGAS-{year}-000001", f"HNGAS-{year}-000002", f"YUGAWARA-{year}-000001"]
        assert [each.number for each in outcome.invoices] == numbers


def test_incident_rejecting_failing_and_cancelling_leave_no_gap():
    rejected, corrected = home(30), home(30)
    bill("2025-05")
    review.reject(charge_of(rejected, "2025-05"), reason="wrong", actor=None)
    with connected(invoices_issued, lambda invoices, actor: 1 // 0), pytest.raises(ZeroDivisionError):
        approve_all()
    approve_all()
    reread(corrected, "2025-05-10", value=140)

    correct(corrected)

    assert [each.number for each in Invoice.objects.order_by("id")] == [f"HNGAS-2026-00000{n}" for n in (1, 2, 3)]
    assert faults() == []


@pytest.mark.django_db(transaction=True)
def test_approvers_at_the_same_moment_issue_each_invoice_once():
    for _ in range(6):
        home(30)
    bill("2025-05")
    seen = list(Selection.of(Charge.objects.all(), flagged_too=True).seen.items())

    def work(some):
        try:
            return approve(dict(some), actor=None, today=TODAY, release="ok").tally["approved"]
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(work, [seen[:2], seen[2:4], seen[4:], seen])) == 6
    assert faults() == []


def test_the_database_refuses_to_change_what_is_issued(draft):
    approve_one(draft)

    for attempt in (
        lambda: Invoice.objects.update(total=1),
        lambda: Charge.objects.update(amount=1),
        lambda: Charge.objects.update(state="draft"),
        lambda: Charge.objects.update(state="cancelled", inputs={}),
        lambda: connection.cursor().execute("DELETE FROM billing_invoice"),
        lambda: connection.cursor().execute("DELETE FROM billing_charge"),
        lambda: Charge.objects.create(
            contract=draft.contract, kind="gas", month=draft.month, start=draft.start, end=draft.end, state="held"
        ),
    ):
        with pytest.raises(IntegrityError), transaction.atomic():
            attempt()


def test_later_changes_leave_an_invoice_as_it_was(draft):
    (invoice,) = approve_one(draft).invoices
    Customer.objects.update(name="別の 名前")
    adjust("2025-06", 5)

    assert bill("2025-06") == {"differs": 1}
    assert fresh(invoice).printed["recipient"]["name"] == "見本 太郎"
    assert faults() == []


@pytest.mark.parametrize(
    ("tamper", "found"),
    [
        (lambda: Charge.objects.update(late=1), "late is 1, but its inputs give 6574"),
        (lambda: Charge.objects.update(inputs={}), "cannot be worked out"),
        (lambda: Charge.objects.update(inputs={}, kind="multiple"), "cannot be worked out"),
        (lambda: Charge.objects.update(state="cancelled"), "1 documents instead of 2"),
        (lambda: Invoice.objects.update(tax=1), "not 6383 yen (tax 580)"),
        (lambda: InvoiceCounter.objects.update(last=2), "HNGAS-2025-000002 is missing"),
        (lambda: InvoiceCounter.objects.update(last=0), "HNGAS-2025-000001 is outside"),
    ],
    ids=["figure", "inputs", "kind", "state", "invoice", "gap", "stray"],
)
def test_verify_finds_tampering(tamper, found):
    home(30)
    invoice_months("2025-05")
    guards.remove()

    tamper()

    assert found in " ".join(faults())


def one_off(owner, actor=None, **changes):
    fields = {"description": "見本工事費", "amount": 1005, "treatment": "added", "day": TODAY, "reason": "agreed"}
    return add_manual_charge(owner, actor=actor, **fields | changes)


def test_one_offs_are_approved_like_the_rest(approver):
    owner = home()
    own = one_off(owner, approver)
    for treatment in ("added", "included", "outside"):
        one_off(owner, amount=-1005, treatment=treatment)

    assert "second person" in approve_one(own, approver).remarks[0]
    assert bill("2026-06", "2026-06-01") == {}
    assert [(each.total, each.tax) for each in approve_all()] == [(1105, 100), (-1105, -100), (-1005, -91), (-1005, 0)]
    assert faults() == []


def test_a_bad_one_off_is_refused(auditor):
    owner = home()
    for changes, why in (
        ({"amount": 0}, "must not be 0"),
        ({"amount": 10**13}, "12 digits"),
        ({"description": " "}, "what the charge is for"),
        ({"description": "\U000f0000"}, "No font"),
        ({"treatment": "some"}, "whether tax"),
        ({"reason": ""}, "reason"),
        ({"day": day("1980-01-01")}, "No tax rate"),
    ):
        with pytest.raises(Refused, match=why):
            one_off(owner, **changes)
    with pytest.raises(PermissionDenied):
        one_off(owner, auditor)
    assert not Charge.objects.exists()
