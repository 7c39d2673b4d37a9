"""The payment details on an invoice's page: credit already applied, the debit day, the payer code and the barcode."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

from django.utils.translation import gettext as _
from stdnum import ean

from billing.documents.content import wording
from billing.documents.pdf.page import PaymentSlip, Reference, Sheet
from billing.models import Invoice
from contracts.models import Contract
from payments.debit_days import debit_days
from payments.matching import payer_code
from payments.models import CollectionSettings
from payments.stores import barcodes

Method = Contract.PaymentMethod


def sheet_finisher(invoices: Sequence[Invoice]) -> Callable[[Invoice, Sheet], Sheet]:
    prepaid, limit = barcodes.credit_at_issue(each.pk for each in invoices), CollectionSettings.load().barcode_limit
    days = debit_days(invoices)
    return lambda invoice, sheet: _finished(invoice, sheet, prepaid.get(invoice.pk, 0), limit, days.get(invoice.pk))


def _finished(invoice: Invoice, sheet: Sheet, prepaid: int, barcode_limit: int, debit_day: date | None) -> Sheet:
    if invoice.total < 0 or (invoice.cancels_id and not invoice.total):
        return sheet
    left, method, lines = invoice.total - prepaid, invoice.printed["method"], sheet.payment
    if not left:
        why = "お預かりしている金額を、全額に充当しました。" if prepaid else "今回のご請求はありません。"
        return replace(sheet, payment=("お支払いは不要です", why), deadlines=())
    if barcode := barcodes.invoice_barcode(invoice, left, barcode_limit):
        lines = ("コンビニエンスストア", "バーコードでお支払いください。")
        slip = PaymentSlip(customer_no=invoice.printed["customer_no"], about=f"{wording.month(invoice.month)}分")
        sheet = replace(sheet, slip=slip)
    elif method in (Method.SLIP, Method.TRANSFER) and (code := payer_code(invoice.printed["customer_no"])):
        lines += (f"振込依頼人コード {code}",)
    elif method == Method.DEBIT and debit_day:
        lines = (lines[0], f"{wording.day(debit_day)}に、{lines[1]}", *lines[2:])
    if prepaid:
        due = Reference(label="今回のお支払い額", value=f"{left:,}円", detail="お預かり金の充当後")
        sheet = replace(sheet, references=(due, *sheet.references))
        lines = (f"{lines[0]}　{left:,}円", f"お預かりしている {prepaid:,}円を充当しました。", *lines[1:])
    return replace(sheet, payment=lines, barcode=barcode)


def checked_barcode(digits: str) -> str:
    """Raises ValueError, as the parsers of cells do."""
    if not (
        len(digits) == 44 and digits.isascii() and digits.isdigit() and digits[-1] == ean.calc_check_digit(digits[:-1])
    ):
        raise ValueError(_("A barcode has 44 digits, the last of which is a check digit."))
    return digits


def invoice_of_barcode(digits: str) -> Invoice:
    """For a collection agent's list. It raises ValueError too."""
    if old := barcodes.old_slips([checked_barcode(digits)]):
        return old[digits]
    pk = int(digits[13:29])
    if not (invoice := Invoice.objects.filter(pk=pk, supplier__in=barcodes.Slips().owners_of(digits)).first()):
        raise ValueError(_("No invoice has this barcode."))
    # Another system's slip, under the same issuer code, may carry a number that is one of ours too.
    if int(digits[37:43]) != invoice.total - barcodes.credit_at_issue([pk]).get(pk, 0):
        message = _("The barcode points to invoice %(invoice)s, but is for another amount. It may be another system's.")
        raise ValueError(message % {"invoice": invoice})
    return invoice
