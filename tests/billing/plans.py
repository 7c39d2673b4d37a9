"""Tariffs with lines and options, and homes on them."""

from contracts.models.options import Choice, choices_in
from contracts.options import set_options
from tariffs.engine.definition import Definition
from tariffs.models import Supplier, Tariff
from tariffs.publishing import publish, save_draft
from tests.billing.making import use
from tests.contracts.making import contract, day

PLAN = "sample-plan"
DEBIT = {
    "payment_method": "debit",
    "bank_code": "9999",
    "branch_code": "001",
    "account_type": "1",
    "account_no": "1234567",
    "account_name": "ミホン タロウ",
}
OPTIONS = [
    {"code": "dryer", "name": "乾燥機割引"},
    {"code": "welcome", "name": "新規割引", "group": "特典", "months": 2},
    {"code": "family", "name": "子育て割引", "group": "特典"},
]


def off(code, name, yen, **more):
    return {"code": code, "name": name, "kind": "fixed", "effect": "deduct", "price": yen, **more}


LINES = [
    off("dryer", "乾燥機割引", 100, options=["dryer"]),
    off("welcome", "新規割引", 300, options=["welcome"]),
    off("family", "子育て割引", 200, options=["family"]),
    off("debit", "口座振替割引", 55, options=["debit"]),
]


def plan(code=PLAN, **changes):
    """10 m³ cost 3,000 yen before any line."""
    tariff = Tariff.objects.create(supplier=Supplier.objects.get(code="tosai"), code=code, name="見本プラン")
    values = {"tax_rate": "0.10", "tables": [{"basic": 1000, "unit_price": 200}], "payment": {"early_days": 30}}
    definition = Definition.model_validate(values | {"options": OPTIONS, "lines": LINES} | changes)
    publish(save_draft(tariff, day("2025-01-01"), definition, actor=None), actor=None)
    return tariff


def household(*usages, tariff=PLAN, **fields):
    """From 2025-04-11, read on the 10th from May on."""
    return use(contract(tariff, **fields), usages)


def choices(*words):
    """Each is a code, and then any first and last day."""
    return [Choice(code, *map(day, days)) for code, *days in map(str.split, words)]


def choose(owner, *words, actor=None):
    return set_options(owner, choices(*words), actor=actor)


def chosen(owner):
    return [str(each) for each in choices_in(owner.options.all())]
