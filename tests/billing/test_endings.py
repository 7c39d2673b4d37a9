"""What each kind of ending owes. A contract that ends in July has nine months remaining."""

from decimal import Decimal

import pytest

from billing.charges.endings import end_and_draft
from billing.charges.surcharges import draft_own_bills
from billing.models import Charge, Surcharge
from contracts.ending import EndingRequest, undo_ending
from contracts.models import Curtailment, Inspection, SupplyPoint, Suspension
from contracts.starting import change_terms
from tests.billing.making import (
    adjust,
    approve_all,
    bill,
    charge_of,
    compensation,
    correct,
    draft_months,
    faults,
    general_tariff,
    home,
    invoice_months,
    invoiced,
    settle,
    use,
    why,
)
from tests.contracts.making import (
    AIRCON,
    COGENERATION,
    EVEN,
    FIGURES,
    TIME_OF_DAY,
    YUGAWARA,
    application,
    contract,
    day,
    end,
    fresh,
    meter_of,
    month,
    read,
)

pytestmark = pytest.mark.usefixtures("priced")


def until_july(tariff):
    return use(contract(tariff), [1200] * 3)


def settled(*owners, when="2025-07"):
    draft_months("2025-05", when)
    settle(when)
    return [[(kind, amount) for _month, kind, amount in compensation(each)] for each in owners]


def test_only_an_ending_at_fault_owes_the_remaining_months():
    endings = {
        (TIME_OF_DAY, "customer"): 9 * 56249,
        (AIRCON, "breach"): 147153,  # 9 × 16,350.40
        (COGENERATION, "customer"): 299182,  # 9 × 33,242.50
        (YUGAWARA, "customer"): 912081,  # (9,600 − 3,700) m³ × 154.59, the table of the last 100 m³
        (COGENERATION, "unavoidable"): 0,
        (TIME_OF_DAY, "supplier"): 0,
    }
    owners = [end(until_july(tariff), "2025-07-20", 3800, cause) for tariff, cause in endings]
    heating = end(home(30, 30, 30), "2025-07-20", 200)
    # Only the year's own compensation is negotiated after a curtailment.
    Curtailment.objects.create(contract=owners[0], date=day("2025-06-01"), hours=5, average=5)

    assert settled(*owners, heating) == [[("termination", due)] if due else [] for due in (*endings.values(), 0)]
    approve_all()
    assert (settle("2025-07"), settle("2026-04"), faults()) == ({"issued": 4}, {}, [])


def test_a_successor_under_the_same_tariff_owes_only_the_fall():
    def succeeded(tariff, by, **figures):
        owner = until_july(tariff)
        following = application(by, "2025-07-11", owner.supply_point, figures, customer=owner.customer)
        return end(owner, "2025-07-10", successor=following)

    assert settled(
        succeeded(TIME_OF_DAY, TIME_OF_DAY, max_hourly=8),
        succeeded(COGENERATION, COGENERATION, max_hourly=12),
        succeeded(TIME_OF_DAY, AIRCON),
    ) == [[("termination", 9 * 1397 + 1257)], [], [("termination", 9 * 56249)]]


