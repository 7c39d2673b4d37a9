"""No money is given up by one person. The contracts start on 2025-04-11 and are read on the 10th."""

from decimal import Decimal

import pytest
import time_machine
from django.core.exceptions import PermissionDenied

from billing.charges import review
from billing.models import Surcharge
from contracts.backdating import backdate
from contracts.concessions.actions import approve_concession, reject_concession, request_concession
from contracts.ending import undo_ending
from contracts.imports.contract_list import ContractResource
from contracts.imports.readings import ReadingResource
from contracts.models import AgreedFigure, Concession, Contract, Inspection, SupplyPoint, Suspension
from contracts.readings import delete_reading, save_reading
from contracts.records import delete_record, save_record
from contracts.starting import activate, change_terms, correct_terms, succeed
from office.admin.blocks import admin_url
from office.errors import Refused
from office.files.tables import write_csv
from office.imports.loading import load
from office.models import OfficeSettings
from tests.api.calling import Program, ok, refusal
from tests.billing.admin_pages import read, send, submit
from tests.billing.making import (
    ask_to_waive,
    charge_of,
    compensation,
    draft_months,
    general_tariff,
    home,
    invoice_months,
    settle,
    stopped,
    use,
)
from tests.contracts.making import (
    AIRCON,
    COGENERATION,
    EVEN,
    FIGURES,
    TIME_OF_DAY,
    YUGAWARA,
    actions,
    application,
    contract,
    customer,
    day,
    end,
    fresh,
    meter_of,
    month,
)
from tests.pages import text_of

TERMS = FIGURES[YUGAWARA] | dict.fromkeys(EVEN, 875) | {"take_or_pay": 8400}
OTHER_TERMS = TERMS | {"take_or_pay": 8500}


@pytest.fixture(autouse=True)
def _in_march(priced):
    with time_machine.travel("2026-03-20 03:00 +0000"):
        yield


def falling_short(months=11):
    return use(contract(YUGAWARA, figures=TERMS), [300] * months)


def year_end(owner):
    """Reads April, and returns what the year's end then charges."""
    use(owner, [300], first="2026-04")
    draft_months("2025-05", "2026-04")
    settle("2026-04")
    return sum(amount for _month, _kind, amount in compensation(owner))


def change(owner, actor, figures=OTHER_TERMS, first="2026-04"):
    return change_terms(owner, month(first), figures, unavoidable=False, reason="Agreed", actor=actor)


def test_a_change_to_the_same_figures_is_refused_whoever_makes_it():
    with pytest.raises(Refused, match="No quantity was changed"):
        change(falling_short(), None, TERMS)


def test_a_change_shows_the_shortfall_that_it_gives_up_and_saves_nothing(clerk):
    owner = falling_short()
    shown = stopped(change, owner, clerk).amount
    assert (owner.years.count(), Concession.objects.count()) == (1, 0)
    assert shown == year_end(owner) > 1_000_000


def test_a_back_dated_change_is_not_made_up_for_by_the_new_years_forecast(clerk):
    owner = falling_short()
    assert stopped(change, owner, clerk, first="2025-06").amount == year_end(owner)


def test_a_second_person_carries_it_out(clerk, approver, staff):
    owner = falling_short()
    asked = request_concession(stopped(change, owner, clerk), reason="Goodwill", actor=clerk)
    with pytest.raises(Refused, match="already waiting"):
        request_concession(stopped(change, owner, clerk), reason="Again", actor=clerk)
    for other in (clerk, staff("another", "clerk")):
        with pytest.raises(PermissionDenied):
            approve_concession(asked, seen=asked.amount, actor=other)
    assert owner.years.count() == 1

    approve_concession(asked, seen=asked.amount, actor=approver)

    assert (owner.years.last().take_or_pay, owner.years.last().entered_by, year_end(owner)) == (8500, clerk, 0)
    assert actions(asked) == ["Asked for a concession", "Approved a concession"]
    with pytest.raises(Refused, match="already been"):
        approve_concession(asked, seen=asked.amount, actor=approver)


def test_nobody_is_their_own_second_person(staff, client):
    both = staff("both", "clerk", "approver")
    asked = request_concession(stopped(change, falling_short(), both), reason="Goodwill", actor=both)
    client.force_login(both)
    offered = [each.url for each in client.get(admin_url(asked)).context["buttons"]]
    assert (admin_url(asked, "approve") in offered, admin_url(asked, "reject") in offered) == (False, True)
    with pytest.raises(Refused, match="second person"):
        approve_concession(asked, seen=asked.amount, actor=both)
    assert reject_concession(asked, reason="Thought again", actor=both).state == "rejected"


