"""The product's settings, with the probes as further tasks."""

import gc

from config.settings import *  # noqa: F403
from config.settings import CELERY_TASK_ROUTES

gc.set_threshold(50_000)  # as the commands do; the processes of `serve` then start sooner

CELERY_IMPORTS = ["tests.operations.probes"]
CELERY_TASK_ROUTES |= {"probe.hold": {"queue": "pdf"}}
