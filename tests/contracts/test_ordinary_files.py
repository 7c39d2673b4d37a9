"""Files as offices keep them: each loads rightly, or says what was left out, or names the cause."""

import io
import re
import zipfile
from datetime import datetime

import pytest

from contracts.imports.contract_list import ContractResource
from contracts.imports.events import CurtailmentResource, MeterResource
from contracts.imports.readings import ReadingResource
from contracts.models import Contract, Customer, Reading
from office.errors import Refused
from office.imports.loading import load
from tests.contracts.making import day
from tests.contracts.test_imports import CUTS, LEDGER, METERS, entry, run
from tests.office.test_tables import old_workbook, workbook

COLUMNS = LEDGER.split(",")
HOME = {"contract_no": "K1", "customer_no": "C1", "meter_no": "M1"}
CONTACT = {"phone": "090-0000-1234", "email": "taro@example.jp", "kana": "ミホン"}
TOP, READ = ["メーター番号", "検針日", "指針"], ["M1", "2025-05-12", 150]
HEAD, ROW = ",".join(TOP), "M1,2025-05-12,150"


@pytest.fixture(autouse=True)
def home(office):
    run(ContractResource, ",".join([LEDGER, *CONTACT]), ",".join([entry(**HOME), *CONTACT.values()]))


def take(kind, content):
    return load(kind, content.encode() if isinstance(content, str) else content, name="sample", actor=None)


def places(remarks):
    return [(remark.row, remark.column.split(" ")[0]) for remark in remarks]


def readings():
    return list(Reading.objects.values_list("meter__number", "date", "value"))


def contact():
    return Customer.objects.values(*CONTACT).get(number="C1")


def merging(*ranges):
    return lambda book: [book["S1"].merge_cells(each) for each in ranges]


def rewritten(content, name=str, sheet=bytes):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        for part in old.namelist():
            new.writestr(name(part), sheet(old.read(part)) if "sheet1" in part else old.read(part))
    return file.getvalue()


def without_addresses(xml):
    return re.sub(rb' r="\w+"', b"", xml)


def prefixed(xml):
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")


def formatted(rows, number_format):
    def edit(book):
        for cell in book["S1"][2]:
            cell.number_format = number_format

    return workbook(rows, edit=edit)


PLAIN = workbook([TOP, READ])
SAME_READING = {
    "like spellings": f"メータNo.,検針日時,今回指針\n{ROW}",
    "the exact spelling first": f"{HEAD},メーターコード\n{ROW},X9",
    "a row of units": f"{HEAD}\n,,(m3)\n{ROW}",
    "both languages": f"{HEAD}\nmeter_no,date,reading\n{ROW}",
    "last month's beside it": "メーター番号,前回,,今回,\n,検針日,指針,検針日,指針\nM1,2025-04-11,100,2025-05-12,150",
    "groups above": ",前回,今回,\nメーター番号,指針,検針日,指針\nM1,100,2025-05-12,150",
    "dashes": f"{HEAD},最大使用量,区分,当社都合の延長\n{ROW},-,ー,―",
    "a time": workbook([TOP, ["M1", datetime.fromisoformat("2025-05-12 10:31"), 150]]),
    "a padded dial": formatted([TOP, READ], "00000"),
    "backslashes": rewritten(PLAIN, name=lambda name: name.replace("/", "\\")),
    "capitals": rewritten(PLAIN, name=lambda name: name.replace("sheet1", "Sheet1")),
    "no addresses": rewritten(PLAIN, sheet=without_addresses),
    "prefixes": rewritten(PLAIN, sheet=prefixed),
}


@pytest.mark.parametrize("form", SAME_READING)
def test_each_form_gives_the_same_reading(form):
    report = take(ReadingResource, SAME_READING[form])
    assert (report.errors, report.warnings, readings()) == ([], [], [("M1", day("2025-05-12"), 150)])


@pytest.mark.parametrize("change", [without_addresses, prefixed])
@pytest.mark.parametrize("cell", ["#N/A", "=1+1"])
def test_another_writers_error_cell_is_no_blank(change, cell):
    with pytest.raises(Refused, match=r"Row 2.*最大使用量.*Excel error"):
        take(ReadingResource, rewritten(workbook([[*TOP, "最大使用量"], [*READ, cell]]), sheet=change))


def test_another_kind_of_workbook_is_named():
    with pytest.raises(Refused, match="xlsb"):
        take(ReadingResource, rewritten(PLAIN, name=lambda name: name.replace("workbook.xml", "workbook.bin")))


