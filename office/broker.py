"""Waking workers. The database holds what is to be done, so a lost message only delays the work."""

import logging
from typing import Any

from celery import current_app
from django.db import transaction
from kombu.exceptions import KombuError
from redis.exceptions import RedisError

logger = logging.getLogger(__name__)


def wake(task: str, *calls: dict[str, Any]) -> None:
    """Send the task once for each set of arguments, after the current transaction commits."""

    def send() -> None:
        try:
            for kwargs in calls:
                # Describing the arguments for monitors would take longer than sending them.
                current_app.send_task(task, kwargs=kwargs, kwargsrepr="{…}", ignore_result=True)
        except (KombuError, RedisError, OSError) as error:
            logger.warning("The broker did not take %s (%s); the sweep will send it again.", task, error)

    transaction.on_commit(send)
