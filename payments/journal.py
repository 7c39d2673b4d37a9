"""A supplier's month as journal lines, one for each day and kind. They move receivables exactly as the ledger does."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date

from django.db.models import Sum
from django.db.models.functions import Coalesce

from billing.models.charges import Kind
from billing.sheets.wording import percent
from payments.formats.yayoi import OUT_OF_SCOPE, JournalLine, Side
from payments.models import CollectionSettings, LedgerEntry
from payments.month_end import taxed_sales
from tariffs.engine.periods import Month
from tariffs.models import Supplier

METHODS = {"debit": "口座振替", "transfer": "振込", "slip": "払込票", "card": "カード", "cash": "現金", "": ""}
SUMMARIES = {"payment": "入金", "refund": "返金", "write_off": "貸倒れ"}


def journal(supplier: Supplier, month: Month) -> list[JournalLine]:
    names = CollectionSettings.load()
    return sorted([*_sales(supplier, month, names), *_money(supplier, month, names)], key=lambda line: line.day)


def _sales(supplier: Supplier, month: Month, names: CollectionSettings) -> Iterator[JournalLine]:
    sums: defaultdict[tuple[date, bool, str, bool], Counter[str]] = defaultdict(Counter)
    for each in taxed_sales(month):
        if each.supplier_id == supplier.pk:
            sums[each.day, each.kind in (Kind.GAS, Kind.SURCHARGE), each.rate, each.total < 0].update(
                total=each.total, tax=each.tax
            )
    for (day, is_gas, rate, is_credit), s in sorted(sums.items()):
        tax_class = f"課税売上込{percent(rate)}" if rate else OUT_OF_SCOPE
        income = Side(account=names.gas_sales if is_gas else names.other_income, tax_class=tax_class, tax=s["tax"])
        summary = ("ガス料金" if is_gas else "補償料ほか") + (" 返還・取消" if is_credit else "")
        if s["total"]:
            yield JournalLine(
                day=day, debit=Side(account=names.receivable), credit=income, amount=s["total"], summary=summary
            )


def _money(supplier: Supplier, month: Month, names: CollectionSettings) -> Iterator[JournalLine]:
    entries = LedgerEntry.objects.filter(
        supplier=supplier, invoice__isnull=True, date__range=(month.first_day, month.last_day)
    )
    accounts = {"cash": names.cash, "card": names.agents, "slip": names.agents, "": names.bad_debts}
    groups = entries.annotate(what=Coalesce("reverses__kind", "kind")).values_list("date", "what", "kind", "method")
    for day, what, kind, method, amount in sorted(groups.annotate(Sum("amount"))):
        summary = f"{SUMMARIES[what]} {METHODS[method]}".strip() + (" 取消" if kind != what else "")
        other = Side(account=accounts.get(method, names.bank))
        if amount:
            yield JournalLine(
                day=day, debit=Side(account=names.receivable), credit=other, amount=int(amount), summary=summary
            )
