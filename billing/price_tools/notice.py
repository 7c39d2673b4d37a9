"""A supplier's adjusted unit prices of one usage month, as it announces them to its customers."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from office.access import Actor, require
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice
from tariffs.engine.exact import HALF_UP_TO_10_YEN
from tariffs.engine.fuel import average_fuel_price
from tariffs.engine.monthly_rules import SubsidyRule
from tariffs.engine.periods import DAY, Month
from tariffs.engine.rates import Rates, rates_for
from tariffs.engine.volume import without_tax
from tariffs.engine.working import Working
from tariffs.models import Supplier, Tariff
from tariffs.pricebook import PriceBook


class Row(NamedTuple):
    # The bound that the row or block begins above. None for the first.
    above: int | Decimal | None
    rates: Rates
    # The unit price of the same usage last month, if the same tables and their adjustment are known.
    last_month: Decimal | None
    # The unit price less the subsidy, if one can be taken from it.
    subsidised: Decimal | None = None


class FuelPrices(NamedTuple):
    """In yen a tonne, rounded as the tariff's formula rounds them."""

    # None where the formula has other indexes only.
    lng: Decimal | None
    lpg: Decimal | None
    # No higher than the cap.
    average: Decimal
    is_capped: bool
    base: int
    indexes: tuple[tuple[str, Decimal], ...] = ()


@dataclass
class Schedule:
    """One version's tables for one district. It has no rows in a month that it leaves to another tariff."""

    tariff: Tariff
    definition: Definition
    district: str
    # Only where the tariff is revised within the month.
    days: tuple[date, date] | None
    rows: list[Row]
    # None where no formula is known, or its prices are not.
    fuel_prices: FuelPrices | None = None
    district_code: str = ""
    # Yen a m³ with tax, from the series that the version takes.
    subsidy: Decimal | None = None
    # Out of season, if that is not the general tariff.
    priced_by: Tariff | None = None


@dataclass
class PriceNotice:
    supplier: Supplier
    month: Month
    # The national one, if any of the tariffs takes it.
    subsidy: Decimal | None
    schedules: list[Schedule] = field(default_factory=list)
    # What could not be priced, and why.
    missing: list[str] = field(default_factory=list)


def gather_notice(supplier: Supplier, month: Month, *, actor: Actor) -> PriceNotice:
    require(actor, "tariffs.view_tariffversion")
    book = PriceBook()
    notice = PriceNotice(supplier, month, None)
    ours = (book.tariffs[pk] for pk in book.tariffs_of(supplier.pk))
    for tariff in sorted(ours, key=lambda each: (not each.is_general, each.code)):
        in_month = list(_in_month(book.versions_of(tariff.pk), month))
        for version, days in in_month:
            definition = version.definition
            for code, name in _districts(definition, tariff, month, book):
                each = Schedule(tariff, definition, name, days if in_month[1:] else None, [], district_code=code)
                try:
                    _fill(each, month, book)
                    notice.schedules.append(each)
                    if not definition.pricing.subsidy_series:
                        notice.subsidy = notice.subsidy or each.subsidy
                    each.fuel_prices = _fuel_prices(definition, tariff, code, month, book) if each.rows else None
                except CannotPrice as error:
                    notice.missing.append(f"{tariff} {name}".strip() + f": {error.message.render(_)}")
    return notice


def _in_month(versions: list[Version], month: Month) -> Iterator[tuple[Version, tuple[date, date]]]:
    ends = [version.effective_from - DAY for version in versions[1:]]
    for version, end in zip(versions, [*ends, date.max], strict=False):
        if (first := max(version.effective_from, month.first_day)) <= (last := min(end, month.last_day)):
            yield version, (first, last)


def _districts(definition: Definition, tariff: Tariff, month: Month, book: PriceBook) -> list[tuple[str, str]]:
    """District codes and names. A tariff that others fall back to uses theirs, if it has no adjustment of its own."""
    if definition.falls_back_in(month.month):
        return [("", "")]
    if definition.districts:
        return [(each.code, each.name) for each in definition.districts]
    if not _has_own_fuel(definition, tariff, month, book):
        siblings = (book.nearest_definition(pk, month.last_day) for pk in book.tariffs_of(tariff.supplier_id))
        named = {
            each.code: each.name
            for other in siblings
            if other and (tariff.is_general or (other.fallback and other.fallback.tariff == tariff.code))
            for each in other.districts
        }
        return list(named.items()) or [("", "")]
    return [("", "")]


