"""Excess and the year's end. Time-of-day B has a unit price of 91.19 yen and adds tax to its compensation."""

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.db import IntegrityError, transaction

from billing.charges import review
from billing.charges.compensation import proposing
from billing.charges.compensation.forecast import forecasts
from billing.charges.compensation.risks import assess_risks
from billing.models import Charge, Risk
from contracts.models import AgreedFigure, Curtailment, LoadValue, Reading, Suspension
from contracts.renewal import renew_due
from office.errors import Refused
from tariffs.models import Adjustment, Subsidy
from tests.billing.making import (
    approve_all,
    approve_month,
    approve_one,
    charge_of,
    compensation,
    correct,
    draft_months,
    faults,
    general_tariff,
    invoice_months,
    invoiced,
    reread,
    revise,
    settle,
    use,
    why,
)
from tests.contracts.making import AIRCON, COGENERATION, TIME_OF_DAY, YUGAWARA, contract, day, fresh, meter_of, month

pytestmark = pytest.mark.usefixtures("priced")
YEAR = ("2025-05", "2026-04")
WINTER = ("2025-12", "2026-01", "2026-02", "2026-03")


def winter(*maxima, tariff=TIME_OF_DAY):
    """A contract whose year starts in December. 14 m³ an hour has a ceiling of 32,270 yen, and 16 of 50,711."""
    peaks = {when: (most, 100) for when, most in zip(WINTER, maxima, strict=False)}
    return use(contract(tariff, "2025-11-11"), [1000] * len(maxima), "2025-12", peaks)


def test_a_later_peak_adds_only_what_it_has_above_the_earlier():
    owner, within = winter(14, 13, 16, 16), winter(11, 11, 11, 11)

    for when in WINTER:
        settle(when)

    assert compensation(owner) == [("2025-12", "max_hourly", 32270 + 3227), ("2026-02", "max_hourly", 18441 + 1844)]
    assert compensation(within) == []
    assert "not approved yet" in approve_month("2026-02").remarks[0]
    assert len(approve_all()) == 2
    assert [settle(when) for when in WINTER] == [{"issued": 1}, {}, {"issued": 1}, {}]


def test_histories_are_loaded_a_few_at_a_time_and_none_is_missed(monkeypatch):
    owners, loaded, load = [winter(14), winter(16), winter(14)], [], proposing.load_facts
    monkeypatch.setattr(proposing, "HISTORIES_AT_ONCE", 2)
    monkeypatch.setattr(proposing, "load_facts", lambda some, book: loaded.append(len(some)) or load(some, book))

    settle("2025-12"), approve_all()

    assert (max(loaded), [invoiced(owner) for owner in owners]) == (2, [35497, 55782, 35497])


def test_months_may_be_settled_in_any_order():
    owner = winter(14, 13, 16)
    settle("2026-02"), approve_all(), settle("2025-12"), approve_all()

    assert invoiced(owner) == 35497 + 20285


@pytest.mark.parametrize(
    ("decide", "rest"),
    [
        (lambda charge: review.lower(charge, 10000, reason="agreed", actor=None), 40711 + 4071),
        (lambda charge: review.reject(charge, reason="a faulty meter", actor=None), 50711 + 5071),
    ],
    ids=["lowered", "rejected"],
)
@pytest.mark.postgresql_too
def test_only_what_was_charged_is_taken_off(decide, rest):
    owner = winter(14, 16)
    settle("2025-12")
    decide(charge_of(owner, "2025-12", "max_hourly"))

    settle("2026-01")

    assert compensation(owner)[-1] == ("2026-01", "max_hourly", rest)


def test_an_invoiced_excess_counts_as_invoiced_until_it_is_corrected():
    owner = winter(14, 16)
    settle("2025-12"), approve_all()
    reread(owner, "2025-12-10", max_hourly=10)

    settle("2026-01")
    assert compensation(owner)[-1] == ("2026-01", "max_hourly", 20285)

    correct(owner)
    assert compensation(owner) == [("2026-01", "max_hourly", 55782)]


def test_an_excess_found_late_is_not_charged_on_top_of_a_later_one():
    owner = winter(10, 16)
    settle("2026-01"), approve_all()
    reread(owner, "2025-12-10", max_hourly=14)

    settle("2025-12")
    assert compensation(owner)[0] == ("2025-12", "max_hourly", "issued")

    correct(owner), approve_all()
    assert (invoiced(owner), faults()) == (35497 + 20285, [])


