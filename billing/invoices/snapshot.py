"""The data that is copied onto an invoice when it is issued, so that later changes never alter it."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from billing.documents.pdf import fonts
from billing.models import Charge
from contracts.models import Contract, Customer
from office.printable import name_unprintable
from tariffs.engine.payment import included_tax
from tariffs.engine.working import Working
from tariffs.models import Supplier

# The columns that issuing reads.
OF_A_CUSTOMER = ("id", "number", "name", "honorific", "postal_code", "address", "email")
OF_A_SITE = ("id", "address")


class Carried(NamedTuple):
    """A late surcharge on an earlier invoice."""

    invoice_no: str
    month: str
    amount: int
    rate: str


class TaxTotal(NamedTuple):
    # Blank for what is outside the tax.
    rate: str
    total: int
    tax: int


@functools.lru_cache(maxsize=16)
def rate_text(rate: Decimal | None) -> str:
    return "" if rate is None else f"{rate.normalize():f}"


def tax_totals(amount: int, tax: int, rate: Decimal | None, carried: Iterable[Carried]) -> list[TaxTotal]:
    """Tax is rounded down once for each rate, on that rate's total."""
    own = rate_text(rate)
    if not carried:
        return [TaxTotal(own, amount, tax)]
    totals = defaultdict(int, {own: amount})
    for each in carried:
        totals[each.rate] += each.amount
    return [
        TaxTotal(key, total, tax if (key, total) == (own, amount) else _included(total, Decimal(key or 0)))
        for key, total in totals.items()
    ]


def _included(total: int, rate: Decimal) -> int:
    return included_tax("", "", total, rate, Working())


@functools.cache
def bank_names(bank_code: str, branch_code: str) -> tuple[str, str]:
    """Blank where the published list of banks lacks the code."""
    from zengin_code import Bank  # reads its whole list as it is imported

    bank = Bank.all.get(bank_code)
    branch = bank.branches.get(branch_code) if bank else None
    return bank.name if bank else "", branch.name if branch else ""


def issuer(supplier: Supplier) -> dict[str, str]:
    return {name: getattr(supplier, name) for name in ("name", "postal_code", "address", "phone", "registration_no")}


def recipient(customer: Customer) -> dict[str, str]:
    return {
        "name": customer.name,
        "honorific": customer.addressed_as,
        "postal_code": customer.postal_code,
        "address": customer.address,
    }


def parties(charge: Charge, customer: Customer, supplier: Supplier, tariff_name: str) -> dict[str, Any]:
    contract = charge.contract
    # If the contract has passed to a new customer, its payment method is not this invoice's customer's.
    method = contract.payment_method if customer.id == contract.customer_id else Contract.PaymentMethod.TRANSFER
    copied: dict[str, Any] = {
        "issuer": issuer(supplier),
        "recipient": recipient(customer),
        "customer_no": customer.number,
        "contract_no": contract.number,
        "site": contract.supply_point.address,
        "tariff": tariff_name,
        "method": str(method),
    }
    if method == Contract.PaymentMethod.DEBIT:
        copied["account"] = [contract.bank_code, contract.branch_code, contract.account_type, contract.account_no[-3:]]
    elif method != Contract.PaymentMethod.CARD and supplier.has_account:
        copied["account"] = supplier_account(supplier)
    return copied


def supplier_account(supplier: Supplier) -> list[str]:
    return [*(getattr(supplier, name) for name in Supplier.ACCOUNT_FIELDS), supplier.bank_name, supplier.branch_name]


def obstacles(charge: Charge, supplier: Supplier) -> Iterator[str]:
    """Reasons why the invoice could not be printed. Checked before an invoice number is allocated."""
    if not supplier.can_invoice:
        yield _("Enter the registration number and the address of %(supplier)s first.") % {"supplier": supplier}
    contract = charge.contract
    customer = contract.customer
    texts = (customer.name, customer.address, contract.supply_point.address, supplier.name, supplier.address)
    if missing := fonts.unprintable("".join(texts)):
        yield name_unprintable(missing)
