"""Days and months as the reader's language writes them. Files, addresses and the API keep the ISO forms."""

from datetime import date, datetime
from typing import Any, Protocol, runtime_checkable

from django.utils import formats, timezone
from django.utils.translation import gettext as _


@runtime_checkable
class AnyMonth(Protocol):
    """Matches the tariff engine's `Month`, which this lower layer may not import."""

    @property
    def first_day(self) -> date: ...

    def through(self, last: Any) -> Any: ...


def local(when: date | AnyMonth | None) -> str:
    if when is None:
        return ""
    if isinstance(when, datetime):
        return formats.date_format(timezone.localtime(when), "DATETIME_FORMAT")
    if isinstance(when, date):
        return formats.date_format(when)
    return formats.date_format(when.first_day, "YEAR_MONTH_FORMAT")


def local_span(first: date | AnyMonth, last: date | AnyMonth | None) -> str:
    return (_("%(first)s – %(last)s") % {"first": local(first), "last": local(last)}).strip()
