"""Files of items. They can be large, so they are read and written in bulk."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.charges.items import checks, editing
from billing.charges.items.standing import Standings
from billing.models import Item
from contracts.imports.lookups import LostZeros, lock_sites_of, unknown
from contracts.models import Contract
from office.db import bulk, in_lists
from office.files.tables import Row
from office.files.values import Cell, parse_code, parse_integer
from office.imports.resource import Cells, Column, InParts, one_of
from office.imports.saving import save_all
from office.imports.spool import Spool
from office.models import OfficeSettings
from tariffs.fields import parse_month

TAX_WORDS = {
    "standard": ("標準税率", "標準", "課税"),
    "reduced": ("軽減税率", "軽減"),
    "exempt": ("非課税",),
    "outside": ("対象外", "課税対象外", "不課税"),
}


class ItemResource(InParts):
    kind, title, model, key = "items", _("items"), Item, ("item_no",)
    # Not the key, but a file cannot move an item to another contract.
    grouped_by = "contract_no"
    guidance = _("The amount is for one month, with tax. For a one-off, make the last month the same as the first.")
    columns = (
        Column("item_no", "項目番号", parse_code, attribute="number", required=True),
        Column("contract_no", "契約番号", parse_code, attribute="contract", required=True, fixed=True),
        Column("name", "項目名", required=True),
        Column("amount", "金額", parse_integer, required=True),
        Column("first_month", "開始月", parse_month, required=True),
        Column("last_month", "終了月", parse_month),
        Column("tax", "税区分", one_of(TAX_WORDS)),
        Column("account", "勘定科目"),
    )

    @classmethod
    def exported(cls, records: QuerySet[Item]) -> Iterator[Any] | None:
        """Without the fees, which no file can set."""
        return super().exported(records.filter(contract__isnull=False))

    def begin(self, spool: Spool) -> None:
        self._code, self._today = self.fields["contract_no"].parse, timezone.localdate()
        self.fields["contract_no"].parse = self._contract
        self._needs_second_person = self.actor is not None and OfficeSettings.load().second_person
        self._zeros = LostZeros(Item)
        lock_sites_of(Contract, spool.groups())

    def start_part(self, rows: list[Row]) -> None:
        super().start_part(rows)
        codes = set()
        for row in rows:
            with suppress(ValueError):  # reported with its row
                codes.add(self._code(cell) if (cell := row.cells["contract_no"]) is not None else "")
        contracts = bulk.load(Contract.objects.filter(number__in=in_lists.codes(codes)).order_by())
        self._contracts = {each.number: each for each in contracts}
        numbers = set(filter(None, (self.value(row.cells, "item_no") for row in rows)))
        found = Item.objects.filter(number__in=in_lists.codes(numbers)).order_by()
        self._stored = {each.number: each for each in bulk.load(found)}
        self._zeros.fetch(numbers - self._stored.keys())
        self._standings = Standings(self._stored.values(), contracts)
        self._touched: list[Item] = []
        self._afresh: list[Item] = []

    def _contract(self, cell: Cell) -> Contract:
        if contract := self._contracts.get(self._code(cell)):
            return contract
        raise unknown(Contract, self._code(cell))

    def find(self, row: Cells, *key: Any) -> Item | None:
        if not (stored := self._stored.get(key[0])):
            if other := self._zeros.add(key[0]):
                raise ValidationError({"number": str(unknown(Item, key[0], other))})
            return None
        if stored.fee_for:
            raise ValidationError({"number": gettext("That is the number of a fee, which a file cannot change.")})
        item, contract = copy.copy(stored), self.value(row, "contract_no")
        if contract and contract.id == item.contract_id:
            item.contract = contract  # saves a query
        return item

    def init_instance(self, row: Any = None) -> Item:
        return Item(entered_by=self.actor)

    def check(self, instance: Item) -> None:
        stored = self._stored.get(instance.number)
        faults = list(checks.field_faults(instance)) or list(checks.record_faults(self._standings.of(instance), stored))
        if faults:
            raise ValidationError(dict(faults))

    def store(self, instance: Item) -> None:
        standing = self._standings.of(instance)
        if stored := self._stored.get(instance.number):
            given_up = self._standings.of(stored).due(self._today) - standing.due(self._today)
            if given_up > 0 and self._needs_second_person:
                text = gettext(
                    "This row gives up %(yen)s yen, which needs a second person. Make the change on its own page."
                )
                raise ValidationError(text % {"yen": f"{given_up:,}"})
            if editing.starts_afresh(instance, stored) and not standing.decided.was_issued:
                self._afresh.append(stored)
            editing.mark_changed(instance, stored, self.actor)
        for text in checks.warnings(standing):
            self.warn("first_month", text)
        self._touched.append(instance)

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        editing.forget_rejections(self._afresh)
        save_all(self._touched, self.actor)
        editing.redraft_sites({each.contract.supply_point_id for each in self._touched if each.contract}, self._today)