def test_an_amount_that_has_moved_is_shown_again(clerk, approver):
    owner = falling_short(10)
    asked = request_concession(stopped(change, owner, clerk), reason="Goodwill", actor=clerk)
    use(owner, [100], first="2026-03")
    with pytest.raises(Refused, match="not what you saw"):
        approve_concession(asked, seen=asked.amount, actor=approver)
    assert (owner.years.count(), fresh(asked).amount > asked.amount) == (1, True)
    assert approve_concession(asked, seen=fresh(asked).amount, actor=approver).state == "approved"


def test_a_one_person_office_goes_ahead_and_keeps_the_record(clerk):
    OfficeSettings.objects.update_or_create(id=1, defaults={"second_person": False})
    change(owner := falling_short(), clerk)
    kept = Concession.objects.get()
    assert (owner.years.count(), kept.state, kept.decided_by, kept.amount > 1_000_000) == (2, "approved", clerk, True)


def test_what_gives_up_nothing_needs_nobody(clerk):
    on_course, complete, expiring = use(contract(YUGAWARA), [1000] * 11), falling_short(), falling_short()
    change(on_course, clerk, FIGURES[YUGAWARA] | {"take_or_pay": 9700})
    change(falling_short(), clerk, first="2026-05")
    end(complete, "2026-04-09", 9000, actor=clerk)
    end(expiring, "2026-04-10", 9000, "expiry", clerk)
    end(use(contract(TIME_OF_DAY), [1000] * 3), "2025-07-20", 3300, actor=clerk)
    end(home(30, 30), "2025-06-01", 150, "unavoidable", clerk)
    succeed(home(), customer(), reason="Inherited", actor=clerk)
    assert not Concession.objects.exists()


@pytest.mark.parametrize(("last_day", "remaining"), [("2025-07-10", 9), ("2026-03-31", 1)], ids=["read", "ahead"])
def test_a_cause_gives_up_the_termination(clerk, last_day, remaining):
    owner = use(contract(COGENERATION), [1000] * 3)
    assert stopped(end, owner, last_day, cause="unavoidable", actor=clerk).amount == 398_910 * remaining // 12
    assert fresh(owner).end_date is None


def test_an_ending_gives_up_the_shortfall_less_its_termination(clerk):
    owner, twin = falling_short(), falling_short()
    shown = stopped(end, owner, "2026-03-10", actor=clerk).amount
    end(twin, "2026-03-10")
    whole = year_end(owner)
    settle("2026-03")
    assert shown == whole - charge_of(twin, "2026-03", "termination").amount


def ended_at_fault():
    owner = end(use(contract(COGENERATION), [1000] * 3), "2025-07-10")
    draft_months("2025-05", "2025-07")
    settle("2025-07")
    return owner, charge_of(owner, "2025-07", "termination")


def test_what_removes_a_termination_gives_it_up(clerk, approver):
    owner, charge = ended_at_fault()
    successor = application(COGENERATION, "2025-07-11", owner.supply_point, customer=owner.customer)
    assert stopped(undo_ending, owner, reason="Mistake", actor=clerk).amount == charge.amount
    assert stopped(activate, successor, actor=clerk).amount == charge.amount
    assert stopped(review.reject, charge, reason="No", actor=approver).amount == charge.amount


def test_rejecting_a_gas_bill_needs_two_only_where_no_gas_would_be_listed(approver):
    used, unused = home(30), home(0)
    draft_months("2025-05", "2025-05")
    review.reject(charge_of(used, "2025-05"), reason="No", actor=approver)
    basic = charge_of(unused, "2025-05")
    assert stopped(review.reject, basic, reason="No", actor=approver).amount == basic.amount


def test_a_clerk_can_be_the_second_person_for_an_approver(clerk, approver, auditor):
    invoice = (home(30), *invoice_months("2025-05"))[1]
    surcharge = Surcharge.objects.create(invoice=invoice, amount=191)
    asked = ask_to_waive(surcharge, "Ill", approver)
    with pytest.raises(PermissionDenied):
        approve_concession(asked, seen=191, actor=auditor)
    approve_concession(asked, seen=191, actor=clerk)
    assert fresh(surcharge).state == "waived"


