"""Data folders that earlier versions stored. None is ever changed or removed."""

import csv
import io
import re
import tarfile

import pytest

from tests.stored.make import HERE, LISTS

ARCHIVES = sorted(HERE.glob("*.tar.xz"))


def rows(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def test_there_is_a_stored_folder():
    assert ARCHIVES


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_it_opens_whole_and_work_goes_on(archive, uninitialised):
    run = uninitialised.succeed
    with tarfile.open(archive) as tar:
        tar.extractall(home := uninitialised.home, filter="data")
    run("init")
    counts = re.compile(r"\d+").findall
    assert counts(run("verify")) == counts((home / "verified.txt").read_text())
    for kind in LISTS:
        then = rows((home / f"{kind}.csv").read_text())
        assert [{name: row[name] for name in then[0]} for row in rows(run("export", kind))] == then

    run("bill", "2026-04")
    run("approve", "2026-04", "--user", "approver", "--release", "checked")
    assert {row["state"] for row in rows(run("export", "charges", "--month", "2026-04"))} == {"approved"}
