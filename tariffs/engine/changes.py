"""Why one bill differs from another.

The earlier bill is priced again and again, each time with one more input taken from the later bill. Each difference in
yen goes to that input, so the parts add up exactly. The order matters where inputs multiply: a change of usage is
priced at the earlier prices, and a change of price on the later usage.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import combinations
from typing import Any, NamedTuple

from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition, Version
from tariffs.engine.errors import CannotPrice
from tariffs.engine.monthly_rules import Table
from tariffs.engine.schema import Labelled
from tariffs.engine.text import translatable as _


class Factor(Labelled):
    """In the order in which they are changed."""

    USAGE = "usage", _("Usage")
    DAYS = "days", _("Days in the period")
    SEASON = "season", _("Season or rate table")
    FUEL = "fuel", _("Fuel-cost adjustment")
    SUBSIDY = "subsidy", _("Government subsidy")
    CONTRACT = "contract", _("Contract quantities or meters")
    OPTIONS = "options", _("Options or payment method")
    FIRST_MONTHS = "first_months", _("Terms for a contract's first months")
    CURTAILMENT = "curtailment", _("Curtailment discount")
    REVISION = "revision", _("Revision of the tariff")
    TARIFF = "tariff", _("Change of tariff")
    RULES = "rules", _("Edition of the billing rules")


# The inputs that each factor changes. The rest go with the versions.
INPUTS = {
    Factor.USAGE: ("usage",),
    Factor.DAYS: ("opening", "closing", "closed_by_supplier", "lengthened_by_supplier"),
    Factor.SEASON: ("end",),
    Factor.FUEL: ("fuel",),
    Factor.SUBSIDY: ("subsidy",),
    Factor.CONTRACT: ("contract",),
    Factor.OPTIONS: ("options",),
    Factor.FIRST_MONTHS: ("contract_month",),
    Factor.CURTAILMENT: ("curtailments",),
    Factor.RULES: ("edition",),
}
WITH_VERSIONS = ("district", "out_of_season")


class Priced(NamedTuple):
    inputs: BillInputs
    bill: Bill


class _Terms(NamedTuple):
    """A version that priced some of a bill, free of the calendar."""

    definition: Definition
    row: Table
    # From its first day in the period to the period's last.
    before_end: timedelta

    def keeping_row(self) -> Definition:
        """With no other row to choose, so that reaching another one counts apart from the usage that led there."""
        if self.definition.pricing.blocks:
            return self.definition
        of_lines = [each for each in self.definition.tables if each.line]
        return self.definition.model_copy(update={"tables": (self.row.model_copy(update={"up_to": None}), *of_lines)})


@dataclass(frozen=True)
class _Blend:
    """A bill's inputs, some of which may be another's."""

    inputs: BillInputs
    length: timedelta
    terms: tuple[_Terms, ...]
    keeps_rows: bool = True

    @classmethod
    def of(cls, priced: Priced) -> "_Blend":
        inputs = priced.inputs
        terms = (
            _Terms(each.span.version.definition, each.rates.table, inputs.end - each.span.period.start)
            for each in priced.bill.portions
        )
        return cls(inputs, inputs.end - inputs.start, tuple(terms))

    def taking(self, factors: Sequence[Factor], other: "_Blend", with_versions: Factor) -> "_Blend":
        names = [name for factor in factors for name in INPUTS.get(factor, ())]
        changed: dict[str, Any] = {"length": other.length} if Factor.DAYS in factors else {}
        if Factor.SEASON in factors or with_versions in factors:
            changed["keeps_rows"] = False
        if with_versions in factors:
            names += WITH_VERSIONS
            changed["terms"] = other.terms
        inputs = self.inputs.model_copy(update={name: getattr(other.inputs, name) for name in names})
        return replace(self, inputs=inputs, **changed)

    def price(self) -> int:
        end = self.inputs.end
        versions = [
            Version(
                index,
                end - each.before_end if index else date.min,
                each.keeping_row() if self.keeps_rows else each.definition,
            )
            for index, each in enumerate(self.terms)
        ]
        inputs = self.inputs.model_copy(update={"start": end - self.length})
        return price_bill(versions, inputs, (), payable_only=True).early


def split_change(earlier: Priced, later: Priced, *, same_tariff: bool = True) -> dict[tuple[Factor, ...], int]:
    """The yen that each factor adds. Factors share a key only if none of them can be priced without the others."""
    with_versions = Factor.REVISION if same_tariff else Factor.TARIFF
    if same_tariff and bool(earlier.inputs.out_of_season) != bool(later.inputs.out_of_season):
        with_versions = Factor.SEASON  # which hands the bill to the general tariff, or takes it back
    waiting = [each for each in Factor if each in INPUTS or each is with_versions]
    blend, goal, amount = _Blend.of(earlier), _Blend.of(later), earlier.bill.early
    parts = {}
    while waiting:
        factors, blend, priced = _next_step(blend, goal, waiting, with_versions)
        parts[factors], amount = priced - amount, priced
        waiting = [each for each in waiting if each not in factors]
    return parts


def _next_step(
    blend: _Blend, goal: _Blend, waiting: Sequence[Factor], with_versions: Factor
) -> tuple[tuple[Factor, ...], _Blend, int]:
    """The first factor that can be priced, or else the fewest together: an option may need the revision that has it."""
    for count in range(1, len(waiting)):
        for factors in combinations(waiting, count):
            with suppress(CannotPrice):
                tried = blend.taking(factors, goal, with_versions)
                return factors, tried, tried.price()
    last = blend.taking(waiting, goal, with_versions)
    return tuple(waiting), last, last.price()


def split_usage_and_days(later: Priced, usage: int | Decimal, days: int | None) -> dict[tuple[Factor, ...], int]:
    """For an earlier bill whose prices are not known: what usage and days alone account for, at the later prices.

    Empty if the later tariff cannot price that usage.
    """
    blend = replace(_Blend.of(later), keeps_rows=False)
    at_days = replace(blend, length=timedelta(days - 1)) if days else blend
    at_usage = replace(at_days, inputs=later.inputs.model_copy(update={"usage": usage}))
    try:
        first, second = at_usage.price(), at_days.price()
    except CannotPrice:
        return {}
    return {(Factor.USAGE,): second - first} | ({(Factor.DAYS,): later.bill.early - second} if days else {})
