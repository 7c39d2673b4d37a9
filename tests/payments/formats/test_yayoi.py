import csv
import io
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from office.errors import Refused
from payments.formats.journals import TAXABLE_SALES, JournalLine, Side
from payments.formats.yayoi import write_journal
from tests.payments.formats.damage import fuzz

SALE = JournalLine(
    day=date(2026, 11, 2),
    debit=Side(account="売掛金"),
    credit=Side(account="売上高", sub_account="ガス", department="本店", tax_class=TAXABLE_SALES, tax=742),
    amount=8_162,
    summary="11月分",
    voucher=7,
)


def cells(line):
    (row,) = csv.reader(io.StringIO(write_journal([line]).decode("cp932"), newline=""))
    return row


def test_a_sale_and_its_reversal_are_written_byte_for_byte():
    reversal = replace(SALE, amount=-8_162, credit=replace(SALE.credit, tax=-742), voucher=None)
    assert write_journal([SALE, reversal]) == (
        "2000,7,,2026/11/02,売掛金,,,対象外,8162,0,売上高,ガス,本店,課税売上込10%,8162,742,11月分,,,0,,,0,0,no\r\n"
        "2000,,,2026/11/02,売上高,ガス,本店,課税売上込10%,8162,742,売掛金,,,対象外,8162,0,11月分,,,0,,,0,0,no\r\n"
    ).encode("cp932")


@pytest.mark.parametrize(
    ("summary", "expected"),
    [
        ("髙﨑　㈱①", "髙﨑　㈱①"),
        ("𠮷田 47㎥ 47m³ 葛\U000e0100", "〓田 47m3 47m3 葛"),
        ('見本,"1"\r\n2\x00', '見本,"1" 2〓'),
        (" =1+1", "'=1+1"),
        ("﹦1", "'=1"),
        ("a" + "見" * 40, "a" + "見" * 31),
    ],
)
def test_a_summary_is_made_writable(summary, expected):
    assert cells(replace(SALE, summary=summary))[16] == expected


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"debit": Side(account="𠮷田")}, "account: .* cannot read: 𠮷"),
        ({"debit": Side(account="売掛\n金")}, "account: .*\n.*U\\+000A"),
        ({"debit": Side(account=" ")}, "account: it is blank"),
        ({"debit": Side(account="売掛金", sub_account=" =A1")}, "sub-account: .* formula"),
        ({"debit": Side(account="見" * 13)}, "account: .* longer than 24"),
        ({"amount": -8_162}, "tax: .* same sign"),
        ({"amount": 741}, "tax"),
        ({"amount": 10**11}, "amount"),
        ({"voucher": 10**6}, "voucher number"),
    ],
)
def test_a_line_that_cannot_be_imported_is_refused(change, message):
    with pytest.raises(Refused, match=f"Record 2, {message}"):
        write_journal([SALE, replace(SALE, **change)])


@fuzz
@given(st.text() | st.text('=+-@−＝ \t\u3000\ufe00",見'), st.integers(1 - 10**11, 10**11 - 1))
def test_any_line_is_25_cells_with_no_formula_and_nothing_negative(summary, amount):
    row = cells(replace(SALE, summary=summary, amount=amount, credit=Side(account="売上高")))
    assert len(row) == 25
    assert row[8] == row[14] == str(abs(amount))
    assert len(row[16].encode("cp932")) <= 64
    assert not any(cell.lstrip().startswith(tuple("=+-@＝＋－＠")) for cell in row)
