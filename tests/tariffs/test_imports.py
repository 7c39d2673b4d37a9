from decimal import Decimal
from pathlib import Path

import pytest
from django.core.exceptions import PermissionDenied

from office.imports.loading import load
from office.models import AuditEntry
from tariffs.imports import AdjustmentResource, FuelPriceResource, SubsidyResource, SupplierResource, parse_tariff
from tariffs.models import Adjustment, Subsidy, Supplier

pytestmark = pytest.mark.usefixtures("office")
SAMPLES = Path(__file__).parent.parent / "samples"
RESOURCES = [SupplierResource, FuelPriceResource, AdjustmentResource, SubsidyResource]


def sample(resource):
    return (SAMPLES / f"{resource.kind}.csv").read_text("utf-8")


def run(resource, text, actor=None, encoding="utf-8"):
    return load(resource, text.encode(encoding), name="sample.csv", actor=actor)


@pytest.mark.parametrize("resource", RESOURCES)
def test_a_sample_loads_and_loading_it_again_changes_nothing(resource):
    rows = len(sample(resource).splitlines()) - 1
    first = run(resource, sample(resource))
    assert (first.new + first.updated, first.errors, first.warnings) == (rows, [], [])
    kept = resource.model.history.count(), AuditEntry.objects.count()
    assert run(resource, sample(resource)).unchanged == rows
    assert (resource.model.history.count(), AuditEntry.objects.count()) == kept


def test_a_file_as_japanese_excel_saves_it():
    text = "事業者コード,地区,使用月,調整額\r\nＨＮＧＡＳ,４５ｍｊ,令和8年4月,▲2.72\r\nyugawara,,2026/4/1,1.5\r\n"
    assert run(AdjustmentResource, text, encoding="cp932").errors == []
    assert [(each.district, str(each.month), each.adjustment) for each in Adjustment.objects.all()] == [
        ("45MJ", "2026-04", Decimal("-2.72")),
        ("", "2026-04", Decimal("1.5")),
    ]


def test_zeros_that_excel_dropped_from_an_account_come_back():
    run(SupplierResource, sample(SupplierResource).replace(",0001,001,1,0000001", ",1,1,普通,1"))
    supplier = Supplier.objects.get(code="hngas")
    assert [getattr(supplier, name) for name in Supplier.ACCOUNT_FIELDS] == ["0001", "001", "1", "0000001"]


@pytest.mark.parametrize(
    ("resource", "row", "column", "cause"),
    [
        (
            SupplierResource,
            "new,見本,T1000000000001,100-0001,見本,03-0000-0000,,,,,,",
            "registration_no",
            "check digit",
        ),
        (FuelPriceResource, "2030-01,2030-04,90000,80000", "to_month", "ends in 2030-03"),
        (FuelPriceResource, "2030-01,2030-03,90,80000", "lng", "1000"),
        (FuelPriceResource, "2030-01,2030-03,,80000", "lng", "needed"),
        (FuelPriceResource, "2025-01,2025-03,90000,80000", "from_month", "Row 3 has the same"),
        (AdjustmentResource, "nobody,45MJ,2030-01,1", "supplier", "hngas (東日本ガス株式会社), tosai"),
        (AdjustmentResource, "hngas,,2030-01,1", "district", "45MJ, 62.8MJ"),
        (AdjustmentResource, "hngas,45MJ,2030-01,1.23456", "adjustment", "4 decimal places"),
        (SubsidyResource, "2030-01,-1", "yen_per_m3", "greater than or equal to 0"),
    ],
)
def test_one_bad_row_is_named_and_no_row_is_saved(resource, row, column, cause):
    before, text = resource.model.history.count(), f"{sample(resource)}{row}\n"
    (error,) = run(resource, text).errors
    assert (error.row, error.column.split()[0]) == (len(text.splitlines()), column)
    assert cause in error.text
    assert resource.model.history.count() == before


def test_spare_zeros_are_no_further_decimal_places():
    assert run(SubsidyResource, "month,yen_per_m3\n2026-01,17.5000\n").errors == []
    assert Subsidy.objects.get().yen_per_m3 == Decimal("17.5")


@pytest.mark.parametrize("order", [1, -1])
def test_a_jump_in_the_adjustment_is_a_warning_in_either_order(order):
    rows = ["tosai,,2026-01,5.88\n", "tosai,,2026-02,58.8\n"][::order]
    report = run(AdjustmentResource, "supplier,district,month,adjustment\n" + "".join(rows))
    assert report.new == 2
    assert [(each.row, "5.88 yen" in each.text) for each in report.warnings] == [(3 if order == 1 else 2, True)]


def test_a_clerk_loads_prices_but_not_suppliers(clerk):
    assert run(SubsidyResource, sample(SubsidyResource), clerk).new == 3
    with pytest.raises(PermissionDenied):
        run(SupplierResource, sample(SupplierResource), clerk)


def test_a_tariff_is_found_by_its_name_too(office):
    assert parse_tariff("ガス温水暖房契約") == parse_tariff("hngas-hot-water-heating")
