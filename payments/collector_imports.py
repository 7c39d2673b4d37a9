"""The file of collectors."""

import re
from functools import partial
from typing import Any

from django.utils.translation import gettext_lazy as _

from office.files.values import Cell, parse_bool, parse_code, parse_digits
from office.imports.resource import Column, OfficeResource
from payments.bank_files import lock_suppliers
from payments.models import Collector
from tariffs.imports import DEBIT_TERMS_COLUMNS, account_columns, parse_supplier


def parse_banks(cell: Cell) -> str:
    return " ".join(parse_digits(code, 4) for code in re.split(r"[\s,、]+", parse_code(cell)))


class CollectorResource(OfficeResource):
    kind, title, model, key = "collectors", _("collectors"), Collector, ("collector", "supplier")
    columns = (
        Column("collector", "収納機関コード", lambda cell: parse_code(cell).lower(), attribute="code", required=True),
        Column("supplier", "事業者コード", parse_supplier, required=True),
        Column("name", "収納機関名"),
        Column("consignor_code", "委託者コード", partial(parse_digits, length=10), required=True),
        Column("consignor_name", "委託者名", required=True),
        *(Column(each.column_name, each.heading.aliases[0], each.parse, required=True) for each in account_columns()),
        Column("banks", "取扱金融機関", parse_banks),
        *DEBIT_TERMS_COLUMNS,
        Column("in_use", "使用中", parse_bool),
    )

    def before_import(self, dataset: Any, **kwargs: Any) -> None:
        lock_suppliers()
        self._stored: dict[int, Collector] = {}

    def check(self, instance: Collector) -> None:
        instance.clean_fields()
        instance.clean_own()

    def store(self, instance: Collector) -> None:
        super().store(instance)
        self._stored[self.row_number] = instance

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        """Only now, so that one file can move a bank from one collector to another."""
        for row_number, collector in self._stored.items():
            if overlap := collector.overlap():
                self.refuse(row_number, "banks", str(overlap))
