"""The product's settings, with the probes as further tasks."""

from config.settings import *  # noqa: F403
from config.settings import CELERY_TASK_ROUTES

CELERY_IMPORTS = ["tests.operations.probes"]
CELERY_TASK_ROUTES |= {"probe.hold": {"queue": "pdf"}}
