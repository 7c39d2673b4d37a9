"""Accidents at real suppliers that the engine alone rules out. Move-ins across a revision are in test_revisions.py."""

from decimal import Decimal

from tariffs.engine.fuel import price_window
from tariffs.engine.periods import Month
from tests.tariffs.sample_tariffs import HEATING, bill, plain, version

FORMULA = {"base": 80_000, "coefficient": "0.081", "lng_weight": "1", "lpg_weight": "0"}
FUELLED = [version("2020-01-01", plain(fuel=FORMULA))]


def rates_at(lng, start="2026-05-11", end="2026-06-10"):
    return bill(FUELLED, start, end, 30, fuel={"lng": lng, "lpg": 0}).rates


def test_a_negative_adjustment_is_floored_not_cut_toward_zero():
    # 0.081 × 11 × 1.1 = 0.9801 either way.
    assert rates_at(81_100).adjustment == Decimal("0.98")
    assert rates_at(78_900).adjustment == Decimal("-0.99")


def test_a_discounted_negative_adjustment_is_floored_too():
    priced = bill([HEATING], "2026-05-11", "2026-06-10", 30, district="62.8MJ", fuel={"adjustment": "-1.01"})

    assert priced.rates.adjustment == Decimal("-0.97")  # −1.01 × 0.96 = −0.9696


def test_adjustments_do_not_pile_up_from_month_to_month():
    periods = [("2026-05-11", "2026-06-10"), ("2026-06-11", "2026-07-10"), ("2026-07-11", "2026-08-10")]

    assert [rates_at(90_000, *period).unit_price for period in periods] == [Decimal("178.91")] * 3


def test_fuel_prices_come_from_five_to_three_months_before():
    assert price_window(Month(2026, 6)) == (Month(2026, 1), Month(2026, 3))
    assert price_window(Month(2026, 4)) == (Month(2025, 11), Month(2026, 1))
    assert price_window(Month(2026, 1)) == (Month(2025, 8), Month(2025, 10))


def test_a_move_out_after_the_regular_reading_keeps_that_months_price():
    in_april = bill([HEATING], "2026-04-11", "2026-04-30", 20, district="45MJ", closing=True)
    in_may = bill([HEATING], "2026-04-12", "2026-05-01", 20, district="45MJ", closing=True)

    assert (in_april.rates.season, in_april.rates.unit_price) == ("冬期", Decimal("143.00"))
    assert (in_may.rates.season, in_may.rates.unit_price) == ("その他期", Decimal("172.70"))


def test_parallel_meters_share_one_table():
    priced = bill([HEATING], "2026-05-11", "2026-06-10", 15 + 15, district="45MJ", contract={"meters": 2})

    # Each meter alone would fall in A. 2 × 1,202.87 + 30 × 172.70 = 7,586.74.
    assert (priced.rates.table.name, priced.early) == ("B", 7586)
