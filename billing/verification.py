"""`verify`'s checks of charges, invoices, numbers and PDFs. Each yields a message for every problem found."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, groupby
from operator import itemgetter

from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from billing.charges.explanation import FIGURES, explain
from billing.charges.items.basis import unused
from billing.documents.hashed_files import read_stored
from billing.documents.stored_pdfs import WITHOUT_PDF
from billing.invoices.issuing import gets_invoice
from billing.invoices.snapshot import Carried, totals_of
from billing.models import (
    ContractNotice,
    Invoice,
    InvoiceCharge,
    InvoiceCounter,
    InvoiceFile,
    Reissue,
    ReissueFile,
    Surcharge,
)
from billing.models.charges import Charge, Kind, State
from billing.models.invoices import load_charges
from office.batches import batched
from office.db import in_lists
from office.errors import Refused
from tariffs.engine.errors import CannotPrice
from tariffs.pricebook import PriceBook

BATCH = 2000
DECIDED = (State.APPROVED, State.CANCELLED)


def _with_documents() -> Iterator[tuple[Charge, Counter[bool]]]:
    """Each decided charge, with the number of its documents by whether they cancel another."""
    for some in batched(Charge.objects.filter(state__in=DECIDED).order_by("id").iterator(BATCH), BATCH):
        ids, documents = in_lists.keys(each.pk for each in some), defaultdict[int, Counter[bool]](Counter)
        first = Invoice.objects.filter(charge__in=ids).values_list("charge", "cancels")
        further = InvoiceCharge.objects.filter(charge__in=ids).values_list("charge", "invoice__cancels")
        for pk, cancels in (*first, *further):
            documents[pk][cancels is not None] += 1
        yield from ((charge, documents[charge.pk]) for charge in some)


def check_charges() -> Iterator[str]:
    versions = PriceBook().versions
    for charge, documents in _with_documents():
        try:
            worked = explain(charge, versions).worked
        except (AssertionError, CannotPrice, LookupError, StopIteration, ValueError):
            yield _("%(charge)s cannot be worked out from its stored inputs.") % {"charge": charge}
            continue
        for name in FIGURES:
            if getattr(charge, name) != getattr(worked, name):
                figures = {
                    "charge": charge,
                    "name": name,
                    "stored": getattr(charge, name),
                    "worked": getattr(worked, name),
                }
                yield _("%(charge)s: %(name)s is %(stored)s, but its inputs give %(worked)s.") % figures
        # Each credit note has its invoice, and an approved charge is on one more. One of 0 yen may be on none.
        expected = 2 * documents[True] + (charge.state == State.APPROVED)
        if not documents or (not documents[True] and charge.state == State.CANCELLED):
            expected = (2 if charge.state == State.CANCELLED else 1) if gets_invoice(charge, versions) else 0
        if documents.total() != expected:
            figures = {"charge": charge, "count": documents.total(), "expected": expected}
            yield _("%(charge)s has %(count)s documents instead of %(expected)s.") % figures


def check_invoices() -> Iterator[str]:
    for some in batched(Invoice.objects.select_related("charge", "cancels").order_by("id").iterator(BATCH), BATCH):
        load_charges([*some, *(each.cancels for each in some if each.cancels)])
        ids = in_lists.keys(each.pk for each in some)
        recorded = dict(
            Surcharge.objects.filter(billed_on__in=ids).order_by().values_list("billed_on").annotate(Sum("amount"))
        )
        cancelled = set(Invoice.objects.filter(cancels__in=ids).values_list("cancels", flat=True))
        for invoice in some:
            yield from _check_totals(invoice)
            stands = not invoice.cancels_id and invoice.pk not in cancelled
            if any(each.state not in ((State.APPROVED,) if stands else DECIDED) for each in invoice.charges):
                yield _("Invoice %(invoice)s is for a charge that is not approved.") % {"invoice": invoice}
            own = sum(each.amount or 0 for each in invoice.charges if each.kind != Kind.SURCHARGE)
            has_surcharges = "carried" in invoice.printed or invoice.pk in recorded
            if stands and has_surcharges and invoice.total - own != recorded.get(invoice.pk, 0):
                yield _("Invoice %(invoice)s does not carry the late surcharges recorded for it.") % {
                    "invoice": invoice
                }


def _check_totals(invoice: Invoice) -> Iterator[str]:
    if original := invoice.cancels:
        taxes = [(rate, -total, -tax) for rate, total, tax in original.printed["taxes"]]
    else:
        taxes = list(totals_of(invoice.charges, [Carried(*each) for each in invoice.printed.get("carried", ())]))
    total, tax = sum(each[1] for each in taxes), sum(each[2] for each in taxes)
    if (invoice.total, invoice.tax, list(map(tuple, invoice.printed["taxes"]))) != (total, tax, taxes):
        figures = {"invoice": invoice, "total": invoice.total, "tax": invoice.tax, "right": total, "right_tax": tax}
        yield (
            _("Invoice %(invoice)s shows %(total)s yen (tax %(tax)s), not %(right)s yen (tax %(right_tax)s).") % figures
        )
    if len(invoice.charges) != 1 + invoice.printed.get("further", 0) or (
        original and original.charges != invoice.charges
    ):
        yield _("Invoice %(invoice)s does not have the charges that it was issued with.") % {"invoice": invoice}


def check_items() -> Iterator[str]:
    """No month is billed twice, and no more of a credit is used than was given."""
    decided = Charge.objects.filter(state__in=(State.APPROVED, State.REJECTED), item__contract__isnull=False)
    rows = decided.order_by("item_id").values_list("item__number", "amount", "inputs", "state").iterator(BATCH)
    for number, theirs in groupby(rows, key=itemgetter(0)):
        months: Counter[str] = Counter()
        left = 0
        for _number, amount, inputs, state in theirs:
            months.update(inputs.get("months", ()))
            left += unused(inputs, amount, state)
        for month in sorted(month for month, count in months.items() if count > 1):
            yield _("Item %(item)s is billed more than once for %(month)s.") % {"item": number, "month": month}
        if left > 0:
            yield _("Item %(item)s is billed %(amount)s yen less than its months give.") % {
                "item": number,
                "amount": left,
            }


def check_numbers() -> Iterator[str]:
    counters = {counter.prefix: counter for counter in InvoiceCounter.objects.all()}
    # One byte for each number, since there are millions.
    found = {prefix: bytearray(counter.last - counter.first + 1) for prefix, counter in counters.items()}
    for number in Invoice.objects.values_list("number", flat=True).iterator(10 * BATCH):
        prefix, _hyphen, digits = number.rpartition("-")
        if digits.isdecimal() and (counter := counters.get(prefix)) and counter.first <= int(digits) <= counter.last:
            found[prefix][int(digits) - counter.first] = True
        else:
            yield _("Invoice %(number)s is outside its series.") % {"number": number}
    for prefix, series in sorted(found.items()):
        for serial, is_issued in enumerate(series, counters[prefix].first):
            if not is_issued:
                yield _("Invoice %(number)s is missing from its series.") % {"number": counters[prefix].number(serial)}


def check_files() -> Iterator[str]:
    for file in chain(
        *(each.objects.values_list("name", "sha256").iterator(BATCH) for each in (InvoiceFile, ReissueFile)),
        ContractNotice.objects.exclude(file="").values_list("file", "sha256").iterator(BATCH),
    ):
        try:
            read_stored(*file)
        except Refused as refusal:
            yield str(refusal)
    for invoice in (
        Invoice.objects.filter(file__isnull=True)
        .exclude(Q(delivery__state__in=WITHOUT_PDF) | Q(printed__has_key="sample"))
        .iterator(BATCH)
    ):
        yield _("Invoice %(invoice)s has no PDF, and none is on its way.") % {"invoice": invoice}
    for reissue in Reissue.objects.filter(file__isnull=True).exclude(invoice__delivery__state__in=WITHOUT_PDF):
        yield _("Invoice %(invoice)s has no PDF, and none is on its way.") % {"invoice": reissue}
