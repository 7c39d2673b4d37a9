import io
from decimal import Decimal

import pytest
from pypdf import PdfReader

from billing.price_tools.notice import gather_notice
from office.admin.blocks import admin_url
from tariffs.models import Adjustment, FuelPrice, Subsidy, Supplier, Tariff
from tariffs.publishing import publish
from tests.billing.price_tools.history import announce, flat, hngas, revision, tariff
from tests.contracts.making import HEATING, day, month
from tests.pages import text_of
from tests.tariffs.plans import PLANS


@pytest.fixture
def ask(client, clerk):
    client.force_login(clerk)
    form = {"supplier": hngas().pk, "month": "2026-06"}
    return lambda **more: client.post(admin_url(Tariff, "price_notice"), form | more)


def printed(response):
    return "".join("".join(page.extract_text() for page in PdfReader(io.BytesIO(response.content)).pages).split())


def schedules(code):
    return [each for each in gather_notice(hngas(), month("2026-06"), actor=None).schedules if each.tariff.code == code]


def test_each_district_has_its_seasons_tables_and_its_own_adjustment():
    tariff("general", flat(1000, 200), is_general=True)
    announce("2026-06", yen="1.50", district="45MJ")
    announce("2026-06", yen="-1.01", district="62.8MJ")
    plain, discounted = schedules(HEATING)
    assert [(row.above, str(row.rates.unit_price)) for row in plain.rows[::4]] == [(None, "197.41"), (511, "139.94")]
    assert discounted.rows[0].rates.unit_price == Decimal("253.65") - Decimal("0.97")
    assert [str(each.rows[0].rates.unit_price) for each in schedules("general")] == ["201.50", "198.99"]


def test_a_revision_within_the_month_lists_both_versions():
    announce("2026-05", "2026-06")
    publish(revision(tariff("plan", flat(1000, 200)), flat(1000, 210), "2026-06-15"), actor=None)
    assert [(each.days, each.rows[0].rates.unit_price, each.rows[0].last_month) for each in schedules("plan")] == [
        ((day("2026-06-01"), day("2026-06-14")), 200, 200),
        ((day("2026-06-15"), day("2026-06-30")), 210, 200),
    ]


def test_a_missing_price_is_named_and_only_left_out_on_request(ask):
    for code in ("seasonal", "before-tax"):
        tariff(code, PLANS[code])
    announce("2026-05", yen="2.00", district="45MJ")
    announce("2026-06", yen="1.50", district="45MJ")
    FuelPrice.objects.create(from_month=month("2026-01"), to_month=month("2026-03"), lng=81_100, lpg=1000)
    Subsidy.objects.create(month=month("2026-06"), yen_per_m3=8)
    assert "62.8MJ for 2026-06 is missing" in text_of(ask())
    text = printed(ask(partial="on"))
    assert "2026年6月検針分" in text
    assert "B20m³超81m³まで1,202.87172.70+1.50174.20▲0.50166.20" in text
    assert "B20m³超1,500170+0.89170.89－金額は税抜です" in text
    assert "見本seasonalこの月は一般料金を適用します" in text
    assert "62.8" not in text


def test_a_month_before_any_tariff_has_no_notice(ask):
    assert "No tariff of the supplier is in force" in text_of(ask(month="2001-01"))


@pytest.mark.parametrize(
    ("lng", "shown", "average"), [(85_004, "85,000", "85,230"), (130_005, "130,010", "（上限）125,820")]
)
def test_the_page_and_the_pdf_give_the_fuel_prices(ask, lng, shown, average):
    FuelPrice.objects.create(from_month=month("2026-01"), to_month=month("2026-03"), lng=lng, lpg=90_005)
    yugawara = Supplier.objects.get(code="yugawara").pk
    # 85,000 × 0.982 + 90,010 × 0.0195 is 85,225.195.
    assert f"2026年1月～2026年3月{shown}90,010{average}78,640" in printed(ask(supplier=yugawara))
    assert f"{shown} 90,010 {average.removeprefix('（上限）')}" in text_of(ask(supplier=yugawara, preview="1"))


def test_a_published_adjustment_does_not_stand_in_for_the_fuel_prices_that_are_posted(ask):
    yugawara = Supplier.objects.get(code="yugawara")
    Adjustment.objects.create(supplier=yugawara, month=month("2026-06"), adjustment=Decimal("1.50"))
    assert "fuel prices of 2026-01 to 2026-03" in text_of(ask(supplier=yugawara.pk))
    text = printed(ask(supplier=yugawara.pk, partial="on"))
    assert ("+1.50" in text, "LNG" in text) == (True, False)
