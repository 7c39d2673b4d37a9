"""The tariff files that ship with Kenshin."""

import functools
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from tariffs.engine.definition import Definition
from tariffs.engine.schema import Day, Record

SHIPPED, EXAMPLES = Path(__file__).parent / "shipped", Path(__file__).parent / "examples"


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


def _files_in(folder: Path) -> list[TariffFile]:
    files = [TariffFile.model_validate(_read(path)) for path in folder.glob("*.yaml")]
    return sorted(files, key=lambda file: (file.tariff, file.effective_from))


@functools.cache
def shipped_versions() -> list[TariffFile]:
    return _files_in(SHIPPED / "versions")


@functools.cache
def example_versions() -> list[TariffFile]:
    """Other suppliers' plans to start from. No office has them until it copies one."""
    return _files_in(EXAMPLES)


def shipped_suppliers() -> dict[str, str]:
    return dict(_read(SHIPPED / "suppliers.yaml"))


@functools.cache
def shipped_tax_rates() -> list[tuple[date, Decimal]]:
    return sorted((date.fromisoformat(day), Decimal(rate)) for day, rate in _read(SHIPPED / "tax-rates.yaml").items())
