"""Copying an office's customers, with all their history, inside the database."""

from typing import Any

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.models import F, Max, Model

from billing.models import Charge, Delivery, Invoice, InvoiceCharge, InvoiceCounter, Item
from contracts.models import Contract, ContractOption, ContractYear, Customer, Meter, Reading, SupplyPoint
from office.db import guards
from payments.models import Allocation, LedgerEntry, OpenItem

MASTERS: tuple[type[Model], ...] = (Customer, SupplyPoint, Meter, Contract, ContractOption, ContractYear, Item)
MONTHLY: tuple[type[Model], ...] = (
    Reading,
    Charge,
    Invoice,
    InvoiceCharge,
    Delivery,
    LedgerEntry,
    Allocation,
    OpenItem,
)
# Each copy goes on with the series, as `verify` expects. A number has at least six digits.
_SERIAL = "CAST(substr(number, length(number) - 5) AS bigint) + copy * last"
NEXT_IN_SERIES = f"""(
    SELECT prefix || '-' || CASE WHEN {_SERIAL} < 1000000
        THEN substr(CAST(1000000 + {_SERIAL} AS text), 2) ELSE CAST({_SERIAL} AS text) END
    FROM {InvoiceCounter._meta.db_table} WHERE prefix = substr(number, 1, length(number) - 7)
)"""


def multiply(times: int, slices: int) -> None:
    """Monthly rows are copied in `slices` by age, so that they lie on disk as they would after so many months."""
    highest = {model: model._default_manager.aggregate(top=Max("pk"))["top"] or 0 for model in (*MASTERS, *MONTHLY)}
    with guards.lifted(), transaction.atomic(), connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            # The originals passed their foreign-key checks, which would be most of the time.
            cursor.execute("SET LOCAL session_replication_role = replica")
        for model, top in highest.items():
            parts = 1 if model in MASTERS else max(slices, 1)
            for part in range(parts if times > 1 else 0):
                cursor.execute(_copy(model, highest), [times - 1, top * part // parts, top * (part + 1) // parts])
        for statement in connection.ops.sequence_reset_sql(no_style(), list(highest)):
            cursor.execute(statement)
        InvoiceCounter.objects.update(last=F("last") * times)


def _copy(model: type[Model], highest: dict[type[Model], int]) -> str:
    quote, opts = connection.ops.quote_name, model._meta

    def copied(field: Any) -> str:
        column = quote(field.column)
        keyed_by = field.related_model or (model if field.primary_key else None)
        if keyed_by in highest:
            return f"{column} + CAST(copy AS bigint) * {highest[keyed_by]}"
        if model is Invoice and field.name == "number":
            return NEXT_IN_SERIES
        return f"{column} || '-' || copy" if field.name in ("number", "search_key") else column

    columns, key = ", ".join(quote(field.column or "") for field in opts.concrete_fields), quote(opts.pk.column or "")
    return f"""
        WITH RECURSIVE copies(copy) AS (SELECT 1 UNION ALL SELECT copy + 1 FROM copies WHERE copy < %s)
        INSERT INTO {opts.db_table} ({columns})
        SELECT {", ".join(map(copied, opts.concrete_fields))} FROM copies CROSS JOIN {opts.db_table}
        WHERE {key} > %s AND {key} <= %s ORDER BY copy, {key}"""
