"""An office that has only its contracts, and a file of what the old system billed them."""

import time
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

from django.contrib.auth.models import User
from django.core.files import File
from django.db import transaction

from benchmarks import office
from billing.history.importing import HistoryResource
from contracts.models import Contract, OldBill
from office.batches import batched
from office.files.tables import write_csv
from office.imports import uploads
from office.models import Upload
from operations.demo.setup import opening_dial
from operations.demo.sites import Site
from tariffs.engine.periods import DAY

COLUMNS = ("start", "end", "usage", "reading", "unit_price", "amount", "max_hourly", "daytime", "invoice_no")
BASELINE_ROWS = 48_000


def write_old_bills(contracts: int, months: int, path: str) -> None:
    """A month at a time, as an old system exports, so a contract's rows lie far apart."""
    sites = office.load_contracts(months)
    office.copy_up_to(contracts, 0)
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        file.writelines(write_csv(["contract_no", *COLUMNS], _rows(sites, months)))


def _rows(sites: list[Site], months: int) -> Iterator[list[object]]:
    by_number, first = {site.contract_no: site for site in sites}, office.timed_month() - months
    contracts = [(pk, n, by_number[n.partition("-")[0]]) for pk, n in Contract.objects.values_list("pk", "number")]
    # A business's history starts before its contract does.
    dials = {s.number: opening_dial(s) - sum(int(s.usage(m)) for m in first.through(s.first - 1)) for s in sites}
    for month in first.through(office.timed_month() - 1):
        usages = {site.number: int(site.usage(month)) for site in sites}
        dials = {number: (dial + usages[number]) % 10**7 for number, dial in dials.items()}
        for pk, number, site in contracts:
            usage, days = usages[site.number], office.calendar(site)
            read = office.reading(site, "", dials[site.number], month)
            period = [days.read_on(month - 1) + DAY, read["date"], usage, read["reading"]]
            price = Decimal(14_000 + month.month * 7) / 100
            # Each copy has an amount of its own, or the import's caches would flatter it.
            amount = 1100 + int(usage * price) + pk // office.SEED_SIZE * 7
            peaks = [read["max_hourly"], read["daytime"]]
            yield [number, *period, price, amount, *peaks, f"{month}-{pk}"]


def old_bills_a_second() -> float:
    """Django's `bulk_create` of such rows into their own table, with nothing read or checked. They are not kept."""
    ids, last = list(Contract.objects.values_list("pk", flat=True)[: BASELINE_ROWS // 24]), office.timed_month()
    figures = {"usage": 30, "reading": Decimal(1234), "unit_price": Decimal("140.07"), "amount": 5302}
    days = [(month.first_day, month.last_day) for month in (last + 1).through(last + 24)]
    bills = (OldBill(contract_id=pk, start=a, end=b, invoice_no=str(pk), **figures) for pk in ids for a, b in days)
    with transaction.atomic():
        began = time.perf_counter()
        count = sum(len(OldBill.objects.bulk_create(some)) for some in batched(bills, 1000))
        rate = count / (time.perf_counter() - began)
        transaction.set_rollback(True)
    return rate


def upload_old_bills(path: str) -> dict[str, object]:
    with Path(path).open("rb") as file:
        user = User.objects.get(username="clerk")
        return _await(uploads.submit(HistoryResource, File(file, Path(path).name), user=user))


def confirm_old_bills() -> dict[str, object]:
    upload = Upload.objects.get()
    return _await(uploads.confirm(HistoryResource, upload.ticket, user=upload.user))


def _await(upload: Upload) -> dict[str, object]:
    """Watches the worker as the import page does."""
    seen = set()
    while upload.state in Upload.WORKING:
        seen.add(uploads.progress(upload))
        time.sleep(1)
        upload.refresh_from_db()
    errors = upload.failure or upload.report["errors"][:3]
    return {"state": upload.state, "errors": errors, "steps": len(seen), "stored": OldBill.objects.count()}


STEPS = (write_old_bills, old_bills_a_second, upload_old_bills, confirm_old_bills)
