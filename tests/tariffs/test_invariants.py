"""What holds for every input."""

import dataclasses
import decimal
import json
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import holidays
from hypothesis import assume, given
from hypothesis import strategies as st
from pydantic import BaseModel

from tariffs.days_off import DaysOff
from tariffs.engine.bill import price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Version
from tariffs.engine.ending import settle_ending
from tariffs.engine.fuel import adjust
from tariffs.engine.monthly_rules import FuelFormula, Revision
from tariffs.engine.shortfall import settle_year
from tariffs.engine.usage import advance, true_up
from tariffs.engine.working import Working
from tariffs.engine.year_inputs import EndingInputs, YearInputs
from tests.tariffs.strategies import bills, contracts, seeded, years

PUBLIC_HOLIDAYS = holidays.country_holidays("JP")


def price(version, inputs, **changes):
    return price_bill([version], inputs.model_copy(update=changes), DaysOff())


def leaves(value):
    if dataclasses.is_dataclass(value) or isinstance(value, BaseModel):
        names = type(value).model_fields if isinstance(value, BaseModel) else value.__dataclass_fields__
        value = [getattr(value, name) for name in names]
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [leaf for each in value for leaf in leaves(each)]
    return [value]


@seeded
@given(bills())
def test_lines_add_up_to_the_early_price(case):
    bill = price(*case)

    assert sum(line.amount for line in bill.lines) == bill.early >= 0


@seeded
@given(bills())
def test_the_customer_keeps_the_fraction_of_a_yen_in_the_surcharge_and_the_tax(case):
    bill = price(*case)
    surcharge = bill.late - bill.early

    assert 0 <= bill.early * Fraction(3, 100) - surcharge < 1
    for total, tax in ((bill.early, bill.early_tax), (bill.late, bill.late_tax)):
        # The tax is at most a tenth of the rest, and one more yen would be too much.
        assert 10 * tax <= total - tax
        assert 10 * (tax + 1) > total - (tax + 1)


@seeded
@given(bills())
def test_a_bill_holds_no_float_and_every_step_can_be_shown(case):
    bill = price(*case)

    kinds = set(map(type, leaves(bill)))
    assert Decimal in kinds
    assert float not in kinds
    for step in bill.steps:
        assert step.describe()["value"]


@seeded
@given(bills())
def test_each_rounding_gives_what_the_decimal_module_gives(case):
    modes = {
        "cut": decimal.ROUND_DOWN,
        "floor": decimal.ROUND_FLOOR,
        "ceiling": decimal.ROUND_CEILING,
        "half_up": decimal.ROUND_HALF_UP,
    }
    rounded = [step for step in price(*case).steps if step.rounding]

    assert rounded
    for step in rounded:
        exact, unit = Fraction(step.unrounded), Decimal(10) ** -step.rounding.places
        with decimal.localcontext(prec=60):
            units = Decimal(exact.numerator) / exact.denominator / unit
            assert step.value == units.to_integral_value(modes[step.rounding.direction]) * unit


@seeded
@given(bills())
def test_the_callers_decimal_context_changes_nothing(case):
    expected = price(*case)

    with decimal.localcontext(prec=3, rounding=decimal.ROUND_UP):
        assert price(*case) == expected


@seeded
@given(bills(), st.integers(1, 50))
def test_more_gas_never_costs_less_within_a_table(case, more):
    version, inputs = case
    low, high = price(version, inputs), price(version, inputs, usage=inputs.usage + more)
    assume(low.rates.table == high.rates.table)

    assert low.early <= high.early


@seeded
@given(bills())
def test_subsidy_and_curtailment_never_raise_a_bill(case):
    bill = price(*case)

    assert bill.early <= bill.before_subsidy == price(*case, subsidy=None).early
    assert bill.early <= price(*case, curtailments=()).early
    assert all(0 <= portion.curtailment_discount <= portion.basic for portion in bill.portions)


@seeded
@given(bills())
def test_the_early_period_is_lengthened_only_by_days_when_banks_are_closed(case):
    def is_closed(day):
        return day.weekday() > 4 or day in PUBLIC_HOLIDAYS or f"{day:%m-%d}" in ("12-31", "01-01", "01-02", "01-03")

    version, inputs = case
    last, promised = price(*case).deadlines.early_until, version.definition.payment.early_days
    given_days = (last - inputs.end).days

    assert given_days >= promised
    assert not is_closed(last)
    assert all(is_closed(inputs.end + timedelta(count)) for count in range(promised, given_days))


@seeded
@given(bills(), st.sets(st.integers(0, 69), min_size=1, max_size=3))
def test_splitting_by_days_conserves_days_and_usage(case, offsets):
    version, inputs = case
    assume(inputs.period.days > 1)
    split = version.definition.model_copy(update={"revision": Revision(rule="split")})
    days = sorted({inputs.start + timedelta(1 + offset % (inputs.period.days - 1)) for offset in offsets})
    bill = price_bill([version, *(Version(day.toordinal(), day, split) for day in days)], inputs, DaysOff())

    assert [portion.span.period.start for portion in bill.portions] == [inputs.start, *days]
    assert sum(portion.span.period.days for portion in bill.portions) == inputs.period.days
    assert sum(portion.usage for portion in bill.portions) == inputs.usage
    assert min(portion.usage for portion in bill.portions) >= 0
    assert sum(line.amount for line in bill.lines) == bill.early
    # The prices did not change, so only rounding can differ.
    assert abs(bill.early - price(*case).early) <= 1


