import pytest
import time_machine
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.db.models import Exists, OuterRef
from django.test.utils import CaptureQueriesContext

from billing.models import Invoice
from office.admin.blocks import admin_url
from office.errors import Refused
from payments import debits, holds, instalments, overdue, stops
from payments.models import CollectionSettings, InstalmentPlan, OpenItem, Reminder, Stop
from payments.reminders import drop_reminder, release_reminder
from tests.billing.admin_pages import submit
from tests.billing.bills.making import close, shops
from tests.contracts.making import actions, day, end
from tests.pages import text_of
from tests.payments.chasing import LETTER_DAYS, STOP_DAY, drafts, lists, order, send_letters
from tests.payments.making import DEBIT, bill, correct, home, pay, reverse

pytestmark = pytest.mark.usefixtures("supplier")
ON = {"actor": None, "today": day(STOP_DAY)}
PAID = "The invoices are paid, corrected or written off"


def agree(invoice, *parts, on="2025-07-01"):
    dated = [(day(due), amount) for due, amount in parts]
    return instalments.agree_instalments(invoice.customer, invoice.supplier, dated, actor=None, today=day(on))


def promise(invoice, until, on=STOP_DAY):
    return holds.record_promise(invoice.customer, invoice.supplier, day(until), note="Rang", actor=None, today=day(on))


def shut(stop, **more):
    return stops.record_stopped(stop, day(STOP_DAY), **more, **ON)


@pytest.mark.postgresql_too
def test_the_whole_path(clerk, approver):
    may = bill(owner := home())
    reminder, first = send_letters(*LETTER_DAYS[:2])
    with pytest.raises(Refused, match="Both stop notices must be released"):
        order(owner, approver)
    assert drafts("2025-07-31") == []
    (second,) = send_letters("2025-08-01")
    assert [(each.kind, str(each.pay_by)) for each in (reminder, first, second)] == [
        ("reminder", "2025-07-11"),
        ("stop", "2025-08-06"),
        ("stop_2", "2025-08-06"),
    ]
    with pytest.raises(Refused, match="No stop before"):
        order(owner, approver, "2025-08-06")
    assert (drafts(STOP_DAY), list(stops.stoppable(day(STOP_DAY))), Stop.objects.count()) == ([], [owner], 0)
    with pytest.raises(PermissionDenied):
        order(owner, clerk)
    with pytest.raises(Refused, match="Only a person"):
        order(owner, None)
    (stop,) = stops.order_stops([owner], day("2025-08-08"), actor=approver, today=day(STOP_DAY))
    with pytest.raises(Refused, match="already has a stop"):
        order(owner, approver)
    assert (lists(), lists("2025-08-08"), stops.stoppable(day(STOP_DAY))) == ({}, {"to_stop": [""]}, {})

    stops.record_stopped(stop, day("2025-08-08"), actor=clerk, today=day("2025-08-08"))
    june = bill(owner, "2025-06-10", usage=0)
    assert june.total == 1000
    pay(may, 8000, "2025-08-09")
    assert lists("2025-08-09") == {}
    with pytest.raises(Refused, match="needs a reason"):
        stops.record_resumed(stop, day("2025-08-09"), actor=clerk, today=day("2025-08-09"))
    pay(june, 1000, "2025-08-09")
    assert lists("2025-08-09") == {"to_reconnect": ["Nothing is overdue any more"]}
    stops.record_resumed(stop, day("2025-08-09"), actor=clerk, today=day("2025-08-09"))
    assert (lists("2025-08-09"), owner.suspensions.count()) == ({}, 0)
    assert actions(stop) == ["Ordered a stop", "Recorded that supply was stopped", "Recorded that supply was resumed"]


LATE_NEWS = {
    PAID: lambda may: pay(may, 8000, STOP_DAY),
    "A direct debit is open": lambda may: debits.request_debits(may.supplier, day("2025-08-27"), actor=None),
    "Promised to pay": lambda may: promise(may, STOP_DAY),
    "Has a welfare mark": lambda may: holds.mark_welfare(may.customer, reason="On oxygen", actor=None),
    "Instalments are being kept": lambda may: agree(may, ("2025-08-31", 8000), on=STOP_DAY),
    "The contract has ended, or has nothing overdue": lambda may: end(may.charge.contract, "2025-08-05", 140),
}


@pytest.mark.parametrize("cause", LATE_NEWS)
def test_news_after_the_order_takes_the_visit_off_the_list(cause, approver):
    may = bill(owner := home(**DEBIT))
    send_letters()
    stop = order(owner, approver)
    LATE_NEWS[cause](may)
    assert lists() == {"not_to_stop": [cause]}
    with pytest.raises(Refused, match=cause):
        shut(stop)
    shut(stop, already_shut=True)
    assert lists() == {"to_reconnect": ["Shut although it should not have been"]}


