"""The published versions and dated prices, read once for a batch of contracts."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

from tariffs.days_off import DaysOff
from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.bill_inputs import BillInputs, OutOfSeason
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.fallback import district_under, out_of_season
from tariffs.engine.fuel import Fuel, price_window
from tariffs.engine.monthly_rules import SubsidyRule
from tariffs.engine.periods import Month, Period
from tariffs.engine.revisions import Coverage, cover, in_force
from tariffs.engine.text import translatable as _
from tariffs.models import (
    Adjustment,
    FuelConstants,
    FuelPrice,
    Holiday,
    PriceIndex,
    Subsidy,
    Supplier,
    Tariff,
    TariffVersion,
    TaxRate,
)


class Sourced(NamedTuple):
    fuel: Fuel
    entered_by: frozenset[int | None]


class Sources(NamedTuple):
    """The tariff, versions, district and fuel that price one period. Out of season, they are the general tariff's."""

    tariff_id: int
    coverage: Coverage
    district: str
    fuel: Sourced
    out_of_season: OutOfSeason | None

    @property
    def definition(self) -> Definition:
        return self.coverage.spans[-1].version.definition

    def options(self, own: Definition, chosen: Iterable[str]) -> tuple[str, ...]:
        """Those of a contract's options that bear on this bill. `own` is its own tariff's definition."""
        keeps_lines = self.out_of_season and self.out_of_season.lines is not None
        return (own if keeps_lines else self.definition).options_that_matter(chosen)


class KnownFuel(NamedTuple):
    """An adjustment that is known from a bill, and the definition that priced that bill."""

    definition: Definition
    fuel: Fuel

    def fits(self, other: Definition) -> bool:
        """Whether the other always takes the same adjustment."""
        return _fuel_rule(self.definition) == _fuel_rule(other)


def _fuel_rule(definition: Definition) -> tuple[object, ...]:
    pricing, formula = definition.pricing, definition.fuel and definition.fuel.model_dump(exclude={"clause"})
    how = pricing.adjusted, pricing.adjustment_series, pricing.before_tax, pricing.unit_price_places
    return formula, definition.fuel_indexes, definition.tax_rate, how


def needs_general_tariff(supplier: Supplier) -> CannotPrice:
    text = _("The general tariff (一般料金) of {supplier} is needed. Enter it as a tariff and publish it.")
    return CannotPrice(Cause.GENERAL_TARIFF, text, supplier=supplier.name)


