"""The 払込票, scanned from its PDF."""

from dataclasses import replace

import pytest

from billing.documents.pdf.page import PaymentSlip
from billing.documents.pdf.render import render_sheet
from billing.documents.stored_pdfs import pdf_of
from payments import reminders
from payments.models import LedgerEntry, Reminder, StorePayment, Transfer
from payments.stores.printing import slips_for_testing
from payments.stores.remittances import unreconciled
from tests.billing.specimens import HOME, REMINDER, pages
from tests.billing.test_pdf_barcode import CODE, needs_poppler, scan
from tests.billing.test_pdf_layout_cache import laid_out  # noqa: F401
from tests.billing.test_pdf_templates import override  # noqa: F401
from tests.contracts.making import day
from tests.payments.making import TODAY, bill, home, left
from tests.payments.stores.making import code_of, load, row, with_an_agent

pytestmark = [needs_poppler, pytest.mark.same_on_both]
WITH_A_SLIP = replace(HOME, barcode=CODE, slip=PaymentSlip(customer_no="C-1", about="2026年11月分"))


def scanned(pdf, page=2):
    return scan(pdf, page)[1].bytes.decode()


def test_an_invoices_slip_has_three_parts_and_the_exported_barcode(supplier):
    with_an_agent()
    may = bill(home(payment_method="slip"))
    first, slip = pages(pdf := pdf_of(may))
    assert (scanned(pdf), "(91)" in first) == (code_of(may), False)
    assert [slip.count(each) for each in ("8,000円", may.number, "受領印", "2025年6月21日")] == [3, 3, 3, 1]


def test_a_reminders_slip_pays_all_its_invoices_and_only_slip_payers_get_one(supplier):
    with_an_agent()
    may, june = bill(owner := home(payment_method="slip")), bill(owner, "2025-06-10", 20)
    bill(home())
    reminders.draft_reminders(today := day("2025-08-10"))
    letters = [
        reminders.release_reminder(each, actor=None, today=today) for each in Reminder.objects.order_by("-total")
    ]
    with_slip, without = (reminders.reminder_pdf(each, today) for each in letters)
    load(row("02", scanned(with_slip), "20250811"))
    assert (left(may, june), len(pages(without))) == ([0, 0], 1)


def test_a_test_slip_that_is_reported_as_paid_posts_nothing(supplier):
    pdf = slips_for_testing(with_an_agent(), actor=None, today=TODAY)
    assert [("テスト用" in text, "-1-" in text.partition("(91)")[2][:45]) for text in pages(pdf)] == [
        *[(True, False)] * 2,
        *[(True, True)] * 2,
    ]
    load(row("02", code := scanned(pdf, 4)))
    assert (code[2:13], code[37:43], StorePayment.objects.get().state) == ("91234554321", "300000", "test")
    assert (LedgerEntry.objects.count(), Transfer.objects.count(), unreconciled()) == (0, 0, [])


def test_the_next_slip_needs_no_layout(laid_out):  # noqa: F811
    render_sheet(WITH_A_SLIP)
    other = replace(WITH_A_SLIP, barcode=REMINDER.barcode, recipient=replace(HOME.recipient, name="例示 花子"))
    assert ("123,000円" in pages(render_sheet(other))[1], len(laid_out)) == (True, 1)


def test_an_offices_frame_without_the_slip_keeps_the_barcode_on_the_first_page(override):  # noqa: F811
    override("sheet.html", '<html><body class="{{ fit }}">{% include "pdf/invoice.html" %}</body></html>')
    assert scanned(render_sheet(WITH_A_SLIP), 1) == CODE
