"""Cancelling and rebilling. At a home, 30, 40 and 50 m³ cost 6,383, 8,110 and 9,837 yen."""

import pytest
from django.core.exceptions import PermissionDenied

from billing.charges import review
from billing.invoices.corrections.affected import find_changes
from billing.invoices.corrections.correcting import approve_correction, reject_correction
from billing.models import Invoice, Surcharge
from contracts.backdating import backdate
from contracts.models import Reading
from contracts.starting import succeed
from office.errors import Refused
from tariffs.models import Adjustment
from tests.billing.making import (
    TODAY,
    adjust,
    amounts,
    approve_all,
    bill,
    charge_of,
    compensation,
    correct,
    faults,
    general_tariff,
    home,
    invoice_months,
    invoiced,
    propose_correction,
    reread,
    settle,
    use,
)
from tests.contracts.making import AIRCON, HEATING, application, contract, customer, day, end, month

pytestmark = pytest.mark.usefixtures("priced")


@pytest.fixture
def misread(priced):
    """Invoiced at 30 and 50 m³, where it was 40 and 40."""
    owner = home(30, 50)
    invoice_months("2025-05", "2025-06")
    reread(owner, "2025-05-10", value=140)
    return owner


def totals(invoices):
    return [each.total for each in invoices]


def test_a_reading_affects_the_periods_on_both_sides_of_it_and_no_others():
    owner, other = home(30, 30, 50, 30), home(30, 30)
    invoice_months("2025-05", "2025-08")
    reread(owner, "2025-06-10", value=170)

    (change,) = find_changes([owner.supply_point_id, other.supply_point_id], None, TODAY)

    assert [(str(each.month), each.amount) for each in change.old] == [("2025-06", 6383), ("2025-07", 9837)]
    assert [(each.charge.replaces, each.charge.amount) for each in change.new] == [(old, 8110) for old in change.old]


def test_each_invoice_gets_a_credit_note_and_a_corrected_one(misread, clerk, approver):
    may, june = Invoice.objects.order_by("id")
    correction = propose_correction(misread, actor=clerk)
    assert (correction.totals(), amounts(misread)) == ((16220, 16220), [6383, 9837])

    documents = approve_correction(correction, actor=approver, today=TODAY)

    assert [(each.total, each.cancels, each.replaces) for each in documents] == [
        (-6383, may, None),
        (-9837, june, None),
        (8110, None, may),
        (8110, None, june),
    ]
    assert (documents[2].due_on, documents[2].grace_until) == (day("2026-07-15"), day("2026-07-25"))
    assert (bill("2025-05"), faults()) == ({"issued": 1}, [])
    with pytest.raises(Refused, match="already been approved"):
        approve_correction(correction, actor=approver, today=TODAY)
    with pytest.raises(Refused, match="would come out differently"):
        propose_correction(misread)


def test_one_action_covers_many_contracts_from_a_month_on():
    owners = [home(30, 30, 30), home(40, 40, 40), home(13, 13, 13, district="62.8MJ")]
    invoice_months("2025-05", "2025-07")
    for when in ("2025-05", "2025-06", "2025-07"):
        adjust(when, -1)

    assert sum(totals(correct(*owners, since="2025-06"))) == -2 * 70
    assert [amounts(each) for each in owners[:2]] == [[6383, 6353, 6353], [8110, 8070, 8070]]
    assert faults() == []


def test_who_may_draft_approve_and_take_back(misread, clerk, approver, auditor, staff):
    with pytest.raises(PermissionDenied):
        propose_correction(misread, actor=auditor)
    own = propose_correction(misread, actor=approver)
    with pytest.raises(Refused, match="second person"):
        approve_correction(own, actor=approver, today=TODAY)
    with pytest.raises(Refused, match="already covers"):
        propose_correction(misread, actor=clerk)
    with pytest.raises(PermissionDenied):
        reject_correction(own, reason="not mine", actor=clerk)
    reject_correction(own, reason="mine", actor=approver)

    Reading.objects.update(entered_by=approver)
    second = propose_correction(misread, actor=clerk)
    with pytest.raises(PermissionDenied):
        approve_correction(second, actor=clerk, today=TODAY)
    with pytest.raises(Refused, match="second person"):
        approve_correction(second, actor=approver, today=TODAY)
    assert len(approve_correction(second, actor=staff("other", "approver"), today=TODAY)) == 4


def test_a_stale_or_unpriceable_correction_changes_nothing(misread):
    correction = propose_correction(misread)
    adjust("2025-06", 1)
    with pytest.raises(Refused, match="inputs changed"):
        approve_correction(correction, actor=None, today=TODAY)

    Adjustment.objects.filter(month=month("2025-06")).delete()
    with pytest.raises(Refused, match="2025-06 is missing"):
        approve_correction(correction, actor=None, today=TODAY)
    assert (Invoice.objects.count(), amounts(misread)) == (2, [6383, 9837])


