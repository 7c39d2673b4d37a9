"""`python -m tests.stored.make NAME` adds the sample office's data folder, as this version stores it."""

import csv
import io
import sqlite3
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from tariffs.engine.periods import Month
from tests.operations.installation import Installation

HERE = Path(__file__).parent
SAMPLES = HERE.parent / "samples"
LISTS = ("charges", "invoices")


def make(archive, home):
    office = Installation(home)
    office.environment.pop("REDIS_URL", None)

    def run(*arguments):
        result = office.run(*map(str, arguments))
        assert result.returncode == 0, result.stderr
        return result.stdout

    def load(kind, *lines):
        (file := home.parent / f"{kind}.csv").write_text("\n".join(lines))
        run("load", kind, file)

    run("init")
    for name in ("clerk", "approver"):
        run("createsuperuser", "--noinput", "--username", name, "--email", "")
    for kind in ("suppliers", "contracts", "readings", "fuel-prices", "adjustments", "subsidies"):
        run("load", kind, SAMPLES / f"{kind}.csv")
    for month in Month(2025, 5).through(Month(2026, 4)):
        run("bill", month), run("settle", month)
        if month != Month(2026, 4):
            run("approve", month, "--user", "approver", "--release", "見本")
    run("render", "2025-05")
    first = list(csv.DictReader(io.StringIO(run("export", "invoices", "--month", "2025-05").removeprefix("\ufeff"))))
    paid = (f"{row['invoice_no']},2025-09-01,{int(row['total']) + more},cash" for row, more in zip(first, (0, -1, 500)))  # noqa: B905
    load("payments", "invoice_no,date,amount,method", *paid)
    load("adjustments", "supplier,district,month,adjustment", "hngas,45MJ,2025-05,5.8")
    run("correct", "--contract", "K000001", "--user", "clerk", "--reason", "見本")
    run("correct", "--approve", 1, "--user", "approver")
    for kind in LISTS:
        (home / f"{kind}.csv").write_text(run("export", kind))
    (home / "verified.txt").write_text(run("verify"))
    with closing(sqlite3.connect(home / "kenshin.sqlite3")) as database:
        database.execute("VACUUM")
    with tarfile.open(archive, "x:xz") as tar:
        for name in ("kenshin.sqlite3", "files", "verified.txt", *(f"{kind}.csv" for kind in LISTS)):
            tar.add(home / name, name, filter=lambda entry: entry.replace(uid=0, gid=0, uname="", gname="", deep=False))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        make(HERE / f"{sys.argv[1]}.tar.xz", Path(folder) / "home")
