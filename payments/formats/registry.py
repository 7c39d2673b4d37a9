"""Every outside format. A module of this package adds its own by listing them in `FORMATS`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from typing import Any

from django.utils.translation import gettext as _

from office.errors import Refused


class Job(Enum):
    """What a format is for. That fixes the values that its `read` gives and its `write` takes."""

    DEBITS = auto()
    TRANSFERS = auto()
    STATEMENTS = auto()
    STORE_PAYMENTS = auto()
    CARDS = auto()
    JOURNAL = auto()


@dataclass(frozen=True, kw_only=True)
class FileFormat:
    job: Job
    # As commands and stored records name it.
    code: str
    label: Any
    # Both raise Refused, naming the record and the cause.
    read: Callable[..., Any] | None = None
    write: Callable[..., Any] | None = None
    content_type: str = "application/octet-stream"


@cache
def _all() -> list[FileFormat]:
    package = importlib.import_module(__package__)
    modules = (importlib.import_module(f"{__package__}.{each.name}") for each in pkgutil.iter_modules(package.__path__))
    return [each for module in modules for each in getattr(module, "FORMATS", ())]


def formats(job: Job) -> dict[str, FileFormat]:
    return {each.code: each for each in _all() if each.job is job}


def format_for(job: Job, code: str) -> FileFormat:
    if code not in (known := formats(job)):
        raise Refused(_("“%(value)s” is not one of: %(choices)s.") % {"value": code, "choices": ", ".join(known)})
    return known[code]
