"""A customer's accounts, one with each supplier: which one is meant, its balance and its statement."""

from collections import Counter
from typing import NamedTuple

from django.db.models import Q, Sum
from django.utils.translation import gettext as _

from billing.models import Invoice
from contracts.models import Customer
from office.errors import Refused
from payments.models import Allocation, LedgerEntry, OpenItem
from tariffs.models import Supplier


class Line(NamedTuple):
    entry: LedgerEntry
    balance: int


def suppliers_of(customer: Customer) -> list[Supplier]:
    """The suppliers that the customer has a contract with, or invoices from (as after passing a contract on)."""
    contracted, invoiced = customer.contracts.values("tariff__supplier"), customer.invoices.values("supplier")
    return list(Supplier.objects.filter(Q(pk__in=contracted) | Q(pk__in=invoiced)))


def parties(customer: Customer | None, supplier: Supplier | None, invoice: Invoice | None) -> tuple[Customer, Supplier]:
    """Works out the payment's customer and supplier from whichever of the three arguments are given."""
    if invoice:
        if (customer and customer.pk != invoice.customer_id) or (supplier and supplier.pk != invoice.supplier_id):
            raise Refused(_("Invoice %(invoice)s is not this customer's with this supplier.") % {"invoice": invoice})
        return invoice.customer, invoice.supplier
    if not customer:
        raise Refused(_("Give the invoice or the customer."))
    theirs = suppliers_of(customer)
    if supplier and supplier not in theirs:
        raise Refused(
            _("%(customer)s has no contract with %(supplier)s.") % {"customer": customer, "supplier": supplier}
        )
    if not theirs:
        raise Refused(_("%(customer)s has no contract.") % {"customer": customer})
    if not supplier and len(theirs) > 1:
        raise Refused(_("%(customer)s buys from several suppliers. Say which was paid.") % {"customer": customer})
    return customer, supplier or theirs[0]


def invoice_called(number: str, customer: Customer | None = None, supplier: Supplier | None = None) -> Invoice | None:
    """Kenshin's own, or an opening balance. The customer and the supplier choose between those that share a number."""
    called = Invoice.with_openings.numbered(number, number.upper()).filter(Q(opening=None) | Q(opening__kind="invoice"))
    # Of a corrected opening balance, the latest.
    found = list({each.opening_id: each for each in called.order_by("pk")}.values())
    if customer:
        found = [each for each in found if each.customer_id == customer.pk] or found
    if supplier:
        found = [each for each in found if each.supplier_id == supplier.pk] or found
    if len(found) > 1:
        raise Refused(_("Several invoices have the number %(number)s. Give the supplier too.") % {"number": number})
    return found[0] if found else None


def balances(customer: Customer) -> dict[int, int]:
    """By supplier. A negative one is the customer's credit, and a settled account has none."""
    sums = OpenItem.objects.filter(customer=customer).order_by().values_list("supplier").annotate(Sum("remaining"))
    return {supplier_id: int(balance) for supplier_id, balance in sums}


def statement(customer: Customer, supplier: Supplier, latest: int) -> list[Line]:
    """The latest entries, newest first, each with the balance that it left."""
    entries = LedgerEntry.objects.filter(customer=customer, supplier=supplier)
    balance, lines = int(entries.aggregate(sum=Sum("amount", default=0))["sum"]), []
    for entry in entries.select_related("invoice", "about", "reverses").order_by("-date", "-id")[:latest]:
        lines.append(Line(entry, balance))
        balance -= entry.amount
    return lines


def set_against(entry: LedgerEntry) -> dict[LedgerEntry, int]:
    """The credits allocated to a debt, or the debts that a credit is allocated to, with the amounts."""
    net: Counter[LedgerEntry] = Counter()
    allocations = Allocation.objects.filter(Q(debt=entry) | Q(credit=entry)).order_by("id")
    for each in allocations.select_related("debt__invoice", "credit__invoice"):
        net[each.credit if each.debt_id == entry.pk else each.debt] += each.amount
    return +net


def outstanding(entry: LedgerEntry) -> int:
    return OpenItem.objects.filter(entry=entry).values_list("remaining", flat=True).first() or 0


def unpaid(invoice: Invoice) -> int:
    return outstanding(invoice.entry)
