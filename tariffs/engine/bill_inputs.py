"""Everything that a monthly bill depends on, apart from the tariff's versions and the calendar."""

from pydantic import StrictBool

from tariffs.engine.editions import EngineInputs
from tariffs.engine.fuel import Fuel
from tariffs.engine.periods import Period
from tariffs.engine.quantities import Quantities
from tariffs.engine.schema import Day, Figure, Record, Whole


class Curtailment(Record):
    hours: Figure
    average: Figure


class OutOfSeason(Record):
    """The contract's own tariff, and its clause that leaves this month to the general tariff."""

    tariff: str
    clause: str = ""


class BillInputs(EngineInputs):
    start: Day
    end: Day
    usage: Whole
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

    @property
    def period(self) -> Period:
        return Period(self.start, self.end)