def test_a_missing_peak_figure_holds_until_one_is_agreed():
    owner = winter(None, 16, tariff=COGENERATION)

    settle("2026-01")

    held = charge_of(owner, "2026-01", "max_hourly")
    assert (held.hold, "(max_hourly) of 2025-12 is missing" in why(held)) == ("peak_figure", True)
    assert held.fix == ["contracts_agreedfigure_add", None, {"contract": str(owner.pk), "month": "2025-12"}]
    AgreedFigure.objects.create(contract=owner, month=month("2025-12"), max_hourly=10, reason="the meter failed")
    settle("2026-01")
    assert compensation(owner) == [("2026-01", "max_hourly", 41690)]  # 5.5 × 574.25 × 1.1 × 12, tax included


def test_load_data_stands_in_for_a_missing_peak_figure():
    owner, without = winter(None, 16, tariff=COGENERATION), winter(None, 16, tariff=COGENERATION)
    LoadValue.objects.bulk_create(
        LoadValue(
            meter=meter_of(owner), date=day("2025-11-11") + timedelta(days), minute=60 * hour, minutes=60, volume=1
        )
        for days in range(30)
        for hour in range(24)
    )

    settle("2026-01")

    assert compensation(owner) == [("2026-01", "max_hourly", 41690)]
    assert charge_of(without, "2026-01", "max_hourly").hold == "peak_figure"


@pytest.mark.postgresql_too
def test_staff_lower_or_waive_but_never_raise(approver, auditor, staff):
    lowered, waived = winter(14), winter(14)
    settle("2025-12")
    charge = charge_of(lowered, "2025-12", "max_hourly")
    for amount, reason, refusal in ((32271, "more", "never raised"), (-1, "less", "never raised"), (1, "", "reason")):
        with pytest.raises(Refused, match=refusal):
            review.lower(charge, amount, reason=reason, actor=approver)
    with pytest.raises(PermissionDenied):
        review.lower(charge, 1, reason="why not", actor=auditor)
    with pytest.raises(IntegrityError), transaction.atomic():
        Charge.objects.update(lowered_to=32271)

    review.lower(charge, 20005, reason="unavoidable", actor=approver)
    review.lower(charge_of(waived, "2025-12", "max_hourly"), 0, reason="unavoidable", actor=approver)

    assert settle("2025-12") == {"ready": 2}
    assert approve_month("2025-12", approver).tally["refused"] == 2
    outcome = approve_month("2025-12", staff("second", "approver"))
    assert (outcome.tally["approved"], [(each.total, each.tax) for each in outcome.invoices]) == (2, [(22005, 2000)])
    assert (settle("2025-12"), faults()) == ({"issued": 2}, [])


@pytest.mark.postgresql_too
def test_a_lowering_lapses_when_the_ceiling_changes():
    owner = winter(14)
    settle("2025-12")
    charge = review.lower(charge_of(owner, "2025-12", "max_hourly"), 0, reason="unavoidable", actor=None)
    reread(owner, "2025-12-10", max_hourly=16)

    assert "stale" in approve_one(charge).remarks[0]
    assert (fresh(charge).lowered_to, fresh(charge).amount) == (None, 55782)


def test_a_curtailment_anywhere_in_the_year_holds_it_for_negotiation():
    owner, next_year = winter(14, 10, 10), winter(14)
    Curtailment.objects.create(contract=owner, date=day("2026-02-20"), hours=5, average=5)
    Curtailment.objects.create(contract=next_year, date=day("2026-12-20"), hours=5, average=5)

    settle("2025-12")
    assert (compensation(owner)[0][2], compensation(next_year)[0][2]) == ("negotiation", 35497)

    review.lower(charge_of(owner, "2025-12", "max_hourly"), 32270, reason="agreed in full", actor=None)
    assert settle("2025-12") == {"ready": 2}
    assert len(approve_all()) == 2


def test_the_year_s_end_under_each_tariff():
    owners = [use(contract(tariff), [600] * 12) for tariff in (TIME_OF_DAY, AIRCON, COGENERATION)]
    enough = use(contract(AIRCON), [750] * 12)
    both = use(contract(YUGAWARA), [500] * 8 + [1500] * 3 + [500])
    Curtailment.objects.create(contract=both, date=day("2025-06-01"), hours=5, average=5)
    general_tariff("yugawara")
    draft_months(*YEAR)

    assert settle("2026-03") == {}
    settle("2026-04")

    # 1,800 m³ short of the take-or-pay volume, at each one's unit price.
    assert [compensation(each) for each in owners] == [
        [("2026-04", "take_or_pay", amount)] for amount in (164142 + 16414, 199476, 102204)
    ]
    assert compensation(enough) == []
    assert compensation(both) == [("2026-04", "load_factor", 278262), ("2026-04", "take_or_pay", 185508)]
    assert approve_month("2026-04").tally["left"] == 5


