"""Discounts on the bill, seasonal plans, prices before tax, four decimals and late interest."""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from tariffs.engine.errors import CannotPrice
from tariffs.engine.payment import late_interest
from tariffs.engine.working import Working
from tariffs.faults import faults
from tests.tariffs.plans import DISCOUNT, FORMULA, INTEREST, PLANS, SUMMER
from tests.tariffs.sample_tariffs import bill, plain, version
from tests.tariffs.strategies import seeded, sen, usages

DUE = date(2026, 3, 12)


def february(definition, usage, **more):
    return bill([version("2025-01-01", definition)], "2026-01-11", "2026-02-10", usage, **more)


def at(lng):
    return {"lng": lng, "lpg": 0}


def lines(priced):
    return [(line.label.render(), line.amount) for line in priced.lines]


def step(priced, label):
    return next(each.describe() for each in priced.steps if each.label == label)


@pytest.mark.parametrize(
    ("rule", "usage", "early"),
    [
        ({}, 31, 6566),  # 1,500 + 170 × 31 = 6,770, of which 3% is 203.1
        ({"rounding": "cut"}, 31, 6567),
        ({"rounding": "half_up"}, 31, 6567),
        ({"rounding": "half_up"}, 35, 7226),  # 3% of 7,450 is 223.5
        ({}, 100, 18_000),  # 3% of 18,500 is 555, above the cap
        ({"cap": None}, 100, 17_945),
        ({}, 0, 900),
        ({"none_at_zero_usage": False}, 0, 873),
    ],
)
def test_a_discount_on_the_bill(rule, usage, early):
    assert february(plain(bill_discount=DISCOUNT | rule), usage).early == early


def test_a_discount_is_explained_and_comes_before_the_subsidy():
    priced = february(PLANS["discount"], 31, subsidy="10")
    assert lines(priced)[-2:] == [("見本割引", -204), ("Government subsidy", -310)]
    assert (priced.before_subsidy, priced.early, priced.early_tax, priced.late) == (6566, 6256, 568, 6443)
    shown = step(priced, "Discount on the bill")
    assert (shown["clause"], shown["formula"], shown["unrounded"]) == ("5", "6,770 yen × 3%", "203.10")
    assert step(february(PLANS["discount"], 100), "Capped discount")["value"] == "500"


@seeded
@given(usages, sen(-30, 80), sen(1, 99), st.integers(0, 3000))
def test_a_discount_is_its_percentage_up_to_the_cap(usage, adjustment, percent, cap):
    fuel = {"adjustment": adjustment}
    full = february(plain(), usage, fuel=fuel).early
    less = february(plain(bill_discount=DISCOUNT | {"percent": percent, "cap": cap}), usage, fuel=fuel).early
    assert full - less == (min(ceil(full * Fraction(percent) / 100), cap) if usage else 0)


def test_a_seasonal_plan_never_prices_a_month_out_of_its_season():
    versions = [version("2025-01-01", PLANS["seasonal"])]
    assert bill(versions, "2026-04-01", "2026-04-30", 10).early == 3200
    with pytest.raises(CannotPrice, match="leaves 2026-05 to the general tariff"):
        bill(versions, "2026-04-02", "2026-05-01", 10)


def test_the_working_says_why_the_general_tariff_prices_the_bill():
    priced = february(plain(), 10, out_of_season={"tariff": "見本暖房", "clause": "4(2)"})
    shown = priced.steps[0].describe()
    assert (shown["clause"], shown["formula"]) == ("4(2)", "usage month 2026-02 is out of season for 見本暖房")
    assert priced.early == february(plain(), 10).early


def test_seasons_share_the_year_with_the_general_tariff():
    seasons = [{"code": "a", "name": "a", "months": [12, 1, 2]}, {"code": "b", "name": "b", "months": [3, 4]}]
    assert plain(fallback=SUMMER, seasons=seasons).season_of(3).code == "b"


