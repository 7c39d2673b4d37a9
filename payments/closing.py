"""Closing a month: its journal is kept, and whatever is entered for it later falls in the first open month."""

from dataclasses import asdict
from datetime import date

from django.db import transaction
from django.db.models import Min, Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from contracts.models import Customer
from office import audit
from office.access import Actor, require
from office.errors import Refused
from office.local_dates import local
from payments.bank_files import lock_suppliers
from payments.journal import open_journal
from payments.models import ClosedMonth, LedgerEntry
from payments.models.closing import first_open_days
from payments.models.ledger import booked_in
from tariffs.engine.periods import Month
from tariffs.models import Supplier


def months_to_close(supplier: Supplier, month: Month) -> list[Month]:
    """That month and the open ones before it. Empty if it is closed."""
    first = first_open_days([supplier.pk]).get(supplier.pk)
    if not first:
        # Opening balances may be years old, and are in no journal.
        entries = LedgerEntry.objects.filter(supplier=supplier).exclude(kind=LedgerEntry.Kind.OPENING)
        earliest = entries.aggregate(day=Min("date"))["day"]
        first = min(earliest or date.max, month.first_day)
    return Month.of(first).through(month)


@transaction.atomic
def close_month(supplier: Supplier, month: Month, *, actor: Actor, today: date) -> list[ClosedMonth]:
    """It cannot be undone."""
    require(actor, "payments.add_closedmonth")
    if month.last_day >= today:
        raise Refused(_("%(month)s is not over yet.") % {"month": local(month)})
    # Whoever posts holds one of these locks, so no entry can slip into the month after its journal is taken.
    lock_suppliers()
    lock_customers(Customer.objects.values_list("pk", flat=True))
    if not (months := months_to_close(supplier, month)):
        raise Refused(_("%(month)s is already closed.") % {"month": local(month)})
    closed = []
    for each in months:
        lines = [asdict(line) | {"day": line.day.isoformat()} for line in open_journal(supplier, each)]
        moved = LedgerEntry.objects.filter(booked_in(each), supplier=supplier).aggregate(sum=Sum("amount", default=0))
        kept = {"journal": lines, "movement": int(moved["sum"])}
        closed.append(ClosedMonth.objects.create(supplier=supplier, month=each, closed_by=actor, **kept))
    audit.record(actor, gettext_noop("Closed a month"), closed[-1], count=len(closed))
    return closed
