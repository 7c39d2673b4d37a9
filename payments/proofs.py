"""Proofs of payment: receipts (領収書) and certificates of payments (支払証明書)."""

from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents.hashed_files import flush_to_disk, read_stored, store
from billing.documents.pdf.render import render_sheet
from billing.invoices import snapshot
from billing.invoices.issuing import lock_customers
from contracts.models import Customer
from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.models import OfficeSettings
from payments.accounts import parties, set_against
from payments.models import LedgerEntry, Receipt, ReceiptCounter
from payments.proof_sheets import proof_sheet
from tariffs.models import Supplier

Kind = LedgerEntry.Kind
# A paper receipt for this much before tax bears stamp duty, unless it says that a card was used.
STAMP_DUTY_FROM = 50_000


@transaction.atomic
def issue_receipt(payment: LedgerEntry, *, actor: Actor, today: date, issued_before: int | None = None) -> Receipt:
    """A second one has the first's number and lines, and is marked 再発行.

    `issued_before` is how many the caller saw, so that a second click is refused.
    """
    require(actor, "payments.add_receipt")
    lock_customers([payment.customer_id])
    if payment.kind != Kind.PAYMENT or payment.method == LedgerEntry.BANK_FEE:
        raise Refused(_("Only a payment has a receipt."))
    if payment.reversals.exists():
        raise Refused(_("The payment was reversed, so it gets no receipt."))
    earlier = list(payment.receipts.order_by("copy"))
    if issued_before not in (None, len(earlier)):
        raise Refused(_("It changed after you saw it. Look at it again."))
    receipt = Receipt(kind=Receipt.Kind.RECEIPT, payment=payment, total=-payment.amount, copy=len(earlier))
    receipt.customer_id, receipt.supplier_id = payment.account
    receipt.first_day = receipt.last_day = payment.date
    if earlier:
        receipt.number = earlier[0].number
        receipt.printed = earlier[0].printed | {"first_issued_on": str(earlier[0].issued_on)}
    else:
        receipt.printed = _settled_by(payment)
    return _issue(receipt, actor, today)


def _settled_by(payment: LedgerEntry) -> dict[str, Any]:
    settled = [(debt.invoice, amount) for debt, amount in set_against(payment).items() if debt.invoice]
    # A part payment has its share of the invoice's tax, rounded down.
    tax = sum(invoice.tax * amount // invoice.total for invoice, amount in settled)
    return {
        "entries": [payment.pk],
        "method": payment.method,
        "invoices": [(invoice.number, str(invoice.month), amount) for invoice, amount in settled],
        "tax": tax,
        "stamp": payment.method != LedgerEntry.Method.CARD and -payment.amount - tax >= STAMP_DUTY_FROM,
    }


def standing_entries(customer: Customer) -> QuerySet[LedgerEntry]:
    """Their payments and refunds that were not reversed."""
    entries = LedgerEntry.objects.filter(customer=customer, kind__in=(Kind.PAYMENT, Kind.REFUND))
    return entries.filter(reversals__isnull=True).exclude(method=LedgerEntry.BANK_FEE)


@transaction.atomic
def issue_certificate(
    customer: Customer, supplier: Supplier | None, first_day: date, last_day: date, *, actor: Actor, today: date
) -> Receipt:
    """Payments less refunds, on both days and between. `supplier` is needed if the customer has several."""
    require(actor, "payments.add_receipt")
    if first_day > last_day:
        raise Refused(_("The range ends before it begins."))
    if last_day > today:
        raise Refused(_("The date is in the future."))
    customer, supplier = parties(customer, supplier, None)
    lock_customers([customer.pk])
    in_period = standing_entries(customer).filter(supplier=supplier, date__range=(first_day, last_day))
    if not (entries := list(in_period.order_by("date", "pk"))):
        raise Refused(_("The customer paid nothing in that period."))
    certificate = Receipt(kind=Receipt.Kind.CERTIFICATE, first_day=first_day, last_day=last_day)
    certificate.customer_id, certificate.supplier_id = customer.pk, supplier.pk
    certificate.total = -sum(each.amount for each in entries)
    certificate.printed = {
        "entries": [each.pk for each in entries],
        "lines": [(str(each.date), each.method, -each.amount) for each in entries],
    }
    return _issue(certificate, actor, today)


def _issue(receipt: Receipt, actor: Actor, today: date) -> Receipt:
    supplier, customer = receipt.supplier, receipt.customer
    if not supplier.can_invoice:
        raise Refused(
            _("Enter the registration number and the address of %(supplier)s first.") % {"supplier": supplier}
        )
    receipt.number = receipt.number or _next_number(supplier, today.year)
    receipt.issued_on, receipt.issued_by = today, actor
    receipt.printed |= {
        "issuer": snapshot.issuer(supplier),
        "recipient": snapshot.recipient(customer),
        "customer_no": customer.number,
        "sample": OfficeSettings.load().is_sample,
    }
    content = render_sheet(proof_sheet(receipt))
    try:
        receipt.file, receipt.sha256 = store(f"{supplier.folder}receipts/{today:%Y-%m}/{receipt.file_name}", content)
        flush_to_disk([receipt.file])
    except OSError as error:
        raise Refused(_("The PDF could not be stored, so nothing was issued: %(why)s") % {"why": error}) from error
    receipt.save()
    action = gettext_noop("Issued a receipt") if receipt.payment else gettext_noop("Issued a certificate of payments")
    audit.record(actor, action, receipt, customer=customer, total=receipt.total, copy=receipt.copy)
    return receipt


def _next_number(supplier: Supplier, year: int) -> str:
    counter, _created = ReceiptCounter.objects.select_for_update().get_or_create(
        supplier=supplier, year=year, defaults={"prefix": f"{supplier.code.upper()}-R{year}"}
    )
    counter.last += 1
    counter.save(update_fields=["last"])
    return counter.number(counter.last)


def download_receipt(receipt: Receipt, *, actor: Actor) -> bytes:
    require(actor, "payments.view_receipt")
    content = read_stored(receipt.file, receipt.sha256)
    audit.record(actor, gettext_noop("Downloaded a receipt or certificate"), receipt)
    return content


def proofs_of(entry: LedgerEntry) -> list[Receipt]:
    """The receipts and certificates that state this entry."""
    theirs = Receipt.objects.filter(customer=entry.customer_id, first_day__lte=entry.date, last_day__gte=entry.date)
    return [each for each in theirs.order_by("pk") if entry.pk in each.printed["entries"]]


def reversed_since(receipt: Receipt) -> QuerySet[LedgerEntry]:
    """The entries that it states, and that no longer stand."""
    return LedgerEntry.objects.filter(pk__in=receipt.printed["entries"], reversals__isnull=False)