class PriceBook:
    """A snapshot: make a new one for each transaction."""

    def __init__(self) -> None:
        self.tariffs = Tariff.objects.select_related("supplier").in_bulk()
        self.versions: dict[int, Version] = {}
        # By the id of a version.
        self.tariff_ids: dict[int, int] = {}
        self._by_tariff: dict[int, list[Version]] = {pk: [] for pk in self.tariffs}
        for stored in TariffVersion.objects.filter(state=TariffVersion.State.PUBLISHED).order_by("effective_from"):
            self.versions[stored.pk] = version = stored.for_engine()
            self.tariff_ids[stored.pk] = stored.tariff_id
            self._by_tariff.setdefault(stored.tariff_id, []).append(version)
        self._fuel: dict[tuple[int, str, Month, bool], Sourced] = {}
        # Tariffs whose draft formula is being previewed. Published adjustments are ignored for them.
        self.formula_only: frozenset[int] = frozenset()
        self._known_fuel: KnownFuel | None = None

    @contextmanager
    def with_fuel(self, known: KnownFuel | None) -> Iterator[None]:
        """Meanwhile, each version that it fits takes `known` in place of the month's prices."""
        self._known_fuel = known
        try:
            yield
        finally:
            self._known_fuel = None

    def assuming(self, versions: Mapping[int, Version]) -> "PriceBook":
        """For comparisons: a copy in which each of these tariffs has only the given version, on all dates."""
        book = copy.copy(self)
        always = {pk: [Version(version.id, date.min, version.definition)] for pk, version in versions.items()}
        book._by_tariff = self._by_tariff | always
        # Read once for all copies.
        book._adjustments = self._adjustments
        return book

    def in_force_on(self, supplier_id: int, day: date) -> dict[int, Version]:
        """By tariff, for those of the supplier that have begun."""
        ours = {pk: self.versions_of(pk) for pk in self.tariffs_of(supplier_id)}
        return {pk: in_force(each, day) for pk, each in ours.items() if each and each[0].effective_from <= day}

    def versions_of(self, tariff_id: int) -> list[Version]:
        return self._by_tariff[tariff_id]

    def definition_on(self, tariff_id: int, day: date) -> Definition:
        return in_force(self.versions_of(tariff_id), day).definition

    def nearest_definition(self, tariff_id: int, day: date) -> Definition | None:
        """For rules about the contract itself, which may be older than the first version. Never for prices."""
        versions = self.versions_of(tariff_id)
        return self.definition_on(tariff_id, max(day, versions[0].effective_from)) if versions else None

    def definitions_pricing(self, tariff_id: int) -> list[Definition]:
        """All that may price a contract on it. Out of season, that may be any of the supplier's."""
        seasonal = any(each.definition.fallback for each in self.versions_of(tariff_id))
        tariffs = self.tariffs_of(self.tariffs[tariff_id].supplier_id) if seasonal else [tariff_id]
        return [each.definition for pk in tariffs for each in self.versions_of(pk)]

    def tariffs_of(self, supplier_id: int) -> list[int]:
        return [pk for pk, tariff in self.tariffs.items() if tariff.supplier_id == supplier_id]

    def general_tariff(self, supplier_id: int) -> Tariff | None:
        return next(
            (each for each in self.tariffs.values() if each.is_general and each.supplier_id == supplier_id), None
        )

    def fallback_tariff(self, tariff: Tariff, code: str) -> Tariff | None:
        """The one that prices it out of season: that of `code`, or else the general one."""
        if not code:
            return self.general_tariff(tariff.supplier_id)
        for other in self.tariffs.values():
            usable = (other.code, other.supplier_id) == (code, tariff.supplier_id) and self.versions_of(other.pk)
            if usable and not any(each.definition.fallback for each in self.versions_of(other.pk)):
                return other
        text = _("Tariff “{code}” of the same supplier is needed out of season. Publish it, for the whole year.")
        raise CannotPrice(Cause.GENERAL_TARIFF, text, code=code)

    def sources(self, tariff_id: int, district: str, period: Period, *, opening: bool, own: bool = True) -> Sources:
        """`own` is False for a tariff other than the contract's, which need not know of its district."""
        coverage, tariff = cover(self.versions_of(tariff_id), period, opening=opening), self.tariffs[tariff_id]
        definition = coverage.spans[-1].version.definition
        code = definition.district_code(district) if own else district_under(definition, district)
        if plan := out_of_season(tariff.name, definition, period.month):
            general = self.fallback_tariff(tariff, plan.priced_by)
            if not general or general == tariff or not self.versions_of(general.pk):
                raise needs_general_tariff(tariff.supplier)
            theirs = self.sources(general.pk, code or district, period, opening=opening, own=False)
            return theirs._replace(out_of_season=plan)
        try:
            fuel = self.fuel_for(definition, tariff_id, code, period.month)
        except CannotPrice:
            if code or not district:
                raise
            # A tariff without districts still uses the adjustment of the site's district.
            fuel = self.fuel_for(definition, tariff_id, district, period.month)
        return Sources(tariff_id, coverage, code, fuel, None)

    def reprice(self, inputs: BillInputs, tariff_id: int, district: str) -> Bill:
        """The same days and usage at a site in `district`, with that tariff's versions and adjustment."""
        found = self.sources(tariff_id, district, inputs.period, opening=inputs.opening, own=False)
        own = self.definition_on(tariff_id, inputs.end)
        theirs: dict[str, Any] = {
            "district": found.district,
            "fuel": found.fuel.fuel,
            "out_of_season": found.out_of_season,
        }
        theirs |= {"options": found.options(own, inputs.options)}
        theirs |= {"usage": inputs.usage if found.definition.pricing.tenths else int(inputs.usage)}
        # The bill's own subsidy stands, unless it may have taken none or another series than this tariff does.
        if self._tariffs_differ_in_subsidy or found.definition.pricing.subsidy_series:
            subsidy = self.subsidy_for(found.definition, inputs.period.month)
            theirs |= {"subsidy": subsidy and subsidy.yen_per_m3}
        return price_bill(self.versions_of(found.tariff_id), inputs.model_copy(update=theirs), ())

    @cached_property
    def _tariffs_differ_in_subsidy(self) -> bool:
        pricings = (version.definition.pricing for version in self.versions.values())
        return any(each.subsidy_series or each.subsidy is SubsidyRule.NONE for each in pricings)

    def fuel_for(self, definition: Definition, tariff_id: int, district: str, month: Month) -> Sourced:
        """The adjustment that the version takes: published in its series if it is, and otherwise by a formula."""
        pricing, own_formula, supplier = (
            definition.pricing,
            definition.fuel is not None,
            self.tariffs[tariff_id].supplier,
        )
        if not pricing.adjusted:
            return Sourced(Fuel(), frozenset())
        if self._known_fuel and self._known_fuel.fits(definition):
            return Sourced(self._known_fuel.fuel, frozenset())
        # Tax can be added to an adjustment, but not taken out of one that was rounded with it.
        for before_tax in (
            () if own_formula and tariff_id in self.formula_only else dict.fromkeys([pricing.before_tax, True])
        ):
            if found := self._adjustments.get((supplier.pk, district, pricing.adjustment_series, before_tax, month)):
                fuel = Fuel(adjustment_before_tax=found.adjustment) if before_tax else Fuel(adjustment=found.adjustment)
                return Sourced(fuel, frozenset([found.entered_by_id]))
        if definition.fuel_indexes:
            return self._fuel_with_indexes(definition, tariff_id, district, month)
        try:
            # The supplier's constants belong to its usual series.
            if own_formula or not pricing.adjustment_series:
                return self.fuel_by_formula(tariff_id, district, month, own_formula=own_formula)
        except CannotPrice as error:
            if error.cause is not Cause.ADJUSTMENT or not pricing.before_tax:
                raise
        text = _("The published adjustment of {supplier} for {month} is missing.")
        if pricing.before_tax:
            text = _("The adjustment before tax of {supplier} for {month} is missing.")
        name = " ".join(filter(None, (supplier.name, district, pricing.adjustment_series)))
        raise CannotPrice(
            Cause.ADJUSTMENT,
            text,
            supplier=name,
            month=month,
            series=pricing.adjustment_series,
            before_tax=pricing.before_tax,
        )

    def _fuel_with_indexes(self, definition: Definition, tariff_id: int, district: str, month: Month) -> Sourced:
        fuel, editors = Sourced(Fuel(), frozenset())
        if definition.needs_lng_and_lpg:
            fuel, editors = self.fuel_by_formula(tariff_id, district, month, own_formula=True)
        prices = {}
        for code in (index.code for index in definition.fuel_indexes):
            if not (found := self._indexes.get((code, month))):
                raise CannotPrice(
                    Cause.FUEL_PRICE, _("The index “{index}” for {month} is missing."), index=code, month=month
                )
            prices[code], editors = found.price, editors | {found.entered_by_id}
        return Sourced(fuel.model_copy(update={"indexes": prices}), editors)

    def subsidy_for(self, definition: Definition, month: Month) -> Subsidy | None:
        if definition.subsidy_rule is SubsidyRule.NONE:
            return None
        return self._subsidies.get((definition.pricing.subsidy_series, month))

    def fuel(self, tariff_id: int, district: str, month: Month, *, own_formula: bool) -> Sourced:
        """The supplier's usual adjustment with tax if it is published, or else what a formula needs."""
        key = (tariff_id, district, month, own_formula)
        if key not in self._fuel:
            if published := self._adjustments.get((self.tariffs[tariff_id].supplier_id, district, "", False, month)):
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
        """The national ones."""
        return {month: subsidy for (series, month), subsidy in self._subsidies.items() if not series}

    @cached_property
    def _subsidies(self) -> dict[tuple[str, Month], Subsidy]:
        return {(each.series, each.month): each for each in Subsidy.objects.all()}

    @cached_property
    def _indexes(self) -> dict[tuple[str, Month], PriceIndex]:
        return {(each.code, each.month): each for each in PriceIndex.objects.order_by()}

    @cached_property
    def tax_rates(self) -> list[tuple[date, Decimal]]:
        return list(TaxRate.objects.order_by("effective_from").values_list("effective_from", "rate"))

    @cached_property
    def _adjustments(self) -> dict[tuple[int, str, str, bool, Month], Adjustment]:
        return {
            (each.supplier_id, each.district, each.series, each.before_tax, each.month): each
            for each in Adjustment.objects.order_by()
        }

    @cached_property
    def _constants(self) -> list[FuelConstants]:
        return list(FuelConstants.objects.order_by("-from_month"))

    @cached_property
    def _fuel_prices(self) -> dict[Month, FuelPrice]:
        return {price.from_month: price for price in FuelPrice.objects.all()}

    @cached_property
    def _holidays(self) -> list[tuple[int | None, date]]:
        return list(Holiday.objects.values_list("supplier_id", "date"))