def test_prices_before_tax():
    priced = february(PLANS["before-tax"], 31, fuel=at(81_100))
    # 0.081 × 11 = 0.891, with no tax in it. 1,500 + 170.89 × 31 = 6,797.59.
    assert priced.rates.unit_price == Decimal("170.89")
    assert lines(priced)[-2:] == [("Rounding", Decimal("-0.59")), ("Consumption tax", 679)]
    assert (priced.early, priced.early_tax) == (6797 + 679, 679)
    assert (priced.late, priced.late_tax) == (7000 + 700, 700)
    assert step(priced, "Fuel-cost adjustment")["formula"] == "0.081 × 1,100 ÷ 100"


def test_the_subsidy_comes_off_after_the_added_tax():
    priced = february(PLANS["before-tax"], 31, fuel=at(81_100), subsidy="17.5")
    # 7,476 − 542.5 holds 630 of tax, so the 3% is on 6,303.
    assert (priced.before_subsidy, priced.early, priced.early_tax) == (7476, 6933, 630)
    assert (priced.late, priced.late_tax) == (6492 + 649, 649)


def test_prices_before_tax_take_no_published_adjustment():
    with pytest.raises(CannotPrice, match="need an adjustment before tax"):
        february(PLANS["before-tax"], 31, fuel={"adjustment": "0.98"})


def test_a_period_is_not_split_between_prices_with_and_without_tax():
    new = plain(pricing={"before_tax": True}, fuel=FORMULA, revision={"rule": "split"})
    versions = [version("2025-01-01", plain(fuel=FORMULA)), version("2026-02-01", new)]
    with pytest.raises(CannotPrice, match="cannot be split"):
        bill(versions, "2026-01-11", "2026-02-10", 30, fuel=at(80_000))


