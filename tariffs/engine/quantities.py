"""What a contract states for one contract year."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import MONTHS_IN_YEAR
from tariffs.engine.schema import Count, Figure, Labelled, Record, Whole
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _


class Quantity(Labelled):
    MAX_HOURLY = "max_hourly", _("contract hourly maximum")
    CAPACITY = "capacity", _("contract capacity")
    DAYTIME = "daytime", _("contract daytime volume")
    NIGHT = "night", _("contract night volume")


def _missing(label: str, name: str) -> CannotPrice:
    return CannotPrice(
        Cause.QUANTITIES,
        _("The tariff needs the {quantity} ({name}), which is missing."),
        quantity=say(label),
        name=name,
    )


class Quantities(Record):
    meters: Count = 1
    max_hourly: Whole | None = None
    capacity: Whole | None = None
    daytime: Whole | None = None
    take_or_pay: Whole | None = None
    monthly: Annotated[tuple[Whole, ...], Field(min_length=MONTHS_IN_YEAR, max_length=MONTHS_IN_YEAR)] | None = None
    # Of all the site's meters together. Given only where the tariff prices by it.
    meter_size: Figure | None = None

    def of(self, quantity: Quantity, peak_months: tuple[int, ...] = ()) -> int:
        if quantity is Quantity.NIGHT:
            return self._night(peak_months)
        value: int | None = getattr(self, quantity.value)
        if value is None:
            raise _missing(quantity.label, quantity.value)
        return value

    @property
    def volumes(self) -> dict[int, int]:
        """The contract volume of each month of the calendar."""
        if self.monthly is None:
            raise _missing(_("monthly contract volume"), "monthly")
        return dict(enumerate(self.monthly, start=1))

    @property
    def size_of_meters(self) -> Decimal:
        if self.meter_size is None:
            raise _missing(_("meter size"), "meter_size")
        return self.meter_size

    @property
    def annual_volume(self) -> int:
        return sum(self.volumes.values())

    @property
    def take_or_pay_volume(self) -> int:
        if self.take_or_pay is None:
            raise _missing(_("take-or-pay volume"), "take_or_pay")
        return self.take_or_pay

    def _night(self, peak_months: tuple[int, ...]) -> int:
        """契約夜間使用量: the largest month of the peak season, less the daytime volume."""
        daytime, volumes = self.of(Quantity.DAYTIME), self.volumes
        largest = max(volumes[month] for month in peak_months)
        if daytime > largest:
            raise CannotPrice(
                Cause.QUANTITIES,
                _(
                    "The contract night volume would be negative: the daytime volume ({daytime} m³) is above "
                    "the largest month of the peak season ({largest} m³)."
                ),
                daytime=daytime,
                largest=largest,
            )
        return largest - daytime
