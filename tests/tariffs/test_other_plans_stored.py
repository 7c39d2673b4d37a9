"""Other suppliers' plans in files, forms and the price book."""

from datetime import date
from decimal import Decimal

import pytest

from office.admin.blocks import admin_url
from tariffs import yaml_text
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month
from tariffs.exchange import export_version, import_version
from tariffs.models import Adjustment, FuelConstants, FuelPrice, Supplier, TariffVersion
from tariffs.outline import differences
from tariffs.pricebook import PriceBook
from tariffs.publishing import obstacles, publish, save_draft
from tests.pages import fields_of, text_of
from tests.tariffs.plans import FORMULA, PLANS, SUMMER, file_of
from tests.tariffs.sample_tariffs import plain

JUNE = BillInputs(start="2026-05-11", end="2026-06-10", usage=10)


def drafted(*args, **more):
    return import_version(yaml_text.write(file_of(*args, **more)).encode(), actor=None)[0]


def published(*args, **more):
    return publish(drafted(*args, **more), actor=None).tariff


def announce(yen, district=""):
    supplier = Supplier.objects.get(code="hngas")
    return Adjustment.objects.create(supplier=supplier, district=district, month=Month(2026, 6), adjustment=yen)


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("discount", "At most (yen a bill) 500"),
        ("seasonal", "the general tariff prices 5, 6, 7, 8, 9, 10, 11"),
        ("before-tax", "which is added to the bill Yes"),
        ("four-decimals", "adjusted unit price (2 to 4) 4"),
        ("interest", "Late interest (% a day) 0.0274"),
    ],
)
def test_a_plan_passes_through_yaml_and_the_form_unchanged(client, manager, code, shown):
    client.force_login(manager)
    url = admin_url(draft := drafted(code), "edit")
    client.post(url, fields_of(client.get(url)) | {"effective_from": "2025-02-01"})
    stored = TariffVersion.objects.get(pk=draft.pk)
    assert yaml_text.read(export_version(stored)) == file_of(code, effective_from=date(2025, 2, 1))
    assert shown in text_of(client.get(admin_url(stored)))


def test_differences_name_the_new_rules():
    found = differences(plain(), PLANS["discount"]) + differences(plain(), PLANS["interest"])
    assert {("discount (%)", None, 3), ("late interest (% a day)", None, Decimal("0.0274"))} <= {
        (each.label, each.old, each.new) for each in found
    }


def test_a_seasonal_plan_takes_the_general_tariff_with_the_sites_adjustment(office):
    plan = published("seasonal", plain(fallback=SUMMER, districts=[{"code": "45MJ", "name": "見本地区"}]))
    announce("1.5", "45MJ")
    with pytest.raises(CannotPrice, match=r"general tariff \(一般料金\) of 東日本ガス"):
        PriceBook().sources(plan.pk, "", JUNE.period, opening=False)
    general = published("general", plain(tables=[{"basic": 1000, "unit_price": 300}]), is_general=True)
    found = PriceBook().sources(plan.pk, "", JUNE.period, opening=False)
    assert (found.tariff_id, found.district, found.out_of_season.clause) == (general.pk, "", "4(2)")
    assert PriceBook().reprice(JUNE, plan.pk, "45MJ").early == 1000 + 3015


def test_prices_before_tax_pass_over_a_published_adjustment(office):
    own, borrowed = published("before-tax"), published("borrowed", plain(pricing={"before_tax": True}))
    announce("50")
    FuelPrice.objects.create(from_month=Month(2026, 1), to_month=Month(2026, 3), lng=81_100, lpg=1000)
    assert PriceBook().reprice(JUNE, own.pk, "").rates.adjustment == Decimal("0.89")
    with pytest.raises(CannotPrice, match=r"adjustment before tax of .* is missing"):
        PriceBook().reprice(JUNE, borrowed.pk, "")
    FuelConstants.objects.create(supplier=own.supplier, from_month=Month(2026, 1), **FORMULA)
    assert PriceBook().reprice(JUNE, borrowed.pk, "").rates.adjustment == Decimal("0.89")


@pytest.mark.parametrize("yen", ["-999.9999", "0.0001", "1.234", "5.10", "100.00", "0.00"])
def test_an_adjustment_comes_back_as_it_was_published(office, yen):
    announce(yen)
    assert str(Adjustment.objects.get().adjustment) == yen


@pytest.mark.parametrize(
    ("changes", "expected"),
    [({"pricing": {"before_tax": True}}, "cannot be split"), ({"fallback": SUMMER}, "changes the months")],
)
def test_a_revision_that_could_not_price_a_split_period_is_not_published(office, changes, expected):
    tariff = published("plan", plain())
    draft = save_draft(tariff, date(2026, 6, 1), plain(revision={"rule": "split"}, **changes), actor=None)
    assert expected in obstacles(draft, None)[0]


def test_the_general_tariff_cannot_fall_back(office):
    assert obstacles(drafted("seasonal", is_general=True), None) == ["The general tariff cannot fall back to itself."]
