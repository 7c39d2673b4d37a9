"""What runs inside the scratch installation: `python -m benchmarks.steps NAME JSON-ARGUMENTS` prints its result."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import django

if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "config.settings"
    django.setup()

    from benchmarks import bank_files, office, old_bills, pages

    def build(contracts: int, history: int, readings_file: str) -> str:
        office.build(contracts, history, Path(readings_file))
        return str(office.timed_month())

    steps: dict[str, Any] = {
        step.__name__: step
        for step in (build, office.await_drafting, office.leave_to_render, office.count_results, pages.time_pages)
    }
    steps |= {step.__name__: step for step in (*bank_files.STEPS, *old_bills.STEPS)}
    print(json.dumps(steps[sys.argv[1]](*json.loads(sys.argv[2]))))
