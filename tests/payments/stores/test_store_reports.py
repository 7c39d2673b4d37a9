"""Loading a store agent's reports."""

import io
import random
from datetime import date

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import call_command
from django.db import transaction

from billing.documents.pdf.barcode import slip_code
from office.errors import Refused
from office.imports import loading
from operations.exports import invoices as exported
from payments import reminders, transfers
from payments.imports import PaymentResource
from payments.models import BankFile, LedgerEntry, OpenItem, Reminder, StorePayment, Transfer
from payments.overdue import overdue
from payments.stores import barcodes, remittances, reports
from tariffs.imports import SupplierResource
from tariffs.models import Supplier
from tests.contracts.making import day
from tests.payments.making import balance, bill, correct, home, left, pay, reverse, surcharges
from tests.payments.stores.making import UNKNOWN, code_of, csv_of, load, row, with_an_agent

AUGUST = day("2025-08-01")


@pytest.fixture
def may(supplier):
    """8,000 yen, with grace until 21 June."""
    with_an_agent()
    return bill(home(payment_method="slip"))


def states():
    return list(StorePayment.objects.order_by("id").values_list("state", "amount"))


def queue():
    return list(Transfer.objects.order_by("id").values_list("state", "doubt", "amount"))


def test_an_exported_barcode_pays_its_invoice_through_the_command(supplier, tmp_path):
    listed = "supplier,name,registration_no,postal_code,address,phone,slip_issuer,slip_client\n"
    listed += "hngas,見本ガス,T8000000000001,100-0001,見本町9,03-0000-0000,912345,321\n"
    assert not loading.load(SupplierResource, listed.encode(), name="s.csv", actor=None).errors
    slip, _by_transfer = bill(home(payment_method="slip")), bill(home())
    headings, rows = exported(None)
    code, none = (each[headings.index("barcode")] for each in rows)
    assert (code[:-1], none) == (f"9191234500321{slip.pk:016d}02506210008000", "")
    (file := tmp_path / "stores.csv").write_bytes(csv_of(row("01", code), row("02", code)))
    for expected in ("2 new", "0 new, 0 changed, 2 unchanged"):
        call_command("load", "store-payments", file, stdout=(out := io.StringIO()))
        assert (expected in out.getvalue(), balance(slip)) == (True, 0)
    assert list(LedgerEntry.objects.filter(kind="payment").values_list("date", "method")) == [
        (day("2025-06-02"), "slip")
    ]


@pytest.mark.parametrize("notice", ["01", "81"])
def test_a_notice_posts_nothing_but_holds_reminders_until_it_is_cancelled(may, notice):
    load(row(notice, code_of(may)))
    assert (left(may), overdue(AUGUST).count(), reminders.draft_reminders(AUGUST)) == ([8000], 0, 0)
    load(row("03", code_of(may)))
    load(row(notice, code_of(may), made="20250609"))
    assert (states(), left(may), reminders.draft_reminders(AUGUST)) == ([("cancelled", 8000)], [8000], 1)


def test_a_notice_that_stays_unconfirmed_is_listed_until_staff_check_it(may, clerk, approver):
    load(row("01", code_of(may)))
    assert [StorePayment.objects.to_check(day(on)).count() for on in ("2025-06-22", "2025-06-23")] == [0, 1]
    with pytest.raises(PermissionDenied):
        reports.mark_checked(StorePayment.objects.get(), reason="Lost", actor=approver)
    reports.mark_checked(StorePayment.objects.get(), reason="The agent has no such payment", actor=clerk)
    assert (StorePayment.objects.to_check(AUGUST).count(), overdue(AUGUST).count()) == (0, 1)
    load(row("02", code_of(may)))
    assert left(may) == [0]


def test_the_day_at_the_shop_decides_and_another_time_is_another_payment(may):
    late = bill(home(payment_method="slip"))
    load(row("02", code_of(may), "20250621", made="20250701"), row("02", code_of(late), "20250622"))
    assert (surcharges(may), surcharges(late)) == ([], [(240, "pending")])
    load(row("02", code_of(may), "20250621", at="1016"), row("02", code_of(may), "20250621", shop="12345"))
    assert balance(may) == -8000


def test_a_cancellation_of_a_confirmed_payment_goes_to_a_person(may):
    load(row("03", code_of(may)))
    (remark,) = load(row("02", code_of(may))).warnings
    payment = StorePayment.objects.to_check(day("2025-06-03")).get()
    assert ("contradicted" in remark.text, left(may)) == (True, [0])
    reverse(payment.entry, "2025-06-10")
    load(row("02", code_of(may), made="20250611"))
    assert (left(may), queue()) == ([8000], [("waiting", "reversed", 8000)])


@pytest.mark.parametrize(("corrected", "owed"), [(5000, 3000), (0, 8000)])
def test_a_post_office_corrects_its_amount(may, corrected, owed):
    load(row("12", code_of(may)))
    assert left(may) == [0]
    load(row("22", code_of(may), amount=corrected, remit="20250625", made="20250622"))
    assert (balance(may), states(), queue()) == (owed, [("confirmed", corrected)], [])
    assert [(each.payments, each.collected) for each in remittances.unreconciled()] == [(1, 8000), (0, -owed)]


@pytest.mark.postgresql_too
def test_an_unknown_barcode_waits_in_the_queue_and_follows_its_correction(may, clerk):
    assert "unknown" in load(row("12", UNKNOWN)).warnings[-1].text
    entry = transfers.assign(Transfer.objects.get(), may.customer, actor=clerk)
    assert (entry.method, entry.date, left(may)) == ("slip", day("2025-06-02"), [4700])
    load(row("22", UNKNOWN, amount=3000))
    assert (balance(may), queue()) == (8000, [("waiting", "reversed", 3000)])


