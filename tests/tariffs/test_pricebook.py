from datetime import date
from decimal import Decimal

import pytest

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import DAY, Month
from tariffs.models import Adjustment, FuelConstants, FuelPrice, Holiday
from tariffs.pricebook import PriceBook
from tariffs.publishing import publish
from tests.tariffs.drafts import REVISED, make_draft, shipped

JUNE = Month(2026, 6)


@pytest.fixture
def tariff(office):
    return shipped().tariff


@pytest.fixture
def price(office):
    return FuelPrice.objects.create(from_month="2026-01", to_month="2026-03", lng=90000, lpg=80000)


def test_a_version_prices_from_its_date_and_only_once_published(tariff):
    def unit_price(day):
        return str(PriceBook().definition_on(tariff.pk, day).tables[0].unit_price)

    draft = make_draft()
    assert unit_price(REVISED) == "154.59"
    publish(draft, actor=None)
    assert [unit_price(REVISED - DAY), unit_price(REVISED)] == ["154.59", "160.00"]


def test_before_the_first_version_there_are_rules_but_no_prices(tariff):
    book, day = PriceBook(), date(2000, 1, 1)
    assert book.nearest_definition(tariff.pk, day) == shipped().parsed
    with pytest.raises(CannotPrice) as refusal:
        book.definition_on(tariff.pk, day)
    assert refusal.value.cause is Cause.VERSION


def test_a_fuel_price_serves_exactly_its_usage_month(tariff, price):
    price.refresh_from_db()
    assert price.usage_month == JUNE
    assert PriceBook().fuel(tariff.pk, "", JUNE, own_formula=True).fuel.lng == 90000
    with pytest.raises(CannotPrice, match="2026-02 to 2026-04"):
        PriceBook().fuel(tariff.pk, "", JUNE + 1, own_formula=True)


def test_a_published_adjustment_wins_and_names_who_typed_it(tariff, price, clerk):
    Adjustment.objects.create(supplier=tariff.supplier, month=JUNE, adjustment=Decimal("-0.13"), entered_by=clerk)
    sourced = PriceBook().fuel(tariff.pk, "", JUNE, own_formula=True)
    assert (sourced.fuel.adjustment, sourced.entered_by) == (Decimal("-0.13"), {clerk.pk})


def test_a_tariff_without_a_formula_takes_the_latest_constants_that_have_begun(tariff, price):
    with pytest.raises(CannotPrice, match="published adjustment"):
        PriceBook().fuel(tariff.pk, "", JUNE, own_formula=False)
    for base, month in enumerate((JUNE - 1, JUNE, JUNE + 1)):
        FuelConstants.objects.create(
            supplier=tariff.supplier, from_month=month, base=base, coefficient=1, lng_weight=1, lpg_weight=0
        )
    assert PriceBook().fuel(tariff.pk, "", JUNE, own_formula=False).fuel.formula.base == 1


def test_days_off_are_national_shared_or_the_suppliers_own(tariff):
    shared, own, others = (date(2026, 8, day) for day in (12, 13, 14))
    for day, supplier in (
        (shared, None),
        (own, tariff.supplier),
        (others, shipped("tosai-cogeneration-a").tariff.supplier),
    ):
        Holiday.objects.create(date=day, supplier=supplier, name="盆")
    days_off = PriceBook().days_off(tariff.supplier_id)
    assert [day in days_off for day in (date(2026, 12, 31), shared, own, others)] == [True, True, True, False]


def test_a_book_asks_the_database_once(tariff, price, django_assert_num_queries):
    book = PriceBook()
    with django_assert_num_queries(2):
        found = {book.fuel(pk, "", JUNE, own_formula=True).fuel.lpg for pk in book.tariffs}
    assert found == {80000}
