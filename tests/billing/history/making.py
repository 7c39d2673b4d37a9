"""Files of history. A row is a dict of the file's columns."""

from billing.history.importing import HistoryResource
from office.files.tables import write_csv
from office.imports.loading import load
from tests.contracts.making import month


def as_file(rows):
    headings = list(dict.fromkeys(name for row in rows for name in row))
    return "".join(write_csv(headings, [[row.get(name) for name in headings] for row in rows])).encode()


def try_history(rows, actor=None, **options):
    return load(HistoryResource, as_file(rows), name="history.csv", actor=actor, **options)


def load_history(rows, actor=None):
    report = try_history(rows, actor)
    assert report.errors == []
    return report


def old_gas(owner, usages, first="2025-05", dial=100, **cells):
    """A row for the 10th of each month, at 1,000 yen a m³ unless `amount` is given."""
    rows = []
    for count, usage in enumerate(usages):
        dial += usage
        row = {"contract_no": owner.number, "end": (month(first) + count).day(10), "usage": usage, "reading": dial}
        rows.append(row | {"amount": usage * 1000} | cells)
    return rows


def said(remarks):
    return " ".join(each.text for each in remarks)
