"""One office's month: each stage as the real command, beside a real worker."""

import sys
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from benchmarks import rates
from benchmarks.processes import Installation, Timing
from benchmarks.services import SCRATCH, Services, installed

# By name: a page's milliseconds and queries.
Pages = dict[str, tuple[float, int]]
READINGS = "readings.csv"


class Office(NamedTuple):
    contracts: int
    history: int
    sqlite: bool = False

    def __str__(self) -> str:
        return f"{self.contracts:,} contracts, {self.history} months, {'SQLite' if self.sqlite else 'PostgreSQL'}"


@dataclass
class Result:
    # By stage: how many things it did, and how long it took.
    stages: dict[str, tuple[int, Timing]] = field(default_factory=dict)
    # A shared machine's speed varies by the minute, so the baselines are timed between the stages.
    bills_a_second: list[float] = field(default_factory=list)
    copied_a_second: list[float] = field(default_factory=list)
    old_bills_a_second: list[float] = field(default_factory=list)
    pdfs_a_second: list[float] = field(default_factory=list)
    demo_pages: Pages = field(default_factory=dict)
    pages: Pages = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def run_month(
    office: Office, services: Services, *, pdfs: int, pages: bool = False, verify_all: bool = False
) -> Result:
    with installed(services, sqlite=office.sqlite) as kenshin:
        result = time_month(kenshin, office, build(kenshin, office), services, pdfs=pdfs, pages=pages)
        if verify_all:
            result.stages["verify"] = kenshin.step("count_results")["charges"], kenshin.command("verify")
        return result


def build(kenshin: Installation, office: Office) -> str:
    """Returns the month to bill."""
    return kenshin.step("build", office.contracts, office.history, kenshin.home / READINGS)


def time_month(
    kenshin: Installation, office: Office, month: str, services: Services, *, pdfs: int = 0, pages: bool = False
) -> Result:
    result = Result()

    def time_baseline() -> None:
        stored = rates.bills_a_second(services)
        result.bills_a_second.append(stored["bulk_create"])
        result.copied_a_second.append(stored["copy"])

    services.execute("CHECKPOINT")  # or the first stage waits behind the gigabytes just written
    time_baseline()
    result.stages["import"] = office.contracts, kenshin.command("load", "readings", str(kenshin.home / READINGS))
    with kenshin.workers("celery"):
        result.stages["drafting"] = office.contracts, kenshin.command("bill", month)
        if pages:
            result.demo_pages, result.pages = _beside_the_demo(kenshin, services, sqlite=office.sqlite)
        time_baseline()
        approving = kenshin.command("approve", month, "--user", "approver", "--release", "benchmark")
        result.stages["approval"] = office.contracts, approving
        result.stages["export"] = office.contracts, kenshin.command("export", "charges", "--month", month)
        result.stages["verify --month"] = office.contracts, kenshin.command("verify", "--month", month)
        time_baseline()
        settling = kenshin.command("settle", month) if office.history >= 11 else None
    if pdfs := kenshin.step("leave_to_render", pdfs) if pdfs else 0:
        _render(kenshin, services, month, pdfs, result)
    counts = kenshin.step("count_results")
    if (counts["gas_invoices"], counts["held"], counts["pdfs"]) != (office.contracts, 0, pdfs):
        sys.exit(f"The month was not done in full: {counts}")
    if settling:
        result.stages["settlement"] = counts["business"], settling
    result.notes.append(f"{counts['charges']:,} charges at the end, {counts['compensation']:,} of them compensation")
    result.notes.append(f"{counts['items']:,} items on the month's bills")
    return result


def _beside_the_demo(kenshin: Installation, services: Services, *, sqlite: bool) -> tuple[Pages, Pages]:
    """The two take turns, and each page gets the median of its three."""
    with installed(services, sqlite=sqlite, name=f"{SCRATCH}_demo") as demo:
        demo.command("demo", "--no-serve")
        turns = [(demo.step("time_pages"), kenshin.step("time_pages")) for _ in range(3)]
    small, large = (
        {name: (median(turn[name][0] for turn in side), max(turn[name][1] for turn in side)) for name in side[0]}
        for side in zip(*turns, strict=True)
    )
    return small, large


def _render(kenshin: Installation, services: Services, month: str, count: int, result: Result) -> None:
    result.pdfs_a_second += [rates.pdfs_a_second(services) for _ in range(2)]
    with kenshin.workers("pdf"):
        result.stages["PDFs"] = count, kenshin.command("render", month)
    result.pdfs_a_second.append(rates.pdfs_a_second(services))
    sizes = [path.stat().st_size for path in kenshin.home.rglob("*.pdf")]
    result.notes.append(f"PDFs: {sum(sizes) // len(sizes) // 1024} KB on average, {max(sizes) // 1024} at most")


def draft_by_workers(office: Office, services: Services, workers: int) -> tuple[float, list[int]]:
    """A run as the admin starts it, with no command to help. Returns its seconds, and each worker's chunks."""
    with installed(services, sqlite=False) as kenshin:
        build(kenshin, office)
        kenshin.command("load", "readings", str(kenshin.home / READINGS))
        with kenshin.workers("celery", workers):
            seconds = kenshin.step("await_drafting")
        return seconds, kenshin.tasks_done(workers)
