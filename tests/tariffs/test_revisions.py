"""Billing across a revision on 1 April.

Before it, table A (to 20 m³) is 900 + 200 a m³ and B is 1,500 + 170. After it, A is 1,200 + 220 and B 1,800 + 190.
"""

from datetime import date
from decimal import Decimal

import pytest

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import Period
from tariffs.engine.revisions import check_tax_rate, cover
from tests.tariffs.sample_tariffs import bill, plain, version

OLD = version("2020-01-01", plain())
NEW_TABLES = [
    {"name": "A", "up_to": 20, "basic": "1200", "unit_price": "220"},
    {"name": "B", "basic": "1800", "unit_price": "190"},
]
LAST_DAY = {"rule": "last_day"}
SPLIT = {"rule": "split"}
FIRST_BILL_OLD = {"rule": "first_bill_old", "window_until": "2026-04-30"}


def revised(revision, **changes):
    return [OLD, version("2026-04-01", plain(tables=NEW_TABLES, revision=revision, **changes))]


def portions(priced):
    return [(each.span.period.days, each.usage, each.rates.table.name, str(each.basic)) for each in priced.portions]


@pytest.mark.parametrize("revision", [LAST_DAY, SPLIT, FIRST_BILL_OLD])
def test_periods_clear_of_the_revision_take_their_own_version(revision):
    assert bill(revised(revision), "2026-03-01", "2026-03-31", 40).early == 1500 + 40 * 170
    assert bill(revised(revision), "2026-04-11", "2026-05-10", 40).early == 1800 + 40 * 190


@pytest.mark.parametrize(("start", "end"), [("2026-03-11", "2026-04-10"), ("2026-03-02", "2026-04-01")])
def test_the_version_on_the_last_day_prices_all(start, end):
    assert bill(revised(LAST_DAY), start, end, 40).early == 1800 + 40 * 190


def test_last_day_with_a_move_in():
    priced = bill(revised(LAST_DAY), "2026-03-27", "2026-04-10", 12, opening=True)

    # 12 m³ in 15 days is 24 in 30, so table B, with half its basic charge.
    assert portions(priced) == [(15, 12, "B", "900.00")]
    assert priced.early == 900 + 12 * 190


def test_split_by_days():
    priced = bill(revised(SPLIT), "2026-03-11", "2026-04-10", 40)

    # 40 × 21/31 = 27.09; 1,500 × 21/31 = 1,016.129; 1,800 × 10/31 = 580.645. The whole 40 m³ picks both tables.
    assert portions(priced) == [(21, 27, "B", "1016.12"), (10, 13, "B", "580.64")]
    # 1,016.12 + 27 × 170 + 580.64 + 13 × 190 = 8,656.76, cut once.
    assert (priced.early, priced.early_tax, priced.late) == (8656, 786, 8915)


def test_split_with_a_move_in():
    priced = bill(revised(SPLIT), "2026-03-27", "2026-04-10", 11, opening=True)

    # 11 m³ in 15 days is 22 in 30, so B in both parts. 11 × 5/15 = 3.67; 1,500 × 5/30; 1,800 × 10/30.
    assert portions(priced) == [(5, 3, "B", "250.00"), (10, 8, "B", "600.00")]
    assert priced.early == 250 + 3 * 170 + 600 + 8 * 190


def test_a_period_that_starts_with_the_revision_is_not_split():
    assert portions(bill(revised(SPLIT), "2026-04-01", "2026-04-30", 40)) == [(30, 40, "B", "1800")]


def test_two_revisions_split_a_period_in_three():
    versions = [*revised(SPLIT), version("2026-04-11", plain(revision=SPLIT))]
    priced = bill(versions, "2026-03-22", "2026-04-20", 40)

    assert portions(priced) == [(10, 13, "B", "500.00"), (10, 13, "B", "600.00"), (10, 14, "B", "500.00")]
    assert priced.early == 1600 + 27 * 170 + 13 * 190


@pytest.mark.parametrize(("start", "end"), [("2026-03-11", "2026-04-10"), ("2026-04-01", "2026-04-30")])
def test_a_continuing_customers_first_bill_stays_on_the_old_version(start, end):
    assert bill(revised(FIRST_BILL_OLD), start, end, 40).early == 1500 + 40 * 170


@pytest.mark.parametrize(
    ("start", "end", "early"),
    [
        pytest.param("2026-03-31", "2026-05-01", 1800 + 40 * 190, id="read after the window"),
        pytest.param("2026-04-11", "2026-04-25", 900 + 40 * 190, id="second bill within it"),
    ],
)
def test_other_bills_take_the_new_version(start, end, early):
    assert bill(revised(FIRST_BILL_OLD), start, end, 40).early == early


@pytest.mark.parametrize(
    ("start", "end", "early"),
    [
        pytest.param("2026-03-27", "2026-04-10", 750 + 12 * 170, id="before the revision"),
        pytest.param("2026-04-01", "2026-04-15", 900 + 12 * 190, id="on its day"),
        pytest.param("2026-04-06", "2026-04-20", 900 + 12 * 190, id="after it"),
    ],
)
def test_first_bill_on_the_old_version_with_a_move_in(start, end, early):
    assert bill(revised(FIRST_BILL_OLD), start, end, 12, opening=True).early == early


TAX_RATES = [(date(2019, 10, 1), Decimal("0.10")), (date(2026, 4, 1), Decimal("0.12"))]
ACROSS = Period(date(2026, 3, 11), date(2026, 4, 10))


def test_the_old_version_keeps_its_tax_rate():
    versions = revised(FIRST_BILL_OLD, tax_rate="0.12")
    check_tax_rate(cover(versions, ACROSS, opening=False), TAX_RATES)

    assert bill(versions, ACROSS.start, ACROSS.end, 40).early_tax == 754  # 8,300 × 10/110
    assert bill(versions, "2026-04-11", "2026-05-10", 40).early_tax == 1007  # 9,400 × 12/112


def test_a_new_tax_rate_needs_a_new_version():
    with pytest.raises(CannotPrice, match="A new one is needed") as refusal:
        check_tax_rate(cover([OLD], ACROSS, opening=False), TAX_RATES)

    assert refusal.value.cause is Cause.VERSION
