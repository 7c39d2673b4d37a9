"""`verify`'s checks of charges, invoices, numbers and PDFs. Each yields a message for every problem found."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter, itemgetter

from django.db.models import F, Q, QuerySet, Sum
from django.utils.translation import gettext as _

from billing.charges.explanation import FIGURES, explain
from billing.charges.gas.basis import stored_basis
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
from billing.models.charges import Charge, Kind, State, state_in
from billing.models.invoices import load_charges
from office.batches import batched
from office.db import in_lists
from office.db.parts import WHOLE
from office.errors import Refused
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month
from tariffs.pricebook import PriceBook

BATCH = 2000
DECIDED = (State.APPROVED, State.CANCELLED)
# About 25 MB.
MOST_REMEMBERED = 200_000
_figures = attrgetter(*FIGURES)


def _with_documents(part: Q) -> Iterator[tuple[Charge, Counter[bool]]]:
    """Each decided charge, with the number of its documents by whether they cancel another."""
    for some in batched(Charge.objects.filter(part, state_in(*DECIDED)).order_by("id").iterator(BATCH), BATCH):
        ids, documents = in_lists.keys(each.pk for each in some), defaultdict[int, Counter[bool]](Counter)
        first = Invoice.objects.filter(charge__in=ids).values_list("charge", "cancels")
        further = InvoiceCharge.objects.filter(charge__in=ids).values_list("charge", "invoice__cancels")
        for pk, cancels in (*first, *further):
            documents[pk][cancels is not None] += 1
        yield from ((charge, documents[charge.pk]) for charge in some)


def check_charges() -> Iterator[str]:
    return ChargeCheck()(WHOLE)


class ChargeCheck:
    """Remembers the gas charges that were right, so that one with the same inputs and figures is not priced again."""

    def __init__(self) -> None:
        self._versions = PriceBook().versions
        self._right: set[bytes] = set()

    def __call__(self, part: Q) -> Iterator[str]:
        for charge, documents in _with_documents(part):
            try:
                worked = self._worked(charge)
            except (AssertionError, CannotPrice, LookupError, StopIteration, ValueError):
                yield _("%(charge)s cannot be worked out from its stored inputs.") % {"charge": charge}
                continue
            for name, stored, right in zip(FIGURES, _figures(charge), _figures(worked), strict=True):
                if stored != right:
                    figures = {"charge": charge, "name": name, "stored": stored, "worked": right}
                    yield _("%(charge)s: %(name)s is %(stored)s, but its inputs give %(worked)s.") % figures
            # Each credit note has its invoice, and an approved charge is on one more. One of 0 yen may be on none.
            expected = 2 * documents[True] + (charge.state == State.APPROVED)
            if not documents or (not documents[True] and charge.state == State.CANCELLED):
                expected = (2 if charge.state == State.CANCELLED else 1) if gets_invoice(charge, self._versions) else 0
            if documents.total() != expected:
                figures = {"charge": charge, "count": documents.total(), "expected": expected}
                yield _("%(charge)s has %(count)s documents instead of %(expected)s.") % figures

    def _worked(self, charge: Charge) -> Charge:
        if charge.kind != Kind.GAS:
            return explain(charge, self._versions).worked
        stored_basis(charge)  # the dials do not affect the price, but must still be readable
        priced = charge.inputs | {"dials": None, "sub_dials": None}
        key = hashlib.sha256(repr((priced, _figures(charge))).encode()).digest()
        if key in self._right:
            return charge
        worked = explain(charge, self._versions).worked
        if _figures(worked) == _figures(charge):
            if len(self._right) >= MOST_REMEMBERED:
                self._right.clear()
            self._right.add(key)
        return worked


def check_invoices(part: Q = WHOLE) -> Iterator[str]:
    invoices = Invoice.objects.filter(part).select_related("charge", "cancels")
    for some in batched(invoices.order_by("id").iterator(BATCH), BATCH):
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


class _Series:
    """Which numbers were found. One byte for each, since there are millions."""

    def __init__(self) -> None:
        self.counters = {counter.prefix: counter for counter in InvoiceCounter.objects.all()}
        self.found = {prefix: bytearray(each.last - each.first + 1) for prefix, each in sorted(self.counters.items())}

    def tick_off(self, invoices: QuerySet[Invoice]) -> Iterator[str]:
        for number in invoices.order_by(F("pk") + 0).values_list("number", flat=True).iterator(10 * BATCH):
            prefix, _hyphen, digits = number.rpartition("-")
            counter = self.counters.get(prefix)
            if digits.isdecimal() and counter and counter.first <= int(digits) <= counter.last:
                self.found[prefix][int(digits) - counter.first] = True
            else:
                yield _("Invoice %(number)s is outside its series.") % {"number": number}

    def gaps(self) -> Iterator[tuple[InvoiceCounter, range]]:
        for prefix, found in self.found.items():
            counter = self.counters[prefix]
            for gap in re.finditer(b"\0+", found):
                yield counter, range(counter.first + gap.start(), counter.first + gap.end())


def _missing(counter: InvoiceCounter, serials: Iterable[int]) -> Iterator[str]:
    for serial in serials:
        yield _("Invoice %(number)s is missing from its series.") % {"number": counter.number(serial)}


def check_numbers() -> Iterator[str]:
    series = _Series()
    yield from series.tick_off(Invoice.objects.all())
    for counter, gap in series.gaps():
        yield from _missing(counter, gap)


def check_numbers_of(month: Month) -> Iterator[str]:
    """The month's own, and the number before and after each. Other months' invoices lie between them."""
    series = _Series()
    yield from series.tick_off(Invoice.objects.filter(month=month))
    neighbours = (
        (counter, serial)
        for counter, gap in series.gaps()
        for serial in sorted({gap[0], gap[-1]})
        if serial == gap[0] != counter.first or serial == gap[-1] != counter.last
    )
    for some in batched(neighbours, BATCH):
        numbers = in_lists.codes(counter.number(serial) for counter, serial in some)
        issued = set(Invoice.objects.filter(number__in=numbers).values_list("number", flat=True))
        for counter, serial in some:
            if counter.number(serial) not in issued:
                yield from _missing(counter, [serial])


def check_files() -> Iterator[str]:
    yield from check_hashes(InvoiceFile)
    yield from check_hashes(ReissueFile)
    yield from check_notices()
    yield from check_invoices_have_pdfs()
    yield from check_reissues_have_pdfs()


def check_hashes(model: type[InvoiceFile | ReissueFile], part: Q = WHOLE) -> Iterator[str]:
    return _unreadable(model.objects.filter(part).order_by("pk").values_list("name", "sha256").iterator(BATCH))


def check_notices(part: Q = WHOLE) -> Iterator[str]:
    notices = ContractNotice.objects.filter(part).exclude(file="").order_by("pk")
    return _unreadable(notices.values_list("file", "sha256").iterator(BATCH))


def _unreadable(files: Iterable[tuple[str, str]]) -> Iterator[str]:
    for file in files:
        try:
            read_stored(*file)
        except Refused as refusal:
            yield str(refusal)


def check_invoices_have_pdfs(part: Q = WHOLE) -> Iterator[str]:
    excused = Q(delivery__state__in=WITHOUT_PDF) | Q(printed__has_key="sample")
    for invoice in Invoice.objects.filter(part, file__isnull=True).exclude(excused).order_by("pk").iterator(BATCH):
        yield _("Invoice %(invoice)s has no PDF, and none is on its way.") % {"invoice": invoice}


def check_reissues_have_pdfs(part: Q = WHOLE) -> Iterator[str]:
    reissues = Reissue.objects.filter(part, file__isnull=True).exclude(invoice__delivery__state__in=WITHOUT_PDF)
    for reissue in reissues.order_by("pk"):
        yield _("Invoice %(invoice)s has no PDF, and none is on its way.") % {"invoice": reissue}
