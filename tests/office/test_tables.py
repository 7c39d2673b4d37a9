import io
import struct
from contextlib import suppress
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from office.errors import Refused
from office.files.cells import BLANKS
from office.files.tables import Heading, Row, read_table, write_csv

HEADINGS = [
    Heading("meter_no", ("メーター番号",), required=True),
    Heading("reading", ("指針",), required=True),
    Heading("name", ("氏名",)),
]
TOP = ["meter_no", "reading", "name"]
HEAD = "meter_no,reading,name\n"
PLAIN = HEAD + "001,12,髙橋①\n002,34,\n"
# An xlsx with a password is a container like an xls, whose stream has another name.
LOCKED_XLSX = ("Workbook" + "\0" * 8, "EncryptedPackage")
fuzz = settings(derandomize=True, database=None, deadline=None, max_examples=200)


def read(content):
    return read_table(content.encode() if isinstance(content, str) else content, HEADINGS)


def workbook(*sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def old_workbook(rows, number_format="General", locked=False):
    """A one-sheet xls, which openpyxl cannot write. "#N/A" becomes an error cell, and a number gets the format."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def cell(row, column, value):
        place = struct.pack("<3H", row, column, 0)
        if isinstance(value, int):
            return record(0x203, struct.pack("<3Hd", row, column, 1, value))
        if value == "#N/A":
            return record(0x205, place + b"\x2a\x01")
        return record(0x204, place + struct.pack("<HB", len(value), 1) + value.encode("utf-16-le"))

    def part(kind, records):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + records + record(0x0A)

    def entry(name, kind, child, start, size):
        return struct.pack(
            "<64sHBB3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, -1, -1, child, start, size
        )

    styles = record(0x2F, b"\1\0" + bytes(52)) if locked else b""
    styles += record(0x41E, struct.pack("<HHB", 164, len(number_format), 0) + number_format.encode())
    styles += record(0xE0, bytes(20)) + record(0xE0, struct.pack("<2xH16x", 164))
    stream = part(0x05, styles + record(0x85, struct.pack("<I2xBB1s", 37 + len(styles), 1, 0, b"S")))
    stream += part(0x10, b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row)))
    header = struct.pack(
        "<8s16x5H10x8i", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return (
        (header + bytes(4)).ljust(512, b"\xff")
        + sectors.ljust(512, b"\xff")
        + directory.ljust(512, b"\0")
        + stream.ljust(4096, b"\0")
    )


def short(value):
    return ascii(value)[:40] if isinstance(value, str) else "bytes"


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(encoding) for encoding in ["utf-8", "utf-8-sig", "utf-16", "cp932"]),
        ("\ufeff" + PLAIN).encode("utf-16-be"),
        *(PLAIN.replace(",", separator) for separator in ["\t", ";", ", ", "\u3000,\u200b\xa0"]),
        *(PLAIN.replace("\n", end) for end in ["\r\n", "\r", ",,\n"]),
        PLAIN.rstrip(),
        PLAIN + "\n,,\n  \n\x1a",
        "sep=;\n" + PLAIN.replace(",", ";"),
        HEAD + "001,12,髙橋①\n002,34\n",
        HEAD + "001,12,髙橋①,\n002,34,,\n",
        PLAIN.replace(HEAD, "ﾒｰﾀｰ番号*,指針（㎥）,氏\u3000名\n"),
        PLAIN.replace(HEAD, "Meter No,ＲＥＡＤＩＮＧ [m3] *,Name\n"),
        'name,reading,meter-no\n"髙橋①", "12","001"\n"","34","002"\n',
        workbook([["notes"]], [TOP], [TOP, ["001", "12", " 髙橋① "], ["002", "34"]]),
        old_workbook([TOP, ["001", "12", "髙橋①"], ["002", "34"]]),
    ],
    ids=short,
)
def test_every_form_reads_the_same(content):
    table = read(content)
    assert table.rows == [
        Row(2, {"meter_no": "001", "reading": "12", "name": "髙橋①"}),
        Row(3, {"meter_no": "002", "reading": "34", "name": None}),
    ]
    assert table.ignored == []


def test_rows_are_numbered_as_in_excel():
    table = read('検針一覧\nname,April\n\n指針,メーター番号,氏名\n1,A,"x\ny"\n\n2,B,z\n')
    assert table.columns == ["reading", "meter_no", "name"]
    assert [(row.number, row.cells["name"]) for row in table.rows] == [(5, "x\ny"), (7, "z")]


def test_other_columns_are_reported():
    table = read(",meter_no,reading,氏名(カナ),memo\n0,1,2,ア,#N/A\n")
    assert table.rows == [Row(2, {"meter_no": "1", "reading": "2"})]
    assert table.ignored == ["氏名(カナ)", "memo", "column 1 (no heading)"]


def test_headings_alone_are_an_empty_table():
    assert read(HEAD).rows == read(workbook([TOP])).rows == []


def test_a_workbook_keeps_its_numbers_and_dates():
    def edit(book):
        book["S1"]["D4"].number_format = '[$-411]ggge"年"m"月"d"日"'
        book["S2"].sheet_state = "hidden"

    content = workbook([[], [None, "#REF!"], [None, *TOP], [None, 1, 0, 46113]], [TOP, [9, 9]], edit=edit)
    assert read(content).rows == [Row(4, {"meter_no": 1, "reading": 0, "name": date(2026, 4, 1)})]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        ("\ufeff\r\n", "empty"),
        (workbook([]), "empty"),
        (HEAD.encode() + b"1,2,\x81\n", "Line 2 is damaged"),
        (HEAD.encode() + "1,2,東京都港区".encode()[:-1], "Line 2 is damaged"),
        (PLAIN.encode("utf-16-le").replace("髙橋①".encode("utf-16-le"), b""), "NUL"),
        ("1,2,3\n", r"No heading row.*メーター番号 \(meter_no\), 指針 \(reading\)"),
        ("meter_no,指針(前回)\n1,2\n", r"Row 1.*missing.*指針 \(reading\)"),
        ("meter_no,reading,指針\n", "“reading” and “指針” are the same"),
        ("meter_no,指針(千m3)\n1,2\n", "larger unit"),
        (HEAD + "1,1,234,x\n", "Row 2 has more cells"),
        (HEAD + "A,1,234,\n", "Row 2 has more cells"),
        (HEAD + "A,1,\nB,5,88,\n", "Row 3 has more cells"),
        (HEAD + "1,20,x\n2,3", "Row 3.*cut off"),
        (HEAD + "1,20,\n2,x\n3,30,\n", "Row 3.*cut off"),
        (HEAD + "1\n2,3,x\n", "Row 2.*cut off"),
        (HEAD + '1,2,"x\n3,4,y\n', "Row 2.*quotation mark"),
        (HEAD + "1,2,x\0\n", r"Row 2, column “name”.*U\+0000"),
        (HEAD + "1,2,x\n合\u3000計,2,\n", "Row 3 is a total"),
        (HEAD + "1,#N/A,x\n", "Row 2, column “reading”.*Excel error"),
        (workbook([TOP, [1, 2, "#N/A"]]), "Row 2, column “name”.*Excel error"),
        (workbook([TOP, [1, "=1+1"]]), "Row 2, column “reading”.*no result"),
        (old_workbook([TOP, ["1", "2", "#N/A"]]), "Row 2, column “name”.*Excel error"),
        (workbook([TOP, [1, 2]], [TOP, [3, 4]]), "Several sheets.*S1, S2"),
        (workbook([TOP], [["meter_no", "name"], [1, "x"]]), "missing"),
        (workbook([TOP, [1, 2, "x"], [3, 4]], edit=lambda book: book["S1"].merge_cells("C2:C3")), "Row 2.*merged"),
        (workbook([TOP], edit=lambda book: book["S1"].cell(9000, 9000, "x")), "stray cells"),
        (old_workbook([TOP], locked=True), "has a password"),
        (old_workbook([TOP]).replace(*(name.encode("utf-16-le") for name in LOCKED_XLSX)), "has a password"),
        ("<html><table><tr><td>meter_no</td></tr></table></html>", "is HTML"),
        ("meter_no,reading,\nA,1,234\n", "Row 2 has more cells"),
        (workbook([TOP])[:-100], "damaged"),
        (old_workbook([TOP])[:600], "damaged"),
    ],
    ids=short,
)
def test_refuses_and_names_the_cause(content, message):
    with pytest.raises(Refused, match=message):
        read(content)


def test_writes_formulas_as_text_and_numbers_as_numbers():
    rows = [["=1+1", "@x", "-1+2"], [-5, "-3.21", Decimal("1E+3")], [None, date(2026, 4, 1), 'a,"b']]
    assert list(write_csv(TOP, rows)) == [
        "meter_no,reading,name\r\n",
        "'=1+1,'@x,'-1+2\r\n",
        "-5,-3.21,1000\r\n",
        ',2026-04-01,"a,""b"\r\n',
    ]


@fuzz
@given(st.text("'=+-@＝\"\t\r\n ,;1髙") | st.just("#N/A"))
def test_an_export_loads_back(text):
    (row,) = read("".join(write_csv(TOP, [[1, 2, text]]))).rows
    assert row.cells["name"] == (text.strip(BLANKS) or None)


@fuzz
@given(
    st.sampled_from([b"", PLAIN.encode(), PLAIN.encode("cp932"), PLAIN.encode("utf-16"), workbook([TOP, [1, 2]])]),
    st.integers(0, 5000),
    st.binary() | st.text(',;"\t\r\n\0a').map(str.encode),
)
def test_any_damage_is_read_or_refused(content, place, noise):
    place %= len(content) + 1
    with suppress(Refused):
        read(content[:place] + noise + content[place + len(noise) :])
