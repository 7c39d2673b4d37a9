"""`verify`'s checks of charges, invoices, numbers and PDFs. Each yields a message for every problem found."""

from collections.abc import Iterator

from django.db.models import Count, Q, Sum
from django.utils.translation import gettext as _

from billing.charges.explanation import FIGURES, explain
from billing.documents.hashed_files import read_stored
from billing.documents.stored_pdfs import WITHOUT_PDF
from billing.invoices.issuing import gets_invoice
from billing.invoices.snapshot import Carried, tax_totals
from billing.models import Invoice, InvoiceCounter, InvoiceFile
from billing.models.charges import Charge, Kind, State
from office.errors import Refused
from tariffs.engine.errors import CannotPrice
from tariffs.pricebook import PriceBook

BATCH = 2000


def check_charges() -> Iterator[str]:
    versions = PriceBook().versions
    documents = Count("invoices")
    for charge in (
        Charge.objects.filter(state__in=(State.APPROVED, State.CANCELLED)).annotate(documents=documents).iterator(BATCH)
    ):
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
        expected = (2 if charge.state == State.CANCELLED else 1) if gets_invoice(charge, versions) else 0
        if charge.documents != expected:
            figures = {"charge": charge, "count": charge.documents, "expected": expected}
            yield _("%(charge)s has %(count)s documents instead of %(expected)s.") % figures


def check_invoices() -> Iterator[str]:
    for invoice in Invoice.objects.select_related("charge", "cancels").defer("charge__inputs").iterator(BATCH):
        charge, original = invoice.charge, invoice.cancels
        if original:
            taxes = [(rate, -total, -tax) for rate, total, tax in original.printed["taxes"]]
        else:
            carried = [Carried(*each) for each in invoice.printed.get("carried", ())]
            taxes = list(tax_totals(charge.amount or 0, charge.tax or 0, charge.tax_rate, carried))
        total, tax = sum(each[1] for each in taxes), sum(each[2] for each in taxes)
        if (invoice.total, invoice.tax, list(map(tuple, invoice.printed["taxes"]))) != (total, tax, taxes):
            figures = {"invoice": invoice, "total": invoice.total, "tax": invoice.tax, "right": total, "right_tax": tax}
            yield (
                _("Invoice %(invoice)s shows %(total)s yen (tax %(tax)s), not %(right)s yen (tax %(right_tax)s).")
                % figures
            )
        if charge.state not in (State.APPROVED, State.CANCELLED):
            yield _("Invoice %(invoice)s is for a charge that is not approved.") % {"invoice": invoice}
    carrying = Invoice.objects.filter(
        Q(printed__has_key="carried") | Q(carried__isnull=False), charge__state=State.APPROVED
    )
    for invoice in (
        Invoice.objects.filter(pk__in=carrying).annotate(recorded=Sum("carried__amount")).select_related("charge")
    ):
        own = 0 if invoice.charge.kind == Kind.SURCHARGE else invoice.charge.amount or 0
        if invoice.total - own != (invoice.recorded or 0):
            yield _("Invoice %(invoice)s does not carry the late surcharges recorded for it.") % {"invoice": invoice}


def check_numbers() -> Iterator[str]:
    counters = {counter.prefix: counter for counter in InvoiceCounter.objects.all()}
    # One byte for each number, since there are millions.
    found = {prefix: bytearray(counter.last) for prefix, counter in counters.items()}
    for number in Invoice.objects.values_list("number", flat=True).iterator(10 * BATCH):
        prefix, _hyphen, digits = number.rpartition("-")
        if digits.isdecimal() and 1 <= int(digits) <= len(found.get(prefix, b"")):
            found[prefix][int(digits) - 1] = True
        else:
            yield _("Invoice %(number)s is outside its series.") % {"number": number}
    for prefix, series in sorted(found.items()):
        for serial, is_issued in enumerate(series, 1):
            if not is_issued:
                yield _("Invoice %(number)s is missing from its series.") % {"number": counters[prefix].number(serial)}


def check_files() -> Iterator[str]:
    for file in InvoiceFile.objects.iterator(BATCH):
        try:
            read_stored(file.name, file.sha256)
        except Refused as refusal:
            yield str(refusal)
    for invoice in (
        Invoice.objects.filter(file__isnull=True)
        .exclude(Q(delivery__state__in=WITHOUT_PDF) | Q(printed__has_key="sample"))
        .iterator(BATCH)
    ):
        yield _("Invoice %(invoice)s has no PDF, and none is on its way.") % {"invoice": invoice}
