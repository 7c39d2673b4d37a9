from contextlib import suppress
from datetime import date
from itertools import pairwise

import pytest
from hypothesis import given, settings

from office.errors import Refused
from office.files.spreadsheets import write_xlsx
from payments.formats.statements import Columns, read_statement, top_of
from tests.payments.formats.damage import damaged, file_of, fuzz, put

TODAY = date(2026, 1, 10)
LINES = [
    "見本銀行 普通 0001234",
    "年月日,お取り扱い内容,お引出し,お預入れ,残高",
    ',繰越,,,"10,000"',
    'R7.12.30,振込　ミホン　タロウ,,"8,000","18,000"',
    '12月30日,電気料金,"3,000",,"15,000"',
    '1/5,利息,,7,"15,007"',
    '合計,,"3,000","8,007",',
]
READ = [(date(2025, 12, 30), 8000, "ﾐﾎﾝ ﾀﾛｳ", 18_000), (date(2025, 12, 30), 0, "電気料金", 15_000)]
READ += [(date(2026, 1, 5), 7, "利息", 15_007)]


def read(content, **changes):
    top = top_of(content)
    columns = Columns(**top.proposed_columns() | changes)
    prefixes = top.proposed_prefixes(columns.payer).split()
    rows = read_statement(content, columns, prefixes=prefixes, today=TODAY, warn=lambda *remark: None)
    return [(each.day, each.deposit, each.payer, each.balance) for each in rows]


def test_the_proposed_columns_read_a_statement_in_either_order_and_any_encoding():
    assert read(file_of(LINES)) == READ
    assert read(file_of([*LINES[:2], *LINES[5:2:-1]])) == READ
    assert read(file_of([*LINES[:2], *LINES[4:2:-1]])) == READ[:2]
    assert read("\n".join(LINES).encode("utf-16")) == READ
    assert [top_of(file_of(LINES)).names_account(number) for number in ("1234", "123")] == [True, False]


def test_a_signed_column_and_balances_at_the_end_of_a_day():
    rows = [(date(2026, 1, 5), "ﾐﾎﾝ", 500, None), (date(2026, 1, 5), "ﾃｽｳﾘﾖｳ", -100, 1400)]
    content = write_xlsx([("明細", ["取引日", "入出金内容", "入出金(円)", "残高(円)"], rows)])
    assert read(content) == [(date(2026, 1, 5), 500, "ﾐﾎﾝ", 1500), (date(2026, 1, 5), 0, "ﾃｽｳﾘﾖｳ", 1400)]


@pytest.mark.parametrize("written", ["25.12.30", "07-12-30", "20251230", "12/30"])
def test_short_dates_lie_in_the_past_year(written):
    assert read(file_of(["日付,摘要,入金", f"{written},振込1234567890ﾐﾎﾝ,5"])) == [
        (READ[0][0], 5, "1234567890ﾐﾎﾝ", None)
    ]


@pytest.mark.parametrize(
    ("lines", "why"),
    [
        (LINES[:4] + LINES[5:], "Row 4, column “残高”: the next rows give 15,000"),
        (put(LINES, 4, 1, "R8"), "Row 4, column “年月日”: “R8.12.30” is in the future"),
        ([*LINES[:3], "03-04-05,ﾐﾎﾝ,,1,1"], "The year in “03-04-05” is unclear"),
        ([*LINES[:3], "1/5,ﾐﾎﾝ,1,1,1"], "both a deposit and a withdrawal"),
        ([*LINES[:3], ",ﾐﾎﾝ,,1,1"], "Row 4, column “年月日”: The cell is blank"),
        ([*LINES[:3], "1/5,ﾐﾎﾝ,,1.5,1"], "not a whole number"),
        (LINES[3:], "No heading row"),
    ],
)
def test_a_damaged_statement_is_refused_with_its_row(lines, why):
    with pytest.raises(Refused, match=why):
        read(file_of(lines))


@settings(fuzz, max_examples=200)
@given(damaged(LINES))
def test_damage_is_refused_or_leaves_balances_that_add_up(content):
    columns = Columns("年月日", "お預入れ", "お取り扱い内容", "お引出し", "残高")
    with suppress(Refused):
        top_of(content).proposed_columns()
        rows = read_statement(content, columns, prefixes=["振込"], today=TODAY, warn=lambda *remark: None)
        for before, row in pairwise(rows):
            assert row.balance is None or before.balance + row.deposit - row.withdrawal == row.balance
