"""A clerk's calls, each from the search box."""

import pytest
import time_machine
from playwright.sync_api import expect

from billing.models import Delivery, Item
from contracts.models import Contract, Customer, Note
from contracts.notes import add_note, finish_follow_up
from fieldwork.models import Visit
from office.admin.blocks import admin_url
from office.errors import Refused
from payments import holds, stops
from payments.models import Promise, Receipt
from tests.api.calling import Program, ok, refusal
from tests.billing.admin_pages import listed, read, submit
from tests.contracts.making import actions, customer, day, fresh
from tests.contracts.test_browser import errors  # noqa: F401
from tests.payments import chasing
from tests.payments.making import DEBIT, bill, home, pay, prepare

TODAY = day(chasing.STOP_DAY)
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}


@pytest.fixture(autouse=True)
def supplier(office):
    with time_machine.travel(f"{TODAY} 03:00 +0000"):
        yield prepare()


def cut_off(owner, approver):
    chasing.send_letters()
    return stops.record_stopped(chasing.order(owner, approver), TODAY, actor=None, today=TODAY)


def test_the_worst_case_fits_a_laptop_and_each_call_takes_three_pages(page, log_in, clerk, approver, errors):  # noqa: F811
    caller = customer(
        name="見本 花子", kana="ミホン ハナコ", phone="03-0000-0001", address="見本町1 " + "見本ハイツ" * 20
    )
    owner, other, *_more = [home(customer=caller) for _each in range(4)]
    customer(name="見本 次郎", kana="ミホン ジロウ")
    pay(bill(owner), 1000, "2025-05-20")
    cut_off(owner, approver)
    bill(owner, "2025-06-10", 45)
    Delivery.objects.update(state=Delivery.State.POSTED)
    holds.mark_welfare(caller, reason="見本の事情。" * 40, actor=None)
    for _each in range(4):
        add_note(caller, "見本の長いメモ。" * 100, TODAY, actor=clerk, today=TODAY)
    page.set_viewport_size(LAPTOP)
    log_in(clerk)
    opened = []
    page.on("domcontentloaded", lambda _page: opened.append(page.url))

    def call(action, site=None, shared_name=False, **typed):
        """A name that two customers share takes a page more than a phone number."""
        opened.clear()
        page.fill("[name=words]", "みほん" if shared_name else caller.phone)
        with page.expect_navigation():
            page.press("[name=words]", "Enter")
        if shared_name:
            page.get_by_role("link", name=caller.number).first.click()
        page.wait_for_url(admin_url(caller))
        if site:
            page.get_by_label("supply point").select_option(f"{site} 見本町1 (Running)")
        button = desk.get_by_role("link", name=action, exact=True)
        expect(button).to_be_in_viewport(ratio=1)
        button.click()
        page.wait_for_load_state()
        assert len(opened) == (3 if shared_name else 2), opened
        for name, value in typed.items():
            page.fill(f".k-form [name={name}]", value)

    def confirm(said):
        page.click("[name=confirm]")
        expect(page.get_by_text(said).first).to_be_visible()

    page.goto(admin_url(caller))
    desk = page.locator(".k-call")
    for fact in ("03-0000-0001", "Cut off for non-payment", "Balance ¥17,000", "Bank transfer", "¥10,000 (45 m³)"):
        expect(desk).to_contain_text(fact, use_inner_text=True)
    expect(desk).to_be_in_viewport(ratio=1)
    expect(page.locator("[name=name]")).to_be_hidden()
    expect(page.get_by_role("link", name="Delete")).to_have_count(0)
    page.set_viewport_size(PHONE)
    assert desk.bounding_box()["width"] < PHONE["width"]
    page.set_viewport_size(LAPTOP)

    call("Why is it higher?")
    expect(page.get_by_role("row", name="Usage")).to_contain_text("+¥2,000")
    call("Change the name", name="試作 花子", kana="シサク ハナコ")
    confirm("Formerly: 見本 花子")
    call("Change the address or phone", shared_name=True, address="見本町2")  # found by her former name
    confirm("〒100-0001 見本町2")
    call("Make a copy")
    page.get_by_label("Put it in the next print batch").check()
    confirm("It goes into the next print batch.")
    call("Receipt for the last payment")
    confirm("is issued.")
    assert Receipt.objects.get().customer == caller
    call("Change the payment method", other)
    page.select_option("[name=payment_method]", "debit")
    page.select_option("[name=account_type]", "1")
    for name in ("bank_code", "branch_code", "account_no", "account_name"):
        page.fill(f"[name={name}]", DEBIT[name])
    confirm("The mandate is applied for.")
    assert list(Contract.objects.filter(payment_method="debit")) == [other]
    call("Record a promise to pay", pay_by="2025-08-15", note="給料日に")
    confirm("給料日に")
    assert Promise.objects.get().pay_by == day("2025-08-15")
    call("Add an item", name="見本修理代", amount="8800")
    confirm("is saved.")
    assert Item.objects.get().contract == owner
    call("Move", other, day="2025-08-31")
    confirm("The move is booked.")
    assert (Visit.objects.get(kind="closing").contract, errors) == (other, [])


