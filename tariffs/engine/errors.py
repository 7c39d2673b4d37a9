from enum import StrEnum
from typing import Any

from tariffs.engine.text import Message


class Cause(StrEnum):
    """What is missing or wrong when a charge cannot be priced."""

    READING = "reading"
    FUEL_PRICE = "fuel_price"
    ADJUSTMENT = "adjustment"
    VERSION = "version"
    TAX_RATE = "tax_rate"
    QUANTITIES = "quantities"
    CONTRACT = "contract"
    MONTH = "month"
    PEAK_FIGURE = "peak_figure"
    GENERAL_TARIFF = "general_tariff"
    FAULT = "fault"


class CannotPrice(Exception):
    """A figure is missing or impossible. The message names it."""

    def __init__(self, cause: Cause, template: str, /, **values: Any) -> None:
        self.cause = cause
        self.message = Message(template, values)
        super().__init__(self.message.render())
