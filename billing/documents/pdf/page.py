"""What is printed on a document, as ready-made values. Nothing here calculates."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True, kw_only=True)
class Party:
    """The issuer or the recipient."""

    name: str
    postal_code: str
    address: str
    honorific: str = ""  # 様 or 御中
    phone: str = ""
    registration_no: str = ""  # T and 13 digits
    trial: str = ""  # the folder of the trial that the issuer is in


@dataclass(frozen=True, kw_only=True)
class MeterRow:
    """One meter's readings for the period."""

    number: str
    previous: str
    current: str
    usage: str
    note: str = ""  # 取外, 推定 ...


@dataclass(frozen=True, kw_only=True)
class Row:
    """One line of a breakdown or of a working."""

    label: str
    detail: str = ""  # "163.39円 × 47 m³"
    amount: str  # formatted: "7,679.33", "▲822.50"
    subtotal: bool = False  # it repeats rows above it, and adds nothing


@dataclass(frozen=True, kw_only=True)
class Reference:
    """A figure or a day that customers ask about, and that is no part of the total."""

    label: str  # 前回のお支払い, 次回の検針予定日 ...
    value: str
    detail: str = ""


@dataclass(frozen=True, kw_only=True)
class Deadline:
    """A price and the days on which it applies."""

    label: str  # 早収料金 or 遅収料金
    amount: int
    tax: int
    when: str  # "2026年12月10日まで", "2026年12月21日以降"


@dataclass(frozen=True, kw_only=True)
class TaxRow:
    """The total and the tax of one rate, as a qualified invoice must show them."""

    label: str  # "10%対象", "対象外"
    total: int  # tax included
    tax: int


@dataclass(frozen=True, kw_only=True)
class Bar:
    """One month of the usage chart."""

    label: str  # the month: "12"
    year: str  # set on the first bar and on January, else ""
    value: int | Decimal | None  # None: no bill that month


@dataclass(frozen=True, kw_only=True)
class Grid:
    """A table in the statement (計算明細書)."""

    heading: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    footer: tuple[str, ...] = ()
    first_width: int = 14  # the most ems that the first column takes


@dataclass(frozen=True, kw_only=True)
class Working:
    """A calculation in the statement: each row is a clause, its formula and the result."""

    heading: str
    rows: tuple[Row, ...]
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class PaymentSlip:
    """What the 払込票 needs besides the sheet's own names, number and barcode."""

    customer_no: str
    about: str  # "2026年11月分"


@dataclass(frozen=True, kw_only=True)
class Sheet:
    """A whole document: a gas invoice, a compensation invoice, a credit note or a letter."""

    template: str = "pdf/sheet.html"
    title: str  # ガス料金請求書, 補償料請求書, 適格返還請求書 ...
    number: str
    issued_on: date
    issuer: Party
    recipient: Party
    subject: str  # "2026年11月分 ガス料金（都市ガス）"
    letter: tuple[str, ...] = ()  # paragraphs beneath the subject
    total_label: str = "ご請求金額"
    total: int  # negative on a credit note
    facts: tuple[tuple[str, str], ...]  # label and value: お客さま番号, ご使用期間 ...
    facts_heading: str = ""  # in place of ご契約の内容
    meters: tuple[MeterRow, ...] = ()
    rows: tuple[Row, ...]  # the breakdown, with any amounts carried from earlier bills
    rows_heading: str = ""  # in place of 料金の内訳（円・税込）, unit and all
    taxes: tuple[TaxRow, ...]  # empty on a letter, which then says nothing of tax
    deadlines: tuple[Deadline, ...] = ()
    references: tuple[Reference, ...] = ()
    payment: tuple[str, ...]  # how to pay; the first line is the method
    barcode: str = ""  # the 44 digits of barcode.slip_code
    slip: PaymentSlip | None = None  # with it, the barcode goes on a 払込票
    notes: tuple[str, ...] = ()
    chart: tuple[Bar, ...] = ()  # 13 months; the last is this bill
    grids: tuple[Grid, ...] = ()
    workings: tuple[Working, ...] = ()
    by_site: bool = False  # a group's invoice: the grid lists its sites, and each working is one site's breakdown
    mark: str = ""  # "見本" or "プレビュー（未承認）" on anything that is not a real bill
