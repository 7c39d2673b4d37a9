"""Adds the 払込票 to a document, and prints the test slips that an agent asks for before the start."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.pdf.barcode import STAMP_FROM
from billing.documents.pdf.merging import merge
from billing.documents.pdf.page import Party, PaymentSlip, Sheet
from billing.documents.pdf.render import render_slip
from billing.invoices import snapshot
from office import audit
from office.access import Actor, require
from office.errors import Refused
from payments.models import CollectionSettings, OpenItem, Reminder
from payments.stores import barcodes
from tariffs.models import Supplier

ALSO_AT_SHOPS = "コンビニエンスストアでも、お支払いいただけます。"
TEST_MARK = "テスト用（お支払いには使えません）"
# Agents test slips about two months before the start.
TEST_VALID_FOR = timedelta(days=90)


def with_reminder_slip(sheet: Sheet, reminder: Reminder, items: Sequence[OpenItem]) -> Sheet:
    if not (code := barcodes.reminder_barcode(reminder, items)):
        return sheet
    slip = PaymentSlip(customer_no=reminder.customer.number, about="未払いの料金")
    return replace(sheet, barcode=code, slip=slip, payment=(*sheet.payment, ALSO_AT_SHOPS))


def slips_for_testing(supplier: Supplier, *, actor: Actor, today: date) -> bytes:
    """A slip for the least amount, for each side of the revenue stamp's threshold, and for the most."""
    require(actor, "tariffs.view_supplier")
    if not supplier.slip_issuer:
        raise Refused(_("Enter the issuer code for payment barcodes first."))
    limit, due, pdfs = CollectionSettings.load().barcode_limit, today + TEST_VALID_FOR, []
    amounts = sorted({1, *(min(each, limit) for each in (STAMP_FROM - 1, STAMP_FROM, limit))} - {0})
    for serial, amount in enumerate(amounts, 1):
        sheet = Sheet(
            title="テスト用払込票",
            number=f"TEST-{serial}",
            issued_on=today,
            issuer=Party(**snapshot.issuer(supplier)),
            recipient=Party(name="見本 太郎", honorific="様", postal_code="", address=""),
            subject="",
            total=amount,
            facts=(),
            rows=(),
            taxes=(),
            payment=(),
            barcode=barcodes.barcode(supplier, barcodes.TEST, barcodes.number_for_test(serial), due, amount, amount),
            slip=PaymentSlip(customer_no="TEST", about="読取テスト用"),
            mark=TEST_MARK,
        )
        pdfs.append(render_slip(sheet))
    audit.record(actor, gettext_noop("Downloaded test slips"), supplier)
    return merge(pdfs)
