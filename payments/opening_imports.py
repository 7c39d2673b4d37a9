"""The old system's open invoices, credits and unbilled surcharges. The file can be large, so it is saved in bulk."""

import copy
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.models import OpeningBalance
from contracts.concessions.actions import GivesUpMoney, request_concession
from contracts.imports.lookups import LostZeros, unknown
from contracts.models import Contract, Customer
from office.db import bulk, in_lists
from office.files.tables import Row
from office.files.values import Cell, parse_code, parse_date, parse_integer
from office.imports.resource import Cells, Column, InParts, one_of
from office.imports.saving import save_all
from office.imports.spool import Spool
from payments import openings
from payments.bank_files import lock_suppliers
from payments.models import Allocation, LedgerEntry
from payments.slips import checked_barcode
from tariffs.fields import parse_month
from tariffs.imports import parse_supplier

Kind = OpeningBalance.Kind
KIND_WORDS = {"invoice": ("請求", "請求書"), "surcharge": ("遅収加算額", "遅収加算"), "interest": ("延滞利息",)}


class BalanceResource(InParts):
    kind, title, model = "balances", _("opening balances"), OpeningBalance
    key, grouped_by = ("invoice_no", "supplier", "kind"), "invoice_no"
    guidance = _(
        "A row for each invoice that the old system left open. The amount is what is still unpaid, and is negative "
        "for a credit. A credit, or a row that lowers a stored amount, waits for a second person. "
        "For a late surcharge or interest that is not billed yet, give the kind “surcharge” or “interest”."
    )
    columns = (
        Column("supplier", "事業者コード", parse_supplier, required=True),
        Column("customer_no", "お客さま番号", parse_code, attribute="customer", required=True),
        Column("invoice_no", "請求書番号", parse_code, attribute="number", required=True),
        Column("issued_on", "発行日", parse_date, required=True),
        Column("amount", "金額", parse_integer, required=True),
        Column("due_on", "支払期日", parse_date),
        Column("contract_no", "契約番号", parse_code, attribute="contract"),
        Column("kind", "種類", one_of(KIND_WORDS)),
        Column("month", "使用月", parse_month),
        Column("barcode", "バーコード", lambda cell: checked_barcode(parse_code(cell))),
    )

    def begin(self, spool: Spool) -> None:
        lock_suppliers()
        self._today, self._zeros, self._asked = timezone.localdate(), LostZeros(OpeningBalance), 0
        rows = (arguments.get("row") for arguments in openings.waiting().values_list("arguments", flat=True))
        self._waiting = {tuple(row[: len(self.key)]): row for row in rows if row}

    def start_part(self, rows: list[Row]) -> None:
        super().start_part(rows)
        customers = self._look_up(Customer, "customer_no", rows)
        self._look_up(Contract, "contract_no", rows)
        numbers = _codes("invoice_no", rows)
        found = OpeningBalance.objects.filter(number__in=in_lists.codes(numbers))
        stored = found.select_related("supplier", "customer", "contract")
        self._stored = {(each.number, each.supplier_id, each.kind): each for each in stored}
        paying = Allocation.objects.filter(debt__invoice__opening__in=found, credit__kind=LedgerEntry.Kind.PAYMENT)
        self._paid = set(paying.values_list("debt__invoice__opening", flat=True)) if self._stored else set()
        self._zeros.fetch(numbers)
        self._checker = openings.Checker((each.pk for each in customers), numbers, self._today)
        self._touched: list[OpeningBalance] = []

    def _look_up(self, model: Any, column: str, rows: list[Row]) -> list[Any]:
        """Loads the records that these rows name, and makes the column give them."""
        records = bulk.load(model.objects.filter(number__in=in_lists.codes(_codes(column, rows))).order_by())
        self.fields[column].parse = _one_among(model, {each.number: each for each in records})
        return records

    def key_of(self, row: Cells) -> tuple[Any, ...]:
        number, supplier, kind = super().key_of(row)
        return number, supplier and supplier.pk, kind or Kind.INVOICE.value

    def _as_text(self, row: Cells) -> list[str]:
        """Its key, and then its other values."""
        others = (self.value(row, name) for name in self.fields if name not in self.key)
        return [str(getattr(each, "pk", each)) for each in (*self.key_of(row), *others)]

    def find(self, row: Cells, *key: Any) -> OpeningBalance | None:
        if stored := self._stored.get(key):
            return copy.copy(stored)
        if other := self._zeros.add(key[0]):
            raise ValidationError({"number": str(unknown(OpeningBalance, key[0], other))})
        return None

    def init_instance(self, row: Any = None) -> OpeningBalance:
        return OpeningBalance(entered_by=self.actor)

    def skip_row(self, instance: Any, original: Any, row: Cells, import_validation_errors: Any = None) -> bool:
        if import_validation_errors:
            return False
        if super().skip_row(instance, original, row):
            return True
        text = self._as_text(row)
        if why := self._why_left_alone(instance, text):
            self.warn("amount", why)
            return True
        instance.loaded = text
        # What was worked out from a value that has changed is worked out again.
        changed = self.replaced.get(self.row_number, {})
        if "issued_on" in changed and not self.value(row, "due_on"):
            instance.due_on = None
        if "customer_no" in changed and not self.value(row, "contract_no"):
            instance.contract = None
        return False

    def _why_left_alone(self, instance: OpeningBalance, text: list[str]) -> str:
        if text == instance.loaded:
            return gettext("It was corrected after this row was loaded, and stays as it was corrected.")
        if text == self._waiting.get(tuple(text[: len(self.key)])):
            return gettext("It is already waiting for a second person.")
        return gettext("Nothing is open, so the row is left out.") if self.is_new and not instance.amount else ""

    def _before(self, instance: OpeningBalance) -> OpeningBalance | None:
        return self._stored.get((instance.number, instance.supplier_id, instance.kind))

    def check(self, instance: OpeningBalance) -> None:
        self._checker.complete(instance)
        faults, stored = dict(self._checker.faults(instance)), self._before(instance)
        if stored and stored.amount and stored.customer_id != instance.customer_id:
            text = gettext("It is stored for %(customer)s. Withdraw it there first.")
            faults["customer"] = text % {"customer": stored.customer}
        if tuple(instance.loaded[: len(self.key)]) in self._waiting:
            faults["number"] = gettext("Another row with this number waits under Concessions. Decide on it first.")
        if faults:
            raise ValidationError(faults)

    def store(self, instance: OpeningBalance) -> None:
        if instance.amount > 0 and not instance.contract_id:
            self.warn("contract_no", _without_contract(instance))
        if instance.pk in self._paid:
            text = gettext("Kenshin has recorded payments of it, which are taken off this amount again.")
            self.warn("amount", text)
        stored = self._before(instance)
        if self.actor is None or instance.amount >= (stored.amount if stored else 0):
            self._touched.append(instance)
            return
        reason = gettext("From the old system's file of balances.")
        try:
            openings.save_opening(instance, reason=reason, actor=self.actor, today=self._today, row=instance.loaded)
        except GivesUpMoney as found:
            request_concession(found.concession, reason=reason, actor=self.actor)
            self._asked += 1

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        if self._touched:
            save_all(self._touched, self.actor)
            openings.post_openings(self._touched, actor=self.actor, today=self._today)

    def summary(self) -> list[str]:
        text = gettext("Rows that give a credit or lower an amount, and wait for a second person: %(count)s.")
        return [text % {"count": self._asked}] if self._asked else []


def _codes(column: str, rows: list[Row]) -> set[str]:
    codes = set()
    for row in rows:
        with suppress(ValueError):  # reported with its row
            if (cell := row.cells.get(column)) is not None:
                codes.add(parse_code(cell))
    return codes


def _one_among(model: Any, records: dict[str, Any]) -> Callable[[Cell], Any]:
    def parse(cell: Cell) -> Any:
        if found := records.get(parse_code(cell)):
            return found
        raise unknown(model, parse_code(cell))

    return parse


def _without_contract(balance: OpeningBalance) -> str:
    if balance.payer_id:
        return gettext("The customer has several contracts. Until one is given, supply is not stopped for this debt.")
    return gettext("Its contract is not known. Until one is given, it is reminded of, but not debited or stopped for.")