def test_a_typing_correction_gives_up_what_it_lowers(clerk):
    owner = use(contract(TIME_OF_DAY, figures={"max_hourly": 12}), [1000] * 2)
    old = sum(each.total for each in invoice_months("2025-05", "2025-06"))
    use(contract(TIME_OF_DAY), [1000] * 2)
    new = sum(each.total for each in invoice_months("2025-05", "2025-06"))
    assert stopped(correct_terms, owner.years.get(), {"max_hourly": 10}, reason="Typo", actor=clerk).amount == old - new
    assert correct_terms(owner.years.get(), {"max_hourly": 13}, reason="Typo", actor=clerk).max_hourly == 13


def test_back_dating_to_a_cheaper_tariff_gives_up_the_difference(clerk):
    dear = use(contract(TIME_OF_DAY), [30, 30])
    after = application(start="2025-06-11", at=dear.supply_point, customer=dear.customer)
    end(dear, "2025-06-10", cause="unavoidable", successor=after)
    cheap = home(30, 30)
    draft_months("2025-06", "2025-06")
    shown = stopped(backdate, after, day("2025-05-11"), reason="Late", actor=clerk).amount
    assert shown == charge_of(dear, "2025-06").amount - charge_of(cheap, "2025-06").amount


def test_a_succession_releases_the_former_holder_from_what_is_not_invoiced(clerk):
    owner = home(30, 30)
    invoice_months("2025-05")
    draft_months("2025-06", "2025-06")
    found = stopped(succeed, owner, customer(), reason="Sold", actor=clerk)
    assert (found.customer, found.amount) == (owner.customer, charge_of(owner, "2025-06").amount)


def test_an_agreed_figure_or_a_suspension_gives_up_an_excess(clerk, approver):
    owner = use(contract(TIME_OF_DAY), [1000] * 8, peaks={"2025-12": (20, 100)})
    draft_months("2025-12", "2025-12"), settle("2025-12")
    excess = charge_of(owner, "2025-12", "max_hourly").amount
    assert stopped(save_record, Suspension(contract=owner, stopped_on=day("2025-11-10")), actor=clerk).amount == excess
    agreed = AgreedFigure(contract=owner, month=month("2025-12"), max_hourly=Decimal(10), reason="Faulty meter")
    asked = request_concession(stopped(save_record, agreed, actor=clerk), reason="Faulty meter", actor=clerk)
    assert (asked.amount, AgreedFigure.objects.count()) == (excess, 0)

    approve_concession(asked, seen=excess, actor=approver)

    settle("2025-12")
    assert (compensation(owner), AgreedFigure.objects.get().entered_by) == ([], clerk)


def test_lowering_or_deleting_a_readings_peak_gives_up_its_excess(clerk):
    owner = use(contract(TIME_OF_DAY), [1000] * 9, peaks={"2025-12": (20, 100), "2026-01": (None, None)})
    december, january = meter_of(owner).readings.order_by("date")[7:]
    december.max_hourly, january.max_hourly, january.daytime = Decimal(10), Decimal(5), Decimal(100)
    save_reading(january, actor=clerk)
    lowered = stopped(save_reading, december, actor=clerk)
    assert lowered.amount == stopped(delete_reading, fresh(december), actor=clerk).amount > 0
    assert fresh(december).max_hourly == 20


def test_a_figure_agreed_for_a_month_that_was_not_measured_is_seen_by_two(clerk):
    owner = use(contract(COGENERATION), [1000] * 8, peaks={"2025-12": (None, None)})
    low, high = (AgreedFigure(contract=owner, month=month("2025-12"), max_hourly=n, reason="Agreed") for n in (5, 20))
    assert stopped(save_record, low, actor=clerk).is_incomplete
    save_record(high, actor=clerk)  # its excess goes to an approver


def test_taking_back_an_inspection_gives_up_the_back_billing(clerk):
    owner = home(30, 30, 30)
    found = Inspection.objects.create(
        contract=owner, date=day("2025-05-20"), outcome="removed", unmet_since=day("2025-05-20")
    )
    assert stopped(delete_record, fresh(found), actor=clerk).is_incomplete
    general_tariff()
    draft_months("2025-06", "2025-07")
    billed = sum(charge_of(owner, when).amount for when in ("2025-06", "2025-07"))
    assert stopped(delete_record, fresh(found), actor=clerk).amount == 2 * 7000 - billed


def test_lowering_the_cost_of_pipe_work_gives_it_up_ahead_of_an_ending(clerk):
    site = contract(AIRCON).supply_point
    SupplyPoint.objects.update(pipe_work_on=day("2025-04-20"), pipe_cost=1_000_000)
    (site := fresh(site)).pipe_cost = 400_000
    assert stopped(save_record, site, actor=clerk).amount == 600_000


