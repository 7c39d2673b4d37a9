"""The payment details on an invoice's page: credit already applied, the debit day, the payer code and the barcode."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from django.db.models import Sum
from django.utils.translation import gettext as _
from stdnum import ean

from billing.documents.content import wording
from billing.documents.pdf.barcode import slip_code
from billing.documents.pdf.page import Sheet
from billing.models import Invoice
from contracts.models import Contract
from office.db import in_lists
from payments.debit_days import debit_days
from payments.matching import payer_code
from payments.models import Allocation, CollectionSettings
from payments.stores import barcodes

Method = Contract.PaymentMethod


def sheet_finisher(invoices: Sequence[Invoice]) -> Callable[[Invoice, Sheet], Sheet]:
    prepaid, limit = _prepaid(invoices), CollectionSettings.load().barcode_limit
    days = debit_days(invoices)
    return lambda invoice, sheet: _finished(invoice, sheet, prepaid.get(invoice.pk, 0), limit, days.get(invoice.pk))


def _prepaid(invoices: Sequence[Invoice]) -> dict[int | None, int]:
    at_issue = Allocation.objects.filter(debt__invoice__in=in_lists.keys(each.pk for each in invoices), at_issue=True)
    return dict(at_issue.values_list("debt__invoice").annotate(Sum("amount")))


def _finished(invoice: Invoice, sheet: Sheet, prepaid: int, barcode_limit: int, debit_day: date | None) -> Sheet:
    if invoice.total <= 0:
        return sheet
    left, method, lines = invoice.total - prepaid, invoice.printed["method"], sheet.payment
    if not left:
        return replace(sheet, payment=("お支払いは不要です", "お預かりしている金額を、全額に充当しました。"))
    barcode = _barcode(invoice, left) if method == Method.SLIP and left <= barcode_limit else ""
    if barcode:
        lines = ("コンビニエンスストア", "右のバーコードでお支払いください。")
    elif method in (Method.SLIP, Method.TRANSFER) and (code := payer_code(invoice.printed["customer_no"])):
        lines += (f"振込依頼人コード {code}",)
    elif method == Method.DEBIT and debit_day:
        lines = (lines[0], f"{wording.day(debit_day)}に、{lines[1]}", *lines[2:])
    if prepaid:
        lines = (f"{lines[0]}　{left:,}円", f"お預かりしている {prepaid:,}円を充当しました。", *lines[1:])
    return replace(sheet, payment=lines, barcode=barcode)


def _barcode(invoice: Invoice, amount: int) -> str:
    issuer = invoice.supplier.slip_issuer
    if not (issuer and invoice.due_on):
        return ""
    before_tax = amount - invoice.tax * amount // invoice.total
    return slip_code(issuer, str(invoice.pk), invoice.grace_until or invoice.due_on, amount, before_tax)


def invoice_of_barcode(digits: str) -> Invoice:
    """For a collection agent's list. Raises ValueError, as the parsers of cells do."""
    if not (
        len(digits) == 44 and digits.isascii() and digits.isdigit() and digits[-1] == ean.calc_check_digit(digits[:-1])
    ):
        raise ValueError(_("A barcode has 44 digits, the last of which is a check digit."))
    pk = int(digits[13:29])
    if not (invoice := Invoice.objects.filter(pk=pk, supplier__in=barcodes.Slips().owners_of(digits)).first()):
        raise ValueError(_("No invoice has this barcode."))
    # Another system's slip, under the same issuer code, may carry a number that is one of ours too.
    if int(digits[37:43]) != invoice.total - _prepaid([invoice]).get(pk, 0):
        message = _("The barcode points to invoice %(invoice)s, but is for another amount. It may be another system's.")
        raise ValueError(message % {"invoice": invoice})
    return invoice
