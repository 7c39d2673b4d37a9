"""The sample office's own tariffs. Their figures are made up, and their other terms come from a shipped tariff."""

from datetime import date
from typing import Any

from operations.demo.sites import ESTATE, WITH_OPTIONS
from tariffs.engine.definition import Definition
from tariffs.models import Supplier, Tariff, TariffVersion
from tariffs.publishing import publish, save_draft

ESTATE_SERIES = "団地"
GENERAL_TABLES = (
    ("A", 20, "900", "235"),
    ("B", 80, "1400", "210"),
    ("C", 500, "3000", "190"),
    ("D", None, "9000", "178"),
)
ESTATE_BLOCKS = (("A", "8.0", "1200", "480"), ("B", "30.0", "0", "430"), ("C", None, "0", "390"))
OPTIONS = (
    {"code": "dryer", "name": "乾燥機割引"},
    {"code": "electricity", "name": "電気セット割引"},
    {"code": "welcome", "name": "新規ご契約割引", "months": 6},
)
DISCOUNTS: tuple[dict[str, Any], ...] = (
    {"code": "dryer", "name": "乾燥機割引", "kind": "percent", "percent": 5, "rounding": "cut", "cap": 2000},
    {"code": "electricity", "name": "電気セット割引", "kind": "fixed", "price": 220},
    {"code": "welcome", "name": "新規ご契約割引", "kind": "fixed", "price": 330},
    {"code": "debit", "name": "口座振替割引", "kind": "fixed", "price": 55},
)


def add_general_tariffs() -> None:
    """The real ones are not known."""
    for supplier in Supplier.objects.all():
        _publish(supplier, f"{supplier.code}-general-sample", "一般料金（見本）", _general(supplier), is_general=True)


def add_other_plans() -> None:
    """A plan with options, and community gas in tenths of a m³."""
    general = _general(supplier := Supplier.objects.get(code="hngas"))
    lines = [{**each, "effect": "deduct", "options": [each["code"]], "clause": "見本"} for each in DISCOUNTS]
    _publish(supplier, WITH_OPTIONS, "えらべる割引プラン（見本）", general | {"options": OPTIONS, "lines": lines})
    pricing = {
        "tenths": True,
        "blocks": True,
        "before_tax": True,
        "adjustment_series": ESTATE_SERIES,
        "subsidy": "none",
    }
    estate = {"districts": (), "fuel": None, "tables": _tables(ESTATE_BLOCKS), "pricing": pricing}
    _publish(supplier, ESTATE, "団地ガス料金（見本）", general | estate)


def _general(supplier: Supplier) -> dict[str, Any]:
    shipped = [version.parsed for version in TariffVersion.objects.filter(tariff__supplier=supplier).order_by("pk")]
    model = max(shipped, key=lambda each: len(each.districts))
    kept = {name: getattr(model, name) for name in ("tax_rate", "districts", "fuel", "payment")}
    return kept | {"tables": _tables(GENERAL_TABLES)}


def _tables(rows: tuple[tuple[Any, ...], ...]) -> list[dict[str, Any]]:
    return [dict(zip(("name", "up_to", "basic", "unit_price"), row, strict=True)) | {"clause": "見本"} for row in rows]


def _publish(supplier: Supplier, code: str, name: str, definition: dict[str, Any], *, is_general: bool = False) -> None:
    tariff = Tariff.objects.create(supplier=supplier, code=code, name=name, is_general=is_general)
    publish(save_draft(tariff, date(2020, 10, 1), Definition.model_validate(definition), actor=None), actor=None)
