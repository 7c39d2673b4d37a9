"""Keeps personal data out of the logs. An exception's message often quotes the data that caused it."""

import copy
import logging
import traceback
from typing import Any

from django.db import InterfaceError, OperationalError
from kombu.exceptions import OperationalError as BrokerError


def described(error: BaseException) -> str:
    """The exception's class name, with its message only for OS, database, broker and import errors."""
    name = type(error).__qualname__
    if isinstance(error, OSError) and error.strerror:
        return f"{name}: {error.strerror}"
    if isinstance(error, OperationalError | InterfaceError | BrokerError | ImportError) or _is_from_redis(error):
        return f"{name}: {next(iter(str(error).splitlines()), '')}"
    return name


def _is_from_redis(error: BaseException) -> bool:
    # By name, so that a process that does not use Redis need not import it.
    return type(error).__module__ == "redis.exceptions"


def _safe(value: Any) -> Any:
    return described(value) if isinstance(value, BaseException) else value


class PrivateFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        record = copy.copy(record)
        record.exc_text, record.msg = None, _safe(record.msg)
        if isinstance(record.args, dict):
            # Celery passes a task's exception as ready-made text.
            hidden = {"exc": "see below" if record.exc_info else "an error"} if "exc" in record.args else {}
            record.args = {name: _safe(value) for name, value in record.args.items()} | hidden
        elif record.args:
            record.args = tuple(map(_safe, record.args))
        return super().format(record)

    def formatException(self, ei: Any) -> str:
        error, chain = ei[1], []
        while error is not None and error not in chain:
            chain.append(error)
            error = error.__cause__ or error.__context__
        told = ("".join(traceback.format_tb(each.__traceback__)) + described(each) for each in reversed(chain))
        return "Traceback (most recent call last):\n" + "\nwhich led to:\n".join(told)
