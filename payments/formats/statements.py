"""A bank's statement (入出金明細) as a table, in whichever columns that bank gives it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.errors import Refused
from office.files.cells import Cell, as_text, fold, invalid
from office.files.content import Content
from office.files.disk_list import disk_list
from office.files.first_rows import first_rows, heading_row, plain
from office.files.headings import bad_cell
from office.files.tables import Heading, Row, Warn, open_table
from office.files.values import parse_date, parse_integer
from payments.formats.kana import bank_name
from payments.formats.registry import FileFormat, Job
from tariffs.engine.schema import LARGEST

# Banks list a transfer a few days before its day (先日付).
FURTHEST_AHEAD = timedelta(days=10)
REIWA_ZERO = 2018
# What each column's heading is likely to hold, the likeliest first.
HINTS = {
    "day": ("取引日", "勘定日", "入出金日", "日付", "年月日", "date", "日$"),
    "withdrawal": ("^(?!.*(入|区分|内容)).*(出金|引出|引き出|支払|払出|払戻)", "withdraw|debit"),
    "deposit": (
        "^(?!.*(出金|区分|内容|日|人|先)).*(入金|預入|預け入|預か?り|受入)",
        "deposit|credit",
        "金額|^入出金(.円.)?$",
    ),
    "balance": ("残高|現在.*高", "balance"),
    "payer": ("依頼人名?$", "摘要内容", "詳細2", "内容", "摘要", "payer|name|description"),
    "reference": ("照会番号|取引番号|明細id|通番", "reference"),
}
_PREFIX = re.compile(r"(?:振込|フリコミ)(?:入金|[0-9](?![0-9]))?")


class Columns(NamedTuple):
    """The heading of each column that is read. The last three may be blank."""

    day: str
    deposit: str
    payer: str
    withdrawal: str = ""
    balance: str = ""
    reference: str = ""


@dataclass(frozen=True, kw_only=True)
class Movement:
    row: int
    day: date
    # Negative where the bank takes a deposit back, and 0 for a withdrawal.
    deposit: int
    # None if the file does not say how much went out.
    withdrawal: int | None
    payer: str
    reference: str
    # After this row.
    balance: int | None
    # The account had this balance earlier that day, so the balance does not tell this row from another.
    balance_recurs: bool = False


class Top(NamedTuple):
    """The first rows of a statement."""

    titles: list[list[str]]
    headings: list[str]
    rows: list[list[str]]

    def names_account(self, number: str) -> bool:
        """In a title, or as a cell of the first row. Elsewhere it may be the other side of a transfer."""
        titles = (cell for row in self.titles for cell in row)
        cells = (plain(cell).lstrip("0") for row in self.rows[:1] for cell in row)
        return any(has_number(cell, number) for cell in titles) or number.lstrip("0") in cells

    def proposed_columns(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for name, hints in HINTS.items():
            free = [label for label in self.headings if label not in found.values()]
            found[name] = next((label for hint in hints for label in free if re.search(hint, plain(label))), "")
        return found

    def proposed_prefixes(self, payer: str) -> str:
        cells = (dict(zip(self.headings, row, strict=False)).get(payer, "") for row in self.rows)
        return " ".join(sorted({found[0] for cell in cells if (found := _PREFIX.match(plain(cell)))}))


def has_number(text: str, number: str) -> bool:
    return number.lstrip("0") in (each.lstrip("0") for each in re.findall("[0-9]+", plain(text)))


def top_of(content: Content) -> Top:
    rows = first_rows(content)
    if (at := heading_row(rows, len(Columns._fields) - len(Columns._field_defaults))) is None:
        raise Refused(_("No heading row was found. A statement needs headings for the day, the deposit and the payer."))
    return Top(rows[:at], rows[at], rows[at + 1 :])


def read_statement(
    content: Content, columns: Columns, *, prefixes: Sequence[str], today: date, warn: Warn
) -> list[Movement]:
    return list(movements_in(content, columns, prefixes=prefixes, today=today, warn=warn))


def movements_in(
    content: Content, columns: Columns, *, prefixes: Sequence[str], today: date, warn: Warn
) -> Iterator[Movement]:
    """Oldest first, whichever way the file runs. The whole file is checked before the first is given."""
    headings = [Heading(label, required=True, dash_is_blank=True) for label in columns if label]
    rows = open_table(content, headings, warn).rows
    with ExitStack() as stack:
        movements = (each for row in rows if (each := _movement(row, columns, prefixes, today, warn)))
        if not (read := stack.enter_context(disk_list(movements))):
            return
        first, last = next(iter(read)).day, next(reversed(read)).day
        try:
            newest_first = iter(read) if first > last else reversed(read)
            balanced = stack.enter_context(disk_list(_with_balances(newest_first, columns)))
        except Refused as refusal:
            # A statement of one day does not show by its dates which way it runs.
            if first != last:
                raise
            try:
                balanced = stack.enter_context(disk_list(_with_balances(read, columns)))
            except Refused:
                raise refusal from None
        yield from _marking_recurring(reversed(balanced))


def _movement(row: Row, columns: Columns, prefixes: Sequence[str], today: date, warn: Warn) -> Movement | None:
    def value(label: str, parse: Callable[[Cell], Any], *, needed: bool = False) -> Any:
        try:
            return parse(cell) if (cell := row.cells.get(label)) is not None or needed else None
        except ValueError as error:
            raise bad_cell(row.number, label, str(error)) from None

    deposit, withdrawal = value(columns.deposit, _yen) or 0, value(columns.withdrawal, _yen)
    if deposit and withdrawal:
        raise bad_cell(row.number, columns.withdrawal, _("the row has both a deposit and a withdrawal."))
    if columns.withdrawal:
        if not (deposit or withdrawal):
            if row.cells[columns.day] is not None:  # the balance brought forward has none
                warn(row.number, "", _("The row has no amount, and is skipped."))
            return None
        withdrawal = abs(withdrawal or 0)
    elif deposit:
        deposit, withdrawal = max(deposit, 0), max(-deposit, 0)
    elif row.cells[columns.day] is None:
        return None
    return Movement(
        row=row.number,
        day=value(columns.day, lambda cell: _day(cell, today), needed=True),
        deposit=deposit,
        withdrawal=withdrawal,
        payer=_payer(value(columns.payer, as_text) or "", prefixes),
        reference=value(columns.reference, fold) or "",
        balance=value(columns.balance, _yen),
    )


def _yen(cell: Cell) -> int:
    if abs(amount := parse_integer(cell)) >= LARGEST:
        raise invalid(cell, _("“%(value)s” has more than %(limit)s digits. Check it, or round it."), limit=12)
    return amount


def _day(cell: Cell, today: date) -> date:
    """A day with no year, or a year of two digits, western or 令和, must lie within the past year."""
    latest = today + FURTHEST_AHEAD
    if short := re.fullmatch(r"(?:(\d\d?)[-/.年] ?)?(\d\d?)[-/.月] ?(\d\d?)日?", fold(cell), re.ASCII):
        years = (2000 + int(short[1]), REIWA_ZERO + int(short[1])) if short[1] else (latest.year, latest.year - 1)
        for year in years:
            with suppress(ValueError):
                if timedelta() <= latest - (day := date(year, int(short[2]), int(short[3]))) < timedelta(366):
                    return day
    if (day := parse_date(cell)) > latest:
        raise invalid(cell, _("“%(value)s” is in the future."))
    return day


def _payer(text: str, prefixes: Sequence[str]) -> str:
    name = " ".join(unicodedata.normalize("NFKC", text.replace("゛", "ﾞ").replace("゜", "ﾟ")).split())
    for prefix in sorted((unicodedata.normalize("NFKC", each) for each in prefixes), key=len, reverse=True):
        # 振込1 must not take the first digit of a payer code.
        if name.startswith(prefix) and not name[len(prefix) - 1 : len(prefix) + 1].isdigit():
            name = name.removeprefix(prefix).lstrip(" *:")
            break
    try:
        return bank_name(name)
    except Refused:  # the bank's own words, such as 利息
        return name


def _balance_before(movement: Movement) -> int | None:
    if movement.balance is None or movement.withdrawal is None:
        return None
    return movement.balance - movement.deposit + movement.withdrawal


def _with_balances(newest_first: Iterable[Movement], columns: Columns) -> Iterator[Movement]:
    """Checks each balance against the next row. Some banks give only a day's last, so the others are worked back."""
    balance = None
    for each in newest_first:
        if each.balance is not None and balance not in (None, each.balance):
            cause = _("the next rows give %(balance)s. A row is missing or changed, or a column is chosen wrongly.")
            raise bad_cell(each.row, columns.balance, cause % {"balance": f"{balance:,}"})
        yield (whole := replace(each, balance=balance) if each.balance is None else each)
        balance = _balance_before(whole)


def _marking_recurring(oldest_first: Iterable[Movement]) -> Iterator[Movement]:
    day, balance = None, None
    seen: set[int | None] = set()
    for each in oldest_first:
        if each.day != day:
            day, seen = each.day, {balance if day else _balance_before(each)}
        yield replace(each, balance_recurs=True) if each.balance is not None and each.balance in seen else each
        seen.add(balance := each.balance)


FORMATS = [FileFormat(job=Job.STATEMENTS, code="table", label=gettext_lazy("Bank statement"), read=movements_in)]
