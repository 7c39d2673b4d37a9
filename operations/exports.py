"""What `export` writes."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce, Greatest

from billing.models import Charge, Invoice, UnbilledGas
from billing.models.charges import State
from billing.unbilled.listing import refresh
from office.batches import batched
from payments.models import LedgerEntry
from payments.stores.barcodes import invoice_barcodes
from tariffs.engine.periods import Month

Listing = tuple[Sequence[str], Iterator[Sequence[Any]]]


def _listing(records: QuerySet[Any], columns: dict[str, Any]) -> Listing:
    return list(columns), records.values_list(*columns.values()).iterator(5000)


def _named(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def charges(month: Month | None) -> Listing:
    """Leaves out charges that are only proposed in a correction."""
    found = Charge.objects.exclude(state=State.PROPOSED).filter(**{"month": month} if month else {})
    # A charge that stayed as it was when its invoice was corrected is on several. The latest counts.
    invoices = Invoice.objects.filter(cancels__isnull=True)
    first = invoices.filter(charge=OuterRef("pk")).order_by("-pk").values("pk")[:1]
    further = invoices.filter(further__charge=OuterRef("pk")).order_by("-pk").values("pk")[:1]
    latest = Greatest(Coalesce(Subquery(first), 0), Coalesce(Subquery(further), 0))
    found = found.alias(latest=latest)
    number = Subquery(Invoice.objects.filter(pk=OuterRef("latest")).values("number"))
    columns: dict[str, Any] = {
        "contract_no": "contract__number",
        **_named("kind", "month", "start", "end", "usage", "amount", "state"),
    }
    columns |= {"invoice_no": number, **_named("tax", "flags", "hold"), "item_no": "item__number"}
    return _listing(found.order_by("contract__number", "month", "id"), columns)


def invoices(month: Month | None) -> Listing:
    found = Invoice.objects.filter(**{"month": month} if month else {})
    outstanding = Coalesce("entry__open__remaining", 0, output_field=Invoice._meta.get_field("total"))
    columns = {"invoice_no": "number", "contract_no": "charge__contract__number", **_named("month", "total", "tax")}
    more = {"customer_no": "customer__number", "kind": "charge__kind", **_named("issued_on", "due_on")}
    links = {"cancels": "cancels__number", "replaces": "replaces__number", "billing_group": "group__name"}
    links["barcode"] = "id"
    headings, rows = _listing(found.order_by("id"), {**columns, "outstanding": outstanding, **more, **links})
    return headings, _with_barcodes(rows)


def _with_barcodes(rows: Iterator[Sequence[Any]]) -> Iterator[Sequence[Any]]:
    """In place of the invoice's id, which ends each row."""
    for some in batched(rows, 5000):
        barcodes = invoice_barcodes([row[-1] for row in some])
        yield from ((*row[:-1], barcodes.get(row[-1], "")) for row in some)


def ledger(month: Month | None) -> Listing:
    """By the calendar month of the entry."""
    found = LedgerEntry.objects.filter(**{"date__range": (month.first_day, month.last_day)} if month else {})
    columns = {"entry": "id", "date": "date", "supplier": "supplier__code", "customer_no": "customer__number"}
    more = {
        **_named("kind", "amount", "method", "reference"),
        "invoice_no": "invoice__number",
        **_named("reverses", "note"),
    }
    return _listing(found.order_by("id"), columns | more)


def unbilled_gas(month: Month | None) -> Listing:
    """Refreshes the list first. With a month, gives the rows that overlap it."""
    refresh()
    found = UnbilledGas.objects.filter(**{"start__lte": month.last_day, "end__gte": month.first_day} if month else {})
    columns = {"meter_no": "meter__number", **_named("start", "end", "usage", "cause")}
    more = {"supply_point_no": "meter__supply_point__number", "contract_no": "contract__number"}
    return _listing(found.order_by("meter__number", "start", "id"), columns | more)


LISTINGS = {"charges": charges, "invoices": invoices, "ledger": ledger, "unbilled-gas": unbilled_gas}
