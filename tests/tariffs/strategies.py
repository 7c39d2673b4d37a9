"""Inputs that every shipped tariff can price."""

from datetime import date, timedelta
from decimal import Decimal

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.periods import Month
from tariffs.engine.year_inputs import YearInputs
from tests.tariffs.sample_tariffs import SHIPPED

seeded = settings(max_examples=60, derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)


def sen(low, high):
    return st.integers(low * 100, high * 100).map(lambda units: Decimal(units).scaleb(-2))


usages = st.integers(0, 600) | st.integers(0, 200_000)
fuels = st.fixed_dictionaries({"adjustment": sen(-30, 80)})
curtailments = st.fixed_dictionaries({"hours": sen(0, 900), "average": sen(0, 500)})


@st.composite
def contracts(draw):
    monthly = draw(st.lists(st.integers(1, 20_000), min_size=12, max_size=12))
    return {
        "meters": draw(st.integers(1, 3)),
        "max_hourly": draw(st.integers(0, 300)),
        "capacity": draw(st.integers(0, 300)),
        "daytime": draw(st.integers(0, monthly[0])),
        "take_or_pay": draw(st.integers(0, sum(monthly))),
        "monthly": monthly,
    }


@st.composite
def bills(draw):
    """A version, and a period to price with it."""
    version = draw(st.sampled_from(list(SHIPPED.values())))
    start = draw(st.dates(date(2021, 1, 1), date(2030, 12, 31)))
    return version, BillInputs(
        start=start,
        end=start + timedelta(draw(st.integers(27, 33) | st.integers(0, 70))),
        usage=draw(usages),
        district=draw(st.sampled_from([district.code for district in version.definition.districts] or [""])),
        contract=draw(contracts()),
        fuel=draw(fuels),
        subsidy=draw(st.none() | sen(0, 20)),
        curtailments=draw(st.lists(curtailments, max_size=2)),
        opening=draw(st.booleans()),
        closing=draw(st.booleans()),
    )


@st.composite
def years(draw):
    """A version that has compensation, and a year to settle with it."""
    version = draw(st.sampled_from([each for each in SHIPPED.values() if each.definition.shortfalls]))
    first = Month(2025, draw(st.integers(1, 12)))
    facts = st.fixed_dictionaries(
        {
            "usage": st.integers(0, 20_000),
            "fuel": fuels,
            "paid": st.integers(0, 2_000_000),
            "max_hourly": st.integers(0, 400),
            "daytime": st.integers(0, 20_000),
        }
    )
    months = [draw(facts) | {"month": first + count, "version": version.id} for count in range(12)]
    return version, YearInputs(contract=draw(contracts()), months=months, general_total=draw(st.integers(0, 10**8)))
