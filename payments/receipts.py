"""Payments, and the entries that adjust an account: refunds, write-offs and reversals."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from billing.models import Invoice, Surcharge
from contracts.concessions.actions import may_give_up
from contracts.concessions.losses import Loss, LossSince
from contracts.models import Customer
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched
from office.errors import Refused
from payments.accounts import parties
from payments.books import Account, Books, open_books
from payments.invoices import reversal_of
from payments.lateness import EXCUSABLE
from payments.models import Allocation, LedgerEntry, StorePayment, Transfer
from payments.payer_names import forget_match
from tariffs.engine.schema import LARGEST
from tariffs.engine.text import say, translatable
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


def check_details(entry: LedgerEntry) -> None:
    """Validates an entry that someone typed or imported."""
    if entry.kind in (Kind.PAYMENT, Kind.REFUND) and entry.method not in LedgerEntry.Method.values:
        choices = {"value": entry.method, "choices": ", ".join(LedgerEntry.Method.values)}
        raise Refused(_("“%(value)s” is not one of: %(choices)s.") % choices)
    if entry.own_delay and entry.method not in EXCUSABLE:
        raise Refused(_("Only a direct debit or a card payment can be late by the supplier's own doing."))
    if len(entry.reference) > 80:
        raise Refused(_("A reference has at most 80 characters."))
    if len(entry.note) > 500:
        raise Refused(_("A note or a reason has at most 500 characters."))


def _check_new(entry: LedgerEntry) -> None:
    """Refuses a reference that was already used, so a repeated request is harmless. The customer must be locked."""
    check_details(entry)
    if stored := entry.with_same_reference():
        raise Refused(_("It is already recorded: %(entry)s.") % {"entry": stored})


def post_payments(payments: Sequence[LedgerEntry], invoice_ids: Sequence[Collection[int]] = ()) -> None:
    """Allocates each to its invoice, or to that invoice's replacement, and then to the oldest debts.

    `invoice_ids` may give all the invoices of each payment, as a reminder's slip is for several.
    """
    with open_books(each.customer_id for each in payments) as books:
        displaced = books.take_back(_allocations_to_redo(payments))
        books.post(payments)
        named: dict[int, Collection[int]] = {each.pk: [each.about_id] for each in payments if each.about_id}
        named.update(zip((each.pk for each in payments), invoice_ids, strict=False))
        targets = with_replacements({pk for ids in named.values() for pk in ids})
        turns: list[tuple[LedgerEntry | None, LedgerEntry]] = [*displaced, *((None, each) for each in payments)]
        for former, entry in sorted(turns, key=lambda turn: (turn[1].date, not (turn[0] or turn[1].about_id))):
            if former:
                books.offset(former, entry)
                continue
            for debt in books.open_entries(entry.account) if entry.about_id else ():
                if any(debt.invoice_id in targets[pk] for pk in named[entry.pk]):
                    books.offset(debt, entry)
            books.settle_oldest(entry)


def _allocations_to_redo(payments: Sequence[LedgerEntry]) -> QuerySet[Allocation]:
    """Allocations to redo: payments to late invoices that are dated after one of these newly reported payments."""
    first: dict[Account, date] = {}
    for each in payments:
        first[each.account] = min(each.date, first.get(each.account, date.max))
    found = []
    for some in batched({customer_id for customer_id, _supplier in first}, 5000):
        late = Surcharge.objects.filter(invoice__customer__in=some).values("invoice")
        paying = Allocation.objects.filter(debt__invoice__in=late, credit__kind=Kind.PAYMENT)
        rows = paying.values_list("pk", "credit__customer", "credit__supplier", "credit__date")
        found += [pk for pk, customer, supplier, day in rows if day > first.get((customer, supplier), date.max)]
    return Allocation.objects.filter(pk__in=found)


def with_replacements(ids: set[int]) -> dict[int | None, set[int]]:
    """Maps each invoice id to itself and the ids of all the corrected invoices that replaced it."""
    later: dict[int | None, set[int]] = {pk: {pk} for pk in ids}
    for some in batched(ids, 5000):
        rows = Invoice.with_openings.filter(replaces__in=some).values_list("pk", "replaces")
        replacing: dict[Any, int] = dict(rows)
        for pk, successors in with_replacements(set(replacing)).items():
            later[replacing[pk]] |= successors
    return later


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
    parties(customer, supplier, invoice)
    details = {"about": invoice, "reference": reference, "own_delay": own_delay, "note": note, "entered_by": actor}
    entry = payment((customer.pk, supplier.pk), amount, day, method, **details)
    lock_customers([customer.pk])
    _check_new(entry)
    post_payments([entry])
    audit.record(actor, gettext_noop("Recorded a payment"), entry, note, customer=customer, amount=amount, day=day)
    return entry


@transaction.atomic
def refund(
    customer: Customer,
    supplier: Supplier,
    amount: int,
    *,
    method: str,
    reason: str,
    actor: Actor,
    today: date,
    reference: str = "",
) -> LedgerEntry:
    """Records money paid back. It cannot be more than the customer's credit."""
    require(actor, "payments.adjust_ledger")
    _check_amount(amount)
    entry = LedgerEntry(
        customer=customer, supplier=supplier, kind=Kind.REFUND, date=today, amount=amount, method=method
    )
    entry.note, entry.reference, entry.entered_by = require_reason(reason), reference, actor
    with open_books([customer.pk], today) as books:
        _check_new(entry)
        if amount > (credit := -sum(map(books.remaining, books.open_entries(entry.account)))):
            raise Refused(_("The customer's credit is only %(credit)s yen.") % {"credit": f"{max(credit, 0):,}"})
        books.post([entry])
    audit.record(actor, gettext_noop("Refunded a credit"), entry, reason, customer=customer, amount=amount)
    return entry


