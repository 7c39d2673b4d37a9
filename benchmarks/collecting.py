"""A month's invoices collected in each way, as the real commands. Each way starts from a copy of the same office."""

import sys
import time

from benchmarks.month import READINGS, Office, build
from benchmarks.processes import Installation, Timing
from benchmarks.services import SCRATCH, Services, installed, scratch_database

# By stage: its records, and its time and memory.
Stages = dict[str, tuple[int, Timing]]
SUPPLIER = "hngas"
# By payment method: the kind of `export` that asks for the money, if any, and the kind of `load` that brings it.
WAYS = {
    "debit": ("debit", "debit-results"),
    "card": ("cards", "card-results"),
    "slip": ("", "store-payments"),
    "transfer": ("", "statements"),
}


def time_collecting(contracts: int, services: Services) -> Stages:
    stages: Stages = {}
    with installed(services, sqlite=False) as billed:
        month = build(billed, Office(contracts, 0))
        billed.command("load", "readings", str(billed.home / READINGS))
        with billed.workers("celery"):
            billed.command("bill", month)
            billed.command("approve", month, "--user", "approver", "--release", "benchmark")
        billed.step("leave_to_render", 0)
        for method in WAYS:
            with scratch_database(services, f"{SCRATCH}_{method}", copy_of=SCRATCH) as url:
                stages |= _collect(Installation(billed.home, url, services.redis), method)
    return stages


def _collect(kenshin: Installation, method: str) -> Stages:
    (export, load), path, timings = WAYS[method], kenshin.home / "answer", {}
    kenshin.step("pay_by", method, SUPPLIER)
    if export:
        timings[f"export {export}"] = kenshin.command(
            "export", export, "--supplier", SUPPLIER, "--date", time.strftime("%Y-%m-%d")
        )
    records = kenshin.step("write_answer", method, SUPPLIER, path)
    timings[f"load {load}"] = kenshin.command("load", load, str(path))
    if not (paid := kenshin.step("count_payments")) or paid != records:
        sys.exit(f"{load}: {records} records made {paid} payments.")
    return {name: (records, timing) for name, timing in timings.items()}
