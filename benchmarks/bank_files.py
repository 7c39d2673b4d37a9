"""The files with which a bank, a card processor and a store agent would pay all of a supplier's invoices."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from django.db import connection
from django.db.models import CharField, QuerySet, Value
from django.db.models.functions import Cast, Concat, LPad
from django.utils import timezone

from contracts.models import Contract, Customer
from office.batches import batched
from office.db import guards
from office.files.tables import write_csv
from operations.demo import stores
from payments.bank_files import account_of
from payments.bank_statements import save_layout
from payments.formats.debit import DebitGroup, Result, debits_in, write_result
from payments.formats.kana import bank_name
from payments.matching import payer_code
from payments.models import CardItem, DebitRequest, LedgerEntry, OpenItem
from payments.stores.barcodes import invoice_barcodes
from tariffs.models import Supplier

STATEMENT = {"day": "取引日", "payer": "摘要", "withdrawal": "出金", "deposit": "入金", "balance": "残高"}


def pay_by(method: str, supplier: str) -> None:
    """Every contract pays that way, under numbers of its own: the copies share their originals'."""
    key = Cast("pk", CharField())
    Customer.objects.update(number=Concat(Value("B"), key))
    account = {"bank_code": "9999", "branch_code": "002", "account_type": "1", "account_name": "ミホン"}
    Contract.objects.filter(tariff__supplier__code=supplier).update(
        payment_method=method,
        mandate_state=Contract.MandateState.ACTIVE,
        mandate_no=LPad(key, 20, Value("0")),
        account_no=LPad(key, 7, Value("0")),
        card_ref=Concat(Value("SAMPLE-"), key),
        **account,
    )
    with guards.lifted(), connection.cursor() as cursor:
        # Only an invoice that was issued for a slip has a barcode, and such a one is never debited.
        cursor.execute("UPDATE billing_invoice SET printed = printed || %s::jsonb", [json.dumps({"method": method})])
        cursor.execute("VACUUM ANALYZE")


def write_answer(method: str, code: str, path: str) -> int:
    """Returns the number of its records."""
    supplier = Supplier.objects.get(code=code)
    if method == "debit":
        request = DebitRequest.objects.get()
        Path(path).write_bytes(_debit_result(request))
        return request.count
    rows = list({"card": _card_results, "slip": _store_reports, "transfer": _statement}[method](supplier))
    Path(path).write_bytes(content := "".join(write_csv(list(map(str, rows[0])), rows[1:])).encode("cp932"))
    if method == "transfer":
        save_layout(content, supplier, supplier.account_no, actor=None, bank_name="見本銀行", **STATEMENT)
    return len(rows) - 1


def _debit_result(request: DebitRequest) -> bytes:
    terms = request.supplier
    group = DebitGroup(
        consignor_code=terms.consignor_code,
        consignor_name=terms.consignor_name,
        month_day=f"{request.date:%m%d}",
        account=account_of(terms),
        debits=tuple(replace(each, result=Result.COLLECTED) for each in debits_in(bytes(request.content))),
    )
    return write_result([group])


def _card_results(supplier: Supplier) -> Iterator[tuple[object, ...]]:
    yield "list_no", "card_ref", "amount", "result"
    for row in CardItem.objects.order_by("pk").values_list("card_list", "reference", "amount"):
        yield *row, "approved"


def _unpaid(supplier: Supplier) -> QuerySet[OpenItem]:
    return OpenItem.objects.filter(supplier=supplier, remaining__gt=0).order_by("pk")


def _store_reports(supplier: Supplier) -> Iterator[tuple[object, ...]]:
    yield stores.HEADINGS
    day = f"{timezone.localdate():%Y%m%d}"
    for some in batched(_unpaid(supplier).values_list("entry__invoice", flat=True), 2000):
        for code in filter(None, invoice_barcodes(some).values()):
            yield "02", day, "1015", f"EAN{code}", "", "", "", int(code[37:43]), "01", "見本マート", "1", day, day


def _statement(supplier: Supplier) -> Iterator[tuple[object, ...]]:
    yield tuple(STATEMENT.values())
    balance, day = 0, timezone.localdate()
    for number, kana, amount in _unpaid(supplier).values_list("customer__number", "customer__kana", "remaining"):
        balance += amount
        yield day, f"{payer_code(number)} {bank_name(kana)}", "", amount, balance


def count_payments() -> int:
    return LedgerEntry.objects.filter(kind=LedgerEntry.Kind.PAYMENT).count()


STEPS = (pay_by, write_answer, count_payments)
