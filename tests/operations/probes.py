"""Tasks whose effects a test can see from outside the worker."""

import time
from pathlib import Path

from celery import shared_task


@shared_task(name="probe.touch")
def touch(*, path):
    Path(path).touch()


@shared_task(name="probe.hold")
def hold(*, started, until, finished):
    Path(started).touch()
    while not Path(until).exists():
        time.sleep(0.05)
    Path(finished).touch()


@shared_task(name="probe.fail")
def fail(*, text):
    raise ValueError(text)