def test_a_barcode_that_only_resembles_ours_pays_nothing(may):
    code, due = code_of(may), may.grace_until
    alike = [
        slip_code("912345", "11111" + code[13:29], due, 8000, 0),
        slip_code("954321", code[8:29], due, 8000, 0),
        slip_code("912345", code[8:29], due, 8001, 0),
        slip_code("912345", code[8:29], date(2024, 1, 1), 8000, 0),
        code[:-1] + str((int(code[-1]) + 1) % 10),
    ]
    assert "No barcode in the file" in load(row("02", alike[0])).warnings[0].text
    load(*(row("02", each) for each in alike))
    assert (left(may), [doubt for _state, doubt, _amount in queue()]) == ([8000], ["barcode"] * 5)


def test_slips_printed_under_earlier_codes_still_pay(supplier):
    with_an_agent("")
    first, second = bill(home(payment_method="slip")), bill(home(payment_method="slip"))
    old = code_of(first)
    assert old == slip_code("912345", str(first.pk), first.grace_until, 8000, 7273)
    with_an_agent("11111")
    between = code_of(second)
    with_an_agent("22222")
    load(row("02", old), row("02", between))
    assert left(first, second) == [0, 0]


def test_a_slip_asks_for_what_credit_left_and_pays_the_invoice_that_replaced_its_own(may):
    older = may
    june = bill(owner := older.charge.contract, "2025-06-10")
    code, corrected = code_of(june), correct(june, 5, "2025-06-15")
    load(row("02", code, "20250616"))
    assert left(older, corrected) == [8000, 1000]
    pay(older, 12_000, "2025-06-17")
    july = bill(owner, "2025-07-10")
    load(row("02", code_of(july), "20250711"))
    assert (code_of(july)[37:43], balance(july)) == ("005000", 0)


def test_a_reminders_slip_pays_its_invoices_and_no_older_debt(may):
    owner = may.charge.contract
    june, july = bill(owner, "2025-06-10", 20), bill(owner, "2025-07-10", 10)
    load(row("01", code_of(may)))
    reminders.draft_reminders(today := day("2025-09-10"))
    letter = reminders.release_reminder(Reminder.objects.get(), actor=None, today=today)
    code = barcodes.reminder_barcode(letter, list(OpenItem.objects.filter(entry__invoice__in=[june, july])))
    load(row("01", code, "20250911"))
    assert (code[8:14], code[37:43], overdue(day("2025-10-01")).count()) == ("543211", "008000", 0)
    load(row("02", code, "20250911"))
    assert left(may, june, july) == [8000, 0, 0]


def test_a_payment_that_a_list_already_gave_is_not_posted_again(may):
    listed = f"date,amount,method,barcode\n2025-06-02,8000,slip,{code_of(may)}"
    assert loading.load(PaymentResource, listed.encode(), name="p.csv", actor=None).new == 1
    load(row("02", code_of(may)))
    assert (balance(may), queue()) == (0, [("waiting", "entered", 8000)])


def test_a_refused_file_and_a_dry_run_leave_nothing(may, approver):
    good = row("02", code_of(may))
    with pytest.raises(Refused, match=r"Record 3, paid on: .* far in the future"):
        load(good, row("02", UNKNOWN, "20520602"))
    with pytest.raises(PermissionDenied):
        load(good, actor=approver)
    assert load(good, dry_run=True).new == 1
    Supplier.objects.update(slip_issuer="")
    Supplier.history.all().delete()
    with pytest.raises(Refused, match="not this office's"):
        load(good)
    assert (states(), BankFile.objects.count(), left(may)) == ([], 0, [8000])


@pytest.mark.postgresql_too
def test_reports_in_any_order_and_any_number_of_times_reach_the_same_end(may, monkeypatch):
    invoices = [may, *(bill(home(payment_method="slip")) for _each in range(4))]
    a, b, c, d, e = map(code_of, invoices)
    records = [
        *(row(kind, a) for kind in ("81", "01", "02")),
        *(row(kind, b, "20250625") for kind in ("01", "03", "02")),
        *(row(kind, c) for kind in ("01", "03")),
        row("12", d),
        row("22", d, amount=9000, made="20250610", remit="20250625"),
        row("22", d, amount=7000, made="20250611", remit="20250625"),
        row("01", e),
        row("12", UNKNOWN),
        row("22", UNKNOWN, amount=3000),
    ]
    monkeypatch.setattr(reports, "AT_ONCE", 5)
    for seed in range(8):
        chance = random.Random(seed)
        mixed = records + chance.choices(records, k=6)
        chance.shuffle(mixed)
        with transaction.atomic():
            while mixed:
                size = chance.choice([1, 2, 5, 20])
                load(*mixed[:size])
                del mixed[:size]
            assert (left(*invoices), balance(invoices[3])) == ([0, 0, 8000, 1000, 8000], 1000), seed
            assert sorted(states()) == [
                *[("cancelled", 8000), ("confirmed", 3000), ("confirmed", 7000), ("confirmed", 8000)],
                *[("disputed", 8000), ("notified", 8000)],
            ]
            assert (queue(), surcharges(invoices[1])) == ([("waiting", "barcode", 3000)], [(240, "pending")])
            assert {each.entry.invoice for each in overdue(AUGUST)} == set(invoices[2:4])
            assert [each[2:4] for each in remittances.unreconciled()] == [(4, 27_000), (0, -1000)]
            transaction.set_rollback(True)
