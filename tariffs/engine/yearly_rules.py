"""The parts of a tariff version that govern a contract's year: who may have it, and what is owed at its end."""

from decimal import Decimal
from typing import Self

from pydantic import Field, model_validator

from tariffs.engine.monthly_rules import Cited
from tariffs.engine.quantities import Quantity
from tariffs.engine.schema import Count, Figure, Invalid, Labelled, MonthNumber, Record
from tariffs.engine.text import translatable as _


class Term(Record):
    """The notice, reapplication, switching and arrears rules apply only if their clause is filled in.

    The other clauses are for reference.
    """

    peak_months: tuple[MonthNumber, ...] = Field((), title=_("peak season"))
    reading_day: Count | None = Field(None, le=31, title=_("regular reading day"))
    renewal_clause: str = Field("", title=_("clause on renewal"))
    start_clause: str = Field("", title=_("clause that starts a contract after the next regular reading"))
    notice_clause: str = Field("", title=_("clause that ends a contract on the day of notice"))
    capacity_clause: str = Field("", title=_("clause on the contract capacity"))
    reapplication_clause: str = Field("", title=_("clause against applying again within a year"))
    reapplication_covers_other_tariffs: bool = Field(False, title=_("that clause covers other optional tariffs too"))
    switching_clause: str = Field("", title=_("clause against switching in mid-term"))
    arrears_clause: str = Field("", title=_("clause against applicants in arrears"))
    succession_clause: str = Field("", title=_("clause on succession"))
    inspection_clause: str = Field("", title=_("clause on inspection and removal of equipment"))


class ConditionKind(Labelled):
    DISTRICT = "district", _("District")
    EQUIPMENT = "equipment", _("Equipment and use")
    CURTAILMENT = "curtailment", _("Consent to curtailment")
    METER_CAPACITY = "meter_capacity", _("Meter capacity")
    RATED_OUTPUT = "rated_output", _("Rated output")
    MAX_HOURLY = "max_hourly", _("Contract hourly maximum")
    ANNUAL_VOLUME = "annual_volume", _("Annual contract volume")
    MONTHLY_AVERAGE = "monthly_average", _("Monthly average")
    MULTIPLE = "multiple", _("Annual volume as a multiple")
    TAKE_OR_PAY = "take_or_pay", _("Take-or-pay volume")
    LOAD_FACTOR = "load_factor", _("Load factor")


def _check_threshold(kind: Labelled, needed: bool, threshold: Decimal | None, quantity: Quantity | None) -> None:
    if needed and threshold is None:
        raise Invalid(_("{kind} needs a threshold."), kind=kind.value)
    if kind.value == "multiple" and quantity is None:
        raise Invalid(_("A multiple needs the contract quantity that it multiplies."))


class Condition(Cited):
    kind: ConditionKind = Field(title=_("condition"))
    threshold: Figure | None = Field(None, title=_("threshold"))
    quantity: Quantity | None = Field(None, title=_("contract quantity"))
    description: str = Field("", title=_("description"))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        yes_or_no = (ConditionKind.DISTRICT, ConditionKind.EQUIPMENT, ConditionKind.CURTAILMENT)
        _check_threshold(self.kind, self.kind not in yes_or_no, self.threshold, self.quantity)
        return self


class TaxTreatment(Labelled):
    INCLUDED = "included", _("Tax is included")
    ADDED = "added", _("Tax is added")
    OUTSIDE = "outside", _("Outside the tax")


class Chargeable(Cited):
    tax: TaxTreatment = Field(TaxTreatment.INCLUDED, title=_("tax"))


class ShortfallKind(Labelled):
    MULTIPLE = "multiple", _("Shortfall of the multiple")
    LOAD_FACTOR = "load_factor", _("Shortfall of the load factor")
    TAKE_OR_PAY = "take_or_pay", _("Shortfall of take-or-pay")


class ShortfallRule(Chargeable):
    kind: ShortfallKind = Field(title=_("kind"))
    threshold: Figure | None = Field(None, title=_("threshold"))
    quantity: Quantity | None = Field(None, title=_("contract quantity"))
    multiplier: Figure = Field(Decimal(1), title=_("multiplier"))
    at_least_take_or_pay: bool = Field(False, title=_("take-or-pay volume replaces a lower actual volume"))
    limit_percent: Figure | None = Field(None, title=_("limit (% of the general tariff)"))
    overlaps: bool = Field(False, title=_("only the highest of those ticked is due"))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        _check_threshold(self.kind, self.kind is not ShortfallKind.TAKE_OR_PAY, self.threshold, self.quantity)
        return self


class ExcessKind(Labelled):
    MAX_HOURLY = "max_hourly", _("Excess over the hourly maximum")
    DAYTIME = "daytime", _("Excess over the daytime volume")


class ExcessRule(Chargeable):
    kind: ExcessKind = Field(title=_("kind"))
    tolerance_percent: Figure = Field(title=_("tolerated (% of the contract)"))
    multiplier: Figure = Field(title=_("multiplier"))
    overlaps: bool = Field(False, title=_("only the highest of those ticked is due"))
    refund_clause: str = Field("", title=_("clause on the refund"))

    @property
    def quantity(self) -> Quantity:
        return Quantity(self.kind.value)


class TerminationFormula(Labelled):
    BASIC = "basic", _("The basic charge of the remaining months")
    TAKE_OR_PAY = "take_or_pay", _("The take-or-pay volume not taken, at the last month's unit price")


class SuccessorTest(Labelled):
    CHANGED = "changed", _("A contract quantity changed")
    FELL = "fell", _("A contract quantity fell")


class TerminationRule(Chargeable):
    formula: TerminationFormula = Field(TerminationFormula.BASIC, title=_("formula"))
    successor_test: SuccessorTest = Field(SuccessorTest.FELL, title=_("with a successor, due only if"))
    successor_clause: str = Field("", title=_("clause with a successor"))
    successor_tax: TaxTreatment = Field(TaxTreatment.INCLUDED, title=_("tax with a successor"))
