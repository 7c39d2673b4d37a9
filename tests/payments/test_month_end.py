import csv
import io

import pytest
from django.core.exceptions import ValidationError
from django.db.models import Sum
from openpyxl import load_workbook

from billing.charges.one_offs import add_manual_charge
from payments import receipts, transfers
from payments.formats.yayoi import write_journal
from payments.journal import journal
from payments.models import CollectionSettings, LedgerEntry
from payments.month_end import month_end, month_end_workbook
from tests.contracts.making import YUGAWARA, contract, day, month
from tests.payments.making import approve_drafts, bill, correct, home, notice, pay, reverse, transfer

JULY = month("2025-07")


def figures(sheet, supplier):
    return [row[1:] for row in sheet.rows if row[0] == supplier.name]


@pytest.fixture
def _history(supplier):
    """July has one of everything."""
    tardy, gone, generous, misread = (bill(home()) for _each in range(4))
    bill(contract(YUGAWARA), usage=100)
    pay(tardy, 8000, "2025-06-25", method="slip")
    mistaken = pay(gone, 1000, "2025-06-02", method="transfer")
    pay(generous, 10_000, "2025-07-01", method="card", own_delay=True)
    why = {"reason": "Agreed", "actor": None, "today": day("2025-07-02")}
    receipts.refund(generous.customer, supplier, 500, method="cash", **why)
    reverse(mistaken, "2025-07-02")
    receipts.write_off(gone, 3000, **why)
    correct(misread, -5, "2025-07-03")
    bill(tardy.charge.contract, "2025-06-10", 0)
    bill(tardy.charge.contract, "2025-07-10")
    fee = {"description": "見本", "amount": 700, "treatment": "outside", "day": day("2025-07-10")}
    add_manual_charge(gone.charge.contract, reason="Agreed", actor=None, **fee)
    approve_drafts(gone.charge.contract, "2025-07-10")
    transfers.load_transfers(notice(supplier, transfer("ﾀﾞﾚｶ", 77, "2025-07-31")), name="notice", actor=None)
    pay(gone, 5000, "2025-08-01")


@pytest.mark.usefixtures("_history")
def test_a_months_figures(supplier):
    sales, tax, movement, ages = sheets = month_end(JULY)
    assert figures(sales, supplier) == [
        ["見本一般料金", "Gas charge", 3, 30, 6364, 636, 7000],
        ["見本一般料金", "One-off charge or credit", 1, 0, 700, 0, 700],
    ]
    assert figures(tax, supplier) == [["Outside the tax", 700, 0, 700], ["10%", 6364, 636, 7000]]
    assert figures(movement, supplier) == [[24_240, 15_700, -8000, -10_000, 500, -3000, 1000, 20_440, 77]]
    assert figures(ages, supplier) == [[15_700, 1240, 5000, 0, 0, -1500, 20_440]]
    # What happened in July leaves June as it was.
    assert figures(month_end(JULY - 1)[3], supplier) == [[1240, 23_000, 0, 0, 0, 0, 24_240]]
    book = load_workbook(io.BytesIO(month_end_workbook(JULY)))
    written = [[["" if cell is None else cell for cell in row] for row in tab.values] for tab in book]
    assert written == [[sheet.columns, *sheet.rows, sheet.totals] for sheet in sheets]


@pytest.mark.usefixtures("_history")
def test_the_journal_and_every_sheet_agree_with_the_ledger(supplier):
    CollectionSettings(id=1, receivable="ガス売掛金").save()
    rows, receivable = {}, 0
    for when in month("2025-04").through(month("2025-09")):
        rows[when] = list(csv.reader(io.StringIO(write_journal(journal(supplier, when)).decode("cp932"))))
        receivable += sum(int(row[8]) * ((row[4] == "ガス売掛金") - (row[10] == "ガス売掛金")) for row in rows[when])
        entries = LedgerEntry.objects.filter(supplier=supplier, date__lte=when.last_day)
        sales, tax, movement, ages = month_end(when)
        assert receivable == entries.aggregate(sum=Sum("amount", default=0))["sum"]
        assert receivable == figures(movement, supplier)[0][-2] == figures(ages, supplier)[0][-1]
        assert sales.totals[-3:] == tax.totals[-3:]
        assert sum(int(row[15]) - int(row[9]) for row in rows[when]) == sum(row[-2] for row in figures(tax, supplier))
    assert [" ".join(row[index] for index in (3, 4, 7, 10, 13, 8, 16)) for row in rows[JULY]] == [
        "2025/07/01 未収入金 対象外 ガス売掛金 対象外 10000 入金 カード",
        "2025/07/02 ガス売掛金 対象外 普通預金 対象外 1000 入金 振込 取消",
        "2025/07/02 ガス売掛金 対象外 現金 対象外 500 返金 現金",
        "2025/07/02 貸倒損失 対象外 ガス売掛金 対象外 3000 貸倒れ",
        "2025/07/03 ガス売掛金 対象外 売上高 課税売上込10% 7000 ガス料金",
        "2025/07/03 売上高 課税売上込10% ガス売掛金 対象外 8000 ガス料金 返還・取消",
        "2025/07/10 ガス売掛金 対象外 雑収入 対象外 700 補償料ほか",
        "2025/07/10 ガス売掛金 対象外 売上高 課税売上込10% 8000 ガス料金",
    ]


@pytest.mark.parametrize(("name", "why"), [("売" * 13, "longer than 24"), ("𠮷田", "cannot read"), ("=1", "formula")])
def test_an_account_name_that_yayoi_would_not_take_is_refused_when_it_is_typed(name, why):
    with pytest.raises(ValidationError, match=why):
        CollectionSettings(cash=name).clean()
