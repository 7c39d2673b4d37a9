"""The parts of a tariff version that price a month. Titles label the version's form."""

from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator

from tariffs.engine.exact import CUT_TO_YEN, HALF_UP_TO_YEN, UP_TO_YEN, Rounding
from tariffs.engine.periods import MONTHS_IN_YEAR
from tariffs.engine.quantities import Quantity
from tariffs.engine.schema import (
    Count,
    DailyPercent,
    Day,
    Days,
    Figure,
    Invalid,
    Labelled,
    MonthNumber,
    Percent,
    Places,
    Positive,
    Record,
    Usage,
    Whole,
)
from tariffs.engine.text import translatable as _

RETAIL_TERMS = "小売約款"


class Cited(Record):
    clause: str = Field("", title=_("clause"))


class District(Record):
    code: str = Field(min_length=1, max_length=20, title=_("code"))
    name: str = Field(title=_("name"))
    heat_value: Positive | None = Field(None, title=_("heat value (MJ/m³)"))


class Season(Cited):
    code: str = Field(min_length=1, title=_("code"))
    name: str = Field(title=_("name"))
    months: tuple[MonthNumber, ...] = Field(min_length=1, title=_("usage months"))


class Scoped(Cited):
    """Applies to one district and season, or to all where left blank."""

    district: str = Field("", title=_("district"))
    season: str = Field("", title=_("season"))

    def applies(self, district: str, season: str) -> bool:
        return self.district in ("", district) and self.season in ("", season)


class Table(Scoped):
    name: str = Field("", title=_("table"))
    up_to: Usage | None = Field(None, title=_("up to and including (m³)"))
    basic: Figure = Field(title=_("fixed basic charge (yen)"))
    unit_price: Figure = Field(title=_("base unit price (yen/m³)"))
    line: str = Field("", title=_("code of the line that it belongs to, if not the gas charge"))


class TableKey(Labelled):
    USAGE = "usage", _("Usage")
    USAGE_PER_CAPACITY = "usage_per_capacity", _("Usage ÷ contract capacity")
    USAGE_PER_MAX_HOURLY = "usage_per_max_hourly", _("Usage ÷ contract hourly maximum")
    METER_SIZE = "meter_size", _("Meter size")
    CAPACITY = "capacity", _("Contract capacity")
    MAX_HOURLY = "max_hourly", _("Contract hourly maximum")
    ANNUAL_VOLUME = "annual_volume", _("Annual contract volume")


class Discount(Scoped):
    """Comes off the fixed basic charge, the base unit price and the adjustment, each on its own."""

    percent: Percent = Field(title=_("discount (%)"))


class YenRounding(Labelled):
    CUT = "cut", _("cut to 1 yen")
    UP = "up", _("rounded up to 1 yen")
    HALF_UP = "half_up", _("rounded half up to 1 yen")

    @property
    def rule(self) -> Rounding:
        return ROUNDINGS[self]


ROUNDINGS = {YenRounding.CUT: CUT_TO_YEN, YenRounding.UP: UP_TO_YEN, YenRounding.HALF_UP: HALF_UP_TO_YEN}


class BillDiscount(Cited):
    """Comes off the basic and volume charges together, before any added tax. It is short for a percent line."""

    name: str = Field("", title=_("name on the invoice"))
    percent: Percent = Field(title=_("discount (%)"))
    rounding: YenRounding = Field(title=_("rounding of the discount"))
    cap: Whole | None = Field(None, title=_("at most (yen a bill)"))
    none_at_zero_usage: bool = Field(True, title=_("no discount when no gas is used"))


class Fallback(Cited):
    months: tuple[MonthNumber, ...] = Field(min_length=1, title=_("usage months that the general tariff prices"))
    tariff: str = Field("", title=_("code of the tariff that prices them, if not the general one"))
    keeps_lines: bool = Field(False, title=_("this version's lines and discount go on, in place of that tariff's"))

    @model_validator(mode="after")
    def _leaves_a_season(self) -> Self:
        if len(set(self.months)) != len(self.months) or len(self.months) == MONTHS_IN_YEAR:
            raise Invalid(_("List each month once, and leave at least one month to this tariff."))
        return self


class BasicPart(Cited):
    quantity: Quantity = Field(title=_("contract quantity"))
    price: Figure = Field(title=_("price (yen/m³)"))


class SubsidyRule(Labelled):
    IN_UNIT_PRICE = "in_unit_price", _("Inside the unit price, so before discounts and added tax")
    AFTER = "after", _("Off the bill, after discounts and added tax")
    NONE = "none", _("The tariff takes no subsidy")


