"""The lines that follow a bill's basic and volume charges, the options that switch them on, and worked examples."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from tariffs.engine.monthly_rules import Cited, Scoped, TableKey, YenRounding
from tariffs.engine.schema import Count, Day, Figure, Invalid, Labelled, MonthNumber, Record, Signed, Usage, Whole
from tariffs.engine.text import Message
from tariffs.engine.text import translatable as _

Code = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]*$", max_length=30)]
# The lines that every bill takes from its version's rate tables.
BASIC, VOLUME, ADJUSTMENT, SUBSIDY = TABLE_LINES = ("basic", "volume", "adjustment", "subsidy")
# Every tariff has these options. They follow from how the contract is paid.
PAYMENT_METHODS = ("debit", "transfer", "slip", "card")


class Option(Cited):
    code: Code = Field(title=_("code"))
    name: str = Field(min_length=1, title=_("name"))
    group: str = Field("", title=_("group of which only one may be chosen"))
    months: Count | None = Field(None, title=_("ends by itself after (months)"))


class LineKind(Labelled):
    FIXED = "fixed", _("A fixed amount")
    PER_UNIT = "per_unit", _("A price × a quantity")
    TABLE = "table", _("A table of its own")
    PERCENT = "percent", _("A percentage of earlier lines")


class Effect(Labelled):
    ADD = "add", _("Added to the bill")
    DEDUCT = "deduct", _("Taken off the bill")
    SHOW = "show", _("Shown, but not added")


class Unit(Labelled):
    USAGE = "usage", _("usage")
    METERS = "meters", _("number of meters")
    METER_SIZE = "meter_size", _("meter size")
    MAX_HOURLY = "max_hourly", _("contract hourly maximum")
    CAPACITY = "capacity", _("contract capacity")
    DAYTIME = "daytime", _("contract daytime volume")


class LineRule(Scoped):
    """Figures are never negative: `effect` gives the sign."""

    kind: LineKind = Field(title=_("kind"))
    code: Code = Field(title=_("code"))
    name: str = Field(min_length=1, title=_("name on the invoice"))
    effect: Effect = Field(title=_("effect"))

    price: Figure | None = Field(None, title=_("amount or price (yen)"))
    per: Unit | None = Field(None, title=_("for each unit of"))
    table_key: TableKey = Field(TableKey.USAGE, title=_("the row is chosen by"))
    blocks: bool = Field(False, title=_("each block of usage has its own row's price"))
    percent: Figure | None = Field(None, le=100, title=_("percentage"))
    of: tuple[Code, ...] = Field((), title=_("of these lines (blank for all before it)"))
    of_cut_sum: bool = Field(True, title=_("their sum is first cut to 1 yen"))

    prorated: bool = Field(False, title=_("prorated with the basic charge"))
    rounding: YenRounding | None = Field(None, title=_("rounding"))
    cap: Whole | None = Field(None, title=_("at most (yen a bill)"))
    cap_with: tuple[Code, ...] = Field((), title=_("earlier lines that count towards that cap"))
    after_tax: bool = Field(False, title=_("it includes tax, and comes after the tax is added"))

    options: tuple[Code, ...] = Field((), title=_("only with all these options"))
    without_options: tuple[Code, ...] = Field((), title=_("only with none of these options"))
    months: tuple[MonthNumber, ...] = Field((), title=_("only in these usage months"))
    rows: tuple[str, ...] = Field((), title=_("only with these rate tables"))
    first_months: Count | None = Field(None, title=_("only in the contract's first (months)"))
    none_at_zero_usage: bool = Field(False, title=_("only when gas is used"))

    @model_validator(mode="after")
    def _has_what_its_kind_needs(self) -> Self:
        for name, kinds in ENTRIES_OF_KINDS.items():
            field = type(self).model_fields[name]
            label, given = Message(field.title or name), getattr(self, name) != field.default
            if given and self.kind not in kinds:
                raise Invalid(_("A line of this kind has no “{entry}” ({name})."), entry=label, name=name)
            if not given and self.kind in kinds and name in ("price", "per", "percent"):
                raise Invalid(_("A line of this kind needs “{entry}” ({name})."), entry=label, name=name)
        if self.cap_with and self.cap is None:
            raise Invalid(_("Lines can count towards a cap only if there is one."))
        if self.prorated and self.per is Unit.USAGE:
            raise Invalid(_("A price for each m³ used is not prorated."))
        if set(self.options) & set(self.without_options) or len(set(self.options) & set(PAYMENT_METHODS)) > 1:
            raise Invalid(_("No contract can have these options, so the line would never apply."))
        return self


ENTRIES_OF_KINDS = {
    "price": (LineKind.FIXED, LineKind.PER_UNIT),
    "per": (LineKind.PER_UNIT,),
    "table_key": (LineKind.TABLE,),
    "blocks": (LineKind.TABLE,),
    "percent": (LineKind.PERCENT,),
    "of": (LineKind.PERCENT,),
    "of_cut_sum": (LineKind.PERCENT,),
    "prorated": (LineKind.FIXED, LineKind.PER_UNIT, LineKind.TABLE),
}


class Example(Record):
    """A bill that the supplier has published. It is for a regular month unless `start` is given."""

    name: str = Field("", title=_("name"))
    end: Day = Field(title=_("reading day"))
    usage: Usage = Field(title=_("usage (m³)"))
    early: Whole = Field(title=_("early price (yen)"))
    adjustment: Signed | None = Field(None, title=_("adjustment (yen/m³, tax included)"))
    adjustment_before_tax: Signed | None = Field(None, title=_("adjustment (yen/m³, before tax)"))
    subsidy: Figure | None = Field(None, title=_("subsidy (yen/m³)"))
    options: tuple[Code, ...] = Field((), title=_("options"))
    district: str = Field("", title=_("district"))
    start: Day | None = Field(None, title=_("first day of the period"))
    contract_month: Count | None = Field(None, title=_("month of the contract (1 for its first)"))
    meter_size: Figure | None = Field(None, title=_("meter size"))
    max_hourly: Whole | None = Field(None, title=_("contract hourly maximum"))
    capacity: Whole | None = Field(None, title=_("contract capacity"))
    daytime: Whole | None = Field(None, title=_("contract daytime volume"))
    monthly_volume: Whole | None = Field(None, title=_("monthly contract volume"))

    @model_validator(mode="after")
    def _one_adjustment(self) -> Self:
        if self.adjustment is not None and self.adjustment_before_tax is not None:
            raise Invalid(_("Give the adjustment with tax or before tax, not both."))
        return self