@seeded
@given(usages, st.integers(50_000, 150_000))
def test_tax_is_added_to_the_cut_price_and_to_the_cut_late_price(usage, lng):
    priced = february(PLANS["before-tax"], usage, fuel=at(lng))
    net = floor(priced.rates.fixed + priced.rates.unit_price * usage)
    late = net * 103 // 100
    assert (priced.early, priced.early_tax) == (net + net // 10, net // 10)
    assert (priced.late, priced.late_tax) == (late + late // 10, late // 10)


def test_no_surcharge_means_no_higher_late_price_even_after_a_subsidy():
    definition = plain(pricing={"before_tax": True}, fuel=FORMULA, payment={"early_days": 30, "late_percent": 0})
    for subsidy in range(1, 12):
        priced = february(definition, 1, fuel=at(80_000), subsidy=subsidy)
        assert (priced.late, priced.late_tax) == (priced.early, priced.early_tax)


@pytest.mark.parametrize(
    ("places", "fuel", "unit_price"),
    [
        (4, {"adjustment": "-1.2345"}, "148.8889"),
        (3, {"adjustment": "-1.2345"}, "148.8884"),
        (2, {"adjustment": "-1.2345"}, "148.8834"),
        (4, at(81_100), "151.1035"),  # 0.081 × 11 × 1.1 = 0.9801
        (4, at(78_900), "149.1433"),
    ],
)
def test_an_adjustment_keeps_the_tariffs_decimals(places, fuel, unit_price):
    tables = [{"basic": "900", "unit_price": "150.1234"}]
    definition = plain(pricing={"unit_price_places": places}, tables=tables, fuel=FORMULA)
    priced = february(definition, 1000, fuel=fuel)
    assert (priced.rates.unit_price, priced.early) == (Decimal(unit_price), 900 + floor(Decimal(unit_price) * 1000))


def test_a_discount_on_the_tables_keeps_four_decimals():
    tables = [{"basic": "900.99", "unit_price": "150.1234"}]
    definition = plain(pricing={"unit_price_places": 4}, tables=tables, discounts=[{"percent": 4}])
    rates = february(definition, 1, fuel={"adjustment": "-1.2345"}).rates
    assert [str(each) for each in (rates.fixed, rates.base_unit_price, rates.adjustment)] == [
        "864.95",
        "144.1184",
        "-1.1852",
    ]


def interest(price, days, terms=PLANS["interest"].payment):
    return late_interest(terms, price, DUE, DUE + timedelta(days), Working())


@pytest.mark.parametrize(("days", "owed"), [(-5, 0), (0, 0), (10, 0), (11, 30), (365, 1000)])
def test_late_interest_counts_from_the_due_day_once_the_grace_is_over(days, owed):
    assert interest(10_000, days) == owed


def test_interest_takes_the_place_of_the_late_price():
    priced = february(PLANS["interest"], 31)
    assert (priced.late, priced.late_tax) == (priced.early, priced.early_tax) == (6770, 615)
    assert step(priced, "Late interest")["formula"] == "in place of a late price, on 6,155 yen before tax"
    assert interest(10_000, 365, plain().payment) == 0


@seeded
@given(st.integers(0, 10**9), st.integers(11, 4000))
def test_late_interest_is_exact(price, days):
    assert interest(price, days) == price * days * 274 // 1_000_000


@seeded
@given(st.data(), usages, st.none() | sen(0, 20), st.integers(0, 70), st.booleans())
def test_lines_add_up_whatever_is_combined(data, usage, subsidy, days, split):
    definition = plain(
        fuel=FORMULA,
        pricing={"before_tax": data.draw(st.booleans()), "unit_price_places": data.draw(st.integers(2, 4))},
        bill_discount=data.draw(st.sampled_from([None, DISCOUNT, DISCOUNT | {"cap": None, "percent": "33.3"}])),
        payment=data.draw(st.sampled_from([{"early_days": 30}, INTEREST])),
        revision={"rule": "split" if split else "last_day"},
    )
    versions, start = [version("2025-01-01", definition), version("2026-02-01", definition)], date(2026, 1, 11)
    fuel = at(data.draw(st.integers(50_000, 150_000)))
    priced = bill(versions, start, start + timedelta(days), usage, fuel=fuel, subsidy=subsidy)
    assert sum(line.amount for line in priced.lines) == priced.early <= priced.late
    assert (priced.early_tax, priced.late_tax) == (priced.early // 11, priced.late // 11)
    assert all(each.describe()["value"] for each in priced.steps)
    assert all(each.rounding(each.unrounded) == each.value for each in priced.steps if each.rounding)


@pytest.mark.parametrize(
    ("changes", "place", "expected"),
    [
        ({"bill_discount": {"percent": 3}}, ("bill_discount", "rounding"), "needed"),
        ({"bill_discount": DISCOUNT | {"percent": 100}}, ("bill_discount", "percent"), "less than 100"),
        ({"discounts": [{"percent": 100}]}, ("discounts", 0, "percent"), "less than 100"),
        ({"payment": INTEREST | {"daily_interest_percent": 10}}, ("payment", "daily_interest_percent"), "less than 1."),
        ({"fallback": {"months": list(range(1, 13))}}, ("fallback",), "at least one month"),
        ({"fallback": {"months": [5, 5]}}, ("fallback",), "each month once"),
        ({"fallback": SUMMER, "shortfalls": [{"kind": "take_or_pay"}]}, ("fallback",), "cannot have compensation"),
        ({"fallback": SUMMER, "termination": {}}, ("fallback",), "cannot have compensation"),
        ({"fallback": SUMMER, "back_billing": {}}, ("fallback",), "cannot have compensation"),
        (
            {"fallback": SUMMER, "seasons": [{"code": "a", "name": "a", "months": list(range(1, 13))}]},
            ("seasons",),
            "Month 5 is left to the general tariff",
        ),
        ({"pricing": {"before_tax": True}, "shortfalls": [{"kind": "take_or_pay"}]}, ("pricing",), "tax added"),
        ({"pricing": {"unit_price_places": 5}}, ("pricing", "unit_price_places"), "at most 4"),
        ({"payment": INTEREST | {"late_percent": 3}}, ("payment",), "set the surcharge to 0%"),
    ],
)
def test_what_does_not_fit_is_refused(changes, place, expected):
    with pytest.raises(ValidationError) as caught:
        plain(**changes)
    ((found, message),) = faults(caught.value)
    assert found == place
    assert expected in message.render()
