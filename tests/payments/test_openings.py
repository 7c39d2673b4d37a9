"""What the old system left open is collected like any other debt, and is no sale."""

import pytest
from django.core.exceptions import PermissionDenied

from billing.documents.pdf.barcode import slip_code
from billing.models import Charge, Invoice, InvoiceCounter, OpeningBalance, Surcharge
from billing.verification import check_numbers
from contracts.concessions.actions import GivesUpMoney
from office.errors import Refused
from office.imports.loading import load
from operations.exports import LISTINGS
from payments import account_notes, cards, debits, instalments, openings, receipts, transfers
from payments.accounts import balances
from payments.closing import close_month
from payments.formats.debit import debits_in
from payments.imports import PaymentResource
from payments.journal import journal
from payments.models import LedgerEntry, Reminder, Transfer
from payments.month_end import month_end
from payments.opening_imports import BalanceResource
from payments.verification import check_ledger, check_openings
from tariffs.models import Supplier
from tests.billing.making import faults
from tests.contracts.making import customer, day, end, month
from tests.payments import chasing, making
from tests.payments.making import DEBIT, TODAY, home, left
from tests.payments.stores import making as stores

HEADINGS = "supplier,customer_no,invoice_no,issued_on,amount,due_on,contract_no,kind,barcode\n"


def row(owner, number, amount, issued="2025-03-14", due="2025-04-14", contract="", kind="", barcode=""):
    who = getattr(owner, "customer", owner)
    return f"hngas,{who.number},{number},{issued},{amount},{due},{contract},{kind},{barcode}\n"


def bring(*rows, actor=None):
    return load(BalanceResource, (HEADINGS + "".join(rows)).encode(), name="balances.csv", actor=actor)


def counts(report):
    assert report.errors == []
    return report.new, report.updated, report.unchanged


def old(*numbers):
    return [OpeningBalance.objects.get(number=number, kind="invoice").invoice for number in numbers]


def differences():
    return [*faults(), *check_ledger(), *check_openings()]


