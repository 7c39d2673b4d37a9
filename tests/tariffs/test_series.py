"""Adjustments and subsidies in named series, and price indexes, from their entry to a bill."""

from decimal import Decimal

import pytest

from billing.admin.prices import price_table
from office.admin.blocks import admin_url
from office.imports.loading import load
from tariffs.imports import AdjustmentResource, PriceIndexResource, SubsidyResource
from tariffs.models import Adjustment, FuelPrice, PriceIndex, Subsidy
from tests.api.calling import Program, ok, places
from tests.billing.price_tools.history import announce, draft_month, flat, hngas, tariff
from tests.contracts.making import contract, month, read
from tests.pages import fields_of, text_of

pytestmark = pytest.mark.usefixtures("office")
JUNE = month("2026-06")
PROPANE = {
    "fuel": {"base": 60000, "coefficient": "0.2", "lng_weight": 0, "lpg_weight": 0},
    "fuel_indexes": [{"code": "propane", "weight": 1}],
}


def home(**parts):
    """Uses 10 m³ in June, at 1,000 yen and 200 yen/m³."""
    tariff("sample", flat(1000, 200, **parts))
    read(contract("sample", "2026-05-11"), "2026-06-10", 110)


def run(resource, text):
    return load(resource, text.encode(), name="sample.csv", actor=None)


def follow_fix(client, charge, **typed):
    page, _record, query = charge.fix
    url = admin_url({"tariffs_adjustment_add": Adjustment, "tariffs_priceindex_add": PriceIndex}[page], "add")
    assert client.post(url, fields_of(client.get(url, query)) | typed).status_code == 302


def test_a_hold_leads_to_the_adjustment_of_the_tariffs_series_before_tax(client, clerk):
    home(pricing={"before_tax": True, "adjustment_series": "estate"})
    announce("2026-06", yen=50)
    client.force_login(clerk)
    follow_fix(client, draft_month(JUNE).get(), adjustment="10")
    assert draft_month(JUNE).get().amount == 3410
    assert "10.00 before tax" in text_of(client.get(admin_url(Adjustment)))


def test_a_hold_leads_to_the_missing_index(client, clerk):
    home(**PROPANE)
    client.force_login(clerk)
    follow_fix(client, draft_month(JUNE).get(), price="70000")
    # 10,000 yen/t above the base: 100 × 0.2 × 1.1 = 22 yen/m³.
    assert draft_month(JUNE).get().amount == 3220
    assert "propane" in text_of(client.get(admin_url(FuelPrice)))


def test_a_tariff_takes_only_its_own_subsidy():
    home(pricing={"adjusted": False, "subsidy_series": "prefecture"})
    assert run(SubsidyResource, "検針分,値引単価,系列\n2026-06,8,\n2026-06,30,prefecture\n").new == 2
    drafts = draft_month(JUNE)
    assert drafts.get().amount == 2700
    assert ">30.00<" in price_table(drafts).rows[0][8]


def test_a_file_without_the_new_columns_leaves_other_series_alone():
    home(pricing={"adjustment_series": "estate"})
    rows = "hngas,,2026-06,1,,\nhngas,,2026-06,2,estate,\nhngas,,2026-06,3,,yes\n"
    assert run(AdjustmentResource, f"supplier,district,month,adjustment,series,before_tax\n{rows}").new == 3
    assert run(AdjustmentResource, "supplier,district,month,adjustment\nhngas,,2026-06,4\n").updated == 1
    stored = Adjustment.objects.values_list("adjustment", "series", "before_tax")
    assert set(stored) == {(Decimal(4), "", False), (Decimal(2), "estate", False), (Decimal(3), "", True)}


@pytest.mark.parametrize(
    ("resource", "text"),
    [
        (AdjustmentResource, "supplier,district,month,adjustment,series\nhngas,,2026-06,1,estat\n"),
        (SubsidyResource, "month,yen_per_m3,series\n2026-06,8,estat\n"),
        (PriceIndexResource, "index,month,price\nestat,2026-06,70000\n"),
    ],
)
def test_a_code_that_no_tariff_names_is_refused(resource, text):
    home(pricing={"adjustment_series": "estate"}, **PROPANE)
    (error,) = run(resource, text).errors
    assert "No tariff takes “estat”" in str(error)
    assert not resource.model.objects.exists()


@pytest.mark.parametrize("model", [Adjustment, Subsidy])
def test_series_are_offered_only_once_a_tariff_names_one(client, clerk, model):
    client.force_login(clerk)
    assert b'<select name="series"' not in client.get(admin_url(model, "add")).content
    home(pricing={"adjustment_series": "estate", "subsidy_series": "prefecture"})
    assert b'<select name="series"' in client.get(admin_url(model, "add")).content


def test_a_program_enters_indexes_and_series(clerk):
    home(pricing={"adjustment_series": "estate"}, **PROPANE)
    program, index = Program(clerk), {"code": "propane", "month": "2026-06", "price": "70000"}
    assert places(program.post("price-indexes/", index | {"code": "butane"})) == [(None, "code")]
    assert ok(program.post("price-indexes/", index), 201)["entered_by"] == "clerk"
    june = {"supplier": hngas().pk, "month": "2026-06", "adjustment": "1"}
    ok(program.post("adjustments/", june), 201)
    made = ok(program.post("adjustments/", june | {"series": "estate", "before_tax": True}), 201)
    assert program.ids("adjustments/", series="estate") == [made["id"]]
