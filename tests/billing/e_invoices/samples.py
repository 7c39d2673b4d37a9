"""Invoices of every kind, issued by the real functions, and unsaved ones of any total."""

from decimal import Decimal
from xml.etree import ElementTree

from billing.charges.one_offs import add_manual_charge
from billing.invoices.snapshot import included, totals_of
from billing.models import Charge, Invoice
from contracts.models import Customer
from tariffs.models import Supplier
from tests.billing import making as billing
from tests.billing.bills.making import close, home, item, one_off, shops
from tests.billing.price_tools.history import flat, tariff
from tests.billing.test_compensation import winter
from tests.contracts.making import contract, day, end, fresh
from tests.payments import making as payments
from tests.tariffs.plans import INTEREST

CORPORATE_NO = "7000000000002"
TAXES = {"0.1": "standard", "0.08": "reduced", "exempt": "exempt", "outside": "outside"}


def gas_with_items():
    owner = home(35, **payments.DEBIT)
    for tax, amount in zip(TAXES.values(), (330, 1093, 500, 200), strict=True):
        item(owner, amount, tax=tax, name=f"見本 <{tax}> & Co.")
    one_off(owner, -401, name="見本値引き")
    (invoice,) = close("2025-05")
    payments.correct(invoice, 5, "2025-05-20")


def zero_total():
    one_off(home(35), -9000)
    close("2025-05")


def group():
    members = shops([35], [10], [0], payment_method="card")
    Customer.objects.update(corporate_no=CORPORATE_NO)
    item(members[1])
    close("2025-05")
    billing.reread(members[1], "2025-05-10", value=115)
    billing.correct(members[1])


def paying_late(owner):
    """The first surcharge is carried, and the second has a bill of its own."""
    payments.pay(first := payments.bill(owner, usage=50), first.total, "2025-07-11")
    end(owner, "2025-06-12", 200)
    payments.pay(last := payments.issue(owner, "2025-06-12"), last.total, "2025-09-01")
    payments.approve_drafts(owner, "2025-09-02")


def surcharges():
    paying_late(payments.home())


def interest():
    tariff("interest", flat(1000, 200, payment=INTEREST))
    paying_late(contract("interest"))


def compensation():
    winter(14)
    billing.settle("2025-12")
    billing.approve_all()


def one_offs():
    owner = payments.home(payment_method="slip")
    Supplier.objects.update(bank_code="", branch_code="", account_type="", account_no="")
    for treatment in ("included", "added", "outside"):
        for amount in (1000, -1000):
            values = {"description": "見本工事", "amount": amount, "treatment": treatment, "day": day("2025-05-12")}
            billing.approve_one(add_manual_charge(owner, **values, reason="Sample", actor=None))


KINDS = (gas_with_items, zero_total, group, surcharges, interest, compensation, one_offs)


def issued(kind):
    kind()
    return list(Invoice.objects.order_by("pk"))


def with_amounts(model, *amounts):
    """An unsaved copy of an invoice, whose charges are those pairs of a rate and an amount."""
    invoice = Invoice(number=model.number, month=model.month, issued_on=model.issued_on, due_on=model.due_on)
    invoice.customer, invoice.charges = model.customer, []
    for rate, amount in amounts:
        charge = Charge(kind="item", item_id=1, month=model.month, start=model.issued_on, end=model.issued_on)
        charge.amount, charge.tax, charge.inputs = amount, included(amount, rate), {"tax": TAXES[rate]}
        charge.tax_rate = Decimal(rate) if rate[0].isdigit() else None
        invoice.charges.append(charge)
    invoice.printed = model.printed | {"taxes": (taxes := totals_of(invoice.charges, []))}
    invoice.total, invoice.tax = sum(each.total for each in taxes), sum(each.tax for each in taxes)
    return invoice


def every_remainder():
    """Each rate alone, small and large, and then each pair of remainders, with lines of both signs."""
    model = fresh(payments.bill(payments.home()))
    for sign in (1, -1):
        for rate, modulus in (("0.1", 11), ("0.08", 27)):
            for total in (*range(modulus), *range(10**11, 10**11 + modulus)):
                yield with_amounts(model, (rate, sign * total))
    for sign, other in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
        for standard in range(1000, 1011):
            for reduced in range(500, 527):
                taxed = ("0.1", sign * standard), ("0.08", other * reduced), ("0.1", -sign * 337)
                yield with_amounts(model, *taxed, ("exempt", 82), ("outside", -50))


def texts(content, path):
    root = ElementTree.fromstring(content)
    return [each.text for each in root.iterfind("/".join(f"{{*}}{name}" for name in path.split("/")))]


def figures(content, path):
    return [int(each) for each in texts(content, path)]
