"""What a clerk and a monitor ask of the web server, and the scheduler's sweep."""

import json
import sys
from datetime import timedelta

import django
import time_machine


def visit():
    from django.test import Client

    from tests.faults import actions, month

    client = Client(SERVER_NAME="localhost")
    client.force_login(actions.user("clerk"))
    run = client.post("/admin/billing/run/start/", {"kind": "gas", "month": month.MONTH}, follow=True)
    health = client.get("/health/")
    return {"run": run.status_code, "health": [health.status_code, health.json()["broker"]]}


def sweep():
    from django.utils import timezone

    from billing import tasks

    with time_machine.travel(timezone.now() + timedelta(minutes=5)):
        tasks.sweep()


if __name__ == "__main__":
    django.setup()
    print(json.dumps({"visit": visit, "sweep": sweep}[sys.argv[1]]()))
