"""Every shape of plan, worked by hand. Unless a test says otherwise: 1,000 yen, 200 yen/m³ and a 30-day June."""

import json
import random
import re
from decimal import Decimal
from pathlib import Path

import pytest
import yaml
from pydantic import ValidationError

from operations.home import SOURCE_ROOT
from tariffs import yaml_text
from tariffs.calculator import calculate
from tariffs.engine.checks import meaningless_rules, wrong_examples
from tariffs.engine.definition import Definition, Version
from tariffs.files import TariffFile, example_versions
from tariffs.shelf import Shelf

CASES = [json.loads(line) for line in (Path(__file__).parent / "cases/examples/plans.jsonl").read_text().splitlines()]
BLOCKS = [{"up_to": 10, "basic": 1000, "unit_price": "200.55"}, {"basic": 0, "unit_price": "100.55"}]
NO_FUEL = {"adjusted": False}


def plan(**parts):
    plain = {"tax_rate": "0.10", "tables": [{"basic": 1000, "unit_price": 200}], "payment": {"early_days": 30}}
    return Definition.model_validate(plain | parts)


def line(kind, effect="deduct", code="one", **entries):
    return {"code": code, "name": f"見本 {code}", "kind": kind, "effect": effect, **entries}


def file(definition, code="sample", since="2025-01-01", **more):
    return TariffFile(
        tariff=code, supplier="sample", name=code, document="", effective_from=since, definition=definition, **more
    )


def answer(definition, usage=20, *others, **request):
    period = {"kind": "bill", "tariff": "sample", "start": "2025-05-17", "end": "2025-06-15", "usage": usage}
    fuel = {} if {"adjustment_before_tax", "indexes"} & request.keys() else {"adjustment": "0"}
    found = calculate(period | fuel | request, Shelf([file(definition), *others]))
    if "error" not in found:
        assert sum(Decimal(each["amount"]) for each in found["lines"]) == found["early"]
    return found


def early(*args, **request):
    found = answer(*args, **request)
    return found.get("early", found)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_examples_give_their_cases(case):
    found = calculate(case["request"], Shelf(example_versions()))
    if case["expect"] == "error":
        assert list(found) == ["error"]
    else:
        assert found["early"] == case["expect"]["early"] == sum(Decimal(each["amount"]) for each in found["lines"])


def test_each_example_can_be_published_and_survives_its_own_export():
    assert len({each.tariff for each in example_versions()}) == 13
    for each in example_versions():
        assert [
            *meaningless_rules(each.definition),
            *wrong_examples([Version(0, each.effective_from, each.definition)]),
        ] == []
        assert yaml_text.read(yaml_text.write(each)) == each


@pytest.mark.parametrize(
    ("entries", "request_", "expected"),
    [
        (line("fixed", "add", price=330), {}, 5330),
        (line("fixed", price=9000), {}, 0),
        (line("fixed", price=55, options=["debit"]), {"options": ["card"]}, 5000),
        (line("fixed", "add", price=110, without_options=["debit", "card"]), {"options": ["slip"]}, 5110),
        (line("per_unit", price="2.2", per="usage", cap=40), {}, 4960),
        (line("per_unit", "add", price=50, per="meter_size"), {"contract": {"meter_size": "2.5"}}, 5125),
        (line("per_unit", "add", price=50, per="meters"), {"contract": {"meters": 3}}, 5150),
        (line("percent", percent=10, of=["basic"]), {}, 4900),
        (line("percent", percent=10, of=["volume"]), {"adjustment": "10"}, 4800),
        (line("percent", percent=10, months=[12, 1]), {}, 5000),
        (line("percent", percent=10, first_months=12), {"contract_month": 12}, 4500),
        (line("percent", percent=10, first_months=12), {"contract_month": 13}, 5000),
        (line("percent", "add", percent="0.25", rounding="half_up"), {}, 5013),
        # 15 days: the basic charge is 500.
        (line("fixed", "add", price=331, prorated=True), {"start": "2025-06-01"}, 4665),
        (line("fixed", "add", price=331), {"start": "2025-06-01"}, 4831),
    ],
)
def test_one_line(entries, request_, expected):
    assert early(plan(lines=[entries]), **request_) == expected


def test_a_rate_that_follows_the_row():
    tables = [
        {"name": "A", "up_to": 20, "basic": 1000, "unit_price": 200},
        {"name": "B", "basic": 2000, "unit_price": 150},
    ]
    lines = [line("percent", percent=3, rows=["A"]), line("percent", code="two", percent=10, rows=["B"])]
    assert [early(plan(tables=tables, lines=lines), usage) for usage in (20, 40)] == [4850, 7200]


