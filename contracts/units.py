"""Whether a contract's meters are read in whole m³ or in tenths."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import cache, cached_property, partial
from typing import NamedTuple

from contracts.models import Contract, Meter
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import DAY, Period
from tariffs.engine.revisions import cover
from tariffs.models import TariffVersion
from tariffs.pricebook import PriceBook

_A_MONTH = timedelta(30)


def month_until(day: date) -> Period:
    """Stands in for a period whose first day is not known."""
    return Period(day - _A_MONTH, day)


def month_after(day: date) -> Period:
    """Stands in for a period that no reading has closed yet."""
    return Period(day + DAY, day + DAY + _A_MONTH)


def in_tenths(book: PriceBook, tariff_id: int, period: Period, *, opening: bool = False) -> bool:
    """Whether the version that prices the period reads tenths. Out of season, that is another tariff's."""
    if not (versions := book.versions_of(tariff_id)):
        return False
    if period.end < versions[0].effective_from:
        return versions[0].definition.pricing.tenths
    definition, tariff = cover(versions, period, opening=opening).spans[-1].version.definition, book.tariffs[tariff_id]
    if definition.fallback and definition.falls_back_in(period.end.month):
        try:
            other = book.fallback_tariff(tariff, definition.fallback.tariff)
        except CannotPrice:
            other = None
        if other and other != tariff:
            return in_tenths(book, other.pk, period, opening=opening)
    return definition.pricing.tenths


class ContractUnits(NamedTuple):
    # `in_tenths` for the contract's tariff.
    tenths: Callable[..., bool]
    # Whether the contracts before and after it at the site count whole m³.
    follows_whole: bool
    precedes_whole: bool


class Units:
    """A snapshot, like a PriceBook. It costs an office without tenths one query."""

    @cached_property
    def _book(self) -> PriceBook:
        return PriceBook()

    @cached_property
    def _in_tenths(self) -> Callable[..., bool]:
        return cache(partial(in_tenths, self._book))

    @cached_property
    def tariff_ids(self) -> set[int]:
        """The tariffs that may read tenths at some time, if only out of season."""
        published = TariffVersion.objects.filter(state=TariffVersion.State.PUBLISHED)
        found = dict(published.filter(definition__pricing__tenths=True).values_list("tariff", "tariff__supplier"))
        others = (pk for supplier_id in set(found.values()) for pk in self._book.tariffs_of(supplier_id))
        return {*found, *(pk for pk in others if any(each.definition.fallback for each in self._book.versions_of(pk)))}

    @cached_property
    def _sites(self) -> set[int]:
        """Those that have had such a tariff, so that an import need not ask about each of the others."""
        return set(
            Contract.objects.filter(tariff__in=self.tariff_ids).order_by().values_list("supply_point", flat=True)
        )

    def of(self, contract: Contract, neighbours: Sequence[Contract]) -> ContractUnits | None:
        """None if it only ever counts whole m³. `neighbours` are the site's active contracts."""
        if contract.tariff_id not in self.tariff_ids:
            return None
        tenths, ordered = self._in_tenths, sorted(neighbours, key=lambda each: each.start_date)
        before = next((each for each in reversed(ordered) if each.start_date < contract.start_date), None)
        after = next((each for each in ordered if each.start_date > contract.start_date), None)
        return ContractUnits(
            partial(tenths, contract.tariff_id),
            bool(before and before.end_date and not tenths(before.tariff_id, month_until(before.end_date))),
            bool(after and not tenths(after.tariff_id, month_after(after.start_date - DAY))),
        )

    def at_meter(self, meter: Meter, day: date) -> bool:
        """Whether the site's contract on that day, or else its last one before, reads tenths."""
        if not self.tariff_ids:
            return False
        if meter.supply_point_id not in self._sites:
            return False
        active = Contract.objects.filter(supply_point=meter.supply_point_id, state=Contract.State.ACTIVE)
        contract = active.filter(start_date__lte=day).order_by("start_date").last()
        return bool(contract and self._in_tenths(contract.tariff_id, month_until(day)))
