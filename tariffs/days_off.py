"""Days on which a payment period cannot end, weekends aside."""

import functools
from collections.abc import Iterable
from datetime import date

import holidays


@functools.cache
def _national(year: int) -> frozenset[date]:
    # "bank" adds 31 December to 3 January.
    return frozenset(holidays.country_holidays("JP", years=year, categories=("public", "bank")))


class DaysOff:
    """The national and bank holidays, and any further days that a supplier's terms name."""

    def __init__(self, extra: Iterable[date] = ()) -> None:
        self.extra = frozenset(extra)

    def __contains__(self, day: object) -> bool:
        return isinstance(day, date) and (day in self.extra or day in _national(day.year))