def test_lines_share_a_cap_and_a_later_percentage_sees_the_earlier_discount():
    first = line("percent", percent=10, cap=700)
    assert early(plan(lines=[first, line("percent", code="two", percent=10)])) == 4050
    assert early(plan(lines=[first, line("percent", code="two", percent=10, cap=700, cap_with=["one"])])) == 4300


def test_an_amount_is_shown_from_a_table_of_its_own_and_not_added():
    own = [
        {"line": "one", "up_to": 10, "basic": 300, "unit_price": 80},
        {"line": "one", "basic": 500, "unit_price": "60.5"},
    ]
    tables = [{"basic": 1000, "unit_price": 200}, *own]
    found = answer(plan(tables=tables, lines=[line("table", "show", rounding="cut")]), 21)
    assert (found["early"], [each["amount"] for each in found["shown_only"]]) == (5200, ["1770"])


def test_the_row_goes_by_meter_size_for_the_whole_table_or_for_one_line():
    by_size = [{"up_to": 4, "basic": 800, "unit_price": 0}, {"basic": 1500, "unit_price": 0}]
    whole = plan(tables=by_size, pricing={"table_key": "meter_size"})
    rows = [{"basic": 0, "unit_price": 200}, *(row | {"line": "one"} for row in by_size)]
    part = plan(tables=rows, lines=[line("table", "add", table_key="meter_size")])
    assert [early(each, contract={"meter_size": size}) for each in (whole, part) for size in (4, 6)] == [
        800,
        1500,
        4800,
        5500,
    ]
    assert "meter_size" in early(whole)["error"]


@pytest.mark.parametrize(
    ("pricing", "expected"),
    [
        # 2,005.5 + 301.65, and 13 × 0.15 = 1.95
        ({}, 3309),
        ({"block_rounding": "cut"}, 3309),
        ({"block_rounding": "up"}, 3310),
        ({"block_rounding": "cut", "adjustment_rounding": "cut"}, 3307),
        ({"volume_rounding": "up"}, 3310),
        ({"total_rounding": "up"}, 3310),
    ],
)
def test_roundings_of_blocks(pricing, expected):
    assert early(plan(tables=BLOCKS, pricing={"blocks": True} | pricing), 13, adjustment="0.15") == expected


def test_prorated_blocks_scale_their_bounds_unless_told_not_to():
    # 20 days: 666.66, and a first block of 6⅔ m³.
    scaled, whole = (
        plan(tables=BLOCKS, pricing={"blocks": True}, proration={"scale_blocks": each}) for each in (True, False)
    )
    assert [early(each, 13, start="2025-05-27") for each in (scaled, whole)] == [2640, 2973]


@pytest.mark.parametrize(("rule", "expected"), [("in_unit_price", 4230), ("after", 4200), ("none", 4500), (None, 4200)])
def test_where_the_subsidy_sits(rule, expected):
    discount = {"percent": 10, "rounding": "cut"}
    assert early(plan(bill_discount=discount, pricing={"subsidy": rule}), subsidy="15") == expected


def test_a_definition_with_lines_has_the_subsidy_inside_unless_it_says_otherwise():
    assert early(plan(lines=[line("percent", percent=10)]), subsidy="15") == 4230


def test_a_line_after_the_tax_and_the_tax_that_is_stated():
    before_tax = {"before_tax": True, "tax_rounding": "half_up"} | NO_FUEL
    plain = answer(plan(pricing=before_tax, lines=[line("fixed", "add", price=6)]))
    after = answer(plan(pricing=before_tax, lines=[line("fixed", price=55, after_tax=True)]))
    assert [(each["early"], each["early_tax"]) for each in (plain, after)] == [(5507, 501), (5445, 495)]


def test_an_adjustment_before_tax_gets_its_tax_where_prices_include_it():
    assert answer(plan(), adjustment_before_tax="-3.33")["unit_price"] == "196.33"


def test_a_formula_takes_other_indexes():
    formula = {"base": 60_000, "coefficient": "0.2", "lng_weight": 0, "lpg_weight": 0}
    propane = plan(fuel=formula, fuel_indexes=[{"code": "propane", "weight": "0.7"}, {"code": "cp", "weight": "0.3"}])
    # 63,000 + 24,003 → 87,000, and 0.2 × 270 × 1.1
    assert answer(propane, indexes={"propane": "90004", "cp": "80005"})["unit_price"] == "259.40"
    assert "“cp”" in early(propane, indexes={"propane": "90004"})["error"]


def test_out_of_season_another_plans_table_with_or_without_the_own_discount():
    other = file(plan(tables=[{"basic": 700, "unit_price": 100}], lines=[line("fixed", price=55)]), "other")
    own = {"options": [{"code": "floor", "name": "見本"}], "lines": [line("percent", percent=10, options=["floor"])]}
    plans = [plan(fallback={"months": [6], "tariff": "other", "keeps_lines": keeps}, **own) for keeps in (True, False)]
    assert [early(each, 20, other, options=["floor"]) for each in plans] == [2430, 2645]
    assert "no option “roof”" in early(plans[0], 20, other, options=["roof"])["error"]


