"""One invoice for many sites."""

import pytest

from billing.charges import runs
from billing.charges.bills import awaited_sites
from billing.charges.selection import Selection
from billing.models import Charge, Invoice, Surcharge
from contracts.models import Contract
from office.models import AuditEntry
from payments import debits, transfers
from payments.month_end import month_end
from tests.billing.bills.making import approve_month, close, fee, group_of, home, item, lines, one_off, shops, totals
from tests.billing.making import bill, correct, faults, reread, use
from tests.contracts.making import day, month, read
from tests.payments import making as payments

pytestmark = pytest.mark.usefixtures("supplier")


@pytest.mark.postgresql_too
def test_the_sites_share_an_invoice_with_the_latest_days_and_one_rounding(supplier):
    first, second, third = shops([30], [30], [], **payments.DEBIT)
    read(third, "2025-05-13", 130)
    item(second)
    fee(supplier, "post", 165)
    home(35, customer=first.customer)
    invoice, alone = close("2025-05")
    assert lines(invoice) == [("gas", 7000), ("item", 165), ("gas", 7000), ("item", 330), ("gas", 7000)]
    # The charges' own taxes come to 1,953.
    assert (invoice.total, invoice.tax, invoice.due_on, alone.total) == (21495, 1954, day("2025-06-12"), 8165)
    request = debits.request_debits(supplier, day("2025-06-05"), actor=None)
    assert [(each.invoice, each.amount) for each in request.items.all()] == [(invoice, 21495)]
    assert month_end(month("2025-05"))[0].totals[3:] == [2, 125, 26964, 2696, 29660]
    assert faults() == []


@pytest.mark.postgresql_too
def test_the_group_waits_for_its_last_site_unless_an_approver_issues_without_it(approver):
    first, _second, last = shops([35], [35], [])
    bill("2025-05", "2025-05-11")
    assert awaited_sites([first.billing_group_id], month("2025-05")) == {first.billing_group_id: [last]}
    outcome = approve_month("2025-05")
    assert (outcome.invoices, outcome.tally["left"], last.number in outcome.remarks[0]) == ([], 2, True)
    assert approve_month("2025-05", approver, without_waiting="Locked out").tally["total"] == 16_000
    entry = AuditEntry.objects.get(action="Issued without waiting")
    assert (entry.reason, entry.details) == ("Locked out", {"contracts": last.number})
    use(last, [10])
    (late,) = close("2025-05")
    assert (late.total, late.group, faults()) == (3000, first.billing_group, [])


def test_it_does_not_wait_for_a_site_that_has_not_begun_or_has_ended():
    first, ended = shops([35, 35], [])
    read(ended, "2025-05-10", 135, kind="closing")
    Contract.objects.filter(pk=ended.pk).update(end_date=day("2025-05-10"), end_cause="customer")
    new = payments.home("2025-06-11", customer=first.customer)
    Contract.objects.filter(pk=new.pk).update(billing_group=first.billing_group)
    assert totals("2025-05", "2025-06") == [[16_000], [8000]]


def test_a_stale_site_holds_back_the_whole_group():
    _first, second = shops([35], [35])
    bill("2025-05")
    reread(second, "2025-05-10", value=136)
    assert not approve_month("2025-05").invoices
    assert approve_month("2025-05").tally["total"] == 16_200


def test_a_background_approval_keeps_a_group_in_one_chunk(monkeypatch):
    monkeypatch.setitem(runs.CHUNK_SIZES, "approval", 1)
    first, _between = home(35), home(35)
    group_of(first, home(35, customer=first.customer))
    bill("2025-05")
    run = runs.start_approval(Selection.of(Charge.objects.all(), flagged_too=True), actor=None, release="ok")
    while runs.work_on(run.pk, day("2025-05-16")):
        pass
    assert sorted(Invoice.objects.values_list("total", flat=True)) == [8000, 16_000]


def test_a_credit_is_set_against_the_whole_groups_bill():
    first, _second = shops([5, 5, 5], [35, 35, 35])
    one_off(first, -25_000)
    bill("2025-05"), bill("2025-06")
    assert [approve_month(when).tally["total"] for when in ("2025-05", "2025-06")] == [0, 0]
    assert (totals("2025-07"), faults()) == ([[5000]], [])


@pytest.mark.postgresql_too
@pytest.mark.parametrize("which", [0, 1])
def test_correcting_one_site_replaces_the_invoice_and_keeps_the_other_charges_and_the_payment(which):
    members = shops([35], [35], [35])
    (invoice,) = close("2025-05")
    payments.pay(invoice, 24_000, "2025-05-20")
    Contract.objects.filter(pk=members[which].pk).update(billing_group=None)
    reread(members[which], "2025-05-10", value=140)
    note, corrected = correct(members[which])
    assert (note.total, corrected.total, corrected.tax, corrected.group) == (-24_000, 25_000, 2272, invoice.group)
    assert [new == old for new, old in zip(corrected.charges, invoice.charges, strict=True)] == [
        index != which for index in range(3)
    ]
    assert (Invoice.objects.get(pk=invoice.pk).is_cancelled, payments.left(invoice, corrected)) == (True, [0, 1000])
    reread(members[2], "2025-05-10", value=130)
    assert [each.total for each in correct(members[2])] == [-25_000, 24_000]
    assert (payments.balance(invoice), Surcharge.objects.count(), faults()) == (0, 0, [])


@pytest.mark.parametrize(("in_time", "surcharge"), [(0, 570), (7999, 570), (8000, 330), (11_000, 240), (19_000, 0)])
def test_only_the_sites_that_were_not_paid_for_in_time_bear_their_late_price(in_time, surcharge):
    shops([35, 35], [10, 10], [35, 35])
    (invoice,) = close("2025-05")
    for amount, on in ((in_time, "2025-06-01"), (19_000 - in_time, "2025-07-01")):
        if amount:
            payments.pay(invoice, amount, on)
    assert (totals("2025-06"), faults()) == ([[19_000 + surcharge]], [])


def test_a_transfer_of_the_groups_late_price_is_matched(supplier):
    shops([35], [10], account_name="カ)ミホンシヨウテン")
    (invoice,) = close("2025-05")
    paid = payments.transfer("ｶ)ﾐﾎﾝｼﾖｳﾃﾝ", 11_330, "2025-06-25")
    transfers.load_transfers(payments.notice(supplier, paid), name="notice", actor=None)
    assert payments.balance(invoice) == -330


def test_a_site_that_leaves_is_billed_alone():
    _first, second, _third = shops([35, 35], [10, 10], [35, 35])
    close("2025-05")
    bill("2025-06")
    Contract.objects.filter(pk=second.pk).update(billing_group=None)
    assert sorted(each.total for each in approve_month("2025-06").invoices) == [3000, 16_000]
