"""Everything that `verify` checks, in pieces that several processes can share."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from django.db.models import BigIntegerField, Q, QuerySet
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from billing import verification as billing
from billing.models import Charge, ContractNotice, Invoice, InvoiceFile, ReissueFile
from office.db import guards, parts
from office.db.parts import parts_among, parts_of_table
from office.db.statistics import prefer_indexes
from office.parallel_reading import Piece, lines_of
from office.processes import processes_for
from payments import verification as payments
from payments.models import Allocation, LedgerEntry
from tariffs.engine.periods import Month

# They only read, so more of them help than in a run. Each holds a connection to the database.
MOST_PROCESSES = 16


def differences(month: Month | None = None) -> Iterator[str]:
    for name in guards.missing():
        yield _("The database guard %(name)s is missing. Run `kenshin init`.") % {"name": name}
    charges = _charges_of(month) if month else Charge.objects.all()
    size = charges[: 2 * MOST_PROCESSES * parts.ROWS].count() // parts.ROWS
    yield from lines_of(partial(_one_month, month) if month else _everything, processes_for(size, MOST_PROCESSES))


def _charges_of(month: Month) -> QuerySet[Charge]:
    return Charge.objects.filter(state__in=billing.DECIDED, month=month)


def _each(check: Callable[[Q], Iterable[str]], filters: Iterable[Q]) -> Iterator[Piece]:
    return (partial(check, part) for part in filters)


def _everything() -> Iterator[Piece]:
    yield from _each(billing.ChargeCheck(), parts_of_table(Charge))
    yield from _each(billing.check_invoices, parts_of_table(Invoice))
    yield billing.check_items
    yield billing.check_numbers
    yield from _each(payments.check_postings, parts_of_table(Invoice))
    yield payments.check_reversals
    yield from _each(payments.check_balances, parts_of_table(LedgerEntry))
    yield from _each(payments.check_allocations, parts_of_table(Allocation))
    yield payments.check_openings
    yield payments.check_closed_months
    for model in (InvoiceFile, ReissueFile):
        yield from _each(partial(billing.check_hashes, model), parts_of_table(model))
    yield from _each(billing.check_notices, parts_of_table(ContractNotice))
    yield from _each(billing.check_invoices_have_pdfs, parts_of_table(Invoice))
    yield billing.check_reissues_have_pdfs
    yield payments.check_receipts
    yield payments.check_letters


def _one_month(month: Month) -> Iterator[Piece]:
    """The usage month's charges and invoices, and the ledger's other entries by their dates."""
    prefer_indexes()
    invoices, dated = Invoice.with_openings.filter(month=month), Q(date__range=(month.first_day, month.last_day))
    yield from _each(billing.ChargeCheck(), parts_among(_charges_of(month)))
    yield from _each(billing.check_invoices, parts_among(invoices))
    yield partial(billing.check_numbers_of, month)
    yield from _each(payments.check_postings, parts_among(invoices))
    yield partial(payments.check_reversals, dated)
    yield from _each(payments.check_balances, parts_among(invoices, "invoice"))
    # Not `invoice=None`: the database might use that index, which holds every payment in history.
    others = (
        LedgerEntry.objects.filter(dated).alias(of=Coalesce("invoice", 0, output_field=BigIntegerField())).filter(of=0)
    )
    yield from _each(payments.check_balances, parts_among(others))
    yield from _each(payments.check_allocations, parts_among(Allocation.objects.filter(dated)))
    yield partial(payments.check_closed_months, Q(month=month))
    yield from _each(partial(billing.check_hashes, InvoiceFile), parts_among(invoices))
    yield from _each(partial(billing.check_hashes, ReissueFile), parts_among(invoices, "reissue__invoice"))
    yield from _each(billing.check_invoices_have_pdfs, parts_among(invoices))
    yield from _each(billing.check_reissues_have_pdfs, parts_among(invoices, "invoice"))
