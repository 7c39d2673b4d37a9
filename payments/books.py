"""The only code that writes the ledger. It posts entries, and allocates credits to debts."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from billing.invoices.issuing import lock_customers
from office.db import bulk, in_lists
from office.errors import Refused
from office.local_dates import local
from payments.lateness import review_surcharges
from payments.models import Allocation, LedgerEntry, OpenItem
from payments.models.closing import first_open_days
from tariffs.engine.periods import Month

Account = tuple[int, int]
# A debt and a credit.
Pair = tuple[LedgerEntry, LedgerEntry]


class Books:
    def __init__(self, customer_ids: set[int], today: date | None, *, locked: bool = False) -> None:
        """With `today`, no allocation is dated earlier, so that reversals do not change closed months."""
        if not locked:
            lock_customers(customer_ids)
        self._earliest, self._open_from = today or date.min, first_open_days()
        self._entries: defaultdict[Account, dict[int, LedgerEntry]] = defaultdict(dict)
        self._stored: dict[int, int] = {}
        for item in OpenItem.objects.filter(customer__in=in_lists.keys(customer_ids)).select_related("entry"):
            self._entries[item.account][item.pk] = item.entry
            self._stored[item.pk] = item.remaining
        self._remaining = Counter(self._stored)
        self._allocations: list[Allocation] = []
        self._new: set[int] = set()
        self.reviewed: set[int] = set()

    def remaining(self, entry: LedgerEntry) -> int:
        return self._remaining[entry.id]

    def open_entries(self, account: Account) -> list[LedgerEntry]:
        """Oldest first."""
        return sorted(
            (each for each in self._entries[account].values() if self.remaining(each)), key=lambda e: (e.date, e.pk)
        )

    def post(self, entries: Sequence[LedgerEntry]) -> None:
        for entry in entries if self._open_from else ():
            if entry.date < (open_from := self._open_from.get(entry.supplier_id, date.min)):
                if entry.invoice_id and entry.kind != LedgerEntry.Kind.OPENING:
                    raise Refused(_("%(month)s is already closed.") % {"month": local(Month.of(entry.date))})
                entry.booked_on = open_from
        bulk.insert(entries)
        for entry in entries:
            self._entries[entry.account][pk := entry.id] = entry
            self._remaining[pk] = entry.amount
            self._new.add(pk)

    def offset(self, one: LedgerEntry, other: LedgerEntry) -> None:
        """Allocates as much as possible between a debt and a credit of one account. Does nothing for other pairs."""
        debt, credit = (one, other) if self.remaining(one) > 0 else (other, one)
        if (amount := min(self.remaining(debt), -self.remaining(credit))) > 0 and one.account == other.account:
            self._allocate(debt, credit, amount)

    def settle_oldest(self, credit: LedgerEntry) -> None:
        for debt in self.open_entries(credit.account) if self.remaining(credit) else ():
            self.offset(debt, credit)

    def release(self, entry: LedgerEntry) -> list[LedgerEntry]:
        """Undoes all the entry's allocations. Returns the entries on their other side."""
        pairs = self.take_back(Allocation.objects.filter(Q(debt=entry) | Q(credit=entry)))
        return [credit if debt == entry else debt for debt, credit in pairs]

    def take_back(self, allocations: QuerySet[Allocation]) -> list[Pair]:
        """Undoes `allocations`, which must hold all or none of each pair's. Returns the pairs that were undone."""
        self._write_allocations()
        net: Counter[Pair] = Counter()
        latest: dict[Pair, date] = {}
        for each in allocations.select_related("debt", "credit").order_by("id"):
            net[pair := (each.debt, each.credit)] += each.amount
            latest[pair] = max(each.date, latest.get(pair, date.min))
        for pair, amount in (+net).items():
            self._allocate(*pair, -amount, latest[pair])
        return list(+net)

    def reverse(self, entry: LedgerEntry, reversal: LedgerEntry) -> list[LedgerEntry]:
        """`reversal` is posted and has the opposite amount. Returns the entries that this frees."""
        freed = self.release(entry)
        self.offset(entry, reversal)
        return freed

    def _allocate(self, debt: LedgerEntry, credit: LedgerEntry, amount: int, earliest: date = date.min) -> None:
        day = max(debt.date, credit.date, self._earliest, earliest, self._open_from.get(debt.supplier_id, date.min))
        self._allocations.append(
            Allocation(debt=debt, credit=credit, amount=amount, date=day, at_issue=debt.pk in self._new)
        )
        for entry, change in ((debt, -amount), (credit, amount)):
            self._entries[entry.account].setdefault(entry.pk, entry)
            self._remaining[entry.pk] += change
        if debt.invoice_id:
            self.reviewed.add(debt.invoice_id)

    def _write_allocations(self) -> None:
        bulk.insert(self._allocations)
        self._allocations = []

    def close(self) -> None:
        in_credit = {pk for pk, left in self._remaining.items() if left < 0}
        for account in [account for account, entries in self._entries.items() if not in_credit.isdisjoint(entries)]:
            for credit in [each for each in self.open_entries(account) if self.remaining(each) < 0]:
                self.settle_oldest(credit)
        self._write_allocations()
        changed = {pk: left for pk, left in self._remaining.items() if left != self._stored.get(pk, 0)}
        OpenItem.objects.filter(pk__in=in_lists.keys(changed.keys() & self._stored)).delete()
        items = [(pk, *account, changed[pk]) for account, pks in self._entries.items() for pk in pks if changed.get(pk)]
        bulk.insert_rows(OpenItem, ("entry", "customer", "supplier", "remaining"), items)
        review_surcharges(self.reviewed)


@contextmanager
def open_books(customer_ids: Iterable[int], today: date | None = None, *, locked: bool = False) -> Iterator[Books]:
    """On exit, unallocated credit settles the oldest debts, and late surcharges are recalculated.

    `locked` says that the caller has already locked the customers.
    """
    with transaction.atomic(savepoint=False):
        books = Books(set(customer_ids), today, locked=locked)
        yield books
        books.close()
