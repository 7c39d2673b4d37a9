"""One office's month: each stage as the real command, beside a real worker."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

import psycopg

from benchmarks.processes import Installation, Timing

SCRATCH = "kenshin_benchmark"


class Services(NamedTuple):
    postgres: str
    redis: str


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
    pages: dict[str, tuple[float, int]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


@contextmanager
def scratch_database(services: Services) -> Iterator[str]:
    def tell(statement: str) -> None:
        with psycopg.connect(services.postgres, autocommit=True) as server:
            server.execute(statement)

    tell(f"DROP DATABASE IF EXISTS {SCRATCH} WITH (FORCE)")
    tell(f"CREATE DATABASE {SCRATCH}")
    try:
        yield urlsplit(services.postgres)._replace(path=f"/{SCRATCH}").geturl()
    finally:
        tell(f"DROP DATABASE {SCRATCH} WITH (FORCE)")


@contextmanager
def installed(services: Services, *, sqlite: bool) -> Iterator[Installation]:
    with tempfile.TemporaryDirectory(prefix="kenshin-benchmark-") as home:
        if sqlite:
            yield Installation(Path(home), "", "")
        else:
            with scratch_database(services) as url:
                yield Installation(Path(home), url, services.redis)


def demo_pages(services: Services, *, sqlite: bool) -> dict[str, tuple[float, int]]:
    with installed(services, sqlite=sqlite) as installation:
        installation.command("demo", "--no-serve")
        return dict(installation.step("time_pages"))


def run_month(office: Office, services: Services, *, pdfs: int) -> Result:
    result = Result()
    with installed(services, sqlite=office.sqlite) as kenshin:
        readings = kenshin.home / "readings.csv"
        month = kenshin.step("build", office.contracts, office.history, readings)
        result.stages["import"] = office.contracts, kenshin.command("load", "readings", str(readings))
        with kenshin.workers("celery"):
            result.stages["drafting"] = office.contracts, kenshin.command("bill", month)
            result.pages = kenshin.step("time_pages") if office.history >= 11 else {}
            approving = kenshin.command("approve", month, "--user", "approver", "--release", "benchmark")
            result.stages["approval"] = office.contracts, approving
            settling = kenshin.command("settle", month) if office.history >= 11 else None
        if pdfs := kenshin.step("leave_to_render", pdfs) if pdfs else 0:
            with kenshin.workers("pdf"):
                result.stages["PDFs"] = pdfs, kenshin.command("render", month)
            sizes = [path.stat().st_size for path in kenshin.home.rglob("*.pdf")]
            result.notes.append(f"PDFs: {sum(sizes) // len(sizes) // 1024} KB on average, {max(sizes) // 1024} at most")
        census = kenshin.step("census")
    if (census["gas_invoices"], census["held"], census["pdfs"]) != (office.contracts, 0, pdfs):
        sys.exit(f"The month was not done in full: {census}")
    if settling:
        result.stages["settlement"] = census["business"], settling
    result.notes.append(f"{census['charges']:,} charges at the end, {census['compensation']:,} of them compensation")
    return result


def draft_by_workers(office: Office, services: Services, workers: int) -> tuple[float, list[int]]:
    """A run as the admin starts it, with no command to help. Returns its seconds, and each worker's chunks."""
    with installed(services, sqlite=False) as kenshin:
        kenshin.step("build", office.contracts, office.history, readings := kenshin.home / "readings.csv")
        kenshin.command("load", "readings", str(readings))
        with kenshin.workers("celery", workers):
            seconds = kenshin.step("await_drafting")
        return seconds, kenshin.tasks_done(workers)
