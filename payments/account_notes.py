"""What an invoice says of its account: the last receipt, and what earlier bills still lack.

Both go by the entries before the invoice's own, so a PDF that is made late says the same.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from django.db.models import F, OuterRef, Subquery, Sum

from billing.documents.content import wording
from billing.documents.pdf.page import Reference, Sheet
from billing.models import Invoice
from billing.models.charges import MONTHLY
from office.batches import grouped
from office.db import in_lists
from payments.models import Allocation, LedgerEntry

Kind = LedgerEntry.Kind
# An older payment is not last month's, and an older invoice is past its due date.
RECENT = timedelta(100)


def account_notes(invoices: Sequence[Invoice]) -> Callable[[Invoice, Sheet], Sheet]:
    # A correction moves payments between invoices as it is issued, so neither figure would be settled.
    ordinary = [each for each in invoices if each.charge.kind in MONTHLY and not (each.cancels_id or each.replaces_id)]
    found = dict(_references(ordinary)) if ordinary else {}
    return lambda invoice, sheet: replace(sheet, references=(*found.get(invoice.pk, ()), *sheet.references))


def _references(invoices: list[Invoice]) -> Iterator[tuple[int, list[Reference]]]:
    before = LedgerEntry.objects.filter(
        customer=OuterRef("customer"), supplier=OuterRef("supplier"), pk__lt=OuterRef("pk")
    )
    own = LedgerEntry.objects.filter(invoice__in=in_lists.keys(each.pk for each in invoices)).annotate(
        balance=Subquery(before.values("customer").annotate(sum=Sum("amount")).values("sum"))
    )
    entries = {pk: (entry_id, balance or 0) for pk, entry_id, balance in own.values_list("invoice", "id", "balance")}
    theirs = LedgerEntry.objects.filter(customer__in=in_lists.keys(each.customer_id for each in invoices))
    rows: Any = theirs.annotate(month=F("invoice__month"), due_on=F("invoice__due_on")).values_list(
        "id",
        "customer_id",
        "supplier_id",
        "kind",
        "date",
        "amount",
        "method",
        "reverses_id",
        "month",
        "due_on",
        named=True,
    )
    since = min(each.issued_on for each in invoices) - RECENT
    by_customer = grouped(rows.filter(date__gte=since), "customer_id")
    recent, current = {}, {}
    for invoice in (each for each in invoices if each.pk in entries):
        recent[invoice] = [
            row
            for row in by_customer[invoice.customer_id]
            if row.supplier_id == invoice.supplier_id and row.id < entries[invoice.pk][0]
            if row.date >= invoice.issued_on - RECENT
        ]
        current[invoice] = {row.id: row.amount for row in recent[invoice] if _is_current(row, invoice)}
    debts = {pk for each in current.values() for pk in each}
    allocations = grouped(Allocation.objects.filter(debt__in=in_lists.keys(debts)) if debts else (), "debt_id")
    for invoice, beside in current.items():
        entry_id, balance = entries[invoice.pk]
        paid = sum(
            each.amount
            for pk in beside
            for each in allocations[pk]
            if each.credit_id < entry_id and each.date <= invoice.issued_on
        )
        earlier = [row for row in recent[invoice] if row.id not in beside]
        yield invoice.pk, [*_receipt(earlier), *_unpaid(balance - sum(beside.values()) + paid)]


def _is_current(row: Any, invoice: Invoice) -> bool:
    """Whether it is a bill of the same round, such as another site's, which nobody could call unpaid yet."""
    if row.kind != Kind.INVOICE:
        return False
    not_due = row.month >= invoice.month and row.due_on and row.due_on >= invoice.issued_on
    return bool(not_due or row.date == invoice.issued_on)


def _receipt(rows: list[Any]) -> Iterator[Reference]:
    """What has come in since the last bill."""
    last_bill = max((row.id for row in rows if row.kind == Kind.INVOICE), default=0)
    undone = {row.reverses_id for row in rows}
    received = (row for row in rows if row.kind == Kind.PAYMENT and row.method != LedgerEntry.BANK_FEE)
    if paid := [row for row in received if row.id > last_bill and row.id not in undone]:
        yield Reference(
            label="前回のお支払い",
            value=f"{-sum(row.amount for row in paid):,}円",
            detail=wording.day(max(row.date for row in paid)) + (f" ほか{len(paid) - 1}件" if paid[1:] else " 領収"),
        )


def _unpaid(amount: int) -> Iterator[Reference]:
    if amount > 0:
        yield Reference(label="前回までの未入金額", value=f"{amount:,}円", detail="今回のご請求金額には含みません")
