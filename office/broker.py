"""Waking workers. The database holds what is to be done, so a lost message only delays the work."""

import logging
import time
from typing import Any

from celery import current_app
from django.db import transaction
from kombu.exceptions import KombuError
from redis.exceptions import RedisError

logger = logging.getLogger(__name__)
# After a broker has kept us waiting, it is left alone for a while, or one page could wait for it many times.
LONG_WAIT_SECONDS, LEFT_ALONE_SECONDS = 1, 15
_silent_until = 0.0


def forget_silence() -> None:
    global _silent_until
    _silent_until = 0.0


def wake(task: str, *calls: dict[str, Any]) -> None:
    """Send the task once for each set of arguments, after the current transaction commits."""

    def send() -> None:
        global _silent_until
        if (started := time.monotonic()) < _silent_until:
            return
        try:
            for kwargs in calls:
                # Describing the arguments for monitors would take longer than sending them.
                current_app.send_task(task, kwargs=kwargs, kwargsrepr="{…}", ignore_result=True)
        except (KombuError, RedisError, OSError) as error:
            logger.warning("The broker did not take %s (%s); the sweep will send it again.", task, error)
            if time.monotonic() - started > LONG_WAIT_SECONDS:
                _silent_until = time.monotonic() + LEFT_ALONE_SECONDS

    transaction.on_commit(send)
