"""Forecasts a running contract's year-end compensation, by applying the settlement's formulas to assumed months."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from itertools import takewhile

from django.db.models import QuerySet

from billing.charges.compensation.facts import ContractFacts, load_facts
from billing.charges.compensation.proposing import with_compensation
from billing.charges.gas.general import under_general_tariff
from billing.charges.gas.pricing import contract_month
from contracts.models import Contract
from contracts.years import Year
from office.batches import batched
from office.db import in_lists
from tariffs.engine.bill import price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.dues import Due
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.exact import CUT_TO_M3
from tariffs.engine.fuel import Fuel
from tariffs.engine.periods import Month
from tariffs.engine.quantities import Quantities
from tariffs.engine.shortfall import YearEnd, settle_year
from tariffs.engine.year_inputs import MonthFacts, YearInputs
from tariffs.pricebook import PriceBook


@dataclass
class Forecast:
    """Future months are assumed to reach the same share of their contract volume as those billed so far."""

    contract: Contract
    year: Year
    volumes: dict[int, int]
    billed: list[MonthFacts]
    assumed: list[MonthFacts] = field(default_factory=list)
    pace: Fraction = Fraction(1)
    year_end: YearEnd | None = None
    # False if the general tariff is missing, so that the amounts could not be capped by it.
    limited: bool = True

    @property
    def dues(self) -> list[Due]:
        return self.year_end.shortfalls if self.year_end else []

    @property
    def payable(self) -> int:
        return sum(due.payable for due in self.dues)

    @property
    def actual(self) -> int:
        return sum(each.usage for each in self.billed)

    @property
    def expected(self) -> int:
        return self.actual + sum(each.usage for each in self.assumed)

    @property
    def further_volume(self) -> int:
        """The extra usage, beyond the forecast, needed to owe nothing. For the load factor, it is off-peak."""
        return max(self.year_end.missing_volumes.values(), default=0) if self.year_end else 0


def forecast(facts: ContractFacts, today: date) -> Forecast | None:
    """None if the tariff has no shortfalls. Raises CannotPrice if the contract's quantities are missing."""
    contract, read = facts.contract, [each.period.month for each in facts.billing_data.timeline.all_periods]
    definition = facts.book.nearest_definition(contract.tariff_id, today)
    if not (definition and definition.shortfalls) or contract.end_date:
        return None
    unread = read[-1] + 1 if read else Month.of(contract.start_date)
    # While supply is suspended, months pass without readings.
    year = facts.year(unread if facts.billing_data.timeline.open_from else max(unread, Month.of(today)))
    if year.changed_by:
        return None
    quantities = facts.quantities(year, year.last)
    result = Forecast(contract, year, quantities.volumes, [])
    for general in (True, False):
        try:
            result.billed = list(_billed(facts, year, today, general))
            _project(result, facts, quantities, general)
            break
        except CannotPrice as error:
            if error.cause is not Cause.GENERAL_TARIFF or not general:
                raise
    return result


def _billed(facts: ContractFacts, year: Year, today: date, general: bool) -> Iterator[MonthFacts]:
    for month in takewhile(lambda each: facts.is_over(each, today), year.months):
        try:
            known = facts.month_facts(month, general=general)
        except CannotPrice as error:
            if error.cause is not Cause.MONTH:
                raise
            return
        yield known.model_copy(update={"max_hourly": known.max_hourly or 0, "daytime": known.daytime or 0})


def pace_of(billed: Sequence[MonthFacts], volumes: Mapping[int, int]) -> Fraction:
    """Actual usage in the billed months, as a fraction of their contract volume."""
    planned = sum(volumes[each.month.month] for each in billed)
    return Fraction(sum(each.usage for each in billed), planned) if planned else Fraction(1)


def assume_month(
    facts: ContractFacts, month: Month, pace: Fraction, quantities: Quantities, fuel: Fuel, general_as_in: Month | None
) -> MonthFacts:
    """A future month has no prices yet, so it borrows `fuel`, and the general tariff of the month `general_as_in`."""
    book, contract = facts.book, facts.contract
    usage = int(CUT_TO_M3(quantities.volumes[month.month] * pace))
    billing_data, day = facts.billing_data, month.last_day
    size = sum(meter.size for meter in billing_data.timeline.meters if meter.in_place(day))
    inputs = BillInputs(
        start=month.first_day,
        end=month.last_day,
        usage=usage,
        district=contract.district,
        contract=quantities.model_copy(update={"meter_size": size or None}),
        fuel=fuel,
        options=book.definition_on(contract.tariff_id, day).options_that_matter(billing_data.options_on(day)),
        contract_month=contract_month(billing_data, month),
    )
    bill, general = price_bill(book.versions_of(contract.tariff_id), inputs, ()), None
    if general_as_in:
        then = inputs.model_copy(update={"start": general_as_in.first_day, "end": general_as_in.last_day})
        old = [facts.billed(each).known_fuel for each in facts.periods(general_as_in)[-1:] if each.old_bill]
        with book.with_fuel(old[0] if old else None):
            general = under_general_tariff(then, contract.tariff_id, book).early
    return MonthFacts(
        month=month,
        version=bill.version.id,
        usage=usage,
        fuel=fuel,
        paid=bill.early,
        general=general,
        max_hourly=0,
        daytime=0,
    )


def _project(result: Forecast, facts: ContractFacts, quantities: Quantities, general: bool) -> None:
    if not result.billed:
        return
    book, contract, latest = facts.book, facts.contract, result.billed[-1]
    result.pace = pace_of(result.billed, result.volumes)
    result.assumed = [
        assume_month(facts, month, result.pace, quantities, latest.fuel, latest.month if general else None)
        for month in result.year.months[len(result.billed) :]
    ]
    months = (*result.billed, *result.assumed)
    total = sum(each.general or 0 for each in months) if general else None
    year = YearInputs(district=contract.district, contract=quantities, months=months, general_total=total)
    result.year_end = settle_year(book.versions, year, limited=general)
    rules = book.versions[months[-1].version].definition.shortfalls
    result.limited = general or not any(rule.limit_percent and result.year_end.ceilings[rule.kind] for rule in rules)


def business_contracts(book: PriceBook, today: date) -> QuerySet[Contract]:
    return with_compensation(Contract.objects.running(today, today).filter(end_date__isnull=True), book)


def forecasts(today: date, contract_ids: Sequence[int] | None = None) -> Iterator[Forecast]:
    """Skips contracts whose quantities are missing. Their held settlement charge already reports that."""
    book = PriceBook()
    contracts = business_contracts(book, today)
    if contract_ids is not None:
        contracts = contracts.filter(pk__in=in_lists.keys(contract_ids))
    for some in batched(contracts.select_related("customer", "tariff"), 200):
        for facts in load_facts(some, book):
            try:
                if result := forecast(facts, today):
                    yield result
            except CannotPrice:
                continue
