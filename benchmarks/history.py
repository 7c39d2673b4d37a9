"""Loading the old system's bills as a clerk does: a real worker checks the file, and then saves it."""

import json
import sys

from benchmarks import rates
from benchmarks.month import Office, Result
from benchmarks.services import Services, installed


def load_history(office: Office, services: Services) -> Result:
    result, rows = Result(), office.contracts * office.history
    with installed(services, sqlite=office.sqlite) as kenshin:

        def time_baselines() -> None:
            result.bills_a_second.append(rates.bills_a_second(services)["bulk_create"])
            result.old_bills_a_second.append(kenshin.step("old_bills_a_second"))

        def stage(name: str, state: str, stored: int, step: str, *arguments: object) -> None:
            timing = kenshin.timed_step(step, *arguments)
            outcome = json.loads(timing.output)
            if (outcome["state"], outcome["stored"]) != (state, stored):
                sys.exit(f"The history was not {state}: {outcome}")
            result.stages[name] = rows, timing
            result.notes.append(f"Steps of progress seen while {name}: {outcome['steps']}")
            time_baselines()

        kenshin.step("write_old_bills", office.contracts, office.history, file := kenshin.home / "history.csv")
        result.notes.append(f"The file has {file.stat().st_size // 2**20} MB")
        time_baselines()
        with kenshin.workers("celery"):
            stage("checking", "previewed", 0, "upload_old_bills", file)
            stage("saving", "saved", rows, "confirm_old_bills")
    return result
