"""Estimates compensation before it arises, by filling in a contract's missing months with assumed figures."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from billing.charges.compensation.facts import ContractFacts
from billing.charges.compensation.forecast import assume_month, pace_of
from billing.charges.gas.pricing import Pricer
from billing.charges.proposals import blank
from billing.models.charges import Charge, Kind
from contracts.timeline import MeteredPeriod
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.fuel import Fuel
from tariffs.engine.periods import Month
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import in_force
from tariffs.engine.year_inputs import MonthFacts, PeakFacts

# Used as a month's general-tariff bill when that tariff is missing, so that the cap on compensation never applies.
NO_LIMIT = 10**10


class AssumedFacts(ContractFacts):
    """Prices gas from the current records, drafted or not. Unread months are extrapolated as in the forecast."""

    def __init__(self, facts: ContractFacts) -> None:
        super().__init__(facts.billing_data, facts.book, facts.charges, facts.agreed, [], facts.has_load_data)
        self.old_charges = facts.old_charges
        self._pricer = Pricer(self.book)
        self._known: dict[Month, MonthFacts | None] = {}

    def is_over(self, month: Month, today: date) -> bool:
        return True

    def require_excesses_settled(self, months: Sequence[PeakFacts], quantities: Quantities) -> None:
        return

    def gas_charge(self, metered: MeteredPeriod) -> Charge:
        period = metered.period
        charge = blank(self.contract, Kind.GAS, period.month, period.start, period.end)
        self._pricer.price(charge, self.billing_data, metered)
        return charge

    def last_usage(self) -> int:
        try:
            return super().last_usage()
        except CannotPrice:
            return self._assume(self.billing_data.timeline.all_periods[-1].period.month, general=False).usage

    def peak_facts(self, month: Month, settling: Month | None = None) -> PeakFacts:
        """A missing peak counts as 0, except in the month being settled once that is read: it stays unknown."""
        try:
            facts = super().peak_facts(month, settling)
        except CannotPrice:
            facts = PeakFacts(
                month=month, version=in_force(self.book.versions_of(self.contract.tariff_id), month.last_day).id
            )
        if month == settling and any(not each.problem for each in self.periods(month)):
            return facts
        return facts.model_copy(update={name: getattr(facts, name) or Decimal(0) for name in ("max_hourly", "daytime")})

    def month_facts(
        self, month: Month, *, periods: list[MeteredPeriod] | None = None, general: bool = False
    ) -> MonthFacts:
        try:
            try:
                return self._as_read(month, periods, general)
            except CannotPrice as error:
                if error.cause is Cause.GENERAL_TARIFF:
                    raise
                peaks = dict(self.peak_facts(month)) if periods is None else {}
                return self._assume(month, general=general).model_copy(update=peaks)
        except CannotPrice as error:
            if not (general and error.cause is Cause.GENERAL_TARIFF):
                raise
            return self.month_facts(month, periods=periods).model_copy(update={"general": NO_LIMIT})

    def _as_read(self, month: Month, periods: list[MeteredPeriod] | None, general: bool) -> MonthFacts:
        if periods is None:
            self._counted_periods(month)  # raises for a month that is not read
        return super().month_facts(month, periods=periods, general=general)

    def _priced(self, months: Sequence[Month]) -> Iterator[MonthFacts]:
        for month in months:
            if month not in self._known:
                self._known[month] = None
                with suppress(CannotPrice):
                    self._known[month] = self._as_read(month, None, False)
            if known := self._known[month]:
                yield known

    def _assume(self, month: Month, *, general: bool) -> MonthFacts:
        year = self.year(month)
        quantities, known = self.quantities(year, month), list(self._priced(year.months))
        fuel, priced_in = (known[-1].fuel, known[-1].month) if known else (Fuel(adjustment=0), month)
        pace = pace_of(known, quantities.volumes)
        return assume_month(self, month, pace, quantities, fuel, priced_in if general else None)
