"""Everything that a monthly bill depends on, apart from the tariff's versions and the calendar."""

from typing import Annotated

from pydantic import Field, StrictBool

from tariffs.engine.editions import EngineInputs
from tariffs.engine.fuel import Fuel
from tariffs.engine.line_rules import LineRule
from tariffs.engine.monthly_rules import Table
from tariffs.engine.periods import Period
from tariffs.engine.quantities import Quantities
from tariffs.engine.schema import Day, Figure, Record, Usage, Whole


class Curtailment(Record):
    hours: Figure
    average: Figure


class OutOfSeason(Record):
    """The contract's own tariff, and its clause that leaves this month to the general tariff."""

    tariff: str
    clause: str = ""
    # Where the contract's own lines go on in place of the other tariff's: those, and their tables.
    lines: tuple[LineRule, ...] | None = None
    tables: tuple[Table, ...] = ()
    # The code of the tariff that prices it, if that is not the general one.
    priced_by: str = ""


class BillInputs(EngineInputs):
    start: Day
    end: Day
    usage: Usage
    district: str = ""
    contract: Quantities = Quantities()
    fuel: Fuel = Fuel()
    subsidy: Figure | None = None
    curtailments: tuple[Curtailment, ...] = ()
    # Gas use starts or resumes with this period (`opening`), or ends or is suspended with it (`closing`).
    opening: StrictBool = False
    closing: StrictBool = False
    # The ending is neither the customer's wish nor their breach.
    closed_by_supplier: StrictBool = False
    lengthened_by_supplier: StrictBool = False
    # If set, the versions, the district and the fuel are the general tariff's.
    out_of_season: OutOfSeason | None = None
    # The contract's options on the period's last day, and how it is paid.
    options: tuple[str, ...] = ()
    # 1 in the contract's first usage month. Given only where the tariff goes by it.
    contract_month: Annotated[Whole, Field(ge=1)] | None = None

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)
