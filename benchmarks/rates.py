"""The baselines' rates, each from one run of its script."""

import json
import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

from benchmarks.services import SCRATCH, Services, scratch_database

BASELINES = Path(__file__).parent / "baselines"


def _run(services: Services, python: str, script: str, *arguments: str) -> str:
    server = urlsplit(services.postgres)
    given = {"PGHOST": server.hostname, "PGPORT": server.port, "PGUSER": server.username, "PGPASSWORD": server.password}
    environment = os.environ | {name: str(value) for name, value in given.items() if value}
    return subprocess.check_output([python, BASELINES / script, *arguments], env=environment, text=True)


def bills_a_second(services: Services) -> dict[str, float]:
    """By the way of storing them: `bulk_create` and `copy` among others."""
    with scratch_database(services, name := f"{SCRATCH}_baseline"):
        return json.loads(_run(services, sys.executable, "store_only.py", name))


def pdfs_a_second(services: Services) -> float:
    return 1000 / float(_run(services, sys.executable, "plain_pdf.py"))


def tryton_a_second(services: Services, python: str) -> float:
    rate = float(_run(services, python, "tryton_peer.py", "200"))
    services.execute("DROP DATABASE peer_bench")
    return rate