def test_an_ending_during_a_suspension_is_settled():
    owners = until_july(COGENERATION), until_july(YUGAWARA)
    for owner in owners:
        Suspension.objects.create(contract=owner, stopped_on=day("2025-07-10"))
        end(owner, "2025-09-15")
    adjust("2025-09", 1, district="")

    # Seven months remain. At Yugawara the last period's 1,200 m³ pick table B, at September's price.
    assert settled(*owners, when="2025-09") == [[("termination", 232697)], [("termination", 6000 * 14349 // 100)]]
    approve_all()
    assert faults() == []


def test_a_surcharge_gets_its_own_bill_when_the_contract_ends_during_a_suspension():
    owner = home(30)
    Suspension.objects.create(contract=owner, stopped_on=day("2025-05-10"))
    (last,) = invoice_months("2025-05")
    Surcharge.objects.create(invoice=last, amount=191)
    draft_own_bills()
    assert compensation(owner) == []

    end(owner, "2025-09-15")
    draft_own_bills()

    assert compensation(owner) == [("2025-05", "surcharge", 191)]


def test_endings_around_the_end_of_the_year():
    expired, early, renewed = (use(contract(COGENERATION), [600] * months) for months in (12, 11, 12))
    end(expired, "2026-04-10", cause="expiry")
    end(early, "2026-04-02", 7300)
    end(renewed, "2026-04-20", 9000)

    assert settled(expired, early, renewed, when="2026-04") == [
        [("take_or_pay", 102204)],
        [("take_or_pay", 102204)],
        [("take_or_pay", 102204), ("termination", 398910)],
    ]


def test_a_year_is_settled_if_its_last_month_has_a_period_however_it_ends():
    general_tariff(unit_price="400")
    complete, expired, short = (use(contract(TIME_OF_DAY), [300] * 11) for _ in range(3))
    end(complete, "2026-04-09", 3700)
    end(expired, "2026-04-10", 3700, "expiry")
    end(short, "2026-03-31", 3700, "unavoidable")

    early, whole, none = settled(complete, expired, short, when="2026-04")
    assert (early, none) == (whole, [])
    assert [kind for kind, _yen in whole] == ["take_or_pay"]


@pytest.mark.parametrize(
    ("work_on", "last_day", "due"),
    [("2025-04-20", "2026-04-10", False), ("2025-04-09", "2026-04-09", False), ("2025-04-10", "2026-04-09", True)],
    ids=["an expiry", "the anniversary", "the day before it"],
)
def test_pipe_work_is_due_only_within_the_term_and_less_than_a_year_after(work_on, last_day, due):
    owner = use(contract(AIRCON), [1000] * 11)
    SupplyPoint.objects.update(pipe_work_on=day(work_on), pipe_cost=1_000_000)
    end(owner, last_day, 12_100)
    assert settled(owner, when="2026-04") == [[("pipe_work", 1_100_000)] if due else []]


@pytest.mark.parametrize("start", ["2025-04-01", "2025-04-02"])
def test_a_business_year_does_not_open_with_a_move_ins_short_period(start):
    terms = dict.fromkeys(EVEN, 750) | {"take_or_pay": 7200}
    owner = use(contract(YUGAWARA, start, move_in=True, figures=terms), [200, *[600] * 12], first="2025-04")
    draft_months("2025-04", "2026-04"), settle("2026-03"), settle("2026-04")
    assert (str(owner.term_ends), compensation(owner)) == ("2026-04", [])


def test_a_heating_year_follows_its_own_clause():
    assert str(contract(start="2025-04-01", move_in=True).term_ends) == "2026-03"


def with_excess():
    """35,497 yen with tax for December, its year's first month. Over two months it would be 5,378 before tax."""
    return use(contract(TIME_OF_DAY, "2025-11-11"), [1000, 1000], "2025-12", {"2025-12": (14, 100)})


def test_excess_is_refunded_as_a_credit_note_unless_the_customer_is_at_fault():
    excused, at_fault, changed, chosen = (with_excess() for _ in range(4))
    end(excused, "2026-01-10", cause="unavoidable")
    end(at_fault, "2026-01-10")
    for owner, unavoidable in ((changed, True), (chosen, False)):
        figures = FIGURES[TIME_OF_DAY] | {"max_hourly": 14}
        change_terms(owner, month("2026-02"), figures, unavoidable=unavoidable, reason="new plant", actor=None)
    draft_months("2025-12", "2026-01")

    settle("2026-01")
    assert "excess of 2025-12 is not settled" in why(charge_of(excused, "2026-01", "settlement"))
    settle("2025-12"), settle("2026-01"), approve_all()

    refund = ("2026-01", "max_hourly_refund", -26892 - 2689)
    assert [compensation(each)[1:] for each in (excused, at_fault, changed, chosen)] == [
        [refund],
        [("2026-01", "termination", 10 * 56249)],
        [refund],
        [],
    ]
    note = charge_of(excused, "2026-01", "max_hourly_refund").invoices.get()
    assert (note.total, note.tax, note.due_on, faults()) == (-29581, -2689, None, [])


def test_pipe_work_is_due_once_if_gas_use_ceases_within_a_year():
    added, included, old, continued = (until_july(each) for each in (AIRCON, COGENERATION, AIRCON, AIRCON))
    SupplyPoint.objects.update(pipe_work_on=day("2025-04-01"), pipe_cost=100005)
    SupplyPoint.objects.filter(pk=old.supply_point_id).update(pipe_work_on=day("2024-07-09"))
    for owner in (added, included, old, continued):
        end(owner, "2025-07-10", cause="unavoidable")
    contract(AIRCON, "2025-07-11", continued.supply_point)

    assert settled(added, included, old, continued) == [[("pipe_work", 110005)], [("pipe_work", 100005)], [], []]

    next_tenant = contract(AIRCON, "2025-08-01", added.supply_point, move_in=True)
    end(next_tenant, "2025-08-31", 4000, "unavoidable")
    bill("2025-08", "2025-09-01"), settle("2025-08")
    assert compensation(next_tenant) == []


def test_a_preview_shows_what_the_ending_drafts_and_keeps_nothing():
    owner = until_july(COGENERATION)
    invoice_months("2025-05", "2025-07")
    request = EndingRequest(day=day("2025-07-20"), cause="customer", dials={meter_of(owner): Decimal(3800)})

    for dry_run, stored in ((True, 3), (False, 5)):
        _ended, charges = end_and_draft(owner, request, actor=None, today=day("2025-07-20"), dry_run=dry_run)

        assert [(each.kind, each.amount) for each in charges] == [("gas", 38920), ("termination", 299182)]
        assert (Charge.objects.count(), fresh(owner).end_date is None) == (stored, dry_run)


def test_an_ending_waits_for_its_day_and_then_for_its_reading():
    owner = end(until_july(COGENERATION), "2025-07-20")
    draft_months("2025-05", "2025-07")

    assert settle("2025-07", "2025-07-19") == {}
    settle("2025-07", "2025-07-20")
    assert compensation(owner) == [("2025-07", "settlement", "month")]


def test_an_ending_that_is_taken_back_is_credited():
    owner = end(until_july(COGENERATION), "2025-07-10")
    settled(owner), approve_all()
    undo_ending(owner, reason="the wrong contract", actor=None)

    assert [each.total for each in correct(owner)] == [-299182]


def inspect(owner, on, **fields):
    return Inspection.objects.create(
        contract=owner, date=day(on), outcome="removed", unmet_since=day("2025-05-20"), **fields
    )


def test_back_billing_is_the_general_tariff_less_what_was_billed_and_never_below_zero():
    owner, mended, cheaper = home(30, 40, 50), home(30, 40, 50), home(30, 0, 10)
    for each, met_again_on in ((owner, None), (mended, day("2025-07-01")), (cheaper, None)):
        inspect(each, "2025-07-15", met_again_on=met_again_on)
    assert settled(owner) == [[("back_billing", "general_tariff")]]

    general_tariff(basic="500")

    # June gives 8,500 − 8,110 and July 10,500 − 9,837; the third home's give 500 − 738 and 2,500 − 2,697.
    assert settled(owner, mended, cheaper) == [[("back_billing", 390 + 663)], [("back_billing", 390)], []]


def test_periods_after_the_inspection_are_back_billed_once_at_the_ending():
    general_tariff()
    owner = home(30, 40)
    inspect(owner, "2025-07-05")
    invoice_months("2025-05", "2025-06")
    settle("2025-07", "2025-07-05"), approve_all()
    read(owner, "2025-07-10", 220)
    invoice_months("2025-07")
    assert settle("2025-07") == {"issued": 1}

    end(owner, "2025-08-10", 260, "breach")
    invoice_months("2025-08"), settle("2025-08"), approve_all()

    assert compensation(owner) == [("2025-07", "back_billing", 890), ("2025-08", "back_billing", 1163 + 890)]
    assert invoiced(owner) == 6383 + 9000 + 11000 + 9000