@pytest.mark.parametrize(
    ("revision", "expected"),
    [
        # 15 days of each. 10 or 11 of the 21 m³ are at 200 yen, and the rest at 100.
        ({}, 1500 + 3100),
        ({"split_usage": "new_cut"}, 1500 + 3200),
        ({"split_usage": "half_up", "split_basic": "new"}, 2000 + 3200),
        ({"split_basic": "old"}, 1000 + 3100),
    ],
)
def test_ways_to_split_a_period(revision, expected):
    new = plan(tables=[{"basic": 2000, "unit_price": 100}], revision={"rule": "split"} | revision)
    assert early(plan(), 21, file(new, since="2025-06-01")) == expected


@pytest.mark.parametrize(
    ("parts", "why"),
    [
        (
            {"lines": [line("percent", percent=1, of=["two"]), line("fixed", code="two", price=1)]},
            "does not come before",
        ),
        ({"lines": [line("percent", percent=1, of=["one"])]}, "does not come before"),
        ({"lines": [line("percent", percent=1, of=["gas"])]}, "is no line"),
        ({"lines": [line("fixed", price=1, options=["floor"])]}, "is no option"),
        ({"lines": [line("fixed", price=1, rows=["Z"])]}, "is no rate table"),
        ({"lines": [line("fixed", price=1), line("fixed", price=2)]}, "listed twice"),
        ({"lines": [line("fixed", code="basic", price=1)]}, "listed twice"),
        ({"lines": [line("fixed")]}, "needs"),
        ({"lines": [line("fixed", price=1, percent=1)]}, "has no"),
        ({"lines": [line("fixed", price=1, options=["debit", "card"])]}, "never apply"),
        ({"lines": [line("fixed", price=1, after_tax=True)]}, "include it"),
        ({"lines": [line("table")]}, "Gap in the tables"),
        ({"options": [{"code": "debit", "name": "見本"}]}, "listed twice"),
        ({"tables": [BLOCKS[0], {"basic": 5, "unit_price": 1}], "pricing": {"blocks": True}}, "one basic charge"),
        ({"tables": BLOCKS, "pricing": {"blocks": True, "table_key": "capacity"}}, "slices of the usage"),
        ({"tables": [{"up_to": "8.05", "basic": 1, "unit_price": 1}, BLOCKS[1]]}, "one decimal"),
        ({"pricing": {"block_rounding": "cut"}}, "Only blocks"),
    ],
)
def test_a_faulty_definition_is_refused_with_its_cause(parts, why):
    with pytest.raises(ValidationError, match=why):
        plan(**parts)


def test_what_has_no_meaning_and_a_wrong_example_are_named():
    short = plan(tables=BLOCKS, pricing={"blocks": True}, shortfalls=[{"kind": "take_or_pay"}])
    assert ["blocks have several" in why.render() for why in meaningless_rules(short)] == [True]
    examples = [{"end": "2025-06-15", "usage": 20, "adjustment": 0, "early": early} for early in (5000, 5001)]
    (why,) = wrong_examples([Version(1, file(short).effective_from, plan(examples=examples))])
    assert why.render() == "Worked example 2 comes to 5,000 yen, not 5,001 yen."


def test_a_bill_in_blocks_is_the_sum_over_each_tenth_at_its_own_price():
    dice = random.Random(1)
    for _ in range(40):
        bounds, prices = sorted(dice.sample(range(1, 400), 3)), [dice.randrange(10_000, 80_000) for _ in range(4)]
        rows = [
            {"up_to": bound and f"{bound / 10:.1f}", "basic": 0, "unit_price": f"{price / 100:.2f}"}
            for bound, price in zip([*bounds, None], prices, strict=True)
        ]
        tenths = dice.choice([*bounds, dice.randrange(500)])
        thousandths = sum(prices[sum(bound < each for bound in bounds)] for each in range(1, tenths + 1))
        blocks = plan(tables=rows, pricing={"blocks": True, "tenths": True} | NO_FUEL)
        assert early(blocks, f"{tenths / 10:.1f}") == thousandths // 1000


RECIPES = re.findall(r"```yaml\n(.*?)```", (SOURCE_ROOT / "docs/plans.md").read_text(), re.DOTALL)


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda recipe: recipe[:40])
def test_each_recipe_in_the_docs_can_be_published(recipe):
    definition = plan(**yaml.load(recipe, yaml.BaseLoader))
    assert [
        *meaningless_rules(definition),
        *wrong_examples([Version(0, file(definition).effective_from, definition)]),
    ] == []
