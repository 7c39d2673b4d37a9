"""A version must price every usage in every month exactly once."""

import pytest
from pydantic import ValidationError

from tariffs.engine.definition import Definition
from tests.tariffs.sample_tariffs import SHIPPED, bill, plain, version


def tables(*bounds, **scope):
    return [{"up_to": bound, "basic": "900", "unit_price": "200", **scope} for bound in bounds]


def seasons(**months):
    return [{"code": code, "name": code, "months": list(numbers)} for code, numbers in months.items()]


HALVES = seasons(cold=range(1, 7), warm=range(7, 13))
DISTRICTS = [{"code": "east", "name": "East"}, {"code": "west", "name": "West"}]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tables": []}, "Gap in the tables"),
        ({"tables": tables(20, 80)}, "Gap in the tables"),
        ({"tables": tables(None, season="cold"), "seasons": HALVES}, r"Gap in the tables \(warm\)"),
        ({"tables": tables(None, district="east"), "districts": DISTRICTS}, r"Gap in the tables \(west\)"),
        ({"tables": tables(20, 20, None)}, "tables overlap"),
        ({"tables": tables(80, 20, None)}, "tables overlap"),
        ({"tables": tables(None, None)}, "tables overlap"),
        ({"tables": tables(None) + tables(None, season="cold"), "seasons": HALVES}, r"tables overlap \(cold\)"),
        ({"tables": tables(None, district="north")}, "“north” is not among"),
        ({"seasons": seasons(cold=range(1, 6), warm=range(7, 13))}, "Month 6 must be in one season, not in 0"),
        ({"seasons": seasons(cold=range(1, 8), warm=range(7, 13))}, "Month 7 must be in one season, not in 2"),
        ({"districts": DISTRICTS * 2}, "“east” is listed twice"),
        ({"discounts": [{"percent": 5}, {"percent": 9, "season": "cold"}], "seasons": HALVES}, "Two discounts"),
        ({"basic_parts": [{"quantity": "night", "price": 2}]}, "need a peak season"),
        ({"excesses": [{"kind": "daytime", "tolerance_percent": 105, "multiplier": 1}]}, "needs a basic charge"),
        ({"conditions": [{"kind": "annual_volume"}]}, "needs a threshold"),
        ({"shortfalls": [{"kind": "multiple", "threshold": 600}]}, "needs the contract quantity"),
        ({"revision": {"rule": "first_bill_old"}}, "Give a last reading day"),
        ({"revision": {"rule": "split", "window_until": "2026-04-30"}}, "Give a last reading day"),
        ({"tax_rate": 0.1}, "Give an exact number"),
        ({"tax_rate": "10"}, "less than 1"),
        ({"tabels": []}, "Extra inputs"),
    ],
)
def test_refused(changes, message):
    with pytest.raises(ValidationError, match=message):
        plain(**changes)


@pytest.mark.parametrize(("usage", "table"), [(0, "A"), (20, "A"), (21, "B")])
def test_an_upper_bound_belongs_to_its_table(usage, table):
    assert bill([version("2020-01-01", plain())], "2026-05-11", "2026-06-10", usage).rates.table.name == table


@pytest.mark.parametrize("tariff", SHIPPED)
def test_a_shipped_version_survives_being_stored(tariff):
    definition = SHIPPED[tariff].definition

    assert Definition.model_validate_json(definition.model_dump_json()) == definition
    assert Definition.model_validate(definition.to_json()) == definition