def test_they_are_collected_in_every_way_and_are_no_sale(supplier):
    supplier = stores.with_an_agent()
    by_debit, by_card = home(**DEBIT), home(payment_method="card", card_ref="M1")
    by_slip, by_hand, in_credit = home(payment_method="slip"), home(), home()
    former = customer(kana="ミホン ハナコ")
    slip = slip_code("912345", "7" * 21, day("2025-04-14"), 3000, 2728)
    rows = [
        row(by_debit, "D-1", 1000),
        row(by_debit, "D-0", 500, "2024-11-14", due=""),
        row(by_card, "K-1", 2000),
        row(by_slip, "S-1", 3000, barcode=slip),
        row(by_hand, "h-1", 4000),
        row(by_hand, "H-2", 4000, "2025-04-10", "2025-05-30"),
        row(by_hand, "H-0", 120, kind="surcharge"),
        row(former, "A25-0001", 700),
        row(former, "A25-0002", 700),
        row(in_credit, "C-1", -900),
    ]
    report = bring(*rows)
    assert (counts(report), [each.row for each in report.warnings]) == ((10, 0, 0), [9, 10])
    assert (counts(bring(*rows)), openings.totals()) == ((0, 0, 10), {supplier.pk: (10, 15_900, -900, 120)})
    assert old("D-0")[0].due_on == day("2024-12-16"), "the tariff's 30 days end on a Saturday"

    sales, tax, movement, ages = month_end(month("2025-03"))
    assert (sales.rows, tax.rows, journal(supplier, month("2025-03"))) == ([], [], [])
    moved = dict(zip(movement.columns, movement.totals, strict=True))
    assert list(moved.values())[1::7] == [500, 10_500], "brought over before and in the month"
    assert (movement.totals[-2], ages.totals[1:]) == (11_000, [11_400, 0, 0, 0, 500, -900, 11_000])
    assert not list(LISTINGS["invoices"](None)[1])

    request = debits.request_debits(supplier, day("2025-04-28"), actor=None)
    assert [each.amount for each in debits_in(bytes(request.content))] == [1500]
    debits.load_results(making.result_file(request, 1), name="failed", actor=None)
    request = debits.request_debits(supplier, day("2025-05-08"), actor=None)
    debits.load_results(making.result_file(request), name="collected", actor=None)
    listed = cards.make_list(supplier, day("2025-05-08"), actor=None)
    results = f"list_no,card_ref,amount,result\n{listed.pk},M1,2000,approved"
    cards.load_card_results(results.encode(), name="cards", actor=None)
    stores.load(stores.row("02", slip, "20250508"))
    paid = b"date,amount,method,invoice_no\n2025-05-08,4000,cash,H-2\n2025-05-08,1000,cash,h-1"
    assert counts(load(PaymentResource, paid, name="cash.csv", actor=None)) == (2, 0, 0)
    quoting = [("A25-0002 ﾀﾞﾚｶ", 700), ("A250001 ﾐﾎﾝ ﾊﾅｺ", 300), ("A25-0001 ﾀﾞﾚｶ", 999)]
    notice = making.notice(supplier, *(making.transfer(*each, on="2025-05-08") for each in quoting))
    transfers.load_transfers(notice, name="notice", actor=None)
    assert list(Transfer.objects.filter(state="waiting").values_list("amount", flat=True)) == [999]
    assert left(*old("D-0", "D-1", "K-1", "S-1", "h-1", "H-2", "A25-0001", "A25-0002")) == [0, 0, 0, 0, 3000, 0, 400, 0]

    receipts.write_off(*old("A25-0001"), 400, reason="Gone", actor=None, today=day("2025-05-09"))
    receipts.refund(
        in_credit.customer, supplier, 200, method="cash", reason="Asked", actor=None, today=day("2025-05-09")
    )
    carrying, lowered = making.bill(by_hand), making.bill(in_credit)
    assert (carrying.total, carrying.printed["carried"]) == (8120, [["H-0", "2025-03", 120, "0.1"]])
    assert left(lowered) == [7300]
    assert [each.value for each in dict(account_notes._references([carrying]))[carrying.pk]] == ["5,000円", "3,000円"]

    sales, _tax, movement, ages = month_end(month("2025-05"))
    journalled = sum(line.amount for line in journal(supplier, month("2025-05")))
    assert (sales.totals[-1], movement.totals[-2], ages.totals[-1]) == (16_120, 18_420, 18_420)
    assert (15_900 - 900 + journalled, differences()) == (18_420, [])


def test_they_are_reminded_of_stopped_for_and_put_in_instalments(supplier, approver):
    supplier, owner = stores.with_an_agent(), home(payment_method="slip")
    other_site, gone = home(customer=owner.customer), end(home(), "2025-05-12", 135)
    making.issue(gone, "2025-05-12")
    making.pay(Invoice.objects.get(), Invoice.objects.get().total, "2025-05-12")
    dates = "2025-05-12", "2025-06-21"
    bring(row(owner, "R-1", 8000, *dates, contract=owner.number), row(gone, "R-2", 55, kind="interest"))
    assert Charge.objects.filter(kind="surcharge", contract=gone, amount=55, tax=0, state="draft").exists()

    letters = chasing.send_letters()
    assert [(each.kind, list(each.invoices.all())) for each in letters] == [(k, old("R-1")) for k in Reminder.Kind]
    with pytest.raises(Refused):
        chasing.order(other_site, approver)
    chasing.order(owner, approver)
    assert chasing.lists() == {"to_stop": [""]}
    today = day(chasing.STOP_DAY)
    instalments.agree_instalments(owner.customer, supplier, [(today, 8000)], actor=None, today=today)
    bring(row(owner, "R-1", 7000, *dates))
    assert list(chasing.lists()) == ["not_to_stop"]
    assert (chasing.drafts(chasing.STOP_DAY), differences()) == ([], [])


