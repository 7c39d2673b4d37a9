"""The data that is copied onto an invoice when it is issued, so that later changes never alter it."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from billing.documents.pdf import fonts
from billing.models import Charge
from contracts.models import Contract, Customer
from office.printable import name_unprintable
from tariffs.models import Supplier
from tariffs.pricebook import PriceBook

# The columns that issuing reads.
OF_A_CUSTOMER = ("id", "number", "name", "honorific", "postal_code", "address", "email")
OF_A_SITE = ("id", "number", "address")


class Carried(NamedTuple):
    """A late surcharge on an earlier invoice."""

    invoice_no: str
    month: str
    amount: int
    rate: str


class TaxTotal(NamedTuple):
    # For an item that bears no tax, `exempt` or `outside`. Blank for anything else that bears none.
    rate: str
    total: int
    tax: int


@functools.lru_cache(maxsize=16)
def rate_text(rate: Decimal | None) -> str:
    return "" if rate is None else f"{rate.normalize():f}"


def rate_of(charge: Charge) -> str:
    return charge.inputs["tax"] if charge.item_id and charge.tax_rate is None else rate_text(charge.tax_rate)


def is_taxed(rate: str) -> bool:
    return rate[:1].isdigit()


def tax_totals(amount: int, tax: int, rate: Decimal | None, carried: Iterable[Carried]) -> list[TaxTotal]:
    """For one amount, and the surcharges carried with it."""
    return totals_by_rate([TaxTotal(rate_text(rate), amount, tax)], carried)


def totals_of(charges: Iterable[Charge], carried: Iterable[Carried]) -> list[TaxTotal]:
    return totals_by_rate([TaxTotal(rate_of(each), each.amount or 0, each.tax or 0) for each in charges], carried)


def totals_by_rate(parts: list[TaxTotal], carried: Iterable[Carried]) -> list[TaxTotal]:
    """Tax is rounded down once for each rate, on that rate's total. A part that is the whole total keeps its own."""
    if len(parts) == 1 and not carried:
        return parts
    totals: defaultdict[str, int] = defaultdict(int)
    for rate, amount in (*(each[:2] for each in parts), *((each.rate, each.amount) for each in carried)):
        totals[rate] += amount
    own = {each[:2]: each.tax for each in reversed(parts)}
    return [TaxTotal(rate, total, own.get((rate, total), included(total, rate))) for rate, total in totals.items()]


def included(total: int, rate: str) -> int:
    """The tax in a total, cut to 1 yen towards zero."""
    if not is_taxed(rate):
        return 0
    tax, base = Decimal(rate).as_integer_ratio()
    return abs(total) * tax // (base + tax) * (1 if total > 0 else -1)


@functools.cache
def bank_names(bank_code: str, branch_code: str) -> tuple[str, str]:
    """Blank where the published list of banks lacks the code."""
    from zengin_code import Bank  # reads its whole list as it is imported

    bank = Bank.all.get(bank_code)
    branch = bank.branches.get(branch_code) if bank else None
    return bank.name if bank else "", branch.name if branch else ""


def issuer(supplier: Supplier) -> dict[str, str]:
    """Every sheet names its issuer, so this is also what marks the papers of a trial."""
    named = {name: getattr(supplier, name) for name in ("name", "postal_code", "address", "phone", "registration_no")}
    return named | {"trial": supplier.folder} if supplier.trial_since else named


def recipient(customer: Customer) -> dict[str, str]:
    return {
        "name": customer.name,
        "honorific": customer.addressed_as,
        "postal_code": customer.postal_code,
        "address": customer.address,
    }


class Site(NamedTuple):
    """One contract on a group's invoice."""

    contract_no: str
    address: str
    tariff: str
    supply_point_no: str


def sites(charges: Sequence[Charge], book: PriceBook) -> dict[str, Site]:
    """By the contract's id, as text."""
    return {
        str(each.id): Site(
            each.number, each.supply_point.address, book.tariffs[each.tariff_id].name, each.supply_point.number
        )
        for each in (charge.contract for charge in charges)
    }


def parties(
    charge: Charge, customer: Customer, supplier: Supplier, tariff_name: str, payer: Contract | None = None
) -> dict[str, Any]:
    """`payer` says how the invoice is paid, if the charge's own contract does not."""
    contract = payer or charge.contract
    # If the contract has passed to a new customer, its payment method is not this invoice's customer's.
    method = contract.pays_by if customer.id == contract.customer_id else Contract.PaymentMethod.TRANSFER
    copied: dict[str, Any] = {
        "issuer": issuer(supplier),
        "recipient": recipient(customer),
        "customer_no": customer.number,
        "contract_no": charge.contract.number,
        "site": charge.contract.supply_point.address,
        "supply_point_no": charge.contract.supply_point.number,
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
