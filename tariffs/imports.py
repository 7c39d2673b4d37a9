"""Files of suppliers and of monthly prices."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.db.models import Model
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from office.imports.resource import Column, OfficeResource, one_of
from office.values import Cell, parse_code, parse_decimal, parse_digits, parse_postal_code
from tariffs.fields import parse_month
from tariffs.models import Adjustment, FuelPrice, Subsidy, Supplier, Tariff


def by_code(model: type[Model]) -> Callable[[Cell], Any]:
    def parse(cell: Cell) -> Any:
        if found := model._default_manager.filter(code=parse_code(cell).lower()).first():
            return found
        known = ", ".join(model._default_manager.values_list("code", flat=True))
        raise ValueError(gettext("“%(value)s” is not one of: %(choices)s.") % {"value": cell, "choices": known})

    return parse


def parse_district(cell: Cell) -> str:
    return parse_code(cell).replace(" ", "").replace("mj", "MJ")


parse_supplier, parse_tariff = by_code(Supplier), by_code(Tariff)


def account_columns(prefix: str = "") -> tuple[Column, ...]:
    parsers: dict[str, tuple[str, Callable[[Cell], str]]] = {
        "bank_code": ("金融機関コード", partial(parse_digits, length=4)),
        "branch_code": ("支店コード", partial(parse_digits, length=3)),
        "account_type": ("預金種目", one_of({"1": ("普通",), "2": ("当座",)})),
        "account_no": ("口座番号", partial(parse_digits, length=7)),
    }
    return tuple(Column(name, heading, parse, attribute=prefix + name) for name, (heading, parse) in parsers.items())


class SupplierResource(OfficeResource):
    kind, title, model, key = "suppliers", _("suppliers"), Supplier, ("supplier",)
    columns = (
        Column("supplier", "事業者コード", lambda cell: parse_code(cell).lower(), attribute="code", required=True),
        Column("name", "事業者名", required=True),
        Column("registration_no", "登録番号", lambda cell: parse_code(cell).upper().replace("-", ""), required=True),
        Column("postal_code", "郵便番号", parse_postal_code, required=True),
        Column("address", "住所", required=True),
        Column("phone", "電話番号", parse_code, required=True),
        Column("consignor_code", "委託者コード", partial(parse_digits, length=10)),
        Column("consignor_name", "委託者名"),
        *account_columns(),
        Column("bank_name", "金融機関名"),
        Column("branch_name", "支店名"),
        Column("slip_issuer", "収納企業コード", partial(parse_digits, length=6)),
    )


class FuelPriceResource(OfficeResource):
    kind, title, model, key = "fuel-prices", _("fuel prices"), FuelPrice, ("from_month",)
    columns = (
        Column("from_month", "開始月", parse_month, required=True),
        Column("to_month", "終了月", parse_month, required=True),
        Column("lng", "LNG価格", parse_decimal, required=True),
        Column("lpg", "LPG価格", parse_decimal, required=True),
    )


class CheckedResource(OfficeResource):
    """Warns of unusual figures once all are stored, since a file may list the newest month first."""

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        for row, outcome in zip(self.table.rows, result.rows, strict=True):
            if outcome.is_new() or outcome.is_update():
                self.row_number = row.number
                if warning := self.find(row.cells, *self.key_of(row.cells)).warning():
                    self.warn(self.columns[-1].column_name, warning)


class AdjustmentResource(CheckedResource):
    kind, title, model, key = "adjustments", _("published adjustments"), Adjustment, ("supplier", "district", "month")
    columns = (
        Column("supplier", "事業者コード", parse_supplier, required=True),
        Column("district", "地区", parse_district, required=True, may_be_blank=True),
        Column("month", "使用月", parse_month, required=True),
        Column("adjustment", "調整額", parse_decimal, required=True),
    )


class SubsidyResource(CheckedResource):
    kind, title, model, key = "subsidies", _("subsidies"), Subsidy, ("month",)
    columns = (
        Column("month", "使用月", parse_month, required=True),
        Column("yen_per_m3", "値引単価", parse_decimal, required=True),
    )