def test_incident_a_credit_note_mirrors_the_stored_amounts():
    owner = home(30, 40)
    Surcharge.objects.create(invoice=invoice_months("2025-05")[0], amount=191)
    (june,) = invoice_months("2025-06")
    reread(owner, "2025-06-10", value=180)

    note, corrected = correct(owner)

    # The tax is cut once, on 8,301 yen; the surcharge moves to the corrected invoice.
    assert [(each.total, each.tax) for each in (june, note)] == [(8301, 754), (-8301, -754)]
    assert (corrected.total, Surcharge.objects.get().billed_on, faults()) == (9837 + 191, corrected, [])


def test_incident_a_plan_registered_late_is_rebilled_at_once():
    general = general_tariff()
    for when in ("2025-05", "2025-06", "2025-07"):
        Adjustment.objects.create(supplier=general.supplier, month=month(when), adjustment=0)
    before = use(contract(general.code), [30, 40, 50, 30])
    plan = application(HEATING, "2025-07-11", before.supply_point, customer=before.customer)
    end(before, "2025-07-10", successor=plan)
    invoice_months("2025-05", "2025-08")

    backdate(plan, day("2025-05-11"), reason="registered late", actor=None)
    assert bill("2025-06")["held"] == 1
    documents = correct(plan)

    assert totals(documents) == [-9000, -11000, 8110, 9837]
    assert [each.replaces for each in documents[2:]] == [each.cancels for each in documents[:2]]
    assert (amounts(before), amounts(plan), faults()) == ([7000], [8110, 9837, 6383], [])


@pytest.mark.postgresql_too
def test_a_moved_or_deleted_reading_bills_each_day_once():
    moved, deleted = home(30, 40), home(30, 40)
    invoice_months("2025-05")
    reread(moved, "2025-05-10", date=day("2025-05-08"))
    Reading.objects.filter(meter__supply_point=deleted.supply_point, date=day("2025-05-10")).delete()
    reject_correction(propose_correction(moved, deleted), reason="later", actor=None)
    assert bill("2025-06")["held"] == 2

    correct(moved, deleted)

    assert (amounts(moved), amounts(deleted)) == ([6383, 8110], [14534])  # 1,202.87 × 61 ÷ 30 + 70 × 172.70
    assert (bill("2025-06"), faults()) == ({"issued": 2}, [])


def test_a_rejected_correction_does_not_keep_a_period_from_being_drafted():
    owner = home(30, 40)
    invoice_months("2025-05")
    reread(owner, "2025-05-10", date=day("2025-05-08"))
    reject_correction(propose_correction(owner), reason="May only", actor=None)
    Reading.objects.filter(date=day("2025-06-10")).delete()
    correct(owner)
    use(owner, [40], "2025-06")

    assert bill("2025-06") == {"new": 1, "ready": 1}


def test_a_correction_goes_to_whoever_got_the_original(misread):
    former = misread.customer
    succeed(misread, customer(name="見本 次郎"), reason="inherited", actor=None)

    assert {each.customer for each in correct(misread)} == {former}


def test_a_waived_undercharge_is_a_credit_note_that_later_corrections_respect():
    owner = home(30)
    invoice_months("2025-05")

    def invoiced_after(dial, **options):
        reread(owner, "2025-05-10", value=dial)
        return totals(correct(owner, **options)), invoiced(owner)

    assert invoiced_after(150, waive_undercharge=True) == ([-6383, 9837, -3454], 6383)
    assert invoiced_after(140) == ([-9837, 8110, 1727], 6383)
    assert invoiced_after(110, waive_undercharge=True) == ([-8110, 2697, 1727], 2697)
    assert invoiced_after(130) == ([-2697, 6383], 6383)
    assert faults() == []


def test_a_month_that_was_never_invoiced_is_no_undercharge():
    owner = home(30, 40)
    invoice_months("2025-05")
    reread(owner, "2025-05-10", date=day("2025-05-08"))

    with pytest.raises(Refused, match="further days"):
        propose_correction(owner, waive_undercharge=True)


def test_a_settlement_follows_the_month_that_it_rested_on():
    plain, lowered, gone, arising = (use(contract(AIRCON), [usage] * 12) for usage in (600, 600, 600, 750))
    invoice_months("2025-05", "2026-04"), settle("2026-04")
    review.lower(charge_of(lowered, "2026-04", "take_or_pay"), 5000, reason="unavoidable", actor=None)
    approve_all()
    for owner, dial in ((plain, 7400), (lowered, 7400), (gone, 9100), (arising, 9000)):
        reread(owner, "2026-04-10", value=dial)

    correct(plain, lowered, gone, arising)

    assert [[amount for *_, amount in compensation(each)] for each in (plain, lowered, gone, arising)] == [
        [1700 * 11082 // 100],
        [5000],
        [],
        [11082],
    ]
    assert (charge_of(arising, "2026-04", "take_or_pay").state, faults()) == ("draft", [])


def test_a_rival_shortfall_waits_until_the_invoiced_one_is_cancelled():
    general_tariff(unit_price="400")
    owner = use(contract(AIRCON), [600] * 12)
    invoice_months("2025-05", "2026-04"), settle("2026-04"), approve_all()
    owner.years.update(take_or_pay=7000, capacity=30)

    settle("2026-04")
    assert compensation(owner) == [("2026-04", "take_or_pay", 199476), ("2026-04", "multiple", "issued")]

    correct(owner)
    assert compensation(owner) == [("2026-04", "multiple", 3 * 199476)]
