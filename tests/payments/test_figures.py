"""The monthly figures count each bill once, and lead to month end's."""

import io
from decimal import Decimal

from django.core.management import call_command
from openpyxl import load_workbook

from contracts.ending import application_like
from contracts.models import ContractYear, Meter, OldBill, Suspension
from contracts.models.contracts import MONTH_FIELDS
from office.admin.blocks import admin_url
from payments.figures.sales import MonthlySales, trend
from payments.figures.sheets import sheets, statistics
from payments.models import LedgerEntry
from payments.month_end import month_end
from tariffs.models import Adjustment, Subsidy, Supplier
from tests.billing import making as billing
from tests.billing.bills.making import close, home, item, shops
from tests.contracts.making import day, end, meter_of, month
from tests.pages import text_of
from tests.payments import making
from tests.payments.test_openings import bring, row

MAY = month("2025-05")


def rows(supplier, when=MAY, today=making.TODAY):
    return [[list(each) for each in sheet.rows] for sheet in sheets(MonthlySales(supplier, when), today)]


def test_a_corrected_bill_counts_once_and_the_totals_lead_to_month_end(supplier, capsysbinary):
    Subsidy.objects.create(month=MAY, yen_per_m3=Decimal("17.5"))
    late, leaving = home(35, 30, 20, use="household"), home(10, use="household")
    first, second = shops([100, 100, 100], [40, 40, 40], use="commercial")
    item(first)
    end(leaving, "2025-05-20", 114)
    billing.bill("2025-05", "2025-05-21")
    invoices = {each.charge.contract: each for each in billing.approve_month("2025-05", today="2025-05-21").invoices}
    making.pay(invoices[late], invoices[late].total, "2025-07-01")
    making.correct(making.fresh(invoices[first]), 2, "2025-05-25", site=second)
    close("2025-06")
    making.correct(making.fresh(invoices[late]), -5, "2025-07-02")
    close("2025-07")

    call_command("export", "statistics", "--supplier", "hngas", "--month", "2025-05")
    exported = capsysbinary.readouterr().out.decode("utf-8-sig").splitlines()
    closing = leaving.charges.get(end=day("2025-05-20")).amount
    assert exported == [
        "use,volume,sales,subsidy,meters_billed,tax,contracts,meters_fitted,thousand_mj",
        f"household,44,{6475 + 2825 + closing},770,2,{588 + 256 + closing // 11},1,2,",
        "commercial,100,19250,1750,1,1750,1,1,",
        "industrial,0,0,0,0,0,0,0,0",
        "other,0,0,0,0,0,0,0,0",
        "unknown,42,8665,735,1,787,1,1,",
    ]
    assert rows(supplier)[2] == [[Decimal("17.5"), 5, 186, 3255]]
    for when in MAY.through(MAY + 3):
        *_steps, volume, total = sheets(MonthlySales(supplier, when), making.TODAY)[4].footer
        assert [volume, total] == month_end(when)[0].totals[4::3]
    assert [each[1] for each in rows(supplier)[4]] == [186, 5, 0, 0], "May's invoices were for 5 m³ more"


def test_heat_unread_gas_and_old_claims(supplier, client, auditor):
    Supplier.objects.update(heat_value=Decimal("46.04655"))
    supplier.refresh_from_db()
    read, stopped, new = home(30, use="other"), home(30, use="other"), home(use="other")
    making.issue(read, "2025-05-12")
    making.issue(stopped, "2025-05-12")
    Suspension.objects.create(contract=stopped, stopped_on=day("2025-05-10"))
    Meter.objects.filter(pk=meter_of(new).pk).update(removed_on=day("2025-05-31"))
    OldBill.objects.create(contract=new, start=day("2025-03-11"), end=day("2025-04-10"), usage=7, amount=2400)
    bring(row(read, "OLD", 900, "2020-02-01", "2020-02-29"), row(read, "NEWER", 5, "2021-06-01", "2021-06-02"))

    assert statistics(supplier, MAY)[1][3] == ["other", 60, 14_000, 0, 2, 1272, 3, 2, Decimal("2.762793")]
    found = sheets(MonthlySales(supplier, MAY), day("2025-06-01"))
    # 21 days at 1 m³ and 7,000 ÷ 30 yen, and by June's end 51.
    assert (found[3].rows, found[3].method[-2:]) == ([["Other use", 1, 21, 4454, 445]], "1.")
    assert (rows(supplier, MAY + 1)[3][0][2], rows(supplier, MAY + 3)[3]) == (51, [])
    assert [each[2:] for each in found[5].rows] == [["OLD", day("2020-02-29"), day("2025-02-28"), 900]]
    assert [each[1:] for each in trend(supplier, MAY - 1, MAY)] == [(7, 2400, True), (60, 14_000, False)]

    client.force_login(auditor)
    assert "14,000" in text_of(client.get(admin_url(LedgerEntry, "figures", month=MAY)))
    assert "not in the tables" in text_of(client.get(admin_url(LedgerEntry, "figures", month=MAY - 1)))
    book = load_workbook(io.BytesIO(client.get(admin_url(LedgerEntry, "figures_excel", month=MAY)).content))
    assert [cell.value for cell in book.worksheets[0][6]][:5] == ["Total", 60, 2.762793, 12_728, 14_000]


def test_a_change_of_tariff_keeps_the_use(supplier):
    owner = home(use="industrial")
    assert application_like(owner, owner.tariff).use == "industrial"


def test_each_district_has_its_own_heat_value_and_only_the_subsidy_that_was_given(supplier):
    Adjustment.objects.update(district="45MJ")
    Adjustment.objects.create(supplier=supplier, district="62.8MJ", month=MAY, adjustment=0)
    Subsidy.objects.create(month=MAY, yen_per_m3=10)
    billing.revise("hngas-hot-water-heating", "2025-04-01", pricing={"subsidy_limit": 1200})
    billing.home(100, district="45MJ")
    large = billing.home(50, district="62.8MJ")
    ContractYear.objects.update_or_create(contract=large, first_month=MAY, defaults=dict.fromkeys(MONTH_FIELDS, 100))
    close("2025-05")
    assert [(each[0], each[3], each[6]) for each in rows(supplier)[1]] == [
        ("45MJ", Decimal("4.5"), 1000),
        ("62.8MJ", Decimal("3.14"), 0),
    ]