def test_a_promise_lapses_and_a_lifted_mark_holds_no_more(approver):
    may = bill(owner := home())
    drafts("2025-07-01")
    mark = holds.mark_welfare(may.customer, reason="In hospital", actor=None)
    with pytest.raises(Refused, match="held: Has a welfare mark"):
        release_reminder(Reminder.objects.get(), actor=None, today=day("2025-07-01"))
    assert drafts("2025-07-01") == []
    holds.lift_hold(mark, reason="Home again", **ON)
    send_letters()
    order(owner, approver)
    for wrong in ("2025-08-06", "2025-10-07"):
        with pytest.raises(Refused, match="promised day must be"):
            promise(may, wrong)
    promise(may, "2025-09-30"), promise(may, "2025-08-10")
    assert (lists("2025-08-10"), lists("2025-08-11")) == ({"not_to_stop": ["Promised to pay"]}, {"to_stop": [""]})
    assert actions(may.customer)[:2] == ["Set a welfare mark", "Lifted a hold on arrears"]


def test_an_order_covers_only_its_own_invoices_and_one_called_off_can_still_be_recorded(approver):
    may = bill(owner := home())
    send_letters()
    stop = order(owner, approver)
    bill(owner, "2025-06-10")
    # While the site is under notice, a later bill is reminded of but does not put the day off.
    assert [each.kind for each in send_letters(STOP_DAY, "2025-09-01")] == ["reminder"]
    pay(may, 8000, "2025-09-01")
    assert lists("2025-09-01") == {"not_to_stop": [PAID]}
    stops.call_off_stop(stop, reason="Paid", actor=None)
    assert (lists("2025-09-01"), drafts("2025-09-01")) == ({}, [("stop", 8000)])
    with pytest.raises(Refused, match="called off"):
        shut(stop)
    assert shut(stop, already_shut=True).shut_in_error


def test_a_reported_payment_reconnects_but_a_debit_request_does_not(approver, supplier, monkeypatch):
    bill(owner := home(**DEBIT))
    send_letters()
    shut(order(owner, approver))
    debits.request_debits(supplier, day("2025-08-27"), actor=None)
    assert lists() == {}
    monkeypatch.setattr(stops, "REPORTED_PAID", [lambda path: Exists(Invoice.objects.filter(pk=OuterRef(path)))])
    assert list(lists()) == ["to_reconnect"]


def test_no_notice_names_a_day_too_soon_after_the_reading_and_a_late_one_moves_it(approver):
    CollectionSettings(id=1, earliest_stop_days=100).save()
    bill(owner := home())
    assert send_letters(*LETTER_DAYS)[-1].pay_by == day("2025-08-19")
    assert send_letters("2025-08-20")[0].pay_by == day("2025-08-25")
    assert [list(stops.stoppable(day(on))) for on in ("2025-08-25", "2025-08-26")] == [[], [owner]]


def test_a_dropped_second_notice_allows_no_stop():
    bill(home())
    send_letters(*LETTER_DAYS[:2])
    assert drafts(LETTER_DAYS[2]) == [("stop_2", 8000)]
    drop_reminder(Reminder.objects.get(state="draft"), reason="Disputed", actor=None)
    assert (drafts("2025-12-01"), stops.stoppable(day("2025-12-01"))) == ([], {})


def test_equal_parts_add_up_and_keep_to_the_months_end():
    parts = instalments.equal_parts(10_001, 3, day("2027-01-31"))
    assert parts == [(day("2027-01-31"), 3335), (day("2027-02-28"), 3333), (day("2027-03-31"), 3333)]
    with pytest.raises(Refused, match="1 yen or more"):
        instalments.equal_parts(2, 3, day("2027-01-31"))