def _watch_write_off(invoice: Invoice, amount: int, **_arguments: Any) -> LossSince:
    return lambda: Loss.of(invoice.customer_id, say("{number}", number=invoice.number), amount)


def _watch_reversal(entry: LedgerEntry, **_arguments: Any) -> LossSince:
    """Reversing a refund restores the customer's credit, so it is a loss. Other reversals add to what they owe."""
    return lambda: Loss.of(entry.customer_id, say(translatable("Refund")), entry.amount)


@may_give_up(gettext_noop("Write off"), _watch_write_off)
def write_off(
    invoice: Invoice, amount: int, *, reason: str, actor: Actor, today: date, reference: str = ""
) -> LedgerEntry:
    require(actor, "payments.adjust_ledger")
    _check_amount(amount)
    entry = LedgerEntry(
        customer_id=invoice.customer_id, supplier_id=invoice.supplier_id, kind=Kind.WRITE_OFF, about=invoice
    )
    entry.date, entry.amount, entry.note, entry.entered_by = today, -amount, require_reason(reason), actor
    entry.reference = reference
    with open_books([invoice.customer_id], today) as books:
        _check_new(entry)
        if amount > (left := books.remaining(invoice.entry)):
            raise Refused(_("Only %(left)s yen of the invoice is outstanding.") % {"left": f"{max(left, 0):,}"})
        books.post([entry])
        books.offset(invoice.entry, entry)
    audit.record(actor, gettext_noop("Wrote off a debt"), invoice, reason, amount=amount)
    return entry


def _undo_fee(books: Books, transfer: Transfer, reversal: LedgerEntry) -> None:
    if (fee := transfer.fee) and not fee.reversals.exists():
        books.post([undone := reversal_of(fee, reversal.date, reversal.note, reversal.entered_by)])
        books.reverse(fee, undone)
        audit.record(undone.entered_by, gettext_noop("Reversed a ledger entry"), fee, undone.note, amount=fee.amount)
    Transfer.objects.filter(pk=transfer.pk).update(fee=None)


@may_give_up(gettext_noop("Reverse"), _watch_reversal)
def reverse(entry: LedgerEntry, *, reason: str, actor: Actor, today: date) -> LedgerEntry:
    """Both entries stay in the ledger. A transfer that was matched wrongly goes back to the queue."""
    require(actor, "payments.adjust_ledger")
    reversal = reversal_of(entry, today, require_reason(reason), actor)
    check_details(reversal)
    with open_books([entry.customer_id], today) as books:
        if entry.kind not in LedgerEntry.REVERSIBLE:
            raise Refused(
                _("Only a payment, a refund or a write-off can be reversed. An invoice is corrected instead.")
            )
        if entry.reversals.exists():
            raise Refused(_("It has already been reversed."))
        books.post([reversal])
        books.reverse(entry, reversal)
        if transfer := Transfer.objects.filter(entry=entry).first():
            forget_match(transfer, actor)
            _undo_fee(books, transfer, reversal)
    Transfer.objects.filter(entry=entry).update(entry=None, state=Transfer.State.WAITING, doubt=Transfer.Doubt.REVERSED)
    for paid_at_a_shop in StorePayment.objects.filter(entry=entry):
        paid_at_a_shop.queue(Transfer.Doubt.REVERSED)
    audit.record(actor, gettext_noop("Reversed a ledger entry"), entry, reason, amount=entry.amount)
    return reversal
