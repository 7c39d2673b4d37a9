import pytest

from office.admin.blocks import admin_url
from tariffs.models import Adjustment, FuelConstants, FuelPrice, Holiday, Subsidy, Tariff, TaxRate
from tests.pages import fields_of, text_of
from tests.tariffs.drafts import shipped


@pytest.fixture
def records(office):
    tariff = shipped("hngas-hot-water-heating").tariff
    place = {"supplier": tariff.supplier, "district": "45MJ"}
    return [
        FuelPrice.objects.create(from_month="2026-01", to_month="2026-03", lng=90000, lpg=80000),
        Adjustment.objects.create(**place, month="2026-03", adjustment="5.88"),
        Subsidy.objects.create(month="2026-03", yen_per_m3=8),
        FuelConstants.objects.create(**place, from_month="2026-01", base=1, coefficient=1, lng_weight=1, lpg_weight=0),
        Holiday.objects.create(date="2026-08-14", name="盆"),
        TaxRate.objects.first(),
        tariff,
        tariff.supplier,
    ]


def test_fuel_prices_are_listed_and_found_by_their_usage_month(admin_client, records):
    assert "2026-06 2026-01 2026-03 90,000 80,000" in text_of(admin_client.get(admin_url(FuelPrice, q="2026年6月")))


@pytest.mark.parametrize("query", [{}, {"month": "2026-07"}, {"from_month": "2026-02"}, {"from_month": "junk"}])
def test_a_new_fuel_price_starts_on_its_months_beside_the_previous_price(admin_client, records, query):
    response = admin_client.get(admin_url(FuelPrice, "add", **query))
    assert [fields_of(response)[name] for name in ("from_month", "to_month")] == [["2026-02"], ["2026-04"]]
    assert "Previous (2026-01–2026-03): 90,000" in text_of(response)


@pytest.mark.parametrize("key", ["code", "pk"])
def test_a_clerk_follows_a_link_and_enters_an_adjustment(client, clerk, records, key):
    client.force_login(clerk)
    url = admin_url(Adjustment, "add", supplier=getattr(records[-1], key), district="45MJ", month="2026-04")
    form = client.get(url)
    assert "45MJ 2026-03): 5.88" in text_of(form)
    saved = client.post(url, fields_of(form) | {"adjustment": "58.8"}, follow=True)
    assert "far from last month's" in text_of(saved)
    assert Adjustment.objects.get(month="2026-04", district="45MJ").entered_by == clerk


def test_another_districts_figure_is_not_shown_as_the_previous(admin_client, records):
    url = admin_url(Adjustment, "add", supplier="hngas", district="62.8MJ", month="2026-04")
    assert "5.88" not in text_of(admin_client.get(url))


@pytest.mark.parametrize("model", [FuelPrice, Adjustment, FuelConstants, Subsidy, Holiday, Tariff])
def test_nonsense_in_a_link_or_a_form_is_no_server_error(admin_client, records, model):
    nonsense = dict.fromkeys((field.name for field in model._meta.fields), "x")
    assert admin_client.get(admin_url(model, "add", **nonsense)).status_code == 200
    assert admin_client.post(admin_url(model, "add"), nonsense | {"supplier": "0"}).context["errors"]


def test_a_month_cannot_be_entered_twice(admin_client, records):
    form = {"supplier": records[-1].pk, "district": "45MJ", "month": "2026/3", "adjustment": "1"}
    assert "already exists" in text_of(admin_client.post(admin_url(Adjustment, "add"), form))


def test_a_published_tariff_keeps_its_code_and_supplier(admin_client, records):
    tariff = shipped().tariff
    admin_client.post(admin_url(tariff), {"name": "改称", "code": "other", "supplier": records[-1].pk})
    stored = Tariff.objects.get(pk=tariff.pk)
    assert (stored.name, stored.code, stored.supplier) == ("改称", tariff.code, tariff.supplier)


def test_a_supplier_has_one_general_tariff(admin_client, records):
    form = {"supplier": records[-1].pk, "name": "一般料金", "is_general": "on"}
    first, second = (admin_client.post(admin_url(Tariff, "add"), form | {"code": code}) for code in "ab")
    assert first.status_code == 302
    assert "already has a general tariff" in text_of(second)
