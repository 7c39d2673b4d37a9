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
# A supply point, and which of its periods on the invoice it is.
Site = tuple[int, int]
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


def _gas_by_site(invoice: Invoice) -> dict[Site, Charge]:
    gas = [each for each in invoice.charges if each.kind == Kind.GAS]
    if not invoice.group_id:
        return {(0, 0): gas[0]} if gas else {}
    seen: Counter[int] = Counter()
    found = {}
    for charge in gas:
        seen[site_id := charge.contract.supply_point_id] += 1
        found[site_id, seen[site_id]] = charge
    return found


def _owed(invoice: Invoice, settled: Settled, book: PriceBook) -> Counter[bool]:
    """All that paying late costs on this invoice, by whether it is interest. `set_surcharge` bills the difference."""
    owed: Counter[bool] = Counter()
    found: dict[bool, dict[Site, list[LatePart]]] = {}
    for site, charge in () if invoice.is_cancelled else _gas_by_site(invoice).items():
        price, terms = charge.amount or 0, book.versions[charge.inputs["versions"][-1]].definition.payment
        if terms.own_delay_is_early not in found:
            found[terms.own_delay_is_early] = _late_by_site(invoice, settled, terms)
        parts = found[terms.own_delay_is_early].get(site, ())
        if terms.daily_interest_percent:
            owed[True] += sum(_interest(part, price, charge.tax or 0, terms) for part in parts)
        elif parts:
            owed[False] += (charge.late or price) - price
    return +owed


def _interest(part: LatePart, price: int, tax: int, terms: Payment) -> int:
    """Late interest on the part's share of the price before tax, rounded down to 1 yen."""
    assert part.missed.due_on
    return late_interest(terms, part.amount * (price - tax) // price, part.missed.due_on, part.paid_on, Working())


def late_parts(invoice: Invoice, settled: Settled, terms: Payment) -> list[LatePart]:
    """The parts of the gas charges that were paid late, earliest first. Items and carried amounts do not count."""
    parts = (part for theirs in _late_by_site(invoice, settled, terms).values() for part in theirs)
    return sorted(parts, key=lambda part: part.paid_on)


def _late_by_site(invoice: Invoice, settled: Settled, terms: Payment) -> dict[Site, list[LatePart]]:
    """Money pays the sites in the first invoice's order, and then what each correction has added.

    So a site that was paid for in time bears nothing.
    """
    found: defaultdict[Site, list[LatePart]] = defaultdict(list)
    queue: list[tuple[Site, int]] = []
    asked: Counter[Site] = Counter()
    for document, prices, paid_by in reversed(list(_documents(invoice))):
        queue += (prices - asked).items()
        asked = prices
        late = sorted((each for each in settled if not _in_time(each, document, terms)), key=lambda each: each.date)
        unpaid = min(prices.total(), document.total) - settled.total() + sum(settled[credit] for credit in late)
        paid = prices.total() - unpaid  # in time, or by a credit on the bill
        for part in _late_parts(document, unpaid, {credit: settled[credit] for credit in late}, paid_by):
            for site, amount in _paying(queue, paid, paid + part.amount).items():
                found[site].append(part._replace(amount=amount))
            paid += part.amount
    return found


def _documents(invoice: Invoice) -> Iterator[tuple[Invoice, Counter[Site], date]]:
    """The invoice and those that it replaced, each with the prices that still stand and the day it was replaced.

    A corrected invoice has days of its own, but what was paid late before the correction stays late.
    """
    document: Invoice | None = invoice
    standing, paid_by = None, date.max
    while document:
        prices = Counter({site: charge.amount or 0 for site, charge in _gas_by_site(document).items()})
        standing = prices if standing is None else prices & standing
        yield document, standing, paid_by
        paid_by, document = document.issued_on, document.replaces


def _paying(queue: list[tuple[Site, int]], first: int, last: int) -> Counter[Site]:
    """Whose the yen from `first` to `last` of the queue are."""
    shares: Counter[Site] = Counter()
    start = 0
    for site, amount in queue:
        shares[site] += max(min(last, start + amount) - max(first, start), 0)
        start += amount
    return +shares


def _late_parts(document: Invoice, unpaid: int, late: dict[LedgerEntry, int], paid_by: date) -> Iterator[LatePart]:
    for credit, amount in late.items():
        if credit.kind == LedgerEntry.Kind.PAYMENT and credit.date <= paid_by and unpaid > 0:
            yield LatePart(document, credit.date, min(amount, unpaid))
            unpaid -= amount


def _in_time(credit: LedgerEntry, document: Invoice, terms: Payment) -> bool:
    assert document.grace_until
    excused = terms.own_delay_is_early and credit.own_delay and credit.method in EXCUSABLE
    return excused or credit.date <= document.grace_until
