"""Payments, and the entries that adjust an account: refunds, write-offs and reversals."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.issuing import lock_customers
from billing.models import Invoice
from contracts.models import Customer
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from payments.books import Account, open_books
from payments.invoices import reversal_of
from payments.models import LedgerEntry, Transfer
from tariffs.engine.schema import LARGEST
from tariffs.models import Supplier

Kind = LedgerEntry.Kind


def payment(account: Account, amount: int, day: date, method: str, **more: object) -> LedgerEntry:
    """Unsaved, for `post_payments`."""
    _check_amount(amount)
    customer_id, supplier_id = account
    return LedgerEntry(
        customer_id=customer_id,
        supplier_id=supplier_id,
        kind=Kind.PAYMENT,
        amount=-amount,
        date=day,
        method=method,
        **more,
    )


def _check_amount(amount: int) -> None:
    if not 0 < amount < LARGEST:
        raise Refused(_("The amount must be above 0, and have at most 12 digits."))


def post_payments(payments: Sequence[LedgerEntry]) -> None:
    """Each goes to the invoice that it is about, or to what replaced that, and then to the oldest debts."""
    with open_books(each.customer_id for each in payments) as books:
        books.post(payments)
        targets = _standing_invoices({each.about_id for each in payments if each.about_id})
        for entry in sorted(payments, key=lambda each: each.date):
            for debt in books.open_entries(entry.account) if entry.about_id else ():
                if debt.invoice_id in targets.get(entry.about_id, [entry.about_id]):
                    books.offset(debt, entry)


def _standing_invoices(ids: set[int]) -> dict[int | None, list[int]]:
    """For those of the invoices that were corrected: all that came after them."""
    later: dict[int, list[int]] = {}
    for pk, replaces in Invoice.objects.filter(replaces__isnull=False).order_by("-id").values_list("pk", "replaces"):
        later.setdefault(replaces, []).extend([pk, *later.get(pk, ())])
    return {pk: later[pk] for pk in ids & later.keys()}


@transaction.atomic
def record_payment(
    customer: Customer,
    supplier: Supplier,
    amount: int,
    *,
    day: date,
    method: str,
    actor: Actor,
    today: date,
    invoice: Invoice | None = None,
    reference: str = "",
    own_delay: bool = False,
    note: str = "",
) -> LedgerEntry:
    """A `reference` can be used once, which makes a repeated request harmless."""
    require(actor, "payments.add_ledgerentry")
    if day > today:
        raise Refused(_("The day of payment is in the future."))
    if invoice and invoice.account != (customer.pk, supplier.pk):
        raise Refused(_("Invoice %(invoice)s is not this customer's with this supplier.") % {"invoice": invoice})
    if (
        not Invoice.objects.filter(customer=customer, supplier=supplier).exists()
        and not customer.contracts.filter(tariff__supplier=supplier).exists()
    ):
        raise Refused(
            _("%(customer)s has no contract with %(supplier)s.") % {"customer": customer, "supplier": supplier}
        )
    lock_customers([customer.pk])
    if reference and LedgerEntry.objects.filter(supplier=supplier, reference=reference).exists():
        raise Refused(_("The payment “%(reference)s” is already recorded.") % {"reference": reference})
    details = {"about": invoice, "reference": reference, "own_delay": own_delay, "note": note, "entered_by": actor}
    post_payments([entry := payment((customer.pk, supplier.pk), amount, day, method, **details)])
    audit.record(actor, gettext_noop("Recorded a payment"), entry, note, customer=customer, amount=amount, day=day)
    return entry


@transaction.atomic
def refund(
    customer: Customer, supplier: Supplier, amount: int, *, method: str, reason: str, actor: Actor, today: date
) -> LedgerEntry:
    """Records money paid back. It cannot be more than the customer's credit."""
    require(actor, "payments.adjust_ledger")
    _check_amount(amount)
    entry = LedgerEntry(
        customer=customer, supplier=supplier, kind=Kind.REFUND, date=today, amount=amount, method=method
    )
    entry.note, entry.entered_by = require_reason(reason), actor
    with open_books([customer.pk], today) as books:
        if amount > (credit := -sum(map(books.remaining, books.open_entries(entry.account)))):
            raise Refused(_("The customer's credit is only %(credit)s yen.") % {"credit": f"{max(credit, 0):,}"})
        books.post([entry])
    audit.record(actor, gettext_noop("Refunded a credit"), entry, reason, customer=customer, amount=amount)
    return entry


@transaction.atomic
def write_off(invoice: Invoice, amount: int, *, reason: str, actor: Actor, today: date) -> LedgerEntry:
    require(actor, "payments.adjust_ledger")
    _check_amount(amount)
    entry = LedgerEntry(
        customer_id=invoice.customer_id, supplier_id=invoice.supplier_id, kind=Kind.WRITE_OFF, about=invoice
    )
    entry.date, entry.amount, entry.note, entry.entered_by = today, -amount, require_reason(reason), actor
    with open_books([invoice.customer_id], today) as books:
        if amount > (left := books.remaining(invoice.entry)):
            raise Refused(_("Only %(left)s yen of the invoice is outstanding.") % {"left": f"{max(left, 0):,}"})
        books.post([entry])
        books.offset(invoice.entry, entry)
    audit.record(actor, gettext_noop("Wrote off a debt"), invoice, reason, amount=amount)
    return entry


@transaction.atomic
def reverse(entry: LedgerEntry, *, reason: str, actor: Actor, today: date) -> LedgerEntry:
    """Both entries stay in the ledger. A transfer that was matched wrongly goes back to the queue."""
    require(actor, "payments.adjust_ledger")
    reversal = reversal_of(entry, today, require_reason(reason), actor)
    with open_books([entry.customer_id], today) as books:
        if entry.kind not in LedgerEntry.REVERSIBLE:
            raise Refused(
                _("Only a payment, a refund or a write-off can be reversed. An invoice is corrected instead.")
            )
        if entry.reversals.exists():
            raise Refused(_("It has already been reversed."))
        books.post([reversal])
        books.reverse(entry, reversal)
    Transfer.objects.filter(entry=entry).update(entry=None, state=Transfer.State.WAITING, doubt=Transfer.Doubt.REVERSED)
    audit.record(actor, gettext_noop("Reversed a ledger entry"), entry, reason, amount=entry.amount)
    return reversal
