"""The digits of a slip's barcode, and whose slip a barcode is.

Of the 21 free digits the agent takes five, for the supplier's code. Then one says what the slip is for, and fifteen
hold that record's id. Without a supplier's code the five are zeros, which is the barcode of release 0.1.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import F, Sum
from stdnum import ean

from billing.documents.pdf.barcode import slip_code
from billing.models import Invoice, OpeningBalance
from contracts.models import Contract
from office.db import in_lists
from payments.formats.stores import NO_DUE_DATE
from payments.models import Allocation, CollectionSettings, OpenItem, Reminder
from tariffs.models import Supplier

INVOICE, REMINDER, TEST = "0", "1", "9"
NO_CLIENT = "00000"
SLIP = Contract.PaymentMethod.SLIP


def barcode(supplier: Supplier, purpose: str, pk: int, due: date, amount: int, before_tax: int) -> str:
    """Empty in a trial, except on the test slips that the agent wants before the start. Those pay nothing."""
    if supplier.trial_since and purpose != TEST:
        return ""
    free = f"{supplier.slip_client or NO_CLIENT}{purpose}{pk:015d}"
    return slip_code(supplier.slip_issuer, free, due, amount, before_tax)


def credit_at_issue(invoice_ids: Iterable[int]) -> dict[int | None, int]:
    at_issue = Allocation.objects.filter(debt__invoice__in=in_lists.keys(invoice_ids), at_issue=True)
    return dict(at_issue.values_list("debt__invoice").annotate(Sum("amount")))


def last_day(invoice: Invoice) -> date | None:
    return invoice.due_on and (invoice.grace_until or invoice.due_on)


def _before_tax(invoice: Invoice, part: int) -> int:
    return part - invoice.tax * part // invoice.total


def invoice_barcode(invoice: Invoice, left: int, limit: int) -> str:
    """Empty if the invoice has no slip. `left` is what remained after credit at issue."""
    if invoice.printed["method"] != SLIP or not (0 < left <= limit and (due := last_day(invoice))):
        return ""
    supplier = invoice.supplier
    return barcode(supplier, INVOICE, invoice.pk, due, left, _before_tax(invoice, left)) if supplier.slip_issuer else ""


def invoice_barcodes(invoice_ids: Collection[int]) -> dict[int, str]:
    if not (suppliers := Supplier.objects.exclude(slip_issuer="").in_bulk()):
        return {}
    found = Invoice.objects.filter(pk__in=in_lists.keys(invoice_ids), supplier__in=suppliers, printed__method=SLIP)
    invoices, limit = found.in_bulk(), CollectionSettings.load().barcode_limit
    credit = credit_at_issue(invoices)
    for each in invoices.values():
        each.supplier = suppliers[each.supplier_id]
    return {pk: invoice_barcode(each, each.total - credit.get(pk, 0), limit) for pk, each in invoices.items()}


def _method_now(invoice: Invoice) -> str:
    payer = invoice.opening.payer if invoice.opening else invoice.payer
    return payer.payment_method if payer else ""


def old_slips(barcodes: Iterable[str]) -> dict[str, Invoice]:
    """The opening balances that were loaded with these barcodes of the old system, each by its latest invoice."""
    # Worded as the index is, so that SQLite uses it.
    openings = OpeningBalance.objects.filter(barcode__gt="", barcode__in=in_lists.codes(barcodes), kind="invoice")
    found = Invoice.with_openings.filter(opening__in=openings, cancels=None).annotate(digits=F("opening__barcode"))
    return {each.digits: each for each in found.order_by("pk")}


def reminder_barcode(reminder: Reminder, items: Sequence[OpenItem]) -> str:
    """Empty unless one of its invoices was to be paid by slip, or its payer has since moved to slips."""
    owed = [(invoice, item.remaining) for item in items if (invoice := item.entry.invoice)]
    if not (reminder.supplier.slip_issuer and reminder.pay_by):
        return ""
    by_slip = any(SLIP in (invoice.printed["method"], _method_now(invoice)) for invoice, _left in owed)
    if not (by_slip and 0 < reminder.total <= CollectionSettings.load().barcode_limit):
        return ""
    before_tax = sum(_before_tax(invoice, left) for invoice, left in owed)
    return barcode(reminder.supplier, REMINDER, reminder.pk, reminder.pay_by, reminder.total, before_tax)


class Slip(NamedTuple):
    supplier_id: int
    # None for a test slip and for an unknown one.
    customer_id: int | None = None
    invoice_ids: tuple[int, ...] = ()
    reminder_id: int | None = None
    is_test: bool = False


class Slips:
    """Recognises barcodes by every code that a supplier has had, since old slips stay in customers' hands."""

    def __init__(self) -> None:
        columns = ("id", "slip_issuer", "slip_client")
        now = list(Supplier.objects.exclude(slip_issuer="").order_by("pk").values_list(*columns))
        earlier = Supplier.history.exclude(slip_issuer="").filter(id__in=Supplier.objects.values("pk"))
        # The suppliers that digits 3 to 13 may stand for, the likeliest first.
        self.owners: defaultdict[str, list[int]] = defaultdict(list)
        for pk, issuer, client in [*now, *sorted(set(earlier.values_list(*columns)))]:
            for codes in (issuer + (client or NO_CLIENT), issuer + NO_CLIENT):
                self.owners[codes].append(pk)

    def owners_of(self, digits: str) -> list[int]:
        return self.owners.get(digits[2:13], [])

    def recognise(self, barcodes: Collection[str]) -> dict[str, Slip]:
        """An unknown one gets the supplier with its codes, or else one with its agent, or else one with any agent."""
        ids = {kind: {int(each[14:29]) for each in barcodes if each[13] == kind} for kind in (INVOICE, REMINDER)}
        invoices = Invoice.objects.filter(pk__in=in_lists.keys(ids[INVOICE])).defer("printed").in_bulk()
        letters = Reminder.objects.filter(pk__in=in_lists.keys(ids[REMINDER]), state=Reminder.State.RELEASED)
        credit = credit_at_issue(invoices)
        printed: dict[tuple[str, int], tuple[Slip, int, date | None]] = {}
        for pk, invoice in invoices.items():
            slip = Slip(invoice.supplier_id, invoice.customer_id, (pk,))
            printed[INVOICE, pk] = slip, invoice.total - credit.get(pk, 0), last_day(invoice)
        for letter in letters.prefetch_related("invoices"):
            about = tuple(sorted(each.pk for each in letter.invoices.all()))
            slip = Slip(letter.supplier_id, letter.customer_id, about, letter.pk)
            printed[REMINDER, letter.pk] = slip, letter.total, letter.pay_by
        old = {digits: Slip(it.supplier_id, it.customer_id, (it.pk,)) for digits, it in old_slips(barcodes).items()}
        return {each: self._slip(each, printed.get((each[13], int(each[14:29])))) for each in barcodes} | old

    def _slip(self, digits: str, printed: tuple[Slip, int, date | None] | None) -> Slip:
        owners = self.owners_of(digits)
        if owners and digits[-1] == ean.calc_check_digit(digits[:-1]):
            if is_test(digits):
                return Slip(owners[0], is_test=True)
            if printed:
                slip, amount, due = printed
                # Another system's slip, under the same codes, may carry a number that is one of ours too.
                same_day = due and digits[30:36] in (f"{due:%y%m%d}", NO_DUE_DATE)
                if slip.supplier_id in owners and int(digits[37:43]) == amount and same_day:
                    return slip
        return Slip((owners or self.owners.get(digits[2:8] + NO_CLIENT) or next(iter(self.owners.values())))[0])


def number_for_test(serial: int) -> int:
    """Nines all the way to the serial, so that another system's real slip is not taken for a test."""
    return int(f"{serial:02d}".rjust(15, TEST))


def is_test(digits: str) -> bool:
    return digits[13:27] == TEST * 14
