"""From readings to amounts. The expected figures are worked from the tariffs' tables."""

from decimal import Decimal

import pytest

from billing.charges.endings import end_and_draft
from billing.charges.review import redraft
from billing.invoices.corrections.correcting import approve_correction, reject_correction
from billing.models import Correction
from contracts.ending import EndingRequest
from contracts.models import Curtailment, Suspension
from tariffs.models import Adjustment, FuelPrice, Subsidy, TaxRate
from tests.billing.making import (
    TODAY,
    adjust,
    amounts,
    approve_all,
    bill,
    charge_of,
    draft_months,
    estimate,
    faults,
    home,
    invoice_months,
    invoiced,
    live,
    revise,
    use,
)
from tests.contracts.making import (
    COGENERATION,
    HEATING,
    TIME_OF_DAY,
    YUGAWARA,
    contract,
    day,
    end,
    meter,
    meter_of,
    month,
    read,
)

pytestmark = pytest.mark.usefixtures("priced")


def test_a_draft_has_both_prices_and_their_days():
    owner = home(0, 0, 30)
    Subsidy.objects.create(month=month("2025-07"), yen_per_m3=8)

    bill("2025-07")

    charge = charge_of(owner, "2025-07")
    # 1,202.87 + 30 × (172.70 − 8). Thirty days on is a Saturday, and the Monday is Mountain Day.
    assert (charge.usage, charge.amount, charge.tax, charge.late) == (30, 6143, 558, 6327)
    assert (charge.early_until, charge.grace_until) == (day("2025-08-12"), day("2025-08-22"))


def test_incident_each_adjustment_starts_from_the_base_and_a_negative_one_is_floored():
    owner = use(contract(YUGAWARA), [1000, 1000])
    Adjustment.objects.all().delete()
    for first, lng in (("2024-12", 88700), ("2025-01", 77400)):
        FuelPrice.objects.create(from_month=month(first), to_month=month(first) + 2, lng=lng, lpg=78640)

    draft_months("2025-05", "2025-06")

    # +10,000 yen gives +9.13; −1,100 yen gives −1.0043, which is floored to −1.01.
    assert amounts(owner) == [11000 + 154590 + 9130, 11000 + 154590 - 1010]


def test_incident_a_move_out_late_in_the_month_takes_that_month_s_price():
    owner = home(30)
    adjust("2025-06", 15)
    end(owner, "2025-05-30", 150)

    bill("2025-05")

    # 20 m³ in 20 days is table B: 1,202.87 × 20 ÷ 30 + 20 × 172.70.
    assert amounts(owner) == [6383, 4255]


def test_incident_parallel_meters_are_summed_before_the_table_is_chosen():
    per_meter, per_contract = home(15), use(contract(YUGAWARA), [600])
    read(meter(per_meter.supply_point), "2025-05-10", 115)
    read(meter(per_contract.supply_point), "2025-05-10", 700)

    bill("2025-05")

    assert amounts(per_meter) == [7586]  # 2 × 1,202.87 + 30 × 172.70
    assert amounts(per_contract) == [194088]  # 23,100 + 1,200 × 142.49


def test_a_business_tariff_charges_a_full_month_unless_the_supplier_ends_it():
    owners = {cause: use(contract(COGENERATION), [1000]) for cause in ("customer", "unavoidable", "breach", "supplier")}
    for cause, owner in owners.items():
        end(owner, "2025-05-25", 1200, cause)
    suspended = use(contract(COGENERATION), [1000])
    Suspension.objects.create(contract=suspended, stopped_on=day("2025-05-25"), resumed_on=day("2025-06-26"))
    read(suspended, "2025-05-25", 1200, "closing")
    read(suspended, "2025-07-10", 1300)

    draft_months("2025-05", "2025-07")

    full, half = 38920, 22299  # 33,242.50, or 15 ÷ 30 of it, + 100 × 56.78
    assert [amounts(owner)[1] for owner in owners.values()] == [full, full, full, half]
    assert amounts(suspended)[1:] == [full, half]


def test_a_curtailment_discounts_only_its_own_period():
    owner = use(contract(COGENERATION), [1000, 1000])
    Curtailment.objects.create(contract=owner, date=day("2025-05-10"), hours=72, average=5)

    draft_months("2025-05", "2025-06")

    assert amounts(owner) == [88360, 90022]  # a twentieth off 27,500 and off 5,742.50