@pytest.mark.parametrize(
    "footer",
    [
        *("合計,,150", "合　計,1件,150", ",小計,150", "東地区 計,,150", "Total,,150", "合計（1件）", "-,-,-"),
        *("※ 指針は m3 単位", "注1) 再検針を含む,,", "以上", "出力日,2025/05/31", "1件", "見本ガス検針課"),
        *("5月31日現在のものです。", "Exported by the terminal on 2025-05-31"),
    ],
)
def test_a_total_or_a_note_is_skipped_with_a_warning(footer):
    report = take(ReadingResource, f"{HEAD}\n{ROW}\n\n{footer}")
    assert (report.errors, report.new, places(report.warnings)) == ([], 1, [(4, "")])


def test_a_workbooks_footers_may_be_merged_or_uncalculated():
    content = workbook([TOP, READ, ["合計", None, "=SUM(C2:C2)"], ["※ 見本"]], edit=merging("A3:B3", "A4:C4"))
    report = take(ReadingResource, content)
    assert (report.errors, report.new, places(report.warnings)) == ([], 1, [(3, ""), (4, "")])


@pytest.mark.parametrize(
    "row", ["M2,,", ",,150", "TOTAL,20250512,150", "合計,2025-05-12,150", "※M2,2025-05-12,150", "M2;2025-05-12;150,,"]
)
def test_a_row_that_may_be_data_is_never_skipped(row):
    report = take(ReadingResource, f"{HEAD}\n{ROW}\n{row}\n")
    assert ({error.row for error in report.errors}, report.warnings) == ({3}, [])


def test_a_customer_may_be_named_like_a_total_or_a_note():
    headings = "customer_name," + LEDGER.replace("customer_name,", "")
    rows = [
        f"{name}," + entry(contract_no=f"K2{n}", customer_no=f"C2{n}", meter_no=f"M2{n}").replace("見本 花子,", "")
        for n, name in enumerate(["見本会合計", "以上 太郎"])
    ]
    report = run(ContractResource, headings, *rows)
    assert (report.new, report.warnings) == (2, [])
    assert run(ContractResource, headings, "見本太郎" + "," * 10).errors


@pytest.mark.parametrize(
    "content",
    [
        f"{LEDGER},\n{entry(**HOME)},\n{entry()},犬に注意",
        f"{LEDGER}\n{entry(**HOME)}\n{entry()},犬に注意",
        f"{LEDGER}\n{entry(**HOME)},\n{entry()},5/12 再訪",
        workbook([COLUMNS, entry(**HOME).split(","), [*entry().split(","), 234]]),
    ],
    ids=range(4),
)
def test_a_memo_needs_no_heading(content):
    report = take(ContractResource, content)
    assert (report.errors, report.new, report.ignored) == ([], 1, ["column 12 (no heading)"])


@pytest.mark.parametrize("row", ["M1,2025-05-12,1,234", "M1,2025-05-12,1,234,犬に注意", "M1,2025-05-12,1,234 推定"])
def test_half_of_a_number_is_no_memo(row):
    with pytest.raises(Refused, match="more cells"):
        run(ReadingResource, HEAD, row)


def test_headings_in_two_rows():
    upper = ["契約番号", "お客様番号", "お客様名", *COLUMNS[3:], "連絡先", None, "請求先"]
    lower = [None] * 11 + ["フリガナ", "TEL", "郵便番号", "住所"]
    row = [*entry().split(","), "ミホン", "03-0000-0000", "100-0002", "見本町9"]
    report = take(ContractResource, workbook([upper, lower, row], edit=merging("A1:A2", "L1:M1", "N1:O1")))
    stored = Contract.objects.values_list("customer__phone", "customer__address", "supply_point__address")
    assert (report.errors, report.ignored, stored.get(number="K2")) == ([], [], ("03-0000-0000", "見本町9", "見本町2"))


def test_headings_that_cannot_be_joined_are_named():
    content = workbook([TOP, [None, None, "昼", "夜"], READ], edit=merging("A1:A2", "B1:B2", "C1:D1"))
    with pytest.raises(Refused, match="Row 2: the headings are merged"):
        take(ReadingResource, content)


