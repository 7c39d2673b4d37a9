"""The tariff files that ship with Kenshin."""

import functools
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from tariffs.engine.definition import Definition
from tariffs.engine.schema import Day, Record

SHIPPED = Path(__file__).parent / "shipped"


class TariffFile(Record):
    tariff: str
    supplier: str
    name: str
    document: str
    # The supplier's 一般料金.
    is_general: bool = False
    effective_from: Day
    definition: Definition


def _read(path: Path) -> Any:
    # BaseLoader leaves every scalar as text, so no price ever passes through a float.
    return yaml.load(path.read_text("utf-8"), yaml.BaseLoader)


@functools.cache
def shipped_versions() -> list[TariffFile]:
    files = [TariffFile.model_validate(_read(path)) for path in (SHIPPED / "versions").glob("*.yaml")]
    return sorted(files, key=lambda file: (file.tariff, file.effective_from))


def shipped_suppliers() -> dict[str, str]:
    return dict(_read(SHIPPED / "suppliers.yaml"))


@functools.cache
def shipped_tax_rates() -> list[tuple[date, Decimal]]:
    return sorted((date.fromisoformat(day), Decimal(rate)) for day, rate in _read(SHIPPED / "tax-rates.yaml").items())
