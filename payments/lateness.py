"""早収 or 遅収: the day of payment decides, and the difference becomes a surcharge."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from billing.charges.surcharges import draft_own_bills, set_surcharge
from billing.models import Invoice, Surcharge
from billing.models.charges import Charge, Kind
from billing.models.invoices import load_charges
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
        gas = Invoice.objects.filter(pk__in=some, charge__kind=Kind.GAS, cancels__isnull=True)
        load_charges(invoices := list(gas.select_related("charge")))
        for invoice in invoices:
            owed, theirs = _owed(invoice, +settled[invoice.pk], book), rows[invoice.pk]
            for row in theirs:
                row.invoice = invoice
            for interest in sorted({*owed, *(row.is_interest for row in theirs)}):
                same = [row for row in theirs if row.is_interest == interest]
                set_surcharge(invoice, owed[interest], same, interest=interest)
                late_payers.add(invoice.customer_id)
        if late_payers:
            draft_own_bills(list(late_payers))


def _gas(invoice: Invoice) -> list[Charge]:
    return [each for each in invoice.charges if each.kind == Kind.GAS]


def _gas_price(invoice: Invoice) -> int:
    return sum(each.amount or 0 for each in _gas(invoice))


def _owed(invoice: Invoice, settled: Settled, book: PriceBook) -> Counter[bool]:
    """All that paying late costs on this invoice, by whether it is interest. `set_surcharge` bills the difference.

    Money pays the sites in the invoice's order, so a site that was paid for in time bears nothing.
    """
    owed: Counter[bool] = Counter()
    found: dict[bool, tuple[int, list[LatePart]]] = {}
    start = 0
    for charge in () if invoice.is_cancelled else _gas(invoice):
        price, terms = charge.amount or 0, book.versions[charge.inputs["versions"][-1]].definition.payment
        if terms.own_delay_is_early not in found:
            found[terms.own_delay_is_early] = _paid(invoice, settled, terms)
        parts = list(_between(start, start + price, *found[terms.own_delay_is_early]))
        if terms.daily_interest_percent:
            owed[True] += sum(_interest(part, price, charge.tax or 0, terms) for part in parts)
        elif parts:
            owed[False] += (charge.late or price) - price
        start += price
    return +owed


def _between(start: int, end: int, paid: int, parts: list[LatePart]) -> Iterator[LatePart]:
    """What the late parts, which follow `paid` yen, pay of the yen from `start` to `end`."""
    for part in parts:
        if (amount := min(end, paid + part.amount) - max(start, paid)) > 0:
            yield part._replace(amount=amount)
        paid += part.amount


def _interest(part: LatePart, price: int, tax: int, terms: Payment) -> int:
    """Late interest on the part's share of the price before tax, rounded down to 1 yen."""
    assert part.missed.due_on
    return late_interest(terms, part.amount * (price - tax) // price, part.missed.due_on, part.paid_on, Working())


def late_parts(invoice: Invoice, settled: Settled, terms: Payment) -> list[LatePart]:
    """The parts of the gas charges that were paid late, earliest first. Items and carried amounts do not count."""
    return _paid(invoice, settled, terms)[1]


def _paid(invoice: Invoice, settled: Settled, terms: Payment) -> tuple[int, list[LatePart]]:
    """The yen of gas that were paid in time or met by a credit, and the late parts."""
    # A corrected invoice has days of its own, but what was paid late before the correction stays late.
    document: Invoice | None = invoice
    gas, paid_by = _gas_price(invoice), date.max
    while document:
        price = min(gas, _gas_price(document), document.total)
        late = sorted((each for each in settled if not _in_time(each, document, terms)), key=lambda each: each.date)
        unpaid = price - settled.total() + sum(settled[credit] for credit in late)
        if parts := list(_late_parts(document, unpaid, {credit: settled[credit] for credit in late}, paid_by)):
            # What a correction has added since was not due then, so it does not count as paid.
            return min(gas, _gas_price(document)) - unpaid, parts
        paid_by, document = document.issued_on, document.replaces
    return 0, []


def _late_parts(document: Invoice, unpaid: int, late: dict[LedgerEntry, int], paid_by: date) -> Iterator[LatePart]:
    for credit, amount in late.items():
        if credit.kind == LedgerEntry.Kind.PAYMENT and credit.date <= paid_by and unpaid > 0:
            yield LatePart(document, credit.date, min(amount, unpaid))
            unpaid -= amount


def _in_time(credit: LedgerEntry, document: Invoice, terms: Payment) -> bool:
    assert document.grace_until
    excused = terms.own_delay_is_early and credit.own_delay and credit.method in EXCUSABLE
    return excused or credit.date <= document.grace_until
