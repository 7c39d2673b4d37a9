"""Files of history. They have millions of rows, so a contract's rows are checked together and without forms."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from import_export.results import RowResult

from billing.history.deriving import DERIVABLE
from billing.history.missing import doubts, missing_dials, missing_figures, switched_facts
from billing.history.storing import Circumstances, Histories
from billing.models.charges import Kind
from contracts.concessions.losses import COMPENSATION, LossSince, watch
from contracts.hooks import contracts_changed
from contracts.imports.lookups import lock_sites_of, unknown
from contracts.models import Contract, OldBill
from office.db import bulk, in_lists
from office.db.statistics import prefer_indexes
from office.files.cells import invalid
from office.files.tables import Row
from office.files.values import Cell, parse_code, parse_date, parse_decimal, parse_integer
from office.imports.resource import Column, InParts, one_of
from office.imports.spool import Spool
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.engine.schema import Usage

NEW, CHANGED, SAME = RowResult.IMPORT_TYPE_NEW, RowResult.IMPORT_TYPE_UPDATE, RowResult.IMPORT_TYPE_SKIP
INVALID = RowResult.IMPORT_TYPE_INVALID
KIND_WORDS = {
    "gas": ("ガス料金", "ガス"),
    "multiple": ("倍率未達補償料",),
    "load_factor": ("年間負荷率未達補償料",),
    "take_or_pay": ("契約年間引取量未達補償料",),
    "max_hourly": ("契約最大使用量超過補償料",),
    "daytime": ("契約昼間使用量超過補償料",),
    "termination": ("契約中途解消補償料",),
    "max_hourly_refund": ("契約最大使用量超過補償料の返金",),
    "daytime_refund": ("契約昼間使用量超過補償料の返金",),
    "pipe_work": ("本支管工事費の精算",),
    "back_billing": ("一般料金との差額精算",),
}
REFUNDS = (Kind.MAX_HOURLY_REFUND, Kind.DAYTIME_REFUND)


def _figure(digits: int, places: int) -> Callable[[Cell], Decimal]:
    """A parser for a number from 0 up that fits its column."""

    def parse(cell: Cell) -> Decimal:
        if type(cell) is str and len(cell) <= digits and cell.isascii() and cell.isdigit():  # most cells
            return Decimal(cell)
        number = parse_decimal(cell)
        if not 0 <= number < 10**digits:
            raise invalid(cell, gettext("“%(value)s” is negative or too large. Check it."))
        if number.scaleb(places) % 1:
            message = gettext("“%(value)s” has more than %(places)s decimal places. Check it, or round it.")
            raise invalid(cell, message, places=places)
        return number

    return parse


_parse_volume, _parse_tenths = _figure(10, 4), _figure(9, 1)


def _parse_usage(cell: Cell) -> Usage:
    number = _parse_tenths(cell)
    return number.normalize() if number % 1 else int(number)


def _parse_amount(cell: Cell) -> int:
    is_plain = type(cell) is str and len(cell) < 12 and cell.isascii() and cell.isdigit()
    return int(str(cell)) if is_plain else parse_integer(cell)


def _parse_invoice_no(cell: Cell) -> str:
    if len(number := parse_code(cell)) > 40:
        raise invalid(cell, gettext("“%(value)s” is longer than 40 characters."))
    return number


class HistoryResource(InParts):
    kind, title, model, key = "history", _("bills of the old system"), OldBill, ("contract_no", "kind", "end")
    grouped_by = "contract_no"
    one_at_a_time = False  # the site locks already keep concurrent imports apart
    guidance = _(
        "What the old system billed, a row a bill. It is never invoiced again. "
        "Kenshin's first period starts after a contract's last gas row, from that row's reading."
    )
    columns = (
        Column("contract_no", "契約番号", parse_code, attribute="contract", required=True),
        Column("kind", "種類", one_of(KIND_WORDS)),
        Column("start", "開始日", parse_date),
        Column("end", "終了日", parse_date, required=True),
        Column("usage", "使用量", _parse_usage),
        Column("reading", "指針", _parse_volume),
        Column("unit_price", "単位料金", _figure(6, 4)),
        Column("amount", "金額", _parse_amount, required=True),
        Column("max_hourly", "最大使用量", _parse_volume),
        Column("daytime", "昼間使用量", _parse_volume),
        Column("invoice_no", "請求書番号", _parse_invoice_no),
    )

    def begin(self, spool: Spool) -> None:
        self._given = Circumstances(self.actor, timezone.localdate())
        self._last_days: set[date] = set()
        self._contract_count = 0
        self._business: list[int] = []
        lock_sites_of(Contract, spool.groups())
        prefer_indexes()

    def import_rows(self, rows: list[Row]) -> list[str]:
        self.on_row(0)
        self._outcomes = {row.number: INVALID for row in rows}
        # Each bill's row in the file, by the bill's `id()`.
        self._rows: dict[int, int] = {}
        by_number = defaultdict(list)
        for row in rows:
            if values := self._parse(row):
                by_number[values.pop("contract_no")].append((row.number, values))
        theirs = Contract.objects.filter(number__in=in_lists.codes(by_number)).order_by()
        contracts = {each.number: each for each in bulk.load(theirs)}
        self._histories = Histories(list(contracts.values()), self._given)
        self._watched: list[tuple[int, LossSince]] = []
        for number, given in by_number.items():
            if contract := contracts.get(number):
                self._import_contract(contract, given)
            else:
                self._refuse_all(given, str(unknown(Contract, number)))
        if not self.errors:
            self._save(contracts)
        return list(self._outcomes.values())

    def _parse(self, row: Row) -> dict[str, Any] | None:
        """The values of the cells that are not blank, or None if one is bad."""
        values, cells, errors = {}, row.cells, len(self.errors)
        for column in self._present:
            name = column.column_name
            try:
                if (cell := cells[name]) is not None:
                    values[name] = column.parse(cell) if type(cell) is str else column.clean(cells)
                elif column.needs_value:
                    raise ValueError(gettext("A value is needed."))
            except ValueError as error:
                self.refuse(row.number, name, str(error))
        return values if len(self.errors) == errors else None

    def _refuse_all(self, given: list[tuple[int, dict[str, Any]]], text: str) -> None:
        for number, _values in given:
            self.refuse(number, "contract_no", text)

    def _import_contract(self, contract: Contract, given: list[tuple[int, dict[str, Any]]]) -> None:
        if contract.state != Contract.State.ACTIVE:
            self._refuse_all(given, gettext("Contract %(contract)s is not activated yet.") % {"contract": contract})
            return
        errors = len(self.errors)
        for number, values in given:
            self._outcomes[number] = self._take_row(contract, number, values)
        changed = [number for number, _values in given if self._outcomes[number] != SAME]
        if not changed or len(self.errors) > errors:
            return
        mended = [number for number in changed if number in self.replaced]
        if mended and self._given.needs_approver and contract.has_business_year():
            self._watched.append((mended[0], watch(contract.supply_point_id, COMPENSATION)))
        for bills, column, text, refuses in self._histories.check(contract):
            row = next((self._rows[id(each)] for each in bills if id(each) in self._rows), None)
            if refuses:
                self.refuse(row or changed[0], column, text)
            elif row:
                self._warn_at(row, column, text)

    def _take_row(self, contract: Contract, number: int, values: dict[str, Any]) -> str:
        bills, key = self._histories.bills[contract.id], (values.setdefault("kind", OldBill.GAS), values["end"])
        if fault := self._fault(contract, values):
            self.refuse(number, *fault)
            return INVALID
        if not (bill := bills.get(key)):
            derived = " ".join([name for name in DERIVABLE if name not in values]) if key[0] == OldBill.GAS else ""
            values.setdefault("start", key[1])
            bills[key] = bill = OldBill.new(contract_id=contract.id, derived=derived, **values)
            self._rows[id(bill)] = number
            return NEW
        if (first := self._rows.setdefault(id(bill), number)) != number:
            text = gettext("Row %(row)s has the same %(columns)s.") % {"row": first, "columns": ", ".join(self.key)}
            self.refuse(number, "contract_no", text)
            return INVALID
        if not (before := {name: stored for name in values if (stored := getattr(bill, name)) != values[name]}):
            return SAME
        self.replaced[number] = before
        vars(bill).update(values, derived=" ".join(name for name in bill.derived.split() if name not in values))
        return CHANGED

    def _fault(self, contract: Contract, values: dict[str, Any]) -> tuple[str, str] | None:
        kind, end = values["kind"], values["end"]
        if end > self._given.today:
            return "end", gettext("%(day)s is in the future.") % {"day": local(end)}
        if values.get("start", end) > end:
            return "start", gettext("The period would end before it starts.")
        if values["amount"] < 0 and kind not in REFUNDS:
            return "amount", gettext("Only a refund can be negative. Give a corrected bill as it finally stood.")
        if contract.end_date and end > contract.end_date and kind == OldBill.GAS:
            return "end", gettext("The contract ended on %(day)s.") % {"day": local(contract.end_date)}
        return None

    def _warn_at(self, row: int, column: str, text: str) -> None:
        self.row_number = row
        self.warn(column, text)

    def _save(self, contracts: dict[str, Contract]) -> None:
        self._histories.save()
        for row, loss_since in self._watched:
            if yen := loss_since().yen:
                text = gettext("This row gives up %(yen)s yen, so an approver must import it.")
                self.refuse(row, "", text % {"yen": f"{yen:,}"})
        last_days = [each.history_until for each in contracts.values() if each.history_until]
        self._last_days.update(last_days)
        self._contract_count += len(last_days)
        ids = in_lists.keys(each.id for each in contracts.values())
        self._point_out(Contract.objects.filter(pk__in=ids).order_by())

    def _point_out(self, contracts: QuerySet[Contract]) -> None:
        """What is missing is only a warning, since another file may bring it."""
        for each in missing_dials(contracts):
            self._warn_at(self._row_of(each.contract_id, each.month), "reading", each.text)
        for facts in switched_facts(contracts, self._given.book):
            self._business.append(pk := facts.contract.pk)
            missing = ((each.month, "", each.text, each.cause) for each in missing_figures(facts))
            by_cause = defaultdict(list)
            for month, column, text, cause in (*missing, *doubts(facts)):
                by_cause[cause].append((month, column, text))
            for (month, column, text), *others in by_cause.values():
                if months := sorted({each[0] for each in others} - {month}):
                    also = gettext("The same cause affects %(months)s.") % {"months": ", ".join(map(local, months))}
                    text = f"{text} {also}"
                self._warn_at(self._row_of(pk, month), column, text)

    def finish(self) -> None:
        contracts_changed.send(self._business)

    def _row_of(self, contract_id: int, month: Month) -> int:
        """The contract's row in the file that is nearest to that month."""
        bills = [each for each in self._histories.bills[contract_id].values() if id(each) in self._rows]
        return self._rows[id(min(bills, key=lambda each: (abs(each.month.since(month)), each.kind != OldBill.GAS)))]

    def summary(self) -> list[str]:
        if not self._last_days:
            return []
        text = gettext("Contracts with history: %(count)s. It ends between %(first)s and %(last)s.")
        if len(self._last_days) == 1:
            text = gettext("Contracts with history: %(count)s. It ends on %(last)s.")
        days = {"first": local(min(self._last_days)), "last": local(max(self._last_days))}
        return [text % {"count": f"{self._contract_count:,}", **days}]