@pytest.mark.postgresql_too
def test_instalments_pause_letters_only_while_they_are_kept():
    may = bill(owner := home())
    for parts, fault in [
        ([("2025-07-31", 7999)], "add up to 7,999 yen, but 8,000"),
        ([("2025-06-30", 8000)], "today or later"),
        ([("2025-08-31", 4000), ("2025-07-31", 4000)], "after the one before"),
        ([("2025-07-31", 8001), ("2025-08-31", -1)], "1 yen or more"),
        ([("2035-07-31", 8000)], "within 36 months"),
    ]:
        with pytest.raises(Refused, match=fault):
            agree(may, *parts)
    agree(may, ("2025-07-15", 3000), ("2025-08-15", 5000))
    assert (drafts("2025-07-15"), drafts("2025-07-16")) == ([], [("reminder", 8000)])
    pay(may, 2999, "2025-07-16")
    assert InstalmentPlan.unpaid(day("2025-07-16")).get().behind == 1
    last_yen = pay(may, 1, "2025-07-16")
    assert (drafts("2025-07-16"), overdue.in_arrears(may.customer, day("2025-07-16"))) == ([], True)
    june = bill(owner, "2025-06-10")
    assert drafts("2025-08-01") == [("reminder", june.total)]
    outside = OpenItem.objects.filter(~InstalmentPlan.kept_for("entry__invoice", day("2025-08-01")))
    assert [each.entry.invoice for each in outside] == [june]
    reverse(last_yen, "2025-08-01")
    assert drafts("2025-08-01") == [("reminder", june.total + 5001)]
    pay(may, 5001, "2025-08-02")
    assert holds.holds_of(may.customer, day("2025-08-02")) == []


@pytest.mark.parametrize("more", [5, -5])
def test_a_corrected_invoice_stays_in_its_plan(more):
    may = bill(home())
    agree(may, ("2025-07-15", 3000), ("2025-12-15", 5000))
    assert correct(may, more, "2025-07-02").total == 8000 + 200 * more
    behind = [InstalmentPlan.unpaid(day(on)).get().behind for on in ("2025-07-15", "2025-07-16", "2025-12-16")]
    assert behind == [0, 3000, 8000 + 200 * more]


def test_a_groups_sites_are_picked_and_followed_in_the_admin(client, clerk, approver):
    shops((35,), (35,))
    (invoice,) = close("2025-05")
    kept, picked = (each.contract for each in invoice.charges)
    send_letters("2025-08-01", "2025-09-01", "2025-09-11")
    page = admin_url(Stop, "arrears")
    client.force_login(approver)
    assert "Stops to decide" in text_of(client.get("/admin/"))
    assert "is ordered" in submit(client, admin_url(invoice.customer, "order_stop"), sites=[picked.pk])
    assert ["Stop ordered" in text_of(client.get(admin_url(each))) for each in (kept, picked)] == [False, True]
    client.force_login(clerk)
    assert picked.supply_point.address in text_of(client.get(admin_url(Stop, "visits")))
    assert "is recorded" in submit(client, admin_url(invoice.customer, "promise"), pay_by="2026-12-25", note="Rang")
    stop = Stop.objects.get()
    assert "must not be stopped: Promised to pay" in submit(client, admin_url(stop, "stopped"))
    assert "must be reconnected today" in submit(client, admin_url(stop, "stopped"), already_shut="on")
    assert "Shut although" in text_of(client.get(page))
    assert "recorded as resumed" in submit(client, admin_url(stop, "resumed"))


def test_holds_in_the_admin(client, clerk):
    customer = (may := bill(home())).customer
    client.force_login(clerk)
    assert "Propose equal parts" in text_of(client.get(admin_url(customer, "instalments")))
    url = admin_url(customer, "instalments", supplier=may.supplier_id, count=3, first="2026-12-31")
    assert "add up to 8,332 yen" in submit(client, url, amount_1=3000)
    assert "Instalments are being kept" in submit(client, url)
    assert [each.amount for each in InstalmentPlan.objects.get().instalments.all()] == [2668, 2666, 2666]
    with time_machine.travel("2027-01-01 03:00 +0000"):
        client.force_login(clerk)
        assert "broken: ¥2,668 behind" in text_of(client.get(admin_url(customer)))
        assert "Instalments are broken" in text_of(client.get(admin_url(Stop, "arrears")))
        assert "On oxygen" in submit(client, admin_url(customer, "welfare"), reason="On oxygen")
        hold = f"instalmentplan:{InstalmentPlan.objects.get().pk}"
        assert "broken" not in submit(client, admin_url(customer, "lift_hold"), hold=hold, reason="Gave up")


@pytest.mark.postgresql_too
def test_the_lists_take_the_same_queries_for_any_number_of_debtors(client, approver):
    client.force_login(approver)
    counts = []
    for _round in range(2):
        invoices = [bill(home()) for _each in range(3)]
        send_letters()
        order(invoices[0].charge.contract, approver), shut(order(invoices[1].charge.contract, approver))
        pay(invoices[1], 8000, STOP_DAY)
        client.get(admin_url(Stop))
        with CaptureQueriesContext(connection) as queries:
            pages = [text_of(client.get(admin_url(Stop, page))) for page in ("arrears", "")]
        assert all(each.customer.number in pages[0] for each in invoices)
        counts.append(len(queries))
    assert counts[0] == counts[1]