def test_a_wrong_row_is_put_right_and_no_one_person_gives_money_away(supplier, clerk, approver, auditor):
    owner, other = home(), home()
    with pytest.raises(PermissionDenied):
        bring(row(owner, "1", 5), actor=auditor)
    rows = row(owner, "0071", 5000), row(other, "72", -800), row(other, "73", 0)
    assert (counts(bring(*rows, actor=clerk)), counts(bring(*rows, actor=clerk))) == ((2, 0, 1), (0, 0, 3))
    assert (balances(other.customer), openings.waiting().count()) == ({}, 1)
    assert bring(row(other, "72", -900), actor=clerk).errors
    for who, seen, error in ((clerk, (1, 800), PermissionDenied), (approver, (1, 700), Refused)):
        with pytest.raises(error):
            openings.approve_waiting(seen=seen, actor=who)
    openings.approve_waiting(seen=(1, 800), actor=approver)
    assert (balances(other.customer), counts(bring(*rows, actor=clerk))) == ({supplier.pk: -800}, (0, 0, 3))

    making.pay(*old("0071"), 2000, "2025-04-01")
    close_month(supplier, month("2025-04"), actor=None, today=TODAY)
    closed = [sheet.rows for sheet in month_end(month("2025-04"))]
    assert counts(bring(row(owner, "0071", 6000), actor=clerk)) == (0, 1, 0)
    assert (left(*old("0071")), [sheet.rows for sheet in month_end(month("2025-04"))]) == ([4000], closed)

    balance = OpeningBalance.objects.get(number="0071")
    balance.amount = 0
    with pytest.raises(GivesUpMoney, match="6,000"):
        openings.save_opening(balance, reason="Not theirs", actor=approver, today=TODAY)
    assert bring(row(other, "0071", 6000)).errors
    openings.save_opening(balance, reason="Not theirs", actor=None, today=TODAY)
    assert counts(bring(row(owner, "0071", 6000))) == (0, 0, 1), "the old file does not bring it back"
    assert counts(bring(row(other, "0071", 6000))) == (0, 1, 0)
    assert [balances(each.customer)[supplier.pk] for each in (owner, other)] == [-2000, 5200]
    assert differences() == []

    bring(row(owner, "74", 100, kind="surcharge"))
    bring(row(owner, "74", 90, kind="surcharge"))
    issued = making.bill(owner)
    assert (issued.total, Surcharge.objects.get().amount, differences()) == (8090, 90, [])
    bad = [
        row(owner, "74", 80, kind="surcharge"),
        row(owner, "71", 1),
        row(owner, issued.number, 1),
        row(owner, "75", 1, "2027-01-01", ""),
        row(owner, "76", 1, due="2025-03-13"),
        row(owner, "77", 1, contract=other.number),
        row(customer(), "78", 1, kind="interest"),
        row(owner, "79", 1, barcode="91"),
        row(owner, "80", 10**12),
    ]
    report, entries = bring(*bad, row(owner, "81", 1), row(owner, "81", 1)), LedgerEntry.objects.count()
    assert ([each.row for each in report.errors], LedgerEntry.objects.count()) == ([*range(2, 11), 12], entries)

    OpeningBalance.objects.exclude(number="72").update(amount=1)
    assert len(list(check_openings())) == 2


@pytest.mark.same_on_both
def test_invoice_numbers_start_where_the_office_says(supplier):
    Supplier.objects.update(first_invoice_no=5001)
    owner = home()
    numbers = [making.bill(owner, on).number for on in ("2025-05-12", "2025-06-12")]
    numbers.append(making.bill(home("2025-12-11"), "2026-01-12").number)
    assert (numbers, list(check_numbers())) == (["HNGAS-2025-005001", "HNGAS-2025-005002", "HNGAS-2026-000001"], [])
    InvoiceCounter.objects.filter(year=2025).update(first=5002, last=5003)
    outside, missing = check_numbers()
    assert ("005001" in outside, "005003" in missing) == (True, True)
