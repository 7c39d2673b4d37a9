"""The parts of a tariff version that price a month. Titles label the version's form."""

from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator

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
    up_to: Whole | None = Field(None, title=_("up to and including (m³)"))
    basic: Figure = Field(title=_("fixed basic charge (yen)"))
    unit_price: Figure = Field(title=_("base unit price (yen/m³)"))


class Discount(Scoped):
    """Comes off the fixed basic charge, the base unit price and the adjustment, each on its own."""

    percent: Percent = Field(title=_("discount (%)"))


class YenRounding(Labelled):
    CUT = "cut", _("cut to 1 yen")
    UP = "up", _("rounded up to 1 yen")
    HALF_UP = "half_up", _("rounded half up to 1 yen")


class BillDiscount(Cited):
    """Comes off the basic and volume charges together, before any added tax and any subsidy."""

    name: str = Field("", title=_("name on the invoice"))
    percent: Percent = Field(title=_("discount (%)"))
    rounding: YenRounding = Field(title=_("rounding of the discount"))
    cap: Whole | None = Field(None, title=_("at most (yen a bill)"))
    none_at_zero_usage: bool = Field(True, title=_("no discount when no gas is used"))


class Fallback(Cited):
    months: tuple[MonthNumber, ...] = Field(min_length=1, title=_("usage months that the general tariff prices"))

    @model_validator(mode="after")
    def _leaves_a_season(self) -> Self:
        if len(set(self.months)) != len(self.months) or len(self.months) == MONTHS_IN_YEAR:
            raise Invalid(_("List each month once, and leave at least one month to this tariff."))
        return self


class BasicPart(Cited):
    quantity: Quantity = Field(title=_("contract quantity"))
    price: Figure = Field(title=_("price (yen/m³)"))


class Pricing(Record):
    per_meter: bool = Field(False, title=_("the fixed basic charge is per meter"))
    before_tax: bool = Field(False, title=_("prices are before tax, which is added to the bill"))
    unit_price_places: Places = Field(2, title=_("decimals of an adjusted unit price (2 to 4)"))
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


class Proration(Record):
    clause: str = Field(RETAIL_TERMS, title=_("clause"))
    short_days: Days = Field(24, title=_("prorate up to this many days"))
    short_days_moving: Days = Field(29, title=_("the same at a move-in or move-out"))
    long_days: Days = Field(36, title=_("prorate from this many days"))
    month_days: Count = Field(30, title=_("days in a standard month"))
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


class Revision(Cited):
    rule: RevisionRule = Field(RevisionRule.LAST_DAY, title=_("a period that this version starts in"))
    window_until: Day | None = Field(None, title=_("last reading day for a first bill on the old version"))

    @model_validator(mode="after")
    def _window_goes_with_its_rule(self) -> Self:
        if (self.rule is RevisionRule.FIRST_BILL_OLD) != (self.window_until is not None):
            raise Invalid(_("Give a last reading day if, and only if, the first bill stays on the old version."))
        return self
