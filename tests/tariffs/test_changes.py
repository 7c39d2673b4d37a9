"""The change between two bills, split into its causes."""

import random
from collections import Counter
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import pytest

from tariffs.engine.bill import price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.changes import Factor, Priced, split_change, split_usage_and_days
from tariffs.engine.errors import CannotPrice
from tariffs.files import example_versions, shipped_versions
from tests.tariffs.plans import PLANS
from tests.tariffs.sample_tariffs import plain, version

PLAIN = [version("2020-01-01", plain())]
MAY, JUNE = {"start": "2025-04-11", "end": "2025-05-10"}, {"start": "2025-05-11", "end": "2025-06-10"}


def priced(versions, **given):
    inputs = BillInputs(**{"usage": 30, "fuel": {"adjustment": 0}} | given)
    return Priced(inputs, price_bill(versions, inputs, ()))


def causes(earlier, later, **options):
    return {"+".join(factors): yen for factors, yen in split_change(earlier, later, **options).items() if yen}


def revised(since, **changes):
    return [*PLAIN, version(since, plain(**{"tables": [{"basic": "1810", "unit_price": "170"}]} | changes))]


# May's bill is 1,500 + 30 × 170 yen. Up to 20 m³ it is 900 + 200 yen a m³.
@pytest.mark.parametrize(
    ("versions", "changed", "expected"),
    [
        (PLAIN, {}, {}),
        (PLAIN, {"usage": 40}, {"usage": 1700}),
        (PLAIN, {"usage": 10}, {"usage": -3400, "season": -300}),
        (PLAIN, {"start": "2025-05-02"}, {"days": 500}),
        (PLAIN, {"usage": 40, "fuel": {"adjustment": 5}, "subsidy": 8}, {"usage": 1700, "fuel": 200, "subsidy": -320}),
        (revised("2025-05-11"), {}, {"revision": 310}),
        # Ten of the 31 days are under the new basic charge.
        (revised("2025-06-01", revision={"rule": "split"}), {}, {"revision": 99}),
    ],
)
def test_each_cause_gets_its_own_yen(versions, changed, expected):
    assert causes(priced(versions, **MAY), priced(versions, **JUNE | changed)) == expected


def test_seasons_options_and_other_tariffs_are_named():
    seasons = [
        {"code": "a", "name": "A", "months": [1, 2, 3, 4, 5]},
        {"code": "b", "name": "B", "months": range(6, 13)},
    ]
    tables = [{"season": code, "basic": "1500", "unit_price": price} for code, price in (("a", "170"), ("b", "150"))]
    seasonal = [version("2020-01-01", plain(seasons=seasons, tables=tables))]
    assert causes(priced(seasonal, **MAY), priced(seasonal, **JUNE)) == {"season": -600}
    assert causes(priced(PLAIN, **MAY), priced(seasonal, **JUNE), same_tariff=False) == {"tariff": -600}

    winter = [version("2020-01-01", plain(fallback={"months": [6]}, tables=[{"basic": "2000", "unit_price": "120"}]))]
    assert causes(priced(winter, **MAY), priced(PLAIN, **JUNE, out_of_season={"tariff": "W"})) == {"season": 1000}

    def offering(since, code, yen):
        line = {"code": code, "name": code, "kind": "fixed", "effect": "deduct", "price": yen, "options": [code]}
        return [version(since, plain(options=[{"code": code, "name": code}], lines=[line]))]

    later = priced(offering("2025-05-11", "new", 100), **JUNE, options=["new"])
    assert causes(priced(PLAIN, **MAY), later) == {"options": -100}
    # Neither version knows the other's option.
    assert causes(priced(offering("2020-01-01", "old", 30), **MAY, options=["old"]), later) == {"options+revision": -70}


def test_without_the_earlier_prices_only_usage_and_days_are_told():
    later = priced(PLAIN, start="2025-05-02", end="2025-06-10", usage=40)
    assert split_usage_and_days(later, 30, 30) == {(Factor.USAGE,): 1700, (Factor.DAYS,): 500}
    assert split_usage_and_days(later, Decimal("30.5"), 30) == {}


def any_bill(dice, definition, other):
    """Under `definition`, which may be revised to `other` within the period."""
    start = date(2024, 1, 1) + timedelta(dice.randrange(730))
    versions = [version("2020-01-01", definition)]
    if dice.random() < 0.3:
        split = other.revision.model_validate({"rule": "split"})
        versions.append(
            version(str(start + timedelta(dice.randrange(30))), other.model_copy(update={"revision": split}))
        )
    last, usage = versions[-1].definition, dice.choice([0, dice.randrange(60), dice.randrange(5000)])
    quantities = {name: dice.randrange(5, 50) for name in ("max_hourly", "capacity", "daytime", "meter_size")}
    return priced(
        versions,
        start=start,
        end=start + timedelta(dice.choice([29, 30, dice.randrange(50)])),
        usage=Decimal(usage).scaleb(-1) if last.pricing.tenths else usage,
        district=dice.choice([each.code for each in last.districts] or [""]),
        contract=quantities | {"meters": dice.choice([1, 1, 2]), "monthly": [1000] * 12},
        fuel={"adjustment_before_tax": Decimal(dice.randrange(-1500, 4000)).scaleb(-2)},
        subsidy=dice.choice([None, 8, "17.5"]),
        curtailments=[{"hours": 5, "average": 2}] * dice.randrange(2),
        opening=dice.random() < 0.2,
        closing=dice.random() < 0.2,
        options=[each.code for each in last.options if dice.random() < 0.3],
        contract_month=dice.randrange(1, 20),
    )


def test_the_parts_add_up_exactly_under_every_plan():
    plans = [*(file.definition for file in (*shipped_versions(), *example_versions())), *PLANS.values()]
    dice, seen = random.Random(17), Counter()
    for plan in plans:
        compared = 0
        while compared < 6:
            other = dice.choice([plan, plan, dice.choice(plans)])
            pair = ()
            with suppress(CannotPrice):
                pair = any_bill(dice, plan, plan), any_bill(dice, dice.choice([plan, other]), other)
            if not pair:
                continue
            earlier, later = pair
            parts = split_change(earlier, later, same_tariff=dice.random() < 0.7)
            assert sum(parts.values()) == later.bill.early - earlier.bill.early, pair
            assert {type(yen) for yen in parts.values()} == {int}
            for factor, name in ((Factor.USAGE, "usage"), (Factor.SUBSIDY, "subsidy"), (Factor.OPTIONS, "options")):
                assert getattr(earlier.inputs, name) != getattr(later.inputs, name) or not parts.get((factor,)), pair
            seen.update(factor for factors, yen in parts.items() if yen for factor in factors)
            compared += 1
        assert causes(later, later) == {}
    assert set(Factor) - set(seen) <= {Factor.RULES, Factor.FIRST_MONTHS}
