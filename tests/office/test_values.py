from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from office.files.values import (
    parse_bool,
    parse_code,
    parse_date,
    parse_datetime,
    parse_decimal,
    parse_digits,
    parse_integer,
    parse_month,
    parse_phone,
    parse_postal_code,
    parse_text,
    parse_time,
)

at = datetime.fromisoformat
bank_code = partial(parse_digits, length=4)

READ = [
    (parse_text, "㈱\ufa19田\u3000ｶﾞｽ", ["\u3000㈱\ufa19田\u3000ｶﾞｽ "]),
    (parse_text, "見本町 1-1", ["見本町\r\n1-1", "見本町 \n\n 1-1", "見本町\t1-1"]),
    (parse_text, "101", [101.0]),
    (parse_code, "123", ["１２３", "123.0", 123.0, 123]),
    (parse_code, "007", ["007", '="007"', "'007"]),
    (parse_code, "62.8MJ", ["６２．８ＭＪ"]),
    (parse_code, "12E345", ["12E345"]),
    (parse_code, "999999999999999", [999999999999999.0]),
    (parse_code, "12345678901234567890", ["12345678901234567890"]),
    (bank_code, "0005", ["5", 5.0, "０００５", "5.0"]),
    (parse_postal_code, "100-0001", ["100-0001", "〒 １００－０００１", "100ー0001", "1000001", 1000001.0]),
    (parse_postal_code, "060-0001", ["600001", 600001.0]),
    (parse_postal_code, "001-0010", [10010.0]),
    (parse_decimal, Decimal("1234.5"), ["1,234.5", "１，２３４．５", "¥1,234.5", "\\1,234.5", "+1234.5", 1234.5]),
    (parse_decimal, Decimal("-3.21"), ["-3.21", "▲3.21", "△ 3.21", "−3.21", "(3.21)", "-¥3.21", "￥-3.21", -3.21]),
    (parse_decimal, Decimal(12), ["12円", "12 m3", "12㎥", "12m³", "12円/t", "12円/㎥", "12号", "12kW", "12m3/h"]),
    (parse_decimal, Decimal("0.3"), [0.1 + 0.2, ".3", Decimal("0.3")]),
    (parse_decimal, Decimal("0.00001"), [1e-5]),
    (parse_integer, 1200, ["1,200", "1200.0", 1200.0]),
    (parse_date, date(2026, 4, 1), ["2026-04-01", "2026/4/1", "2026.4.1", "20260401", 20260401.0, "1 Apr 2026"]),
    (parse_date, date(2026, 4, 1), ["２０２６年４月１日", "令和8年4月1日(水)", "R8.4.1", "r08/04/01", "㋿8年4月1日"]),
    (parse_date, date(2026, 4, 1), ["2026/4/1 0:00", "2026-04-01T00:00:00", date(2026, 4, 1), at("2026-04-01")]),
    (parse_date, date(2026, 4, 1), ["2026/04/01 10:31:07", "2026/4/1 1:05 PM", "2026年4月1日 午後1時5分", "R080401"]),
    (parse_date, date(2026, 4, 1), ["2026-04-01T23:59:59.250+09:00", at("2026-04-01 23:59"), "R8.4.1 9:00"]),
    (parse_date, date(2026, 4, 1), ["20260401103107", 202604011031.0, "20260401 103107", "20260401T1031"]),
    (parse_month, (2026, 4), ["R0804", "2026/4/1 9:00"]),
    (parse_phone, "09000001234", ["9000001234", 9000001234.0, "０９０００００１２３４"]),
    (parse_phone, "0300000000", ["300000000"]),
    (parse_phone, "00-1234", ["00-1234"]),
    (parse_decimal, Decimal("3.21"), [131.45 - 128.24, "3.20999999999998", "3.2099999999999795", 9876543.21 - 9876540]),
    (parse_decimal, Decimal("-3.21"), [125.03 - 128.24, "▲3.21000000000001"]),
    (parse_decimal, Decimal(0), [0.1 + 0.2 - 0.3]),
    (parse_decimal, Decimal("3.2100000001"), [3.2100000001, "3.2100000001"]),
    (parse_decimal, Decimal("0.333333333333333"), [1 / 3]),
    (parse_integer, 100, [1100.1 - 1000.1, "99.9999999999999"]),
    (parse_date, date(2008, 4, 1), ["平成20.4.1", "H20.4.1"]),
    (parse_date, date(2019, 5, 1), ["令和元年5月1日"]),
    (parse_date, date(1989, 1, 7), ["昭和64年1月7日", "S64.1.7"]),
    (parse_month, (2026, 4), ["2026-04", "2026/4", "202604", 202604.0, "2026年4月", "令和8年4月分", "R8.4", "Apr-26"]),
    (parse_month, (2026, 4), [date(2026, 4, 1), "2026/4/1", "2026-04-01 00:00:00"]),
    (parse_month, (1989, 1), ["平成元年1月", "昭和64年1月", "Jan-89"]),
    (parse_datetime, at("2026-04-01 13:00"), ["2026/4/1 13:00", "令和8年4月1日13時0分", at("2026-04-01 12:59:59.999")]),
    (parse_datetime, at("2026-04-01 00:00"), ["2026/3/31 24:00", "R8.4.1 0:00:00", date(2026, 4, 1)]),
    (parse_time, timedelta(hours=9, minutes=5), ["9:05", "０９：０５：００", "9時5分", time(9, 5)]),
    (parse_time, timedelta(days=1), ["24:00", "24時", timedelta(days=1), date(1900, 1, 1)]),
    (parse_bool, True, ["1", 1.0, True, "TRUE", "Yes", "はい", "○", "有", "あり"]),
    (parse_bool, False, ["０", 0.0, False, "false", "no", "いいえ", "×", "無", "なし"]),
]
REFUSED = [
    (parse_text, "a date or a time", [date(2026, 1, 1)]),
    (parse_text, "blank", [None, "\u3000"]),
    (parse_code, "lost digits", ["1.23E+15", "1E+15", 1234567890123456.0]),
    (parse_code, "not a code", [1.5, -1.0, True, '=""']),
    (parse_code, "invisible", ["12\u200b3"]),
    (bank_code, "4 digits", ["00005", "12a", "-5", "٥"]),
    (parse_postal_code, "not a postal code", ["100-001", "10000011", "1234", "010001", "60-0001"]),
    (parse_decimal, "comma", ["5,88", "0,123", "12,34,567", "1.234,5"]),
    (parse_decimal, "exponent", ["1.2E+3"]),
    (parse_decimal, "larger unit", ["3万", "12千円"]),
    (parse_decimal, "more than 15", ["1234567890123456", "0.1234567890123456", 1e20]),
    (parse_decimal, "not a number", ["NaN", float("nan"), float("inf"), "10²", "①", "1 2", "1_0", "5%", True]),
    (parse_decimal, "not a number", ["(-5)", "▲-5", "-¥-5", "1000-", "-", date(2026, 4, 1)]),
    (parse_integer, "whole number", ["1.5"]),
    (parse_date, "day or the month", ["01/02/2024", "31.01.2024"]),
    (parse_date, "unclear", ["26/4/1", "8年4月1日"]),
    (parse_date, "serial", ["46113", 46113.0]),
    (parse_date, "outside that era", ["平成31年5月1日", "令和元年4月30日", "R0.6.1", "S64.1.8"]),
    (parse_date, "not in the calendar", ["2026-02-29", "20261301"]),
    (parse_date, "between 1950 and 2099", ["1949-12-31", "2100/1/1", date(1900, 1, 5)]),
    (parse_date, "time of day", ["2026/4/1 24:00"]),
    (parse_date, "no valid time", ["2026-04-01T23:00:00Z", "2026-04-01T09:00-05:00", "2026/4/1 25:00"]),
    (parse_phone, "not a phone number", ["不明", "0"]),
    (parse_date, "not a date", ["2026-04", "4月1日", "2026111"]),
    (parse_month, "is a day", ["2026-04-02", date(2026, 4, 26)]),
    (parse_month, "October", [2026.10, "2026.1"]),
    (parse_month, "outside that era", ["R1.4", "H31.5"]),
    (parse_month, "not a month", ["26-04", "4月", 46113.0]),
    (parse_datetime, "no time of day", ["2026-04-01"]),
    (parse_datetime, "no valid time", ["2026-04-01 24:01", "2026-04-01T09:00Z", "2026/4/1 1:00 PM"]),
    (parse_time, "no valid time", ["25:00", "9:60", "9", 0.5, timedelta(hours=-1)]),
    (parse_bool, "neither", ["2", "-", "maybe"]),
]


def each(cases):
    return [(parse, cell, outcome) for parse, outcome, cells in cases for cell in cells]


@pytest.mark.parametrize(("parse", "cell", "expected"), each(READ))
def test_reads(parse, cell, expected):
    value = parse(cell)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(("parse", "cell", "cause"), each(REFUSED))
def test_refuses_and_names_the_cause(parse, cell, cause):
    with pytest.raises(ValueError, match=cause):
        parse(cell)


def test_a_message_quotes_the_value_as_typed():
    with pytest.raises(ValueError, match="“約１２%”"):
        parse_decimal("約１２%")


def test_zero_has_no_sign():
    assert str(parse_decimal("▲0.00")) == "0.00"


PIECES = [*"0149-/.,: ()▲¥'=\"年月日時分元RE²", "2026", "12", "24", "平成", "Apr"]


@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(
    st.lists(st.sampled_from(PIECES)).map("".join)
    | st.one_of(st.text(), st.floats(), st.integers(), st.decimals(), st.booleans())
    | st.one_of(st.dates(), st.datetimes(), st.times(), st.timedeltas())
)
def test_any_cell_is_read_or_refused(cell):
    for parse in {case[0] for case in READ}:
        with suppress(ValueError):
            assert not isinstance(parse(cell), float)
