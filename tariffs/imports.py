"""Files of suppliers and of monthly prices."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from office.access import Actor
from office.files.tables import Row, Table
from office.files.values import (
    Cell,
    parse_bool,
    parse_code,
    parse_decimal,
    parse_digits,
    parse_integer,
    parse_postal_code,
)
from office.imports.columns import Coded, PhoneColumn
from office.imports.resource import Cells, Column, OfficeResource, one_of
from office.imports.zeros import stored_variant, unknown
from office.local_dates import local
from tariffs.engine.periods import Month
from tariffs.engine.text import show
from tariffs.fields import parse_month
from tariffs.models import Adjustment, FuelPrice, PriceIndex, Subsidy, Supplier, Tariff, TariffVersion


def by_code(model: type[Model]) -> Callable[[Cell], Any]:
    def parse(cell: Cell) -> Any:
        if found := model._default_manager.filter(code=parse_code(cell).lower()).first():
            return found
        records: list[Any] = list(model._default_manager.all())
        # By its name too, unless two suppliers use the same one.
        if len(named := [each for each in records if parse_code(each.name) == parse_code(cell)]) == 1:
            return named[0]
        known = ", ".join(f"{each.code} ({each.name})" for each in records)
        raise ValueError(gettext("“%(value)s” is not one of: %(choices)s.") % {"value": cell, "choices": known})

    return Coded(parse, lambda: {code: (name,) for code, name in model._default_manager.values_list("code", "name")})


def named_in_tariffs(part: str) -> dict[str, tuple[str, ...]]:
    """The codes and names of every version's "districts" or "options"."""
    listed = TariffVersion.objects.values_list(f"definition__{part}", flat=True)
    return {each["code"]: (each["name"],) for theirs in listed for each in theirs or ()}


def parse_district(cell: Cell) -> str:
    return parse_code(cell).replace(" ", "").replace("mj", "MJ")


DISTRICTS = Coded(parse_district, partial(named_in_tariffs, "districts"))
parse_supplier, parse_tariff = by_code(Supplier), by_code(Tariff)


def account_columns(prefix: str = "") -> tuple[Column, ...]:
    parsers: dict[str, tuple[str, Callable[[Cell], str]]] = {
        "bank_code": ("金融機関コード", partial(parse_digits, length=4)),
        "branch_code": ("支店コード", partial(parse_digits, length=3)),
        "account_type": (
            "預金種目",
            one_of({"1": ("普通", "普通預金", "普通口座", "普"), "2": ("当座", "当座預金", "当座口座", "当")}),
        ),
        "account_no": ("口座番号", partial(parse_digits, length=7)),
    }
    return tuple(Column(name, heading, parse, attribute=prefix + name) for name, (heading, parse) in parsers.items())


def parse_debit_days(cell: Cell) -> str:
    words = re.findall(r"[^\s,、・日]+", parse_code(cell).replace("毎月", ""))
    return " ".join("31" if word in ("末", "月末") else word for word in words or [parse_code(cell)])


DEBIT_TERMS_COLUMNS = (
    Column("debit_days", "振替日", parse_debit_days),
    Column("name_symbols", "名義に使える記号", one_of({"/": (), ",": (), "/,": (",/", "/ ,", ", /")})),
)


class SupplierResource(OfficeResource):
    kind, title, model, key = "suppliers", _("suppliers"), Supplier, ("supplier",)
    columns = (
        Column("supplier", "事業者コード", lambda cell: parse_code(cell).lower(), attribute="code", required=True),
        Column("name", "事業者名", required=True, printed=True),
        Column("registration_no", "登録番号", lambda cell: parse_code(cell).upper().replace("-", ""), required=True),
        Column("postal_code", "郵便番号", parse_postal_code, required=True),
        Column("address", "住所", required=True, printed=True),
        PhoneColumn("phone", "電話番号", required=True, dispensable=True),
        Column("consignor_code", "委託者コード", partial(parse_digits, length=10)),
        Column("consignor_name", "委託者名"),
        *DEBIT_TERMS_COLUMNS,
        *account_columns(),
        Column("bank_name", "金融機関名"),
        Column("branch_name", "支店名"),
        Column("slip_issuer", "収納企業コード", partial(parse_digits, length=6)),
        Column("slip_client", "収納委託者コード", partial(parse_digits, length=5)),
        Column("first_invoice_no", "請求書の開始番号", parse_integer),
        Column("heat_value", "標準熱量", parse_decimal),
    )

    def check(self, instance: Supplier) -> None:
        if not instance.pk and (other := stored_variant(Supplier, instance.code, "code")):
            raise ValidationError({"code": str(unknown(Supplier, instance.code, other))})
        super().check(instance)


class FuelPriceResource(OfficeResource):
    kind, title, model, key = "fuel-prices", _("fuel prices"), FuelPrice, ("from_month",)
    columns = (
        Column("from_month", "開始月", parse_month, required=True),
        Column("to_month", "終了月", parse_month, required=True),
        Column("lng", "LNG価格", parse_decimal, required=True),
        Column("lpg", "LPG価格", parse_decimal, required=True),
    )


