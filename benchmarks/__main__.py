"""./kenshin benchmark [OPTIONS]"""

import argparse
import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from benchmarks import report
from benchmarks.month import (
    SCRATCH,
    Office,
    Result,
    Services,
    demo_pages,
    draft_by_workers,
    run_month,
    scratch_database,
)

BASELINES = Path(__file__).parent / "baselines"
PARTS = ("main", "growth", "sqlite", "workers", "million")
HISTORY = 13
say = partial(print, flush=True)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="kenshin benchmark", description="Needs PostgreSQL (as a superuser) and Redis."
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS[:-1], help="default: all but million")
    parser.add_argument("--thousands", type=int, default=100, help="of contracts; default: %(default)s")
    parser.add_argument("--pdfs", type=int, default=5000, help="default: %(default)s")
    parser.add_argument("--postgres", default="postgres://127.0.0.1/postgres", help=f"{SCRATCH} is made beside it")
    parser.add_argument("--redis", default="redis://127.0.0.1:6379/0")
    parser.add_argument("--tryton", metavar="PYTHON", help="the interpreter of an environment that has Tryton")
    return parser.parse_args()


def _baselines(services: Services, tryton: str | None) -> report.Baselines:
    server = urlsplit(services.postgres)
    given = {"PGHOST": server.hostname, "PGPORT": server.port, "PGUSER": server.username, "PGPASSWORD": server.password}
    environment = os.environ | {name: str(value) for name, value in given.items() if value}

    def run(python: str, script: str, *arguments: str) -> str:
        return subprocess.check_output([python, BASELINES / script, *arguments], env=environment, text=True)

    with scratch_database(services):
        stored = sorted(json.loads(run(sys.executable, "store_only.py", SCRATCH))["bulk_create"] for _ in range(3))[1]
    pdfs = 1000 / sorted(float(run(sys.executable, "plain_pdf.py")) for _ in range(3))[1]
    peer = float(run(tryton, "tryton_peer.py", "200")) if tryton else None
    if tryton:
        with psycopg.connect(services.postgres, autocommit=True) as connection:
            connection.execute("DROP DATABASE peer_bench")
    say(f"Baselines, a second: bulk_create {stored:,}, plain PDFs {pdfs:.1f}, Tryton {peer or 'not run'}\n")
    return report.Baselines(stored, pdfs, peer)


def main() -> None:
    options = _options()
    services, size, parts = Services(options.postgres, options.redis), options.thousands * 1000, options.parts
    baselines = _baselines(services, options.tryton)

    def measure(office: Office, pdfs: int = 0) -> Result:
        result = run_month(office, services, pdfs=pdfs)
        say(report.stages(office, result, baselines))
        if pdfs and result.pages:
            say(report.pages(demo_pages(services, sqlite=office.sqlite), result.pages))
        return result

    if "main" in parts or "growth" in parts:
        large = measure(Office(size, HISTORY), options.pdfs)
    if "growth" in parts:
        small, young = measure(Office(max(size // 10_000, 1) * 1000, HISTORY)), measure(Office(size, 1))
        say(report.growth("Ten times the contracts", small, large))
        say(report.growth("A year more of history", young, large), end="\n\n")
    if "sqlite" in parts:
        measure(Office(size, HISTORY, sqlite=True), options.pdfs)
    for workers in (1, 2) if "workers" in parts else ():
        seconds, chunks = draft_by_workers(Office(size, 0), services, workers)
        say(f"- Drafting by {workers} worker(s) alone: {seconds:.1f} s. Chunks of each: {chunks}")
    if "million" in parts:
        measure(Office(size * 10, 0))


if __name__ == "__main__":
    main()