@pytest.mark.parametrize("write", [formatted, old_workbook])
@pytest.mark.parametrize(
    ("number_format", "shown"),
    [("00000000", "0000450{}"), ("000000_ ", "00450{}"), ('"K"000\\-000', "K004-50{}"), ("#,##0", "450{}")],
)
def test_a_code_is_read_as_its_format_shows_it(write, number_format, shown):
    row = dict(zip(COLUMNS, entry().split(","), strict=True))
    row |= {"contract_no": 4501, "customer_no": 4502, "meter_no": 4503, "postal_code": 600001, "initial_reading": 100}
    assert take(ContractResource, write([COLUMNS, list(row.values())], number_format)).errors == []
    fields = ("number", "customer__number", "supply_point__meters__number", "supply_point__postal_code")
    stored = Contract.objects.exclude(number="K1").values_list(*fields, "supply_point__meters__initial_reading").get()
    assert stored == (*map(shown.format, (1, 2, 3)), "060-0001", 100)


@pytest.mark.parametrize(("stored", "given"), [("000123", "123"), ("123", "000123")])
@pytest.mark.parametrize("column", ["contract_no", "customer_no", "meter_no", "supply_point_no"])
@pytest.mark.postgresql_too
def test_a_number_that_differs_only_in_its_zeros_makes_no_second_record(column, stored, given):
    def ledger(serial, number):
        codes = dict.fromkeys((*HOME, "supply_point_no"), f"X{serial}") | {column: number}
        site = codes.pop("supply_point_no")
        return run(ContractResource, f"{LEDGER},supply_point_no", f"{entry(**codes)},{site}")

    assert ledger(1, stored).new == 1
    for serial in (1, 2):
        (error,) = ledger(serial, given).errors
        assert (places([error]), f"If it is {stored}," in error.text) == ([(2, column)], True)


def test_other_files_name_the_number_without_zeros():
    run(ContractResource, LEDGER, entry(contract_no="7", meter_no="8"))
    for report, stored in [
        (run(ReadingResource, HEAD, "008,2025-05-12,150"), 8),
        (run(MeterResource, METERS, "7,008,6,2025-05-01,0,,"), 8),
        (run(CurtailmentResource, CUTS, "007,2025-05-01,2,3"), 7),
    ]:
        assert f"If it is {stored}," in report.errors[0].text


def test_another_customer_under_a_like_number_is_a_warning():
    run(ContractResource, LEDGER, entry(customer_no="0123"))
    report = run(
        ContractResource, LEDGER, entry(contract_no="K3", customer_no="123", customer_name="例示", meter_no="3")
    )
    assert (report.new, places(report.warnings), "0123" in report.warnings[0].text) == (1, [(2, "customer_no")], True)


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        *(("email", cell) for cell in ("taro..yamada@docomo.ne.jp", "taro.@docomo.ne.jp", "taro@example.。jp", "なし")),
        *(("phone", cell) for cell in ("9.00E+09", "不明", "0" * 21, "#N/A", "0000-1234")),
        *(("kana", cell) for cell in ("ア" * 121, "ミ\ufffdン")),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_an_odd_contact_detail_is_a_warning_and_replaces_nothing(column, cell):
    report = run(ContractResource, f"{LEDGER},{column}", f"{entry(**HOME)},{cell}", f"{entry()},")
    assert (report.errors, report.new, places(report.warnings), contact()) == ([], 1, [(2, column)], CONTACT)


def test_an_odd_stored_address_does_not_stop_its_row():
    Customer.objects.update(email="taro@example.。jp")
    assert run(ContractResource, LEDGER, entry(**HOME, address="見本町9")).updated == 1


@pytest.mark.postgresql_too
def test_a_phone_number_keeps_its_zero():
    same = run(ContractResource, f"{LEDGER},phone", f"{entry(**HOME)},9000001234")
    assert (same.unchanged, contact()) == (1, CONTACT)
    other = run(ContractResource, f"{LEDGER},phone", f"{entry(**HOME)},300000000")
    assert (places(other.warnings), contact()["phone"]) == ([(2, "phone")], "0300000000")


def test_a_value_that_is_really_too_precise_is_named_so():
    (error,) = take(ReadingResource, workbook([TOP, ["M1", "2025-05-12", 1000 / 3]])).errors
    assert "more than 4 decimal places" in error.text


@pytest.mark.parametrize(("cell", "stored"), [("10日", 10), ("毎月末日", 31), ("-", None)])
def test_a_reading_day_in_words(cell, stored):
    run(ContractResource, f"{LEDGER},reading_day", f"{entry()},{cell}")
    assert Contract.objects.get(number="K2").supply_point.reading_day == stored
