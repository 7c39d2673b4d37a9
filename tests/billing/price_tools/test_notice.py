import io
from decimal import Decimal

import pytest
from pypdf import PdfReader

from billing.price_tools.notice import gather_notice
from office.admin.blocks import admin_url
from tariffs.models import Adjustment, FuelPrice, PriceIndex, Subsidy, Supplier, Tariff
from tariffs.publishing import publish
from tests.billing.price_tools.examples import enter_examples
from tests.billing.price_tools.history import announce, flat, hngas, revision, tariff
from tests.contracts.making import HEATING, day, month
from tests.pages import text_of
from tests.tariffs.plans import PLANS
from tests.tariffs.sample_tariffs import plain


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
    usual, discounted = schedules(HEATING)
    assert [(row.above, str(row.rates.unit_price)) for row in usual.rows[::4]] == [(None, "197.41"), (511, "139.94")]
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


def test_every_example_is_announced_with_its_own_series(ask):
    enter_examples("2026-06")
    text = printed(ask(partial="on"))
    for expected in (
        # Blocks before tax, with one basic charge and no subsidy.
        "5.0m³までの分1,900600▲2.345597.655－－5.0m³超15.0m³までの分405▲2.345402.655－",
        "20.9m³までの分2,090748.000.00",
        "原料費調整はありません。冒頭の国の支援の対象外です。",
        "A8.0m³まで1,000525.64+12.68538.32－B",
        # 15 yen with tax is 13.64 before it.
        "A15m³まで700193.3921▲2.345191.0471－177.4071",
        "A10m³まで600241.14▲2.35238.79－225.15",
        "B20倍超25倍まで6,489.72100.82+3.21104.03－89.03",
        "ご使用量÷契約使用可能量で決まる料金表",
        "設備料金1か月につき0円",
        "口座振替割引1か月につき55円を割引口座振替をご利用の場合",
        "基本料金・従量料金の3%を割引電気セット割引をご利用の場合",
        "料金の10%を割引（上限3,240円）乾燥機割引と床暖房割引をご利用の場合",
        "ご使用量が0m³の月は料金をいただきません",
    ):
        assert expected in text
    assert "597.655 / 402.655 / 377.655 / 327.655 In blocks Before tax" in text_of(ask(preview="1"))


def test_a_subsidy_is_announced_only_for_the_tariffs_that_take_it(ask):
    tariff("local", flat(1000, 200, pricing={"adjusted": False, "subsidy_series": "prefecture"}))
    Subsidy.objects.create(month=month("2026-06"), yen_per_m3=8)
    Subsidy.objects.create(month=month("2026-06"), yen_per_m3=30, series="prefecture")
    text = printed(ask(partial="on"))
    assert ("170.00" in text, "1m³につき30" in text, "国の" in text, "原料費調整制度" in text) == (
        True,
        True,
        False,
        False,
    )


def test_a_formula_of_other_indexes_gives_their_prices(ask):
    formula = {"base": 60000, "coefficient": "0.2", "lng_weight": 0, "lpg_weight": 0}
    tariff("propane", flat(1000, 200, fuel=formula, fuel_indexes=[{"code": "propane", "weight": 1}]))
    announce("2026-06", yen=22)
    assert "The index “propane” for 2026-06 is missing" in text_of(ask())
    PriceIndex.objects.create(code="propane", month=month("2026-06"), price=70_004)
    text = printed(ask(partial="on"))
    assert ("検針分に適用70,00070,00060,000" in text, "LNG" in text) == (True, False)
    assert "propane 70,000 70,000 22.00 222.00" in text_of(ask(preview="1"))


def test_out_of_season_it_names_the_tariff_and_the_lines_that_go_on(ask):
    rows = [{"basic": 1, "unit_price": 1}, {"line": "lease", "up_to": 4, "basic": 300, "unit_price": 0}]
    rows.append({"line": "lease", "basic": 500, "unit_price": 2})
    lease = {"code": "lease", "name": "見本リース", "kind": "table", "effect": "add", "table_key": "meter_size"}
    winter = {"code": "warm", "name": "見本冬割", "kind": "fixed", "effect": "deduct", "price": 9, "months": [1]}
    tariff("other", flat(1000, 200, pricing={"adjusted": False}))
    fallback = {"months": [6], "tariff": "other", "keeps_lines": True}
    tariff("winter", plain(tables=rows, fallback=fallback, lines=[lease, winter]))
    text = printed(ask(partial="on"))
    assert "この月は見本otherを適用します" in text
    assert "見本リースメーター号数に応じた次の額4号まで：300円4号超：500円＋2円/m³" in text
    assert "見本冬割" not in text
