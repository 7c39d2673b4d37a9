"""Everything that compensation depends on, apart from the tariff's versions."""

from itertools import pairwise
from typing import Self

from pydantic import Field, StrictBool, model_validator

from tariffs.engine.editions import EngineInputs
from tariffs.engine.fuel import Fuel
from tariffs.engine.periods import MONTHS_IN_YEAR, Month
from tariffs.engine.quantities import Quantities
from tariffs.engine.schema import Day, Figure, Invalid, Record, Whole
from tariffs.engine.text import translatable as _
from tariffs.engine.yearly_rules import ExcessKind


class PeakFacts(EngineInputs):
    month: Month
    version: int
    max_hourly: Figure | None = None
    daytime: Figure | None = None
    # What this month's excess was in fact charged at, where staff lowered it.
    charged: dict[ExcessKind, Whole] = {}


class MonthFacts(PeakFacts):
    usage: Whole
    fuel: Fuel
    # Early prices before subsidy: the contract's own, and what the general tariff would have come to.
    paid: Whole
    general: Whole | None = None


class ExcessInputs(Record):
    """The peak months of a contract year, up to the one being settled."""

    contract: Quantities
    months: tuple[PeakFacts, ...] = Field(min_length=1)


class _Months(EngineInputs):
    district: str = ""
    contract: Quantities
    months: tuple[MonthFacts, ...] = Field(max_length=MONTHS_IN_YEAR)

    @model_validator(mode="after")
    def _consecutive(self) -> Self:
        for earlier, later in pairwise(facts.month for facts in self.months):
            if later != earlier + 1:
                raise Invalid(_("{later} does not follow {earlier}."), earlier=earlier, later=later)
        return self

    @property
    def actual_volume(self) -> int:
        return sum(facts.usage for facts in self.months)


class YearInputs(_Months):
    months: tuple[MonthFacts, ...] = Field(min_length=MONTHS_IN_YEAR, max_length=MONTHS_IN_YEAR)
    general_total: Whole | None = None


class EndingInputs(_Months):
    """`months` are those elapsed, perhaps none. `last` is the final period, which need not be among them."""

    last: MonthFacts
    at_fault: StrictBool
    # True for an agreed change of quantities, rather than an ending.
    change: StrictBool = False
    successor: Quantities | None = None
    pipe_cost: Whole | None = None


class Repriced(Record):
    start: Day
    end: Day
    usage: Whole
    billed: Whole
    general: Whole


class BackBillingInputs(EngineInputs):
    month: Month
    version: int
    periods: tuple[Repriced, ...]
