"""./kenshin benchmark [OPTIONS]"""

import argparse
from functools import partial

from benchmarks import rates, report
from benchmarks.collecting import time_collecting
from benchmarks.history import load_history
from benchmarks.month import Office, Result, draft_by_workers, run_month
from benchmarks.services import SCRATCH, Services
from benchmarks.turns import take_turns

USUAL_PARTS = ("main", "growth", "sqlite", "workers")
PARTS = (*USUAL_PARTS, "turns", "million", "verify", "collecting", "history", "history-sqlite")
HISTORY, OLD_MONTHS = 13, 24
say = partial(print, flush=True)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="kenshin benchmark", description="Needs PostgreSQL (as a superuser) and Redis."
    )
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=USUAL_PARTS, help="default: the first four")
    parser.add_argument("--thousands", type=int, default=100, help="of contracts; default: %(default)s")
    parser.add_argument("--pdfs", type=int, default=5000, help="default: %(default)s")
    parser.add_argument("--turns", type=int, default=5, help="for the part of that name; default: %(default)s")
    parser.add_argument("--postgres", default="postgres://127.0.0.1/postgres", help=f"{SCRATCH} is made beside it")
    parser.add_argument("--redis", default="redis://127.0.0.1:6379/0")
    parser.add_argument("--tryton", metavar="PYTHON", help="the interpreter of an environment that has Tryton")
    return parser.parse_args()


def main() -> None:
    options = _options()
    services, size, parts = Services(options.postgres, options.redis), options.thousands * 1000, options.parts
    tryton = rates.tryton_a_second(services, options.tryton) if options.tryton else None
    say(f"Tryton, a second: {tryton or 'not run'}\n")

    def measure(office: Office, pdfs: int = 0, *, verify_all: bool = False) -> Result:
        result = run_month(office, services, pdfs=pdfs, pages=bool(pdfs), verify_all=verify_all)
        say(report.stages(office, result, tryton))
        if result.pages:
            say(report.pages(result.demo_pages, result.pages))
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
    if "turns" in parts:
        say(report.turns(*take_turns([Office(size, HISTORY), Office(size, 1)], services, options.turns)))
    if "collecting" in parts:
        sizes = (max(size // 10_000, 1) * 1000, size)
        say(report.collecting(*(time_collecting(each, services) for each in sizes)))
    if "verify" in parts:
        measure(Office(size, HISTORY), verify_all=True)
    if "million" in parts:
        measure(Office(size * 10, 0))
    for part in (each for each in parts if each.startswith("history")):
        office = Office(size, OLD_MONTHS, sqlite=part != "history")
        say(report.history(office, load_history(office, services)))


if __name__ == "__main__":
    main()
