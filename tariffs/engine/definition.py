"""A tariff version as data, and the checks that it prices every usage in every month exactly once."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise, product
from typing import Self

from pydantic import Field, model_validator

from tariffs.engine import monthly_rules as monthly
from tariffs.engine import yearly_rules as yearly
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.line_rules import PAYMENT_METHODS, TABLE_LINES, Effect, Example, LineKind, LineRule, Option, Unit
from tariffs.engine.quantities import Quantity
from tariffs.engine.schema import Invalid, Rate, Record
from tariffs.engine.text import translatable as _

BILL_DISCOUNT, DISCOUNT_LABEL = "bill_discount", _("Discount on the bill")


class Definition(Record):
    tax_rate: Rate = Field(title=_("tax rate of these prices (0.10 is 10%)"))
    districts: tuple[monthly.District, ...] = Field((), title=_("Districts"))
    seasons: tuple[monthly.Season, ...] = Field((), title=_("Seasons"))
    tables: tuple[monthly.Table, ...] = Field(title=_("Rate tables"))
    options: tuple[Option, ...] = Field((), title=_("Options"))
    lines: tuple[LineRule, ...] = Field((), title=_("Further lines"))
    discounts: tuple[monthly.Discount, ...] = Field((), title=_("Discounts on the tables"))
    bill_discount: monthly.BillDiscount | None = Field(None, title=_("Discount on the bill"))
    fallback: monthly.Fallback | None = Field(None, title=_("General tariff out of season"))
    basic_parts: tuple[monthly.BasicPart, ...] = Field((), title=_("Basic charges by contract quantity"))
    pricing: monthly.Pricing = Field(monthly.Pricing(), title=_("Pricing"))
    fuel: monthly.FuelFormula | None = Field(None, title=_("Fuel-cost formula"))
    fuel_indexes: tuple[monthly.FuelIndex, ...] = Field((), title=_("Other indexes in the formula"))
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
    examples: tuple[Example, ...] = Field((), title=_("Worked examples"))

    @property
    def all_lines(self) -> tuple[LineRule, ...]:
        """What follows the rate tables' lines. The discount on the bill is the last before the tax."""
        if not (rule := self.bill_discount):
            return self.lines
        line = LineRule(
            kind=LineKind.PERCENT,
            code=BILL_DISCOUNT,
            effect=Effect.DEDUCT,
            **dict(rule) | {"name": rule.name or DISCOUNT_LABEL},
        )
        return tuple(sorted([*self.lines, line], key=lambda each: each.after_tax))

    @property
    def subsidy_rule(self) -> monthly.SubsidyRule:
        """A definition that says nothing, and has none of what came with that setting, keeps the rule it always had."""
        pricing = self.pricing
        later = self.lines or pricing.tenths or pricing.blocks or pricing.table_key is not monthly.TableKey.USAGE
        return pricing.subsidy or (monthly.SubsidyRule.IN_UNIT_PRICE if later else monthly.SubsidyRule.AFTER)

    @property
    def needs_meter_size(self) -> bool:
        keys = (self.pricing.table_key, *(line.table_key for line in self.lines))
        return monthly.TableKey.METER_SIZE in keys or any(line.per is Unit.METER_SIZE for line in self.lines)

    @property
    def needs_lng_and_lpg(self) -> bool:
        """Where a formula gives the adjustment."""
        return not (self.fuel and self.fuel_indexes) or bool(self.fuel.lng_weight or self.fuel.lpg_weight)

    @property
    def needs_contract_month(self) -> bool:
        return any(line.first_months for line in self.lines)

    def options_that_matter(self, codes: Iterable[str]) -> tuple[str, ...]:
        """Those that it has, and a payment method only if some line goes by it. So equal bills have equal inputs."""
        named = {code for line in self.lines for code in (*line.options, *line.without_options)}
        return tuple(sorted(named.union(option.code for option in self.options).intersection(codes)))

    def check_options(self, codes: Sequence[str]) -> None:
        groups = dict.fromkeys(PAYMENT_METHODS, " ") | {option.code: option.group for option in self.options}
        first_of_group: dict[str, str] = {}
        for code in dict.fromkeys(codes):
            if code not in groups:
                known = ", ".join(option.code for option in self.options) or "-"
                raise CannotPrice(
                    Cause.CONTRACT, _("The tariff has no option “{code}”. It has: {known}."), code=code, known=known
                )
            if groups[code] and (other := first_of_group.setdefault(groups[code], code)) != code:
                raise CannotPrice(
                    Cause.CONTRACT, _("Only one of “{code}” and “{other}” can be chosen."), code=other, other=code
                )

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

    def tables_for(self, district: str, season: str, line: str = "") -> list[monthly.Table]:
        return [table for table in self.tables if table.line == line and table.applies(district, season)]

    def discount_for(self, district: str, season: str) -> monthly.Discount | None:
        return next((discount for discount in self.discounts if discount.applies(district, season)), None)

    def part_for(self, quantity: Quantity) -> monthly.BasicPart:
        return next(part for part in self.basic_parts if part.quantity is quantity)

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        _refuse_repeats(district.code for district in self.districts)
        _refuse_repeats(season.code for season in self.seasons)
        _refuse_repeats((*PAYMENT_METHODS, *(option.code for option in self.options)))
        _refuse_repeats((*TABLE_LINES, *(line.code for line in self.all_lines)))
        _refuse_repeats(index.code for index in self.fuel_indexes)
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
        for row in (*self.tables, *self.discounts, *self.lines):
            for code, known in ((row.district, districts), (row.season, seasons)):
                if code and code not in known:
                    raise Invalid(_("“{code}” is not among this version's districts or seasons."), code=code)
        own_tables = [line for line in self.lines if line.kind is LineKind.TABLE]
        if stray := {row.line for row in self.tables} - {"", *(line.code for line in own_tables)}:
            raise Invalid(_("A row belongs to “{code}”, but no line of that code has a table."), code=min(stray))
        for district, season in product(districts, seasons):
            scope = " ".join(filter(None, (district, season)))
            _check_rows(self.tables_for(district, season), self.pricing, scope or "-")
            for line in own_tables:
                if line.applies(district, season):
                    _check_rows(self.tables_for(district, season, line.code), line, f"{line.code} {scope}".strip())
            if sum(discount.applies(district, season) for discount in self.discounts) > 1:
                raise Invalid(_("Two discounts apply at once ({scope})."), scope=scope or "-")
        return self

    @model_validator(mode="after")
    def _lines_name_what_there_is(self) -> Self:
        earlier, codes, taxed = set(TABLE_LINES), {line.code for line in self.all_lines}, False
        options = {*PAYMENT_METHODS, *(option.code for option in self.options)}
        rows = {row.name for row in self.tables if not row.line}
        for line in self.all_lines:
            for code in (*line.of, *line.cap_with):
                if code not in earlier:
                    later = _("Line “{line}” names “{code}”, which does not come before it. Move it up.")
                    raise Invalid(
                        later if code in codes else _("Line “{line}” names “{code}”, which is no line."),
                        line=line.code,
                        code=code,
                    )
            if unknown := {*line.options, *line.without_options} - options:
                raise Invalid(_("Line “{line}” names “{code}”, which is no option."), line=line.code, code=min(unknown))
            if unknown := set(line.rows) - rows:
                raise Invalid(
                    _("Line “{line}” names “{code}”, which is no rate table."), line=line.code, code=min(unknown)
                )
            if line.after_tax and not self.pricing.before_tax:
                raise Invalid(_("Line “{line}” comes after added tax, but these prices include it."), line=line.code)
            if taxed and not line.after_tax:
                raise Invalid(_("Line “{line}” is before tax, so it must stand above those after tax."), line=line.code)
            earlier, taxed = earlier | {line.code}, line.after_tax
        return self

    @model_validator(mode="after")
    def _settings_have_something_to_act_on(self) -> Self:
        pricing = self.pricing
        if pricing.block_rounding and not pricing.blocks:
            raise Invalid(_("Only blocks can be rounded each on its own."))
        if pricing.tax_rounding is not monthly.YenRounding.CUT and not pricing.before_tax:
            raise Invalid(_("Only prices before tax have added tax to round."))
        if not pricing.adjusted and (self.fuel or pricing.adjustment_series or pricing.adjustment_rounding):
            raise Invalid(_("A tariff with no adjustment has no fuel-cost formula, and no series or rounding of one."))
        if self.fuel_indexes and not self.fuel:
            raise Invalid(_("Other indexes need a fuel-cost formula to be part of."))
        if (
            self.fallback
            and self.fallback.keeps_lines
            and any(each.district or each.season or each.rows for each in self.lines)
        ):
            raise Invalid(_("Lines that go on out of season cannot go by district, season or rate table. Use months."))
        places = pricing.blocks and pricing.floor_unit_price_to
        if places and any(row.unit_price * 10**places % 1 for row in self.tables if not row.line):
            raise Invalid(_("With blocks, no price may have more decimals than the unit price is floored to."))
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


def _check_rows(rows: Sequence[monthly.Table], how: monthly.Pricing | LineRule, scope: str) -> None:
    bounds = [row.up_to for row in rows]
    if not bounds or bounds[-1] is not None:
        raise Invalid(_("Gap in the tables ({scope}): the last one must have no upper bound."), scope=scope)
    if any(low is None or (high is not None and high <= low) for low, high in pairwise(bounds)):
        raise Invalid(_("The tables overlap ({scope}): upper bounds must rise row by row."), scope=scope)
    if how.blocks and (how.table_key is not monthly.TableKey.USAGE or bounds[0] == 0):
        raise Invalid(_("Blocks ({scope}) are slices of the usage, each with a bound above 0."), scope=scope)
    if how.blocks and any(row.basic not in (0, rows[0].basic) for row in rows):
        raise Invalid(
            _("Blocks ({scope}) have one basic charge. Give it in the first row, and 0 in the others."), scope=scope
        )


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