def _has_own_fuel(definition: Definition, tariff: Tariff, month: Month, book: PriceBook) -> bool:
    try:
        book.fuel_for(definition, tariff.pk, "", month)
    except CannotPrice:
        return False
    return True


def _fuel_prices(
    definition: Definition, tariff: Tariff, district: str, month: Month, book: PriceBook
) -> FuelPrices | None:
    """A tariff with its own formula announces its fuel prices, even if a published adjustment prices the bills."""
    if definition.fuel:
        by_formula = copy.copy(book)
        by_formula.formula_only = frozenset([tariff.pk])
        fuel = by_formula.fuel_for(definition, tariff.pk, district, month).fuel
    elif definition.pricing.adjustment_series or not definition.pricing.adjusted:
        return None
    else:
        try:
            fuel = book.fuel_by_formula(tariff.pk, district, month, own_formula=False).fuel
        except CannotPrice:
            return None
    formula = definition.fuel or fuel.formula
    assert formula
    others = [(index, fuel.indexes[index.code]) for index in definition.fuel_indexes]
    average = average_fuel_price(formula, fuel.lng or Decimal(0), fuel.lpg or Decimal(0), Working(), others)
    counted = average if formula.cap is None else min(average, Decimal(formula.cap))
    lng, lpg = (price and HALF_UP_TO_10_YEN(price) for price in (fuel.lng, fuel.lpg))
    indexes = tuple((index.code, HALF_UP_TO_10_YEN(price)) for index, price in others)
    return FuelPrices(lng, lpg, counted, counted < average, formula.base, indexes)


def _rates(definition: Definition, tariff: Tariff, district: str, month: Month, book: PriceBook) -> list[Rates]:
    fuel = book.fuel_for(definition, tariff.pk, district, month).fuel
    code, season = district if definition.districts else "", definition.season_of(month.month)
    bounds = [table.up_to for table in definition.tables_for(code, season.code if season else "")][:-1]
    usages = [*(bound or 0 for bound in bounds), (bounds[-1] or 0) + 1 if bounds else 0]
    return [rates_for(definition, code, month, usage, fuel, Working()) for usage in usages]


def _fill(schedule: Schedule, month: Month, book: PriceBook) -> None:
    definition, tariff = schedule.definition, schedule.tariff
    if definition.fallback and definition.falls_back_in(month.month):
        if code := definition.fallback.tariff:
            schedule.priced_by = book.fallback_tariff(tariff, code)
        return
    schedule.rows = _rows(definition, tariff, schedule.district_code, month, book)
    if not ((subsidy := book.subsidy_for(definition, month)) and subsidy.yen_per_m3):
        return
    schedule.subsidy = subsidy.yen_per_m3
    # One that comes off the bill includes tax, so it cannot be taken from a price that does not.
    if definition.subsidy_rule is SubsidyRule.IN_UNIT_PRICE or not definition.pricing.before_tax:
        off = without_tax(subsidy.yen_per_m3, definition, Working())
        schedule.rows = [row._replace(subsidised=row.rates.unit_price - off) for row in schedule.rows]


def _rows(definition: Definition, tariff: Tariff, district: str, month: Month, book: PriceBook) -> list[Row]:
    rates = _rates(definition, tariff, district, month, book)
    bounds = [each.table.up_to for each in rates]
    last_month: list[Decimal | None] = [None] * len(rates)
    with suppress(CannotPrice):
        then = book.definition_on(tariff.pk, (month - 1).last_day)
        earlier = _rates(then, tariff, district, month - 1, book)
        basis = {"before_tax", "blocks", "table_key"}
        alike = then.pricing.model_dump(include=basis) == definition.pricing.model_dump(include=basis)
        if alike and [each.table.up_to for each in earlier] == bounds:
            last_month = [each.unit_price for each in earlier]
    return list(map(Row, [None, *bounds], rates, last_month))