def test_a_file_cannot_give_up_what_a_form_could_not(clerk):
    short = falling_short()
    peaked = use(contract(TIME_OF_DAY), [1000] * 8, peaks={"2025-12": (20, 100)})
    row = next(ContractResource.exported(Contract.objects.filter(pk=short.pk)))
    cells = {column.column_name: ContractResource.export_cell(column, row) for column in ContractResource.columns}

    def errors(kind, cells, actor=clerk):
        content = "".join(write_csv(list(cells), [list(cells.values())])).encode()
        return " ".join(map(str, load(kind, content, name="file.csv", actor=actor).errors))

    reading = {"meter_no": meter_of(peaked).number, "date": "2025-12-10", "reading": 8100}
    assert "row 2: This row gives up" in errors(ContractResource, cells | {"take_or_pay": 3600})
    assert "row 2: This row gives up" in errors(ReadingResource, reading | {"max_hourly": 10})
    assert short.years.get().take_or_pay == 8400
    assert (
        errors(ContractResource, cells | {"take_or_pay": 9000})
        == errors(ReadingResource, reading | {"max_hourly": 21})
        == ""
    )
    assert errors(ContractResource, cells | {"take_or_pay": 3600}, None) == ""


def test_in_the_admin(client, clerk, approver):
    owner = falling_short()
    client.force_login(clerk)
    shown = send(client, admin_url(owner, "change_terms"), take_or_pay="8500", reason="Agreed")
    assert "Take-or-pay volume 8,400 → 8,500" in text_of(shown).replace("take-or-pay", "Take-or-pay")
    url = shown.redirect_chain[-1][0]
    assert "waits for a second person" in submit(client, url)
    assert "Start again" in read(client, url)
    asked = Concession.objects.get()
    assert f"Given up: ¥{asked.amount:,}" in text_of(shown)
    assert "not in effect yet" in read(client, admin_url(owner))

    client.force_login(approver)
    assert "Concessions: 1" in read(client, "/admin/")
    assert "not what you saw" in submit(client, admin_url(asked, "approve"), seen="1")
    assert "carried out" in submit(client, admin_url(asked, "approve"))
    assert owner.years.count() == 2


def test_a_one_person_office_sees_the_amount_first(client, clerk):
    OfficeSettings.objects.update_or_create(id=1, defaults={"second_person": False})
    owner = use(contract(TIME_OF_DAY), [1000] * 8, peaks={"2025-12": (20, 100)})
    client.force_login(clerk)
    typed = {"contract": owner.pk, "month": "2025-12", "max_hourly": "10", "reason": "Faulty meter"}
    shown = client.post(admin_url(AgreedFigure, "add"), typed, follow=True)
    assert ("Given up: ¥" in text_of(shown), AgreedFigure.objects.count()) == (True, 0)
    assert "carried out" in submit(client, shown.redirect_chain[-1][0], reason="Faulty meter")
    assert AgreedFigure.objects.get().max_hourly == 10


def test_in_the_api(clerk, approver):
    owner = use(contract(COGENERATION, figures=EVEN), [1000] * 3)
    path, ending = f"contracts/{owner.pk}/end/", {"end_date": "2025-07-10", "cause": "unavoidable"}
    assert "gives up ¥299,182" in refusal(Program(clerk).post(path, ending))
    asked = ok(Program(clerk).post(path, ending | {"concession_reason": "Flood"}), 202)
    assert (asked["amount"], [line["after"] for line in asked["lines"]], fresh(owner).end_date) == (299_182, [0], None)
    assert ok(Program(approver).post(f"concessions/{asked['id']}/approve/", {"amount": 299_182}))["state"] == "approved"
    assert fresh(owner).end_cause == "unavoidable"


def test_compensation_and_credits_stay_out_of_the_routine_approval(client, approver):
    _owner, charge = ended_at_fault()
    client.force_login(approver)
    assert f"Compensation to review (¥{charge.amount:,}): 1" in read(client, "/admin/")
    routine = admin_url(type(charge), "approve_many", flagged_too="1")
    assert f"reviewed apart: 1, ¥{charge.amount:,}" in read(client, routine)
    assert "Approved: 3." in submit(client, routine, release="Old months")
    assert "Tax included. 0 waives it." in read(client, admin_url(charge, "lower"))
    assert "Approved: 1." in submit(client, admin_url(type(charge), "approve_many", kind="compensation"))
