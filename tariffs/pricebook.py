"""The published versions and dated prices, read once for a batch of contracts."""

from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from tariffs.days_off import DaysOff
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.fuel import Fuel, price_window
from tariffs.engine.periods import Month
from tariffs.engine.revisions import in_force
from tariffs.engine.text import translatable as _
from tariffs.models import Adjustment, FuelConstants, FuelPrice, Holiday, Subsidy, Tariff, TariffVersion, TaxRate


class Sourced(NamedTuple):
    fuel: Fuel
    entered_by: frozenset[int | None]


class PriceBook:
    """A snapshot: make a new one for each transaction."""

    def __init__(self) -> None:
        self.tariffs = Tariff.objects.select_related("supplier").in_bulk()
        self.versions: dict[int, Version] = {}
        self._by_tariff: dict[int, list[Version]] = {pk: [] for pk in self.tariffs}
        for stored in TariffVersion.objects.filter(state=TariffVersion.State.PUBLISHED).order_by("effective_from"):
            self.versions[stored.pk] = version = stored.for_engine()
            self._by_tariff.setdefault(stored.tariff_id, []).append(version)
        self._fuel: dict[tuple[int, str, Month, bool], Sourced] = {}

    def versions_of(self, tariff_id: int) -> list[Version]:
        return self._by_tariff[tariff_id]

    def definition_on(self, tariff_id: int, day: date) -> Definition:
        return in_force(self.versions_of(tariff_id), day).definition

    def nearest_definition(self, tariff_id: int, day: date) -> Definition | None:
        """For rules about the contract itself, which may be older than the first version. Never for prices."""
        versions = self.versions_of(tariff_id)
        return self.definition_on(tariff_id, max(day, versions[0].effective_from)) if versions else None

    def general_tariff(self, supplier_id: int) -> Tariff | None:
        return next(
            (each for each in self.tariffs.values() if each.is_general and each.supplier_id == supplier_id), None
        )

    def fuel(self, tariff_id: int, district: str, month: Month, *, own_formula: bool) -> Sourced:
        """The published adjustment if there is one, or else what a formula needs."""
        key = (tariff_id, district, month, own_formula)
        if key not in self._fuel:
            if published := self._adjustments.get((self.tariffs[tariff_id].supplier_id, district, month)):
                self._fuel[key] = Sourced(Fuel(adjustment=published.adjustment), frozenset([published.entered_by_id]))
            else:
                self._fuel[key] = self.fuel_by_formula(tariff_id, district, month, own_formula=own_formula)
        return self._fuel[key]

    def fuel_by_formula(self, tariff_id: int, district: str, month: Month, *, own_formula: bool) -> Sourced:
        supplier, constants = self.tariffs[tariff_id].supplier, None
        if not own_formula:
            ours = (each for each in self._constants if (each.supplier_id, each.district) == (supplier.pk, district))
            if not (constants := next((each for each in ours if each.from_month <= month), None)):
                raise CannotPrice(
                    Cause.ADJUSTMENT,
                    _("The published adjustment of {supplier} for {month} is missing."),
                    supplier=f"{supplier} {district}".strip(),
                    month=month,
                )
        first, last = price_window(month)
        if not (price := self._fuel_prices.get(first)):
            raise CannotPrice(
                Cause.FUEL_PRICE,
                _("The fuel prices of {first} to {last}, which {month} takes, are missing."),
                first=first,
                last=last,
                month=month,
            )
        fuel = Fuel(lng=price.lng, lpg=price.lpg, formula=constants.formula() if constants else None)
        return Sourced(fuel, frozenset([price.entered_by_id, constants.entered_by_id if constants else None]))

    def days_off(self, supplier_id: int) -> DaysOff:
        return DaysOff(day for owner, day in self._holidays if owner in (None, supplier_id))

    @cached_property
    def subsidies(self) -> dict[Month, Subsidy]:
        return {subsidy.month: subsidy for subsidy in Subsidy.objects.all()}

    @cached_property
    def tax_rates(self) -> list[tuple[date, Decimal]]:
        return list(TaxRate.objects.order_by("effective_from").values_list("effective_from", "rate"))

    @cached_property
    def _adjustments(self) -> dict[tuple[int, str, Month], Adjustment]:
        return {(each.supplier_id, each.district, each.month): each for each in Adjustment.objects.order_by()}

    @cached_property
    def _constants(self) -> list[FuelConstants]:
        return list(FuelConstants.objects.order_by("-from_month"))

    @cached_property
    def _fuel_prices(self) -> dict[Month, FuelPrice]:
        return {price.from_month: price for price in FuelPrice.objects.all()}

    @cached_property
    def _holidays(self) -> list[tuple[int | None, date]]:
        return list(Holiday.objects.values_list("supplier_id", "date"))