def test_the_limit_needs_the_general_tariff_of_each_month_and_ignores_the_subsidy():
    owner = use(contract(TIME_OF_DAY, figures={"max_hourly": 20}), [800] * 12, peaks={"2025-12": (5, 800)})
    Subsidy.objects.create(month=month("2026-02"), yen_per_m3=10)
    settle("2025-12"), invoice_months(*YEAR)

    settle("2026-04")
    held = charge_of(owner, "2026-04", "settlement")
    assert (held.hold, held.fix[0]) == ("general_tariff", "tariffs_tariff_changelist")
    assert "general tariff (一般料金) of 東日本ガス" in why(held)

    general = general_tariff()
    settle("2026-04")
    # The formula gives 656,568. The limit is 1.03 × 1,932,000 − 1,634,232, and 5,602 were charged for the daytime.
    assert compensation(owner) == [("2025-12", "daytime", 6162), ("2026-04", "multiple", 350126 + 35012)]

    revise(general.code, "2026-01-01", "210")
    settle("2026-04"), approve_all()
    assert charge_of(owner, "2026-04", "multiple").ceiling == 350126 + 4 * 8000 * 103 // 100
    assert (settle("2026-04"), faults()) == ({"issued": 1}, [])


def test_a_version_change_within_the_year_and_then_a_renewal():
    revise(TIME_OF_DAY, "2025-11-01", "101.19")
    peaks = {"2025-12": (14, 100), "2026-12": (14, 100)}
    owner = use(contract(TIME_OF_DAY), [600] * 12 + [700] * 12, peaks=peaks)
    assert renew_due(day("2026-04-11")) == 1
    draft_months("2025-05", "2027-04")

    for when in ("2025-12", "2026-04", "2026-12", "2027-04"):
        settle(when)

    assert [(each.kind, each.ceiling) for each in owner.charges.exclude(kind="gas").order_by("month")] == [
        ("max_hourly", 32270),
        ("take_or_pay", 173142),  # 1,800 m³ × 96.19 yen
        ("max_hourly", 32270),
        ("take_or_pay", 60714),  # 600 m³ × 101.19 yen
    ]


def test_a_missing_month_is_named():
    owner = use(contract(AIRCON), [600] * 12)
    Reading.objects.filter(date=day("2025-08-10")).delete()
    draft_months("2025-06", "2026-04")

    def reason():
        settle("2026-04")
        return why(charge_of(owner, "2026-04", "settlement"))

    assert "gas charge of 2025-05 is missing" in reason()
    draft_months("2025-05", "2025-05")
    assert "2025-08 has no reading" in reason()
    AgreedFigure.objects.create(contract=owner, month=month("2025-08"), no_reading=True, reason="no access")
    settle("2026-04")
    assert compensation(owner) == [("2026-04", "take_or_pay", 199476)]


def test_a_shortfall_is_approved_with_an_excess_that_was_drafted_after_it():
    owner = use(contract(COGENERATION, "2025-03-11"), [600] * 12, "2025-04")
    invoice_months("2025-04", "2026-03"), settle("2026-03")
    reread(owner, "2026-03-10", max_hourly=16)
    settle("2026-03")

    assert [each.total for each in approve_all()] == [41690, 102204]


@pytest.mark.postgresql_too
def test_incident_one_bad_contract_does_not_block_the_settlement(monkeypatch):
    good, bad, settle_month = winter(14), winter(14), proposing.settle_month
    monkeypatch.setattr(
        proposing, "settle_month", lambda facts, *more: 1 // 0 if facts.contract == bad else settle_month(facts, *more)
    )

    settle("2025-12")

    assert (compensation(good)[0][2], compensation(bad)) == (35497, [("2025-12", "settlement", "fault")])


def test_the_forecast_assumes_the_pace_so_far():
    short, fine = use(contract(TIME_OF_DAY), [500, 700, 600]), use(contract(AIRCON), [800] * 3)
    unlimited = use(contract(TIME_OF_DAY, figures={"max_hourly": 20}), [800] * 3)
    draft_months("2025-05", "2025-07")

    def risks():
        assess_risks(day("2025-07-20"))
        figures = ("months_left", "expected_volume", "further_volume", "payable", "limited")
        return {pk: rest for pk, *rest in Risk.objects.values_list("contract", *figures)}

    assert risks() == {short.pk: [9, 7200, 1800, 180556, True], unlimited.pk: [9, 9600, 2400, 722224, False]}
    general_tariff()
    assert risks()[unlimited.pk] == [9, 9600, 2400, 355728 + 35572, True]
    assert {each.contract: each.payable for each in forecasts(day("2025-07-20"))}[fine] == 0


def test_a_suspended_contract_is_at_risk_without_next_year_s_prices():
    owner = use(contract(AIRCON), [1000, 1000])
    Suspension.objects.create(contract=owner, stopped_on=day("2025-06-10"))
    Adjustment.objects.filter(month__gt=month("2025-09")).delete()
    draft_months("2025-05", "2025-06")

    assess_risks(day("2025-09-20"))

    assert Risk.objects.values_list("months_left", "expected_volume").get() == (8, 6000)
