from decimal import Decimal

import pytest
from django.core.exceptions import PermissionDenied

from billing.price_tools.price_table import gather_price_table
from office.admin.blocks import admin_url
from tariffs.models import Subsidy, Tariff
from tariffs.publishing import publish
from tests.billing.price_tools.examples import EXAMPLES, calculated, enter_examples, options_under
from tests.billing.price_tools.history import announce, flat, hngas, revision, tariff
from tests.billing.price_tools.test_notice import printed
from tests.contracts.making import HEATING, actions, month
from tests.pages import fields_of, text_of
from tests.tariffs.sample_tariffs import plain

JUNE = month("2026-06")


@pytest.fixture
def ask(client, clerk):
    client.force_login(clerk)

    def ask(of, **typed):
        url = admin_url(of, "price_table")
        return client.post(url, fields_of(client.get(url)) | typed)

    return ask


def test_every_example_has_the_calculators_prices():
    for code, made in enter_examples("2026-06").items():
        tenths = EXAMPLES[code].definition.pricing.tenths
        chosen = {"tenths": tenths, "options": options_under(code), "figures": {"capacity": 2}}
        prices = gather_price_table(made, JUNE, 0, 21 if tenths else 101, actor=None, **chosen).prices
        usages = ("0.0", "5.1", "8.0", "8.1", "20.9", "21.0") if tenths else (0, 1, 20, 21, 41, 101)
        assert [prices[Decimal(each)] for each in usages] == [calculated(code, each) for each in usages], code


def test_tenths_go_across_and_whole_m3_down(ask):
    plan = tariff("blocks", EXAMPLES["takayama-standard"].definition)
    # 2,090 + 20.9 × 748, and then 737 a m³.
    assert "20 17,648 17,723 21 17,796" in text_of(ask(plan, first="20.8", last="21.0", preview="1"))
    assert "0.80.92017,64817,7232117,796" in printed(ask(plan, first="20.8", last="21.0"))
    assert actions(plan).count("Downloaded a table of price by usage") == 1
    assert "10 16,302 20 17,050 17,796" in text_of(ask(plan, first="18.5", last="21.9", tenths="", preview="1"))


def test_the_form_asks_for_what_the_tariff_goes_by_and_the_pdf_states_it(ask, client):
    announce("2026-06")
    Subsidy.objects.create(month=JUNE, yen_per_m3=10)
    plan = tariff("ratio", EXAMPLES["keiyo-utilisation"].definition)
    assert "needs the contract capacity" in text_of(ask(plan))
    assert "Only one of" in text_of(ask(plan, capacity=2, options=["ten", "thirteen"]))
    text = printed(ask(plan, capacity=2, options=["ten"], first=40, last=40))
    # 6,489.72 + 40 × 98.61 is 10,434, less 1,043.
    assert all(each in text for each in ("10%割引", "契約使用可能量：2", "1m³につき10", "409,391"))
    form = client.get(admin_url(tariff("plain", flat(1, 1)), "price_table")).context["form"]
    assert list(form.fields) == ["month", "district", "first", "last"]


def test_a_district_has_its_own_table_and_the_notice_leads_to_it(ask, client):
    announce("2026-06", yen="1.50", district="45MJ")
    heating = Tariff.objects.get(code=HEATING)
    notice = client.post(admin_url(Tariff, "price_notice"), {"supplier": hngas().pk, "month": "2026-06", "preview": 1})
    url = admin_url(heating, "price_table", month=JUNE, district="45MJ")
    assert url.replace("&", "&amp;") in notice.content.decode()
    # 1,202.87 + 30 × 174.20
    assert "30 6,428 " in text_of(client.post(url, fields_of(client.get(url)) | {"preview": 1}))
    assert "62.8MJ for 2026-06 is missing" in text_of(ask(heating, district="62.8MJ"))


def test_out_of_season_the_named_tariff_prices_it_after_its_revision(ask):
    other = tariff("other", flat(1000, 200, pricing={"adjusted": False}))
    publish(revision(other, flat(1000, 210, pricing={"adjusted": False}), "2026-06-15"), actor=None)
    discount = {"percent": 10, "rounding": "cut"}
    fallback = {"months": [6], "tariff": "other", "keeps_lines": True}
    text = printed(ask(tariff("winter", flat(1, 1, fallback=fallback, bill_discount=discount)), first=10, last=10))
    assert all(each in text for each in ("見本otherを適用", "2026年6月15日改定後", "102,790"))


def test_meter_size_and_the_contracts_month_can_be_given(ask):
    start = {"code": "start", "name": "見本割", "kind": "fixed", "effect": "deduct", "price": 100, "first_months": 3}
    rows = [{"up_to": "2.5", "basic": 500, "unit_price": 100}, {"basic": 900, "unit_price": 100}]
    plan = tariff("size", plain(tables=rows, lines=[start], pricing={"adjusted": False, "table_key": "meter_size"}))
    assert "0 400 500 " in text_of(ask(plan, meter_size="2.5", contract_month=3, preview=1))
    assert "0 900 1,000 " in text_of(ask(plan, meter_size="4", contract_month=4, preview=1))


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"first": 5, "last": 4}, "from a smaller usage"),
        ({"last": 200}, "at most 2000 prices"),
        ({"month": "2001-01"}, "No published version"),
        ({"month": "2099-12"}, "2098-12-31"),
    ],
)
def test_a_table_that_cannot_be_made_says_why(ask, typed, cause):
    assert cause in text_of(ask(tariff("blocks", EXAMPLES["takayama-standard"].definition), **typed))


def test_it_needs_the_right_to_view_tariffs(staff):
    with pytest.raises(PermissionDenied):
        gather_price_table(Tariff.objects.get(code=HEATING), JUNE, 0, 1, actor=staff("nobody"))


def test_prices_at_an_old_tax_rate_are_not_handed_out(ask):
    assert "includes 0.08" in text_of(ask(tariff("old", flat(1, 1, tax_rate="0.08", pricing={"adjusted": False}))))
