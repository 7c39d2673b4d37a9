"""Tariffs for the engine's tests: the shipped ones, and a plain one whose sums can be done in the head."""

from datetime import date

from tariffs.engine.bill import price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition, Version
from tariffs.files import shipped_versions

SHIPPED = {file.tariff: Version(0, file.effective_from, file.definition) for file in shipped_versions()}
HEATING = SHIPPED["hngas-hot-water-heating"]


def plain(**changes):
    tables = [
        {"name": "A", "up_to": 20, "basic": "900", "unit_price": "200"},
        {"name": "B", "basic": "1500", "unit_price": "170"},
    ]
    return Definition.model_validate({"tax_rate": "0.10", "tables": tables, "payment": {"early_days": 30}} | changes)


def version(since, definition):
    day = date.fromisoformat(since)
    return Version(day.toordinal(), day, definition)


def bill(versions, start, end, usage, **more):
    return price_bill(versions, BillInputs(start=start, end=end, usage=usage, **{"fuel": {"adjustment": 0}} | more), ())
