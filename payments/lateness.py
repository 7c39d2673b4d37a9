"""早収 or 遅収: the day of payment decides, and the difference becomes a surcharge."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date

from billing.models import Invoice, Surcharge
from billing.models.charges import Kind, State
from billing.surcharges import draft_own_bills, set_surcharge
from office.batches import batched, grouped
from payments.models import Allocation, LedgerEntry
from tariffs.pricebook import PriceBook

Settled = Counter[LedgerEntry]
EXCUSABLE = (LedgerEntry.Method.DEBIT, LedgerEntry.Method.CARD)


def review_surcharges(invoice_ids: Iterable[int]) -> None:
    """Work out from the ledger what each gas invoice owes, whatever was posted or undone, and in whatever order."""
    for some in batched(sorted(invoice_ids), 2000):
        book, late_payers = PriceBook(), set()
        settled: defaultdict[int | None, Settled] = defaultdict(Counter)
        for each in Allocation.objects.filter(debt__invoice__in=some).select_related("debt", "credit"):
            settled[each.debt.invoice_id][each.credit] += each.amount
        rows = grouped(Surcharge.objects.filter(invoice__in=some), "invoice_id")
        for invoice in Invoice.objects.filter(pk__in=some, charge__kind=Kind.GAS, cancels__isnull=True).select_related(
            "charge"
        ):
            owed = _owed(invoice, +settled[invoice.pk], book)
            if owed or rows[invoice.pk]:
                set_surcharge(invoice, owed, rows[invoice.pk])
                late_payers.add(invoice.customer_id)
        if late_payers:
            draft_own_bills(list(late_payers))


def _owed(invoice: Invoice, settled: Settled, book: PriceBook) -> int:
    charge = invoice.charge
    if charge.state != State.APPROVED:
        return 0
    assert charge.amount is not None
    terms = book.versions[charge.inputs["versions"][-1]].definition.payment
    # A corrected invoice has days of its own, but what was paid late before the correction stays late.
    document: Invoice | None = invoice
    paid_by = date.max
    while document:
        price = min(charge.amount, document.charge.amount or 0, document.total)
        if _is_late(document, price, settled, paid_by, terms.own_delay_is_early):
            return (charge.late or charge.amount) - charge.amount
        paid_by = document.issued_on
        document = document.replaces
    return 0


def _is_late(document: Invoice, price: int, settled: Settled, paid_by: date, own_delay_is_early: bool) -> bool:
    """The gas charge was not covered in time, and a payment came afterwards. Carried amounts do not count."""
    assert document.grace_until
    in_time, paid_after = 0, False
    for credit, amount in settled.items():
        excused = own_delay_is_early and credit.own_delay and credit.method in EXCUSABLE
        if credit.date <= document.grace_until or excused:
            in_time += amount
        elif credit.kind == LedgerEntry.Kind.PAYMENT and credit.date <= paid_by:
            paid_after = True
    return paid_after and in_time < price