@seeded
@given(bills())
def test_stored_inputs_give_the_same_bill(case):
    version, inputs = case
    stored = BillInputs.model_validate(json.loads(json.dumps(inputs.to_json())))

    assert stored == inputs
    assert [step.describe() for step in price(version, stored).steps] == [
        step.describe() for step in price(version, inputs).steps
    ]


def adjustment(above_base, cap=None):
    """Each 100 yen a tonne is worth 0.0891 yen a m³, with tax."""
    formula = FuelFormula(base=80_000, coefficient="0.081", lng_weight=1, lpg_weight=0, cap=cap)
    return adjust(formula, Decimal(80_000 + above_base), Decimal("0.10"), Working()).yen_per_m3


@seeded
@given(st.integers(-80_000, 120_000), st.integers(0, 50_000), st.integers(0, 70_000))
def test_the_adjustment_rises_with_the_fuel_price_up_to_the_cap(above_base, more, room):
    cap = 80_000 + room

    assert adjustment(above_base) <= adjustment(above_base + more)
    assert adjustment(room + more, cap) == adjustment(room)
    assert adjustment(room - more, cap) == adjustment(room - more)


@seeded
@given(st.integers(0, 799), st.integers(0, 99))
def test_the_adjustment_ignores_less_than_100_yen_and_rounds_for_the_customer(hundreds, odd):
    rise, fall = adjustment(hundreds * 100 + odd), adjustment(-hundreds * 100 - odd)

    assert (rise, fall) == (adjustment(hundreds * 100), adjustment(-hundreds * 100))
    assert rise * 100 % 1 == 0
    assert 0 <= hundreds * Decimal("0.0891") - rise < Decimal("0.01")
    # Only a multiple of 10,000 yen leaves nothing to round. Otherwise a fall gives back a sen more than a rise takes.
    assert rise + fall == (Decimal("-0.01") if hundreds % 100 else 0)


@seeded
@given(st.integers(0, 500), st.lists(st.integers(0, 200), max_size=5))
def test_true_up_conserves_the_total(total, estimates):
    shares = true_up(total, estimates)

    assert (sum(shares), len(shares)) == (total, len(estimates) + 1)
    assert min(shares) >= 0
    assert sum(estimates) > total or shares[:-1] == estimates


@seeded
@given(st.integers(0, 9999), st.integers(0, 5000))
def test_a_dial_gives_back_what_passed(previous, passed):
    assert advance("M1", Decimal(previous), Decimal((previous + passed) % 10_000), 4) == passed


@seeded
@given(years())
def test_a_year_never_charges_above_its_ceilings_or_below_nothing(case):
    version, inputs = case
    stored = YearInputs.model_validate(json.loads(json.dumps(inputs.to_json())))
    year = settle_year({version.id: version}, stored)
    dues, rules = [*year.excesses, *year.shortfalls], version.definition.shortfalls

    assert stored == inputs
    assert float not in map(type, leaves(year))
    assert min(year.unit_prices) <= year.average_price <= max(year.unit_prices)
    assert all(0 < due.amount <= due.payable for due in dues)
    for kind, ceiling in year.ceilings.items():
        assert 0 <= sum(due.amount for due in dues if due.kind == kind) <= ceiling
    assert len({due.kind for due in dues} & {rule.kind for rule in rules if rule.overlaps}) <= 1
    for rule in rules:
        if rule.limit_percent and year.ceilings[rule.kind]:
            whole_cost = sum(month.paid for month in inputs.months) + year.ceilings[rule.kind]
            assert whole_cost <= inputs.general_total * Fraction(103, 100)


@seeded
@given(years(), st.integers(0, 12), st.booleans(), st.none() | contracts())
def test_an_ending_charges_only_at_fault_and_refunds_only_what_was_charged(case, elapsed, at_fault, successor):
    version, inputs = case
    months, versions = inputs.months[:elapsed], {version.id: version}
    last = inputs.months[max(elapsed - 1, 0)]
    ending = EndingInputs(contract=inputs.contract, months=months, last=last, at_fault=at_fault, successor=successor)
    dues = settle_ending(versions, ending).dues
    charged = [due for due in settle_year(versions, inputs).excesses if due.month <= last.month]

    assert all((due.amount > 0) == (due.kind == "termination") == at_fault for due in dues)
    assert -sum(due.amount for due in dues) <= sum(due.amount for due in charged)


@seeded
@given(bills(), st.integers(1, 28))
def test_a_period_s_dates_change_the_amounts_only_through_its_length_and_month(case, last_day):
    """Drafting relies on this, to share amounts between rounds that are read on different days."""
    version, inputs = case
    end = inputs.end.replace(day=last_day)
    start = end - (inputs.end - inputs.start)
    assume(start >= version.effective_from)
    bill, moved = price(version, inputs), price(version, inputs, start=start, end=end)

    assert (moved.early, moved.early_tax, moved.late) == (bill.early, bill.early_tax, bill.late)
    assert moved.rates == bill.rates
