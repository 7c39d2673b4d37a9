"""An invoice's total and tax, shared out among its charges so that the parts add up exactly."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from django.db.models import QuerySet

from billing.invoices.snapshot import Carried, included, rate_of
from billing.models import Charge, Invoice
from billing.models.invoices import load_charges
from office.batches import batched


class Share(NamedTuple):
    charge: Charge
    # As `snapshot.TaxTotal` has it.
    rate: str
    # Tax included. On a credit note the signs are turned.
    total: int
    tax: int
    # Set if this is a late surcharge that the invoice carries. `charge` is then the invoice's first.
    carried: Carried | None = None


def shares(invoice: Invoice) -> list[Share]:
    """Tax is rounded once a rate, so each part gets what it adds to the tax on that rate's running total."""
    sign = -1 if invoice.cancels_id else 1
    parts = [Share(each, rate_of(each), each.amount or 0, 0) for each in invoice.charges]
    for carried in map(Carried._make, invoice.printed.get("carried", ())):
        parts.append(Share(invoice.charge, carried.rate, carried.amount, 0, carried))
    whole = {rate: sign * tax for rate, _total, tax in invoice.printed["taxes"]}
    last = {part.rate: index for index, part in enumerate(parts)}
    totals: Counter[str] = Counter()
    taxes: Counter[str] = Counter()
    for index, part in enumerate(parts):
        totals[rate := part.rate] += part.total
        so_far = whole[rate] if index == last[rate] else included(totals[rate], rate)
        parts[index] = part._replace(total=sign * part.total, tax=sign * (so_far - taxes[rate]))
        taxes[rate] = so_far
    return parts


def with_shares(invoices: QuerySet[Invoice]) -> Iterator[tuple[Invoice, list[Share]]]:
    """Each charge comes with its contract."""
    for some in batched(invoices.select_related("charge__contract").iterator(1000), 1000):
        load_charges(some)
        yield from ((invoice, shares(invoice)) for invoice in some)
