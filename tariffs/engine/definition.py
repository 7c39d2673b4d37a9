"""A tariff version as data, and the checks that it prices every usage in every month exactly once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Self

from pydantic import Field, model_validator

from tariffs.engine import monthly_rules as monthly
from tariffs.engine import yearly_rules as yearly
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.quantities import Quantity
from tariffs.engine.schema import Invalid, Rate, Record
from tariffs.engine.text import translatable as _


class Definition(Record):
    tax_rate: Rate = Field(title=_("tax rate of these prices (0.10 is 10%)"))
    districts: tuple[monthly.District, ...] = Field((), title=_("Districts"))
    seasons: tuple[monthly.Season, ...] = Field((), title=_("Seasons"))
    tables: tuple[monthly.Table, ...] = Field(title=_("Rate tables"))
    discounts: tuple[monthly.Discount, ...] = Field((), title=_("Discounts on the tables"))
    bill_discount: monthly.BillDiscount | None = Field(None, title=_("Discount on the bill"))
    fallback: monthly.Fallback | None = Field(None, title=_("General tariff out of season"))
    basic_parts: tuple[monthly.BasicPart, ...] = Field((), title=_("Basic charges by contract quantity"))
    pricing: monthly.Pricing = Field(monthly.Pricing(), title=_("Pricing"))
    fuel: monthly.FuelFormula | None = Field(None, title=_("Fuel-cost formula"))
    proration: monthly.Proration = Field(monthly.Proration(), title=_("Proration"))
    curtailment: monthly.CurtailmentRule | None = Field(None, title=_("Curtailment discount"))
    payment: monthly.Payment = Field(title=_("Payment terms"))
    revision: monthly.Revision = Field(monthly.Revision(), title=_("Billing across the revision"))
    term: yearly.Term = Field(yearly.Term(), title=_("Contract term"))
    conditions: tuple[yearly.Condition, ...] = Field((), title=_("Conditions of eligibility"))
    shortfalls: tuple[yearly.ShortfallRule, ...] = Field((), title=_("Compensation for shortfalls"))
    excesses: tuple[yearly.ExcessRule, ...] = Field((), title=_("Compensation for excess"))
    termination: yearly.TerminationRule | None = Field(None, title=_("Compensation for an early ending"))
    pipe_work: yearly.Chargeable | None = Field(None, title=_("Main-pipe work"))
    back_billing: yearly.Chargeable | None = Field(None, title=_("Back-billing at the general tariff"))

    def district_code(self, given: str) -> str:
        """The district as given, or the only one there is."""
        codes = [district.code for district in self.districts]
        if given in codes or not (given or codes):
            return given
        if not given and len(codes) == 1:
            return codes[0]
        if not codes:
            raise CannotPrice(Cause.CONTRACT, _("The tariff has no districts, but “{given}” is given."), given=given)
        raise CannotPrice(
            Cause.CONTRACT,
            _("The district must be one of {codes}, not “{given}”."),
            codes=", ".join(codes),
            given=given,
        )

    def season_of(self, month: int) -> monthly.Season | None:
        return next((season for season in self.seasons if month in season.months), None)

    def falls_back_in(self, month: int) -> bool:
        return self.fallback is not None and month in self.fallback.months

    def tables_for(self, district: str, season: str) -> list[monthly.Table]:
        return [table for table in self.tables if table.applies(district, season)]

    def discount_for(self, district: str, season: str) -> monthly.Discount | None:
        return next((discount for discount in self.discounts if discount.applies(district, season)), None)

    def part_for(self, quantity: Quantity) -> monthly.BasicPart:
        return next(part for part in self.basic_parts if part.quantity is quantity)

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        _refuse_repeats(district.code for district in self.districts)
        _refuse_repeats(season.code for season in self.seasons)
        _refuse_repeats(part.quantity for part in self.basic_parts)
        _refuse_repeats(str(month) for month in self.term.peak_months)
        for rules in (self.conditions, self.shortfalls, self.excesses):
            _refuse_repeats(rule.kind for rule in rules)
        return self

    @model_validator(mode="after")
    def _seasons_cover_the_year(self) -> Self:
        counts = Counter(month for season in self.seasons for month in season.months)
        for month in range(1, 13):
            if self.falls_back_in(month):
                if counts[month]:
                    raise Invalid(
                        _("Month {month} is left to the general tariff, so no season may have it."), month=month
                    )
            elif self.seasons and counts[month] != 1:
                raise Invalid(
                    _("Month {month} must be in one season, not in {count}."), month=month, count=counts[month]
                )
        return self

    @model_validator(mode="after")
    def _tables_cover_every_usage(self) -> Self:
        districts = [district.code for district in self.districts] or [""]
        seasons = [season.code for season in self.seasons] or [""]
        for row in (*self.tables, *self.discounts):
            for code, known in ((row.district, districts), (row.season, seasons)):
                if code and code not in known:
                    raise Invalid(_("“{code}” is not among this version's districts or seasons."), code=code)
        for district in districts:
            for season in seasons:
                scope = " ".join(filter(None, (district, season))) or "-"
                bounds = [table.up_to for table in self.tables_for(district, season)]
                if not bounds or bounds[-1] is not None:
                    raise Invalid(_("Gap in the tables ({scope}): the last one must have no upper bound."), scope=scope)
                if any(low is None or (high is not None and high <= low) for low, high in pairwise(bounds)):
                    raise Invalid(_("The tables overlap ({scope}): upper bounds must rise row by row."), scope=scope)
                if sum(discount.applies(district, season) for discount in self.discounts) > 1:
                    raise Invalid(_("Two discounts apply at once ({scope})."), scope=scope)
        return self

    @model_validator(mode="after")
    def _rules_have_what_they_need(self) -> Self:
        priced = {part.quantity for part in self.basic_parts}
        for excess in self.excesses:
            if excess.quantity not in priced:
                raise Invalid(
                    _("The excess {kind} needs a basic charge for the same quantity."), kind=excess.kind.value
                )
        rules: list[yearly.Condition | yearly.ShortfallRule] = [*self.conditions, *self.shortfalls]
        measured = {*priced, *(rule.quantity for rule in rules), self.curtailment and self.curtailment.quantity}
        uses_peak = self.excesses or Quantity.NIGHT in measured or any(rule.kind == "load_factor" for rule in rules)
        if uses_peak and not self.term.peak_months:
            raise Invalid(_("Night volume, load factor and excess need a peak season."))
        return self

    @model_validator(mode="after")
    def _compensation_fits_the_prices(self) -> Self:
        ending = self.termination
        if self.fallback and (self.shortfalls or self.excesses or ending or self.pipe_work or self.back_billing):
            raise Invalid(_("A tariff that falls back to the general tariff cannot have compensation or back-billing."))
        # These are worked out from the version's own prices.
        taxes = [rule.tax for rule in (*self.shortfalls, *self.excesses)]
        taxes += [ending.tax, ending.successor_tax] if ending else []
        if self.pricing.before_tax and yearly.TaxTreatment.INCLUDED in taxes:
            raise Invalid(_("With prices before tax, compensation cannot include tax. Have its tax added."))
        return self


def _refuse_repeats(codes: Iterable[str]) -> None:
    for code, count in Counter(codes).items():
        if count > 1:
            raise Invalid(_("“{code}” is listed twice."), code=code)


@dataclass(frozen=True)
class Version:
    """A definition and the day from which it applies. `id` is the caller's name for it."""

    id: int
    effective_from: date
    definition: Definition