def test_a_note_reaches_the_dashboard_and_is_not_lost_on_the_way(page, log_in, clerk, errors):  # noqa: F811
    caller = home().customer
    log_in(clerk)
    page.goto(admin_url(caller))
    page.get_by_label("What was said").click()
    page.get_by_label("What was said").fill("夕方に折り返す")
    page.fill("[name=follow_up_on]", str(TODAY))
    asked = []
    page.once("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    page.get_by_role("link", name="Change the name").click(no_wait_after=True)
    page.get_by_role("button", name="Write a note").click()
    expect(page.locator(".k-notes article")).to_contain_text("夕方に折り返す")

    page.goto("/admin/")
    page.get_by_role("row", name="夕方に折り返す").get_by_role("link", name="Mark as done").click()
    page.fill("[name=text]", "ご了承")
    page.click("[name=confirm]")
    expect(page.locator(".k-notes article")).to_contain_text(["ご了承", "Followed up"])
    assert (Note.objects.open().count(), asked, errors) == (0, ["beforeunload"], [])


def test_a_follow_up_waits_for_its_day_and_is_done_once(client, clerk):
    caller, program = customer(), Program(clerk)
    body = {"customer": caller.pk, "text": "折り返す", "follow_up_on": "2025-08-08"}
    assert "today or a later day" in refusal(program.post("notes/", body | {"follow_up_on": "2025-08-06"}))
    assert "card number" in refusal(
        program.post("notes/", body | {"text": "番号は４１１１ １１１１ １１１１ １１１１"})
    )
    note = Note.objects.get(pk=ok(program.post("notes/", body), 201)["id"])
    assert (list(Note.objects.due(TODAY)), list(Note.objects.due(day("2025-08-09")))) == ([], [note])

    assert ok(program.post(f"notes/{note.pk}/done/", {"follow_up_on": "2025-08-20"}))["done_by"] == "clerk"
    assert [(row["text"], row["follow_up_on"]) for row in program.rows("notes/", open=True)] == [
        ("折り返す", "2025-08-20")
    ]
    with pytest.raises(Refused, match="already marked it done"):
        finish_follow_up(note, "二度目", actor=clerk, today=TODAY)
    assert sorted(actions(note)) == ["Marked a follow-up done", "Wrote a call note"]


def test_whoever_is_cut_off_is_listed_as_such_until_supply_is_resumed(client, clerk, approver):
    owner, neighbour = home(), home()
    invoice = bill(owner)
    stop = cut_off(owner, approver)
    client.force_login(clerk)
    assert "Cut off for non-payment" in read(client, admin_url(owner))
    assert listed(client, admin_url(Customer, status="cut_off")) == [owner.customer]
    assert listed(client, admin_url(Contract, status="running")) == [neighbour]
    pay(invoice, 8000, str(TODAY))
    assert listed(client, admin_url(Contract, status="cut_off")) == [owner]
    stops.record_resumed(stop, TODAY, actor=None, today=TODAY)
    assert listed(client, admin_url(Contract, status="cut_off")) == []


def test_a_rename_keeps_the_bank_account_and_a_succession_points_to_it(client, clerk):
    owner = home(**DEBIT)
    client.force_login(clerk)
    assert "change the customer's name instead" in read(client, admin_url(owner, "succeed"))
    for name in ("試作 太郎", "改名 太郎"):
        submit(client, admin_url(owner.customer, "rename"), name=name)
    assert (fresh(owner).customer.name, fresh(owner).account_no) == ("改名 太郎", DEBIT["account_no"])
    for name in ("見本太郎", "試作", "改名"):
        assert listed(client, admin_url(Customer, q=name)) == [owner.customer]
    assert admin_url(unused := customer(), "delete") in client.get(admin_url(unused)).content.decode()