class PriceIndexResource(OfficeResource):
    kind, title, model, key = "price-indexes", _("price indexes"), PriceIndex, ("index", "month")
    columns = (
        Column("index", "指標コード", parse_code, attribute="code", required=True),
        Column("month", "使用月", parse_month, required=True),
        Column("price", "価格", parse_decimal, required=True),
    )


class CheckedResource(OfficeResource):
    """Warns of unusual figures once all are stored, since a file may list the newest month first."""

    def after_import(self, dataset: Any, result: Any, **kwargs: Any) -> None:
        figure = next(column.column_name for column in reversed(self.columns) if column.needs_value)
        for row, outcome in zip(self.table.rows, result.rows, strict=True):
            if outcome.is_new() or outcome.is_update():
                self.row_number = row.number
                if warning := self.find(row.cells, *self.key_of(row.cells)).warning():
                    self.warn(figure, warning)


class AdjustmentResource(CheckedResource):
    kind, title, model = "adjustments", _("published adjustments"), Adjustment
    key = ("supplier", "district", "month", "series", "before_tax")
    columns = (
        Column("supplier", "事業者コード", parse_supplier, required=True),
        Column("district", "地区", DISTRICTS, required=True, may_be_blank=True),
        Column("month", "使用月", parse_month, required=True),
        Column("adjustment", "調整額", parse_decimal, required=True),
        Column("series", "系列", parse_code),
        Column("before_tax", "税抜", parse_bool),
    )

    def key_of(self, row: Cells) -> tuple[Any, ...]:
        *rest, before_tax = super().key_of(row)
        return *rest, bool(before_tax)


def _month_column(name: str, word: str, *headings: str) -> Column:
    """A month column whose cells may end in `word`, as in 2026年1月使用分, but not in the other column's word."""

    def parse(cell: Cell) -> Month:
        if isinstance(cell, str):
            cell = cell.replace(word, "分" if "月" in cell else "")
            if cell.endswith(("使用分", "検針分")):
                message = gettext("“%(value)s” is in the column for %(word)s. 検針分 is one month after 使用分.")
                raise ValueError(message % {"value": cell, "word": word})
        return parse_month(cell)

    column = Column(name, headings[0], parse)
    column.heading = replace(column.heading, aliases=headings)
    return column


class SubsidyResource(CheckedResource):
    """A row gives the month of the reading, the government's 使用分, or both. Either is worked out from the other."""

    kind, title, model, key = "subsidies", _("subsidies"), Subsidy, ("month", "series")
    columns = (
        _month_column("month", "検針分", "検針分", "検針月", "使用月"),
        Column("yen_per_m3", "値引単価", parse_decimal, required=True),
        _month_column("government_month", "使用分", "国の使用分", "使用分"),
        Column("series", "系列", parse_code),
    )
    guidance = _(
        "検針分 (also headed 使用月) is the month in which the meter is read. The government's 使用分 is one month "
        "earlier. Fill in either column, and the other is worked out."
    )

    def __init__(self, table: Table, actor: Actor) -> None:
        series = ["series"] if "series" in table.columns else []
        super().__init__(replace(table, columns=["month", "government_month", "yen_per_m3", *series]), actor)

    @classmethod
    def exported(cls, records: QuerySet[Subsidy]) -> Iterator[Subsidy]:
        return records.iterator()

    def start_part(self, rows: list[Row]) -> None:
        for row in rows:
            for name, other, later in (("month", "government_month", 1), ("government_month", "month", -1)):
                if row.cells.get(name) is None:
                    month = self.value(row.cells, other)
                    row.cells[name] = month and str(month + later)
        super().start_part(rows)

    def get_instance(self, instance_loader: object, row: Cells) -> Any:
        return super().get_instance(instance_loader, row) if self.value(row, "month") else None

    def import_field(self, field: Column, instance: Any, row: Cells, is_m2m: bool = False, **kwargs: Any) -> None:
        if field.column_name != "government_month":
            super().import_field(field, instance, row, is_m2m, **kwargs)
        elif not (given := field.clean(row)) and row["month"] is None:
            raise ValueError(gettext("Give the month, as 検針分 or as the government's 使用分."))
        elif (month := self.value(row, "month")) and month != given + 1:
            message = gettext("The government's 使用分 of %(government)s is for the readings of %(month)s.")
            raise ValueError(message % {"government": local(given), "month": local(given + 1)})

    def summary(self) -> list[str]:
        rows = ((*self.key_of(row.cells), self.value(row.cells, "yen_per_m3")) for row in self.table.rows)
        line = gettext("%(months)s: %(yen)s yen/m³")
        return [
            line % {"months": Subsidy(month=month, series=series or ""), "yen": show(yen)}
            for month, series, yen in rows
        ]
