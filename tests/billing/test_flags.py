"""A flag asks for a second look and never changes an amount."""

import pytest

from contracts.models import Meter
from office.models import OfficeSettings
from tariffs.models import Adjustment, FuelPrice, Subsidy
from tests.billing.making import (
    adjust,
    approve_month,
    bill,
    charge_of,
    estimate,
    home,
    invoice_months,
    reread,
    revise,
    use,
    why,
)
from tests.contracts.making import HEATING, YUGAWARA, contract, end, month, read

pytestmark = pytest.mark.usefixtures("priced")


def flags(owner, when="2025-06", today=None):
    bill(when, today)
    return charge_of(owner, when).flags


def test_usage_against_the_period_before():
    # May has 30 days and June 31, so 300 m³ in May is 310 in June: 775 is 250% and 108.5 is 35%.
    expected = {
        (300, 310): "",
        (300, 775): "",
        (300, 776): "high",
        (300, 109): "",
        (300, 108): "low",
        (3, 30): "",
        (3, 0): "zero",
    }
    owners = {usages: home(*usages) for usages in expected}

    bill("2025-06")

    assert {usages: charge_of(owner, "2025-06").flags for usages, owner in owners.items()} == expected


def test_usage_against_last_year():
    owner = home(30, *[300] * 12)
    invoice_months("2025-05")

    assert flags(owner, "2026-05") == "high"
    assert "against 30 m³ in 30 days in the same month last year" in why(charge_of(owner, "2026-05"))


def test_thresholds_are_settings():
    owner = home(300, 400)
    OfficeSettings(id=1, high_percent=120, flag_first=False).save()

    assert (flags(owner, "2025-05"), flags(owner)) == ("", "high")


def test_more_than_the_meter_can_pass():
    at_most, above = home(744, 744), home(744, 745)
    Meter.objects.update(size=1)

    assert (flags(at_most), flags(above)) == ("", "capacity")


def test_first_estimated_closing_and_long_periods():
    first, estimated, closing, long = use(contract(start="2025-05-11"), [30], "2025-06"), home(30), home(30), home()
    estimate(estimated, "2025-06-10")
    end(closing, "2025-06-10", 160)
    read(long, "2025-06-10", 160)

    assert [flags(each) for each in (first, estimated, closing, long)] == [
        "first",
        "estimated",
        "closing",
        "first long",
    ]


def test_little_of_the_early_period_left():
    owner = home(30, 30)

    assert flags(owner, today="2025-07-03") == ""
    assert flags(owner, today="2025-07-04") == "deadline"
    assert "2025-07-10" in why(charge_of(owner, "2025-06"))


def test_the_bill_before_needs_correcting():
    owner = home(30, 30)
    invoice_months("2025-05")
    reread(owner, "2025-05-10", value=128)

    assert flags(owner) == "earlier"
    assert "invoiced at 30 m³, but the readings now give 28 m³" in why(charge_of(owner, "2025-06"))


@pytest.mark.parametrize(
    ("mistype", "shown"),
    [
        (lambda: adjust("2025-06", "58.80"), "adjustment is 58.80 yen; last month's was 0.00"),
        (lambda: revise(HEATING, "2025-06-01", "1727.00"), "revised from 172.70 yen to 1,727.00"),
        (lambda: Subsidy.objects.create(month=month("2025-06"), yen_per_m3=80), "subsidy is 80"),
    ],
    ids=["adjustment", "unit price", "subsidy"],
)
def test_incident_a_mistyped_price_is_shown_to_the_approver(mistype, shown):
    owner = home(30, 30)
    mistype()

    assert flags(owner) == "price"
    outcome = approve_month("2025-06", release="")

    assert outcome.invoices == []
    assert shown in outcome.remarks[0]


def test_a_published_adjustment_that_the_formula_contradicts():
    owner = use(contract(YUGAWARA), [1000, 1000])
    FuelPrice.objects.create(from_month=month("2025-01"), to_month=month("2025-03"), lng=90000, lpg=90000)

    assert flags(owner) == "price"
    Adjustment.objects.filter(month=month("2025-06")).delete()
    assert flags(owner) == ""
