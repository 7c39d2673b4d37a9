"""Figures, dates and ways of paying as documents print them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from billing.invoices.snapshot import bank_names, is_taxed
from billing.models import Invoice, Item
from billing.models.charges import Kind
from contracts.models import Contract
from tariffs.engine.periods import Month
from tariffs.engine.text import show

ACCOUNT_TYPES = {"1": "普通", "2": "当座"}


def figure(value: Decimal | int | None) -> str:
    return "－" if value is None else show(value).replace("-", "▲")


def volume(value: Decimal | int | None) -> str:
    return figure(value if value is None or value % 1 else int(value))


def day(value: date) -> str:
    return f"{value.year}年{value.month}月{value.day}日"


def days(start: date, end: date) -> str:
    return day(end) if start == end else f"{day(start)}～{day(end)}"


def month(value: Month) -> str:
    return f"{value.year}年{value.month}月"


def months(values: Sequence[Month]) -> str:
    """They are in order, but need not be consecutive."""
    if len(values) > 1 and values[-1].since(values[0]) == len(values) - 1:
        return f"{month(values[0])}～{month(values[-1])}"
    return "・".join(map(month, values))


def title(text: str, invoice: Invoice) -> str:
    return text + ("（訂正）" if invoice.replaces_id else "")


def percent(rate: str) -> str:
    return f"{(Decimal(rate) * 100).normalize():f}%"


def rate(text: str) -> str:
    return f"{percent(text)}対象" if is_taxed(text) else "非課税" if text == Item.Tax.EXEMPT else "対象外"


def rate_on(invoice: Invoice, text: str) -> str:
    """On an invoice for gas or a surcharge, what has no rate is late interest."""
    return rate(Item.Tax.EXEMPT if not text and invoice.charge.kind in (Kind.GAS, Kind.SURCHARGE) else text)


def _bank(code: str, branch_code: str, name: str = "", branch: str = "") -> str:
    listed, listed_branch = bank_names(code, branch_code) if not (name and branch) else ("", "")
    return f"{name or listed}（{code}）　{branch or listed_branch}（{branch_code}）"


def how_to_pay(method: str, account: list[str] | None, holder: str) -> tuple[str, ...]:
    """`account` is the customer's for a debit, and otherwise the supplier's."""
    if method == Contract.PaymentMethod.CARD:
        return "クレジットカード", "ご登録のカードでお支払いいただきます。"
    if not account:
        return "お振込み", "お振込先は、当社までお問い合わせください。"
    code, branch_code, kind, number, *names = account
    bank = _bank(code, branch_code, *names)
    if method == Contract.PaymentMethod.DEBIT:
        return "口座振替", "ご指定の口座から振り替えます。", f"{bank}　{ACCOUNT_TYPES[kind]} ****{number}"
    return "お振込み", bank, f"{ACCOUNT_TYPES[kind]} {number}　{holder}"