@pytest.mark.parametrize(
    ("revision", "continuing", "moved_in_before", "moved_in_on_the_day"),
    [
        ({"rule": "last_day"}, 7202, 3601, 2400),
        ({"rule": "split"}, 6656, 3464, 2400),
        ({"rule": "first_bill_old", "window_until": "2025-05-31"}, 6383, 3191, 2400),
    ],
    ids=lambda value: value["rule"] if isinstance(value, dict) else "",
)
def test_incident_a_move_in_across_a_revision_keeps_its_table(
    revision, continuing, moved_in_before, moved_in_on_the_day
):
    """Each uses 1 m³ a day, which is table B over 30 days, although 15 or 10 m³ alone would be table A."""
    revise(HEATING, "2025-05-01", "200.00", revision=revision)
    owners = [home(30, 30), home(15, start="2025-04-26", move_in=True), home(10, start="2025-05-01", move_in=True)]

    draft_months("2025-05", "2025-06")
    approve_all()

    assert [amounts(owner)[0] for owner in owners] == [continuing, moved_in_before, moved_in_on_the_day]
    assert amounts(owners[0])[1] == 7202
    assert faults() == []


def test_a_first_bill_on_the_old_version_keeps_the_old_tax_rate():
    TaxRate.objects.create(effective_from=day("2025-05-01"), rate=Decimal("0.12"))
    revise(HEATING, "2025-05-01", tax_rate="0.12", revision={"rule": "first_bill_old", "window_until": "2025-05-31"})
    home(30, 30)

    assert [each.printed["taxes"] for each in invoice_months("2025-05", "2025-06")] == [
        [("0.1", 6383, 580)],
        [("0.12", 6383, 683)],
    ]


def test_a_renewal_or_change_prices_with_that_year_s_quantities():
    owner = use(contract(TIME_OF_DAY), [1000, 1000])
    figures = owner.years.get().figures() | {"max_hourly": 12}
    owner.years.create(first_month=month("2025-06"), origin="change", **figures)

    draft_months("2025-05", "2025-06")

    assert amounts(owner) == [147439, 147439 + 1397]


def usages(owner):
    return list(live(owner).values_list("usage", flat=True))


def test_incident_estimates_in_bulk_are_trued_up():
    too_low, too_high = home(40), home(40)
    for owner in (too_low, too_high):
        estimate(owner, "2025-06-10")
    invoice_months("2025-05", "2025-06")
    read(too_low, "2025-07-10", 230)
    read(too_high, "2025-07-10", 171)

    assert bill("2025-07")["true_ups"] == 1
    assert "true_ups" not in bill("2025-07")
    approve_correction(Correction.objects.get(), actor=None, today=day("2025-07-16"))

    assert (usages(too_low), usages(too_high)) == ([40, 40, 50], [40, 15, 16])
    assert charge_of(too_high, "2025-07").flags == ""
    assert invoiced(too_high) == 8110 + 3677
    assert faults() == []


def test_a_first_period_is_estimated_at_zero_unless_staff_say_otherwise():
    plain, stated = home(), home()
    estimate(plain, "2025-05-10")
    estimate(stated, "2025-05-10", 30)

    bill("2025-05")

    assert (amounts(plain), amounts(stated)) == ([738], [6383])


@pytest.mark.postgresql_too
def test_an_estimate_further_back_is_trued_up_although_the_last_one_stands():
    owner = home()
    estimate(owner, "2025-05-10", 100)
    estimate(owner, "2025-06-10", 30)
    invoice_months("2025-05", "2025-06")
    read(owner, "2025-07-10", 190)

    assert bill("2025-07")["true_ups"] == 1
    approve_correction(Correction.objects.get(), actor=None, today=TODAY)

    assert usages(owner) == [30, 30, 30]


def overestimated():
    owner = home(40)
    estimate(owner, "2025-06-10")
    invoice_months("2025-05", "2025-06")
    return owner


@pytest.mark.postgresql_too
def test_a_closing_reading_trues_up_at_once():
    owner = overestimated()
    request = EndingRequest(day=day("2025-06-20"), cause="customer", dials={meter_of(owner): Decimal(160)})

    end_and_draft(owner, request, actor=None, today=day("2025-06-20"))

    assert [each.usage for each in Correction.objects.get().charges.all()] == [10]


@pytest.mark.postgresql_too
def test_drafting_one_charge_again_trues_up_and_a_rejected_true_up_stays_away():
    owner = overestimated()
    bill("2025-07")
    read(owner, "2025-07-10", 160)

    redraft(charge_of(owner, "2025-07"), actor=None, today=day("2025-07-16"))
    reject_correction(Correction.objects.get(), reason="agreed otherwise", actor=None)

    assert "true_ups" not in bill("2025-07")
