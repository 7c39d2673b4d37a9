"""早収 or 遅収: the day of payment decides, and the difference becomes a surcharge."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from billing.charges.surcharges import draft_own_bills, set_surcharge
from billing.models import Invoice, Surcharge
from billing.models.charges import Kind, State
from office.batches import batched, grouped
from payments.models import Allocation, LedgerEntry
from tariffs.engine.monthly_rules import Payment
from tariffs.engine.payment import late_interest
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook

Settled = Counter[LedgerEntry]
EXCUSABLE = (LedgerEntry.Method.DEBIT, LedgerEntry.Method.CARD)


class LatePart(NamedTuple):
    # The invoice whose last day was missed, which may since have been corrected.
    missed: Invoice
    paid_on: date
    amount: int


def review_surcharges(invoice_ids: Iterable[int]) -> None:
    """Recalculates each gas invoice's late surcharge from the ledger, so the order of postings does not matter."""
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
    """All that paying late costs on this invoice. `set_surcharge` bills or gives back the difference."""
    charge = invoice.charge
    if charge.state != State.APPROVED:
        return 0
    assert charge.amount is not None
    terms = book.versions[charge.inputs["versions"][-1]].definition.payment
    parts = late_parts(invoice, settled, terms)
    if terms.daily_interest_percent:
        return sum(_interest(part, charge.amount, charge.tax or 0, terms) for part in parts)
    return (charge.late or charge.amount) - charge.amount if parts else 0


def _interest(part: LatePart, price: int, tax: int, terms: Payment) -> int:
    """Late interest on the part's share of the price before tax, rounded down to 1 yen."""
    assert part.missed.due_on
    return late_interest(terms, part.amount * (price - tax) // price, part.missed.due_on, part.paid_on, Working())


def late_parts(invoice: Invoice, settled: Settled, terms: Payment) -> list[LatePart]:
    """The parts of the gas charge that were paid late, earliest first. Carried amounts do not count."""
    # A corrected invoice has days of its own, but what was paid late before the correction stays late.
    document: Invoice | None = invoice
    paid_by = date.max
    while document:
        price = min(invoice.charge.amount or 0, document.charge.amount or 0, document.total)
        if parts := list(_late_parts(document, price, settled, paid_by, terms)):
            return parts
        paid_by, document = document.issued_on, document.replaces
    return []


def _late_parts(document: Invoice, price: int, settled: Settled, paid_by: date, terms: Payment) -> Iterator[LatePart]:
    late = sorted((each for each in settled if not _in_time(each, document, terms)), key=lambda each: each.date)
    unpaid = price - settled.total() + sum(settled[credit] for credit in late)
    for credit in late:
        if credit.kind == LedgerEntry.Kind.PAYMENT and credit.date <= paid_by and unpaid > 0:
            yield LatePart(document, credit.date, min(settled[credit], unpaid))
            unpaid -= settled[credit]


def _in_time(credit: LedgerEntry, document: Invoice, terms: Payment) -> bool:
    assert document.grace_until
    excused = terms.own_delay_is_early and credit.own_delay and credit.method in EXCUSABLE
    return excused or credit.date <= document.grace_until
