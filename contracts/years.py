"""A contract's years. They follow from its rows of quantities, whether or not a renewal has been recorded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from contracts.models import Contract, ContractYear
from tariffs.engine.periods import MONTHS_IN_YEAR, Month


@dataclass(frozen=True)
class Year:
    first: Month
    last: Month
    terms: ContractYear | None
    # The agreed change of quantities that ended the year early.
    changed_by: ContractYear | None = None

    @property
    def months(self) -> list[Month]:
        return self.first.through(self.last)


def terms_for(rows: Sequence[ContractYear], month: Month) -> ContractYear | None:
    """`rows` are in order. A period before the first usage month takes the first year's quantities."""
    return next((row for row in reversed(rows) if row.first_month <= month), rows[0] if rows else None)


def years(contract: Contract, rows: Sequence[ContractYear]) -> Iterator[Year]:
    """Yields contract years without end, ignoring the contract's end date."""
    first = rows[0].first_month if rows else contract.default_first_month
    while True:
        last = first + (MONTHS_IN_YEAR - 1)
        change = next((row for row in rows if first < row.first_month <= last), None)
        year = Year(first, change.first_month - 1 if change else last, terms_for(rows, first), change)
        yield year
        first = year.last + 1


def year_of(contract: Contract, rows: Sequence[ContractYear], month: Month) -> Year:
    """The year that `month` is in, or the first if it is earlier."""
    return next(year for year in years(contract, rows) if month <= year.last)
