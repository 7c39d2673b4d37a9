"""`verify`'s checks of the ledger and the letters. Each yields a message for every problem found."""

from collections.abc import Iterator

from django.db.models import Case, Exists, F, OuterRef, Q, Subquery, Sum, When
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from billing.documents.hashed_files import read_stored
from billing.models import Invoice, OpeningBalance, Surcharge
from office.db.parts import WHOLE
from office.errors import Refused
from payments.models import Allocation, ClosedMonth, LedgerEntry, Receipt, ReceiptCounter, Reminder
from payments.models.ledger import booked_in


def _sum_of(model: type[Allocation | LedgerEntry | Surcharge], path: str) -> Coalesce:
    """The amounts of those that point to the outer query's record by this path."""
    own = (
        model.objects.filter(**{path: OuterRef("pk")}).order_by().values(path).annotate(sum=Sum("amount")).values("sum")
    )
    return Coalesce(Subquery(own), 0, output_field=LedgerEntry._meta.get_field("amount"))


def check_ledger() -> Iterator[str]:
    for check in (check_postings, check_reversals, check_balances, check_allocations):
        yield from check()


def check_postings(part: Q = WHOLE) -> Iterator[str]:
    # CASE keeps these out of the join. Joining on five columns makes PostgreSQL choose a very slow nested loop.
    same = {"amount": "total", "customer": "customer", "supplier": "supplier", "date": "issued_on"}
    posted = Case(When(Q(**{f"entry__{ours}": F(its) for ours, its in same.items()}), then=True), default=False)
    for invoice in Invoice.with_openings.alias(posted=posted).filter(part, posted=False).order_by("pk"):
        yield _("Invoice %(invoice)s is not in the ledger as it was issued.") % {"invoice": invoice}


def check_reversals(part: Q = WHOLE) -> Iterator[str]:
    reversals = LedgerEntry.objects.filter(part, kind=LedgerEntry.Kind.REVERSAL).select_related("customer")
    for entry in reversals.exclude(reverses__amount=-F("amount")).order_by("pk"):
        yield _("%(customer)s: “%(entry)s” does not mirror what it reverses.") % {
            "customer": entry.customer,
            "entry": entry,
        }


def check_balances(part: Q = WHOLE) -> Iterator[str]:
    worked = LedgerEntry.objects.filter(part).annotate(
        left=F("amount") - _sum_of(Allocation, "debt") + _sum_of(Allocation, "credit"),
        kept=Coalesce("open__remaining", 0, output_field=LedgerEntry._meta.get_field("amount")),
    )
    overdrawn = Q(amount__gte=0) & (Q(left__lt=0) | Q(left__gt=F("amount"))) | Q(amount__lt=0) & (
        Q(left__gt=0) | Q(left__lt=F("amount"))
    )
    misfiled = Q(open__isnull=False) & ~Q(open__customer=F("customer"), open__supplier=F("supplier"))
    for entry in worked.filter(~Q(left=F("kept")) | overdrawn | misfiled).select_related("customer").order_by("pk"):
        figures = {"customer": entry.customer, "entry": entry, "kept": entry.kept, "left": entry.left}
        yield (
            _("%(customer)s: the balance has %(kept)s yen of “%(entry)s” open, but the ledger gives %(left)s.")
            % figures
        )


def check_allocations(part: Q = WHOLE) -> Iterator[str]:
    same = Q(debt__customer=F("credit__customer"), debt__supplier=F("credit__supplier"))
    for each in Allocation.objects.filter(part).exclude(same).order_by("pk"):
        yield _("Allocation %(allocation)s moves money between two accounts.") % {"allocation": each}


def check_openings() -> Iterator[str]:
    """Each opening balance is carried once, as it is stored, and nothing else is booked as brought over."""
    same = {name: OuterRef(name) for name in ("supplier", "customer", "number", "issued_on")}
    carrying = Invoice.with_openings.standing().filter(opening=OuterRef("pk"), **same)
    sums = {"posted": _sum_of(LedgerEntry, "invoice__opening"), "unbilled": _sum_of(Surcharge, "invoice__opening")}
    invoiced = Q(kind=OpeningBalance.Kind.INVOICE)
    agrees = invoiced & Q(posted=F("amount"), unbilled=0) | ~invoiced & Q(posted=0, unbilled=F("amount"))
    for balance in (
        OpeningBalance.objects.alias(**sums).exclude(agrees & (Q(amount=0) | Exists(carrying))).order_by("pk")
    ):
        yield _("Opening balance %(number)s is not in the ledger as it was brought over.") % {"number": balance}
    strays = LedgerEntry.objects.filter(kind=LedgerEntry.Kind.OPENING, invoice__opening=None)
    for entry in strays.select_related("customer").order_by("pk"):
        figures = {"customer": entry.customer, "entry": entry}
        yield _("%(customer)s: “%(entry)s” belongs to no opening balance.") % figures


def check_closed_months(part: Q = WHOLE) -> Iterator[str]:
    """A kept journal still moves receivables as the ledger does."""
    for closed in ClosedMonth.objects.filter(part).select_related("supplier").order_by("pk").iterator(20):
        entries = LedgerEntry.objects.filter(booked_in(closed.month), supplier=closed.supplier_id)
        if (moved := int(entries.aggregate(sum=Sum("amount", default=0))["sum"])) != closed.movement:
            figures = {"month": closed, "kept": closed.movement, "moved": moved}
            yield _("%(month)s was closed with a movement of %(kept)s yen, but the ledger gives %(moved)s.") % figures


def check_receipts() -> Iterator[str]:
    missing = {each.number(serial) for each in ReceiptCounter.objects.all() for serial in range(1, each.last + 1)}
    for receipt in Receipt.objects.order_by("pk").iterator():
        if not receipt.copy and receipt.number not in missing:
            yield _("Receipt %(number)s is outside its series.") % {"number": receipt}
        missing.discard(receipt.number)
        stated = LedgerEntry.objects.filter(pk__in=receipt.printed["entries"], customer=receipt.customer_id)
        if receipt.total != -stated.aggregate(sum=Sum("amount", default=0))["sum"]:
            yield _("Receipt %(number)s does not agree with the ledger.") % {"number": receipt}
        try:
            read_stored(receipt.file, receipt.sha256)
        except Refused as refusal:
            yield str(refusal)
    for number in sorted(missing):
        yield _("Receipt %(number)s is missing from its series.") % {"number": number}


def check_letters() -> Iterator[str]:
    for reminder in Reminder.objects.exclude(file="").iterator():
        try:
            read_stored(reminder.file, reminder.sha256)
        except Refused as refusal:
            yield str(refusal)