class Pricing(Record):
    tenths: bool = Field(False, title=_("meters are read to 0.1 m³"))
    blocks: bool = Field(False, title=_("each block of usage has its own row's price"))
    table_key: TableKey = Field(TableKey.USAGE, title=_("the row is chosen by"))
    no_bill_at_zero_usage: bool = Field(False, title=_("no bill when no gas is used"))
    adjusted: bool = Field(True, title=_("takes a fuel-cost adjustment"))
    adjustment_series: str = Field("", max_length=30, title=_("series of adjustments, if not the supplier's usual one"))
    subsidy: SubsidyRule | None = Field(None, title=_("subsidy"))
    subsidy_series: str = Field("", max_length=30, title=_("series of subsidies, if not the national one"))
    per_meter: bool = Field(False, title=_("the fixed basic charge is per meter"))
    before_tax: bool = Field(False, title=_("prices are before tax, which is added to the bill"))
    unit_price_places: Places = Field(2, title=_("decimals of an adjusted unit price (2 to 4)"))
    floor_unit_price_to: Places | None = Field(None, title=_("the adjusted unit price is then floored to (decimals)"))
    block_rounding: YenRounding | None = Field(None, title=_("rounding of each block"))
    adjustment_rounding: YenRounding | None = Field(
        None, title=_("rounding of the adjustment, as an amount of its own")
    )
    volume_rounding: YenRounding | None = Field(None, title=_("rounding of the volume charge"))
    total_rounding: YenRounding = Field(YenRounding.CUT, title=_("rounding of the sum"))
    tax_rounding: YenRounding = Field(YenRounding.CUT, title=_("rounding of added tax"))
    subsidy_limit: Whole = Field(10_000_000, title=_("no subsidy from this annual contract volume (m³)"))
    table_clause: str = Field("", title=_("clause on the choice of table"))
    basic_clause: str = Field("", title=_("clause on the basic charge"))
    adjustment_clause: str = Field("", title=_("clause on the adjusted unit price"))
    volume_clause: str = Field("", title=_("clause on the volume charge"))
    total_clause: str = Field("", title=_("clause on the early price"))
    tax_clause: str = Field("", title=_("clause on the included tax"))


class FuelFormula(Cited):
    base: Whole = Field(title=_("base average fuel price (yen/t)"))
    coefficient: Figure = Field(title=_("yen/m³ for each 100 yen/t, before tax"))
    lng_weight: Figure = Field(title=_("weight of LNG"))
    lpg_weight: Figure = Field(title=_("weight of LPG"))
    cap: Whole | None = Field(None, title=_("cap on the average fuel price (yen/t)"))


class FuelIndex(Record):
    """A price besides LNG and LPG in the formula's average, such as propane's or the Saudi CP."""

    code: str = Field(min_length=1, max_length=30, title=_("code of the index"))
    weight: Figure = Field(title=_("weight"))


class Proration(Record):
    clause: str = Field(RETAIL_TERMS, title=_("clause"))
    short_days: Days = Field(24, title=_("prorate up to this many days"))
    short_days_moving: Days = Field(29, title=_("the same at a move-in or move-out"))
    long_days: Days = Field(36, title=_("prorate from this many days"))
    month_days: Count = Field(30, title=_("days in a standard month"))
    basic_rounding: YenRounding | None = Field(
        None, title=_("rounding of a part of the basic charge, if not to 0.01 yen")
    )
    scale_blocks: bool = Field(True, title=_("the bounds of blocks are scaled by days too"))
    full_basic_on_closing: bool = Field(False, title=_("full basic charge at an ending or suspension"))
    closing_clause: str = Field("", title=_("clause on that full basic charge"))


class CurtailmentRule(Cited):
    quantity: Quantity = Field(title=_("quantity that the fixed charge's discount is measured against"))


class Payment(Cited):
    early_days: Days = Field(title=_("days of the early period"))
    grace_days: Days = Field(0, title=_("days of grace"))
    late_percent: Figure = Field(Decimal(3), title=_("late price surcharge (%)"))
    daily_interest_percent: DailyPercent | None = Field(None, title=_("late interest (% a day)"))
    own_delay_is_early: bool = Field(False, title=_("a debit or card payment delayed by the supplier is early"))

    @model_validator(mode="after")
    def _interest_or_surcharge(self) -> Self:
        if self.daily_interest_percent and self.late_percent:
            raise Invalid(_("Late interest takes the place of the late price, so set the surcharge to 0%."))
        return self


class RevisionRule(Labelled):
    LAST_DAY = "last_day", _("The version in force on the last day prices the whole period")
    SPLIT = "split", _("Usage and basic charge are split by days")
    FIRST_BILL_OLD = "first_bill_old", _("A continuing customer's first bill stays on the old version")


class SplitUsage(Labelled):
    OLD_CUT = "old_cut", _("The old part is cut, and the new part gets the rest")
    NEW_CUT = "new_cut", _("The new part is cut, and the old part gets the rest")
    HALF_UP = "half_up", _("The old part is rounded half up, and the new part gets the rest")


class SplitBasic(Labelled):
    BY_DAYS = "by_days", _("Each version's, by days")
    NEW = "new", _("One basic charge, the new version's")
    OLD = "old", _("One basic charge, the old version's")


class Revision(Cited):
    rule: RevisionRule = Field(RevisionRule.LAST_DAY, title=_("a period that this version starts in"))
    window_until: Day | None = Field(None, title=_("last reading day for a first bill on the old version"))
    split_usage: SplitUsage = Field(SplitUsage.OLD_CUT, title=_("usage of a split period"))
    split_basic: SplitBasic = Field(SplitBasic.BY_DAYS, title=_("basic charge of a split period"))

    @model_validator(mode="after")
    def _window_goes_with_its_rule(self) -> Self:
        if (self.rule is RevisionRule.FIRST_BILL_OLD) != (self.window_until is not None):
            raise Invalid(_("Give a last reading day if, and only if, the first bill stays on the old version."))
        return self
