import csv
import io

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import call_command

from office.db import guards
from office.errors import Refused
from payments.closing import close_month
from payments.formats.journals import JournalLine, Side, taxable_purchase, taxable_sales
from payments.formats.registry import Job, format_for
from payments.journal import journal
from payments.models import ClosedMonth, CollectionSettings, LedgerEntry
from payments.month_end import month_end
from payments.verification import check_closed_months
from tests.contracts.making import day, month
from tests.payments.making import TODAY, bill, home, pay, surcharges

MAY, JUNE, JULY = map(month, ("2025-05", "2025-06", "2025-07"))


def books(supplier):
    return [(journal(supplier, each), month_end(each)) for each in (MAY, JUNE)]


def test_a_late_entry_falls_in_the_first_open_month_and_is_still_paid_in_time(supplier, approver):
    invoice = bill(home())
    pay(invoice, 3000, "2025-06-02")
    before = books(supplier)
    assert [each.month for each in close_month(supplier, JUNE, actor=approver, today=TODAY)] == [MAY, JUNE]
    entry = pay(invoice, 5000, "2025-05-20")
    assert (entry.date, entry.booked_on, surcharges(invoice)) == (day("2025-05-20"), day("2025-07-01"), [])
    CollectionSettings(id=1, receivable="未収ガス料金").save()
    assert books(supplier) == before
    assert [(each.day, each.amount) for each in journal(supplier, JULY)] == [(day("2025-07-01"), -5000)]
    movement, ages = month_end(JULY)[2:]
    assert (movement.totals[1], movement.totals[-2], ages.totals[-1]) == (5000, 0, 0)
    assert list(check_closed_months()) == []
    with guards.lifted():
        LedgerEntry.objects.filter(pk=entry.pk).update(booked_on=None)
    assert "8000 yen, but the ledger gives 3000" in next(check_closed_months())


def test_what_cannot_be_closed_or_put_into_a_closed_month(supplier, clerk):
    with pytest.raises(PermissionDenied):
        close_month(supplier, MAY, actor=clerk, today=TODAY)
    with pytest.raises(Refused, match="not over"):
        close_month(supplier, MAY, actor=None, today=MAY.last_day)
    close_month(supplier, MAY, actor=None, today=TODAY)
    for closed in (MAY, MAY - 1):
        with pytest.raises(Refused, match="already closed"):
            close_month(supplier, closed, actor=None, today=TODAY)
    with pytest.raises(Refused, match="already closed"):
        bill(home())


def test_an_approver_closes_the_month_on_its_page(supplier, approver, client):
    bill(home())
    client.force_login(approver)
    url = "/admin/payments/ledgerentry/close_month/?month=2025-05&supplier=hngas"
    page = client.post(url, follow=True, headers={"accept-language": "en"})
    assert ("Closed on" in page.text, ClosedMonth.objects.get().closed_by) == (True, approver)


def rows(content):
    assert content.startswith(b"\xef\xbb\xbf")
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def test_the_command_writes_each_products_columns(supplier, capsysbinary):
    bill(home())
    found = {}
    for code in ("freee", "moneyforward"):
        call_command("export", "journal", "--supplier=hngas", "--month=2025-05", f"--format={code}")
        headings, row = rows(capsysbinary.readouterr().out)
        found[len(headings)] = {name: cell for name, cell in zip(headings, row, strict=True) if cell}
    both = {"借方勘定科目": "売掛金", "借方税区分": "対象外", "借方税額": "0", "摘要": "ガス料金"}
    both |= {"貸方勘定科目": "売上高", "貸方税額": "727"}
    freee = {"[表題行]": "[明細行]", "日付": "2025/05/12", "伝票番号": "1", "貸方税区分": "課税売上10%"}
    forward = {"取引No": "1", "取引日": "2025/05/12", "貸方税区分": "課税売上 10%"}
    assert found == {
        33: both | freee | {"借方金額": "8000", "貸方金額": "8000"},
        27: both | forward | {"借方金額(円)": "8000", "貸方金額(円)": "8000"},
    }


@pytest.mark.parametrize(
    ("tax_class", "freee", "moneyforward"),
    [
        (taxable_sales("8%", reduced=True), "課税売上8%（軽）", "課税売上 (軽)8%"),
        (taxable_purchase("10%"), "課対仕入10%", "課税仕入 10%"),
        ("非課売上", "非課売上", "非課税売上"),
    ],
)
def test_a_credit_exchanges_the_sides_and_each_product_has_its_own_tax_classes(tax_class, freee, moneyforward):
    income = Side(account="雑収入", tax_class=tax_class, tax=-8)
    line = JournalLine(day=TODAY, debit=Side(account="売掛金"), credit=income, amount=-108, summary="=1+1")
    for code, name in (("freee", freee), ("moneyforward", moneyforward)):
        row = dict(zip(*rows(format_for(Job.JOURNAL, code).write([line])), strict=True))
        assert [row[each] for each in ("借方勘定科目", "借方税区分", "借方税額", "摘要")] == [
            "雑収入",
            name,
            "8",
            "'=1+1",
        ]
