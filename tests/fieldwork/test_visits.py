"""Today is 16 June 2025. A home's meter starts at 100, and gas costs what the heating tariff's tables say."""

from datetime import time
from decimal import Decimal

import pytest
import time_machine
from django.contrib.auth.models import Permission
from django.core.exceptions import PermissionDenied
from django.utils import translation

from billing.models import Charge
from contracts.concessions.actions import approve_concession, request_concession
from contracts.models import Meter
from fieldwork import seals, visits
from fieldwork.finishing import Report, complete_visit, finish_visit, refer_visit
from fieldwork.visits import Appointment
from office.admin.blocks import admin_url
from office.errors import Refused
from office.models import AuditEntry
from operations import exports
from tests.api.calling import Program, ok, places, refusal
from tests.billing import making as billing
from tests.contracts import making
from tests.contracts.making import day, fresh, meter_of, month
from tests.pages import text_of

pytestmark = pytest.mark.usefixtures("office_in_june")
TODAY = day("2025-06-16")


def report(owner, dial, on=TODAY, **more):
    return Report(day=on, dials={meter_of(owner): Decimal(dial)}, **more)


def test_the_assigned_person_closes_and_a_bad_dial_changes_nothing(staff, clerk):
    walker, other = staff("walker"), staff("other")
    for user in (walker, other):
        user.user_permissions.add(Permission.objects.get(codename="finish_own_visit"))
    home = billing.home(30, 30)
    visit = visits.book_closing(home, Appointment(TODAY, time(10), walker), actor=clerk)
    with pytest.raises(Refused, match="already has a visit"):
        visits.book_closing(home, Appointment(TODAY), actor=clerk)
    with pytest.raises(PermissionDenied):
        finish_visit(visit, report(home, 170), actor=other, today=TODAY)
    for bad, why in (
        (report(home, 150), "goes down from 160 to 150"),
        (Report(day=TODAY), "Enter the dial"),
        (report(home, 170, day("2025-06-17")), "before its day has come"),
        (report(home, 170, day("2025-06-15")), "Ask the office to rebook"),
    ):
        with pytest.raises(Refused, match=why):
            finish_visit(visit, bad, actor=walker, today=TODAY)
    assert (fresh(visit).state, fresh(home).end_date, Charge.objects.count()) == ("booked", None, 0)

    refer_visit(visit, reason="Nobody in", actor=walker, today=TODAY)
    assert not visits.due_visits(TODAY, walker)
    visits.rebook(visit, Appointment(TODAY, None, walker), actor=clerk)
    assert finish_visit(visit, report(home, 170), actor=walker, today=TODAY).state == "done"
    final = home.charges.get(end=TODAY)
    assert (fresh(home).end_date, final.usage, final.state) == (TODAY, 10, "draft")
    with pytest.raises(Refused, match="already been finished"):
        finish_visit(visit, report(home, 170), actor=walker, today=TODAY)


def test_a_closing_that_gives_up_money_waits_for_a_second_person(clerk, approver):
    inn = billing.use(making.contract(making.YUGAWARA), [300] * 11)
    on = day("2026-03-20")
    visit = visits.book_closing(inn, Appointment(on), actor=clerk)
    found = report(inn, 3500, on)
    visit = finish_visit(visit, found, actor=clerk, today=on)
    assert (visit.state, list(visit.dials.values()), fresh(inn).end_date) == ("referred", ["3500"], None)
    asked = billing.stopped(complete_visit, visit, found, actor=clerk, today=on)
    asked = request_concession(asked, reason="Closed down", actor=clerk)
    with time_machine.travel("2026-03-21 03:00 +0000"):
        approve_concession(asked, seen=asked.amount, actor=approver)
    assert (fresh(visit).state, fresh(inn).end_date) == ("done", on)


def test_seals_lead_to_exchanges_and_flag_the_bills_of_expired_meters(client, clerk):
    late, in_time, good = homes = [billing.home(30) for _each in range(3)]
    for home, until in zip(homes, ("2025-05", "2025-05", "2025-06"), strict=True):
        Meter.objects.filter(supply_point=home.supply_point).update(seal_until=month(until))
    client.force_login(clerk)
    assert "whose seal has expired: 2" in text_of(client.get("/admin/"))
    url = admin_url(Meter, "book_exchanges", month="2025-05")
    assert "Either tick" in text_of(client.post(url, {"day": "2025-05-31"}))
    assert "Exchanges booked: 2" in text_of(client.post(url, {"day": "2025-05-31", "count": 9}, follow=True))
    assert seals.count_by_month() == [(month("2025-05"), 2, 0), (month("2025-06"), 1, 1)]

    for home, on in ((late, "2025-06-01"), (in_time, "2025-05-31")):
        url = admin_url(home.visits.get(), "finish")
        typed = {"day": on, f"dial_{meter_of(home).pk}": 150, "number": f"N{home.pk}", "initial_reading": 0, "size": 16}
        assert "seal has expired" in text_of(client.post(url, typed | {"seal_until": "H37.4"}))
        assert "The visit is finished" in text_of(client.post(url, typed | {"seal_until": "2035-05"}, follow=True))
        making.read(Meter.objects.get(number=f"N{home.pk}", seal_until="2035-05"), "2025-06-10", 9)
    making.read(good, "2025-06-10", 159)
    billing.draft_months("2025-05", "2025-06")
    assert [making.usages(home) for home in homes] == [[30, 29]] * 3
    flagged = Charge.objects.filter(flags__contains="expired_meter").get()
    assert (flagged.contract, str(flagged.month)) == (late, "2025-06")
    assert f"meter {meter_of(late)} was good only to the end of" in billing.why(flagged)
    headings, rows = exports.charges(month("2025-06"))
    assert ["expired_meter" in row[list(headings).index("flags")] for row in rows] == [True, False, False]


def test_a_program_books_and_finishes_a_visit(client, clerk, auditor):
    home, program = billing.home(30, 30), Program(clerk)
    booking = {"kind": "closing", "contract": home.pk, "day": "2025-06-16", "time": "10:30", "assignee": "clerk"}
    assert places(program.post("visits/", booking | {"kind": "exchange"})) == [(None, "contract"), (None, "meter")]
    assert places(program.post("visits/", booking | {"assignee": "nobody"})) == [(None, "assignee")]
    assert "needs both" in refusal(program.post("visits/", booking | {"forwarding_address": "見本町9"}))
    path = f"visits/{ok(program.post('visits/', booking), 201)['id']}/"
    assert len(program.rows("visits/", day_until="2025-06-16", state="booked")) == 1
    dials = [{"meter": meter_of(home).pk, "value": "170"}]
    done = ok(program.post(f"{path}finish/", {"day": "2025-06-16", "dials": dials}))
    assert (done["state"], done["reported_by"], fresh(home).end_date) == ("done", "clerk", TODAY)
    client.force_login(auditor)
    entry = admin_url(AuditEntry.objects.get(action="Booked a visit"))
    with translation.override("ja"):
        assert "訪問日 2025/06/16" in text_of(client.get(entry, headers={"Accept-Language": "ja"}))
    assert "already been finished" in refusal(program.post(f"{path}call-off/", {"reason": "Late"}))
