"""Whatever a file holds, the answer is a table or a clear refusal."""

import io
import random
import zipfile
from contextlib import suppress
from datetime import date

import pytest
from django.core.management import CommandError, call_command

from office.errors import Refused
from office.files import file_limits, values
from office.imports.loading import load
from tariffs.imports import SubsidyResource
from tests.contracts import test_imports as contracts
from tests.office.test_tables import HEAD, PLAIN, TOP, old_workbook, read, workbook

PARSERS = [getattr(values, name) for name in values.__all__ if name.startswith("parse") and name != "parse_digits"]
SPELLINGS = [
    "2026-04-01 13:00",
    "令和8年4月1日(水)",
    "R8.4.1",
    "20260401",
    "Apr-26",
    "24:00",
    "▲1,234.5円",
    "1E+15",
    "〒100-0001",
]
SCRAPS = [*"0129-/.:,年月日元時RH▲(¥ 　２٣²①\0e", "", "00", "9999", "9" * 30, "0" * 900]
CELLS = ["", "0", "-1", "0.00001", "9" * 15, "1" * 31, "1950-01-01", "2099-12-31", "24:00", "=1", "見本", "001", "K1"]


def mutated(chance, text, scraps):
    for _each in range(chance.randint(1, 3)):
        place = chance.randint(0, len(text))
        text = text[:place] + chance.choice(scraps) + text[place + chance.randint(0, 3) :]
    return text


def repacked(content, change):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


@pytest.mark.parametrize(
    ("limits", "content", "message"),
    [
        ({"MEGABYTES": 1}, b"x" * (2**20 + 1), "larger than 1 MB"),
        ({"ROWS": 1}, PLAIN, "more than 1 rows"),
        ({"ROWS": 1}, workbook([TOP, [1, 2], [3, 4]]), "more than 1 rows"),
        ({"UNPACKED_MEGABYTES": 1}, repacked(workbook([TOP]), lambda xml: xml + b" " * 2**20), "once unpacked"),
        ({}, HEAD + "1,2," + "x" * 1001, "Row 2, column “name”.*more than 1,000 characters"),
        ({}, workbook([TOP, [1, 2, "x" * 1001]]), "Row 2, column “name”.*more than 1,000 characters"),
        ({}, HEAD + "," * 200_000 + "x", "Line 2 is longer"),
    ],
    ids=range(7),
)
def test_beyond_a_limit(monkeypatch, limits, content, message):
    for name, limit in limits.items():
        monkeypatch.setattr(file_limits, name, limit)
    with pytest.raises(Refused, match=message):
        read(content)


def test_at_the_limits(monkeypatch):
    monkeypatch.setattr(file_limits, "ROWS", 1)
    assert len(read(HEAD + "1,2," + "x" * 1000).rows) == 1


def test_a_kind_that_is_held_in_memory_takes_fewer_rows(office, monkeypatch):
    monkeypatch.setattr(file_limits, "ROWS_AT_ONCE", 1)
    with pytest.raises(Refused, match="more than 1 rows"):
        load(SubsidyResource, b"month,yen_per_m3\n2026-01,1\n2026-02,1\n", name="s.csv", actor=None)


def test_the_command_refuses_a_huge_file_unread(office, tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**40)
    with pytest.raises(CommandError, match="500"):
        call_command("load", "transfers", path)


def test_a_misspelt_value_is_read_or_refused_in_our_own_words():
    chance, outcomes = random.Random(1), set()
    for _each in range(3000):
        text = mutated(chance, chance.choice(SPELLINGS), SCRAPS)
        for parse in PARSERS:
            try:
                outcomes.add(type(parse(text)))
            except ValueError as error:
                outcomes.add(ValueError if "“" in str(error) or "is blank" in str(error) else str(error))
    assert {date, int, ValueError} <= outcomes
    assert [each for each in outcomes if isinstance(each, str)] == []


def test_a_workbook_damaged_inside_is_read_or_refused():
    chance, refused = random.Random(2), 0
    new, old = workbook([TOP, [1, 2.5, "x"], [date(2026, 4, 1), True]]), old_workbook([TOP, ["1", "2", "x"]])
    scraps = [b"", b"<", b'"', b"0", b"99999999", b"ZZZ", b"-1", b"1e999", b"</row>", b"\xff"]
    for _each in range(200):
        place = chance.randrange(1536, 1750)
        for content in (
            repacked(new, lambda xml: mutated(chance, xml, scraps)),
            old[:place] + chance.randbytes(1) + old[place + 1 :],
        ):
            try:
                read(content)
            except Refused:
                refused += 1
    assert 0 < refused < 400


@pytest.mark.parametrize("kind", contracts.GOOD)
def test_any_cell_in_any_column_is_taken_or_named(office, kind):
    contracts.run(contracts.ContractResource, contracts.LEDGER, contracts.entry(contract_no="K1", meter_no="001"))
    chance, names = random.Random(3), [column.column_name for column in kind.columns]
    good = dict(zip(*(line.split(",") for line in contracts.GOOD[kind]), strict=True))
    named = set()
    for _each in range(40):
        row = good | {chance.choice(names): chance.choice(CELLS)}
        content = f"{','.join(row)}\n{','.join(row.values())}\n".encode()
        with suppress(Refused):
            named |= {error.row for error in load(kind, content, name="s.csv", actor=None, dry_run=True).errors}
    assert named == {2}
