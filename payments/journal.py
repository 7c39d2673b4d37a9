"""A supplier's month as journal lines, one for each day and kind. They move receivables exactly as the ledger does."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import F, Sum
from django.db.models.functions import Coalesce

from billing.charges.items.basis import REDUCED_RATE
from billing.documents.content.wording import percent
from billing.invoices.snapshot import is_taxed
from billing.models import Invoice, Item
from billing.models.charges import Kind
from payments.formats.journals import EXEMPT_SALES, OUT_OF_SCOPE, JournalLine, Side, taxable_sales
from payments.models import ClosedMonth, CollectionSettings, LedgerEntry
from payments.models.ledger import BOOKING_DAY, booked_in
from payments.month_end import Taxed, sales_with_accounts, with_interest
from payments.stores import remittances
from tariffs.engine.periods import Month
from tariffs.models import Supplier

METHODS = {"debit": "口座振替", "transfer": "振込", "slip": "払込票", "card": "カード", "cash": "現金", "": ""}
METHODS[LedgerEntry.BANK_FEE] = "振込手数料"
GAS_KINDS = (Kind.GAS, Kind.SURCHARGE)
SUMMARIES = {"payment": "入金", "refund": "返金", "write_off": "貸倒れ"}


def journal(supplier: Supplier, month: Month) -> list[JournalLine]:
    supplier.refuse_in_trial()
    if closed := ClosedMonth.objects.filter(supplier=supplier, month=month).first():
        return [_stored(**line) for line in closed.journal]
    return open_journal(supplier, month)


def _stored(day: str, debit: dict[str, Any], credit: dict[str, Any], **rest: Any) -> JournalLine:
    return JournalLine(day=date.fromisoformat(day), debit=Side(**debit), credit=Side(**credit), **rest)


def open_journal(supplier: Supplier, month: Month) -> list[JournalLine]:
    """From the ledger and the settings as they are now."""
    names = CollectionSettings.load()
    sources = (_sales, _money, remittances.journal_lines)
    return sorted((line for lines in sources for line in lines(supplier, month, names)), key=lambda line: line.day)


def _income(sale: Taxed, account: str, names: CollectionSettings) -> tuple[str, str, str]:
    """The sale's income account, tax class and journal summary."""
    if sale.is_interest:
        return names.late_interest, EXEMPT_SALES, "延滞利息"
    tax_class = EXEMPT_SALES if sale.rate == Item.Tax.EXEMPT else OUT_OF_SCOPE
    if is_taxed(sale.rate):
        is_reduced = sale.kind == Kind.ITEM and Decimal(sale.rate) == REDUCED_RATE
        tax_class = taxable_sales(percent(sale.rate), reduced=is_reduced)
    if sale.kind == Kind.ITEM:
        return account or names.items, tax_class, "リース料・手数料ほか"
    if sale.kind in GAS_KINDS:
        return names.gas_sales, tax_class, "ガス料金"
    return names.other_income, tax_class, "補償料ほか"


def _sales(supplier: Supplier, month: Month, names: CollectionSettings) -> Iterator[JournalLine]:
    sums: defaultdict[tuple[date, bool, tuple[str, str, str], bool], Counter[str]] = defaultdict(Counter)
    for each, own_account in sales_with_accounts(month):
        if each.supplier_id == supplier.pk:
            sums[each.day, each.kind in GAS_KINDS, _income(each, own_account, names), each.total < 0].update(
                total=each.total, tax=each.tax
            )
    for (day, _is_gas, (account, tax_class, what), is_credit), s in sorted(sums.items()):
        income = Side(account=account, tax_class=tax_class, tax=s["tax"])
        summary = what + (" 返還・取消" if is_credit else "")
        if s["total"]:
            yield JournalLine(
                day=day, debit=Side(account=names.receivable), credit=income, amount=s["total"], summary=summary
            )


def _money(supplier: Supplier, month: Month, names: CollectionSettings) -> Iterator[JournalLine]:
    entries = LedgerEntry.objects.filter(booked_in(month), supplier=supplier, invoice__isnull=True)
    accounts = {"cash": names.cash, "card": names.agents, "slip": names.agents, "": names.bad_debts}
    accounts[LedgerEntry.BANK_FEE] = names.bank_fees
    groups = entries.annotate(what=Coalesce("reverses__kind", "kind")).values_list(
        BOOKING_DAY, "what", "kind", "method"
    )
    written_off = _interest_written_off(supplier)
    for day, what, kind, method, amount in sorted(groups.annotate(Sum("amount"))):
        summary = f"{SUMMARIES[what]} {METHODS[method]}".strip() + (" 取消" if kind != what else "")
        other = Side(account=accounts.get(method, names.bank))
        # Interest gets its own line: it bore no tax, so none can be reclaimed when it is written off.
        interest = written_off[day, kind] if what == LedgerEntry.Kind.WRITE_OFF else 0
        for part, text in ((int(amount) - interest, summary), (interest, f"{summary} 延滞利息")):
            if part:
                yield JournalLine(
                    day=day, debit=Side(account=names.receivable), credit=other, amount=part, summary=text
                )


def _interest_written_off(supplier: Supplier) -> Counter[tuple[date, str]]:
    """By day and kind of entry, with the ledger's sign. Payments cover gas first, write-offs interest first."""
    write_offs = LedgerEntry.objects.filter(supplier=supplier, kind=LedgerEntry.Kind.WRITE_OFF)
    left = Counter(dict(with_interest(Invoice.objects.filter(pk__in=write_offs.values("about")), "pk")))
    reversals = LedgerEntry.objects.filter(reverses__in=write_offs)
    entries = write_offs.annotate(on=F("about")).union(reversals.annotate(on=F("reverses__about")))
    shares: dict[int, int] = {}
    sums: Counter[tuple[date, str]] = Counter()
    for entry in entries.order_by("id") if left else ():
        share = -shares[entry.reverses_id] if entry.reverses_id else max(entry.amount, -max(left[entry.on], 0))
        shares[entry.pk] = share
        left[entry.on] += share
        sums[entry.booked_on or entry.date, entry.kind] += share
    return sums
