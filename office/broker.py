"""Sends tasks to the workers. The database holds what is to be done, so a lost message only delays the work."""

import logging
import time
from typing import Any

from celery import current_app
from django.db import transaction
from kombu.exceptions import KombuError
from redis.exceptions import RedisError

logger = logging.getLogger(__name__)
# After a slow failure of the broker, sending is skipped for a while, or one request could time out many times.
LONG_WAIT_SECONDS, BACKOFF_SECONDS = 1, 15
_skip_until = 0.0


def reset_backoff() -> None:
    global _skip_until
    _skip_until = 0.0


def wake(task: str, *calls: dict[str, Any]) -> None:
    """Send the task once for each set of arguments, after the current transaction commits."""

    def send() -> None:
        global _skip_until
        if (started := time.monotonic()) < _skip_until:
            return
        try:
            for kwargs in calls:
                # Describing the arguments for monitors would take longer than sending them.
                current_app.send_task(task, kwargs=kwargs, kwargsrepr="{…}", ignore_result=True)
        except (KombuError, RedisError, OSError) as error:
            logger.warning("The broker did not take %s (%s); the sweep will send it again.", task, error)
            if time.monotonic() - started > LONG_WAIT_SECONDS:
                _skip_until = time.monotonic() + BACKOFF_SECONDS

    transaction.on_commit(send)
