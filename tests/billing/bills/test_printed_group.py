"""What a group's invoice prints, and its spreadsheet."""

import io

import pytest
from openpyxl import load_workbook

from billing.documents import stored_pdfs
from billing.documents.content.workbook import workbook_of
from billing.documents.pdf import render
from billing.models import Invoice, Surcharge
from office.models import AuditEntry
from tariffs.models import Tariff
from tests.api.calling import Program
from tests.billing import making as billing
from tests.billing import plans
from tests.billing.bills.making import close, group_of, home, item, one_off, shops
from tests.billing.bills.reading import added, lacks, pages, sheet, shown, taxes
from tests.contracts.making import contract, day, fresh
from tests.payments import making as payments

pytestmark = pytest.mark.usefixtures("supplier")


@pytest.fixture
def invoice():
    first, second, _third = shops((35, 35), (10, 10), (20, 21))
    Surcharge.objects.create(invoice=close("2025-05")[0], amount=240)
    item(first, first="2025-06"), one_off(second, 1080, "2025-06", name="見本の水", tax="reduced")
    return close("2025-06")[0]


def test_a_summary_and_then_each_site(invoice):
    printed, (summary, breakdowns) = sheet(invoice), pages(invoice)

    assert shown(printed.rows) == [
        "ガス料金 3件 16,200",
        "その他の料金（10%対象） 1件 330",
        "その他の料金※（8%対象） 1件 1,080",
        "遅収加算額 2025年5月分 240",
    ]
    assert taxes(printed) == [("10%対象", 16770, 1524), ("8%対象", 1080, 80)]
    assert [each.amount for each in printed.deadlines] == [17850, 17850 + 240 + 90 + 156]
    assert [row[-1] for row in printed.grids[0].rows] == ["8,330", "4,080", "5,200", "240"]
    assert printed.grids[0].footer[2:] == ("66", "16,200", "1,650", "17,850")
    assert [added(site.rows) for site in printed.workings] == [8330, 4080, 5200]
    assert lacks(summary, "見本チェーン 3か所 17,850 お振込み ご使用場所の一覧 5,200 軽減税率") == []
    number = invoice.charges[-1].contract.supply_point.number
    assert lacks(breakdowns, f"2025年5月11日～2025年6月10日 120→141 21m³ 見本の水※ {number}") == []


def test_a_large_group_is_laid_out_in_parts_with_running_page_numbers(invoice, monkeypatch):
    monkeypatch.setattr(render, "SITES_A_PART", 2)
    texts = pages(invoice)
    assert [f"No.{invoice.number}{number}" in text for number, text in enumerate(texts, 1)] == [True] * 3
    assert [text.count("計（税込）") for text in texts[1:]] == [2, 1]


def test_the_frame_of_release_0_1_prints_every_site(invoice, settings, tmp_path):
    (tmp_path / "pdf").mkdir()
    (tmp_path / "pdf/sheet.html").write_text('{% include "pdf/invoice.html" %}{% include "pdf/statement.html" %}')
    settings.TEMPLATES = [{**settings.TEMPLATES[0], "DIRS": [tmp_path, *settings.TEMPLATES[0]["DIRS"]]}]
    assert lacks("".join(pages(invoice)), "計算明細書 見本警報器リース330 見本の水※1,080 120→141 17,850") == []


def test_sites_with_a_late_price_and_with_late_interest(supplier):
    first = home(35)
    terms = {"early_days": 30, "late_percent": 0, "daily_interest_percent": "0.0274"}
    tariff = plans.plan("interest", payment=terms, lines=[], options=[])
    Tariff.objects.filter(pk=tariff.pk).update(supplier=supplier, name="見本利息型")
    group_of(first, billing.use(contract("interest", customer=first.customer), [10]))
    billing.bill("2025-05")
    preview = billing.text_of(stored_pdfs.preview(billing.charge_of(first, "2025-05"), day("2025-05-16")))

    printed = sheet(*close("2025-05"))

    assert [each.amount for each in printed.deadlines] == [11000, 11240]
    assert lacks(preview, "11,240 遅収料金8,240円 延滞利息1日あたり0.0274% 「延滞利息」とある 見本利息型") == []


def tabs(content):
    return [list(tab.values)[1:] for tab in load_workbook(io.BytesIO(content))]


def test_the_rows_of_the_spreadsheet_and_of_the_cancellation_add_up(invoice):
    charges, lines, dials = tabs(workbook_of(fresh(invoice)))
    assert [row[-2] for row in charges] == [8000, 330, 3000, 1080, 5200, 240]
    assert (sum(row[-1] for row in charges), sum(row[-1] for row in lines)) == (invoice.tax, 16200)
    assert dials[-1][-3:] == (120, 141, 21)

    payments.correct(invoice, 5, "2025-06-20")
    note = Invoice.objects.get(cancels=invoice)
    printed = sheet(note)
    assert (added(printed.rows), printed.grids[0].footer[-1]) == (-17850, "▲17,850")
    assert sum(row[-2] for row in tabs(workbook_of(note))[0]) == -17850


def test_downloads_are_offered_for_groups_and_audited(invoice, client, clerk):
    home(35)
    (single,) = close("2025-05")
    client.force_login(clerk)
    offered = [
        "/workbook/" in client.get(f"/admin/billing/invoice/{each.pk}/change/").text for each in (invoice, single)
    ]
    by_hand = client.get(f"/admin/billing/invoice/{invoice.pk}/workbook/")
    by_program = Program(clerk).get(f"invoices/{invoice.pk}/workbook/")
    assert (offered, len(tabs(by_hand.content)[0])) == ([True, False], 6)
    assert tabs(by_program.content) == tabs(by_hand.content)
    assert AuditEntry.objects.filter(action="Downloaded an invoice as a spreadsheet").count() == 2
