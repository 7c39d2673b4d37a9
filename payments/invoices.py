"""Putting issued documents into the ledger. After a correction, what was paid moves to the new invoice."""

from datetime import date

from django.utils.translation import gettext as _

from billing.models import Invoice, Surcharge
from office.access import Actor
from office.batches import grouped
from payments.books import Books, open_books
from payments.models import LedgerEntry, StorePayment

Kind = LedgerEntry.Kind


def post_invoices(invoices: list[Invoice], actor: Actor) -> None:
    if not invoices:
        return
    today = invoices[0].issued_on
    entries = {
        invoice.id: LedgerEntry.new(
            customer_id=invoice.customer_id,
            supplier_id=invoice.supplier_id,
            kind=Kind.CREDIT_NOTE if invoice.total < 0 else Kind.INVOICE,
            date=today,
            amount=invoice.total,
            invoice_id=invoice.id,
        )
        for invoice in invoices
    }
    with open_books((invoice.customer_id for invoice in invoices), today, locked=True) as books:
        books.post(list(entries.values()))
        if any(invoice.cancels_id for invoice in invoices):
            for theirs in grouped(invoices, "customer_id").values():
                move_payments(books, theirs, entries, today, actor)


def reversal_of(entry: LedgerEntry, today: date, note: str, actor: Actor) -> LedgerEntry:
    return LedgerEntry(
        customer_id=entry.customer_id,
        supplier_id=entry.supplier_id,
        kind=Kind.REVERSAL,
        date=max(today, entry.date),
        amount=-entry.amount,
        method=entry.method,
        reverses=entry,
        note=note,
        entered_by=actor,
    )


def move_payments(
    books: Books, invoices: list[Invoice], entries: dict[int, LedgerEntry], today: date, actor: Actor
) -> None:
    new, spare = [invoice for invoice in invoices if not invoice.cancels_id], []
    for note in invoices:
        if not (original := note.cancels):
            continue
        successors = [invoice for invoice in new if invoice.replaces_id == original.pk]
        for freed in books.reverse(original.entry, entries[note.pk]):
            if freed.kind == Kind.WRITE_OFF:
                # Reverse the write-off of a cancelled invoice, or it would become the customer's credit.
                books.post([undone := reversal_of(freed, today, _("The invoice was cancelled."), actor)])
                books.reverse(freed, undone)
            for successor in successors:
                books.offset(entries[successor.pk], freed)
            spare.append(freed)
        books.reviewed.add(original.pk)
        if successors and successors[0].account == original.account:
            Surcharge.objects.filter(invoice=original).update(invoice=successors[0])
            books.reviewed.add(successors[0].pk)
            for reported in StorePayment.objects.filter(invoices=original):
                reported.invoices.add(*(each for each in successors if each.account == original.account))
    # Leftover credit, and any waiver, goes to the other corrected invoices before older debts.
    for other in [*spare, *(entries[invoice.pk] for invoice in new)]:
        for invoice in new:
            books.offset(entries[invoice.pk], other)
