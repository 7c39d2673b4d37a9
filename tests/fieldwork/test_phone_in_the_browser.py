import re
from contextlib import contextmanager
from decimal import Decimal

from playwright.sync_api import expect

from contracts.models import Contract, Reading
from fieldwork.models import PhoneEntry, Visit
from fieldwork.visits import Appointment, book_closing
from tests.billing.making import bill, charge_of, home
from tests.contracts.making import day, meter_of, read
from tests.fieldwork.walking import route_of_homes


def type_dial(phone, dial, button="Save and go on"):
    phone.get_by_label("Dial", exact=True).fill(dial)
    phone.get_by_role("button", name=button).click()


def test_a_round_with_no_signal_and_a_closed_browser(
    page, office_in_june, launch_options, live_server, staff, clerk, log_in, tmp_path
):
    route, (first, second, third, fourth) = route_of_homes(staff, 4)
    leaving = home(30, 30)
    book_closing(leaving, Appointment(day("2025-06-16"), assignee=route.reader), actor=None)
    errors = []

    @contextmanager
    def browser(**options):
        """A Chromium of its own, which keeps its files in one folder from one start to the next."""
        options |= launch_options | {"base_url": live_server.url, "viewport": {"width": 390, "height": 664}}
        launch = page.context.browser.browser_type.launch_persistent_context
        with launch(tmp_path / "phone", locale="en-US", **options) as context:
            context.clock.set_system_time("2025-06-16T03:00:00Z")
            (phone := context.pages[0]).on("pageerror", lambda error: errors.append(str(error)))
            phone.goto("/phone/")
            yield phone

    def sign_in(phone):
        phone.fill("[name=username]", "reader")
        phone.fill("[name=password]", "reader")
        phone.press("[name=password]", "Enter")

    with browser() as phone:
        sign_in(phone)
        expect(phone.get_by_text("0 / 4")).to_be_visible()
        phone.wait_for_function("navigator.serviceWorker.controller")
        phone.context.set_offline(True)
        phone.get_by_role("link", name="01 見本町").click()
        phone.get_by_role("link", name="first unread").click()
        expect(phone.locator("main")).to_contain_text(re.compile("見本 青木.*犬に注意", re.S))
        type_dial(phone, "1620")
        expect(phone.get_by_role("dialog")).to_contain_text("Far more than usual. 1490 m³")
        phone.get_by_role("button", name="Correct it").click()
        type_dial(phone, "１６２")
        expect(phone.get_by_role("heading", name="見本 石川")).to_be_visible()
        assert phone.evaluate("document.documentElement.scrollWidth") == 390
        phone.get_by_text("Could not read").click()
        phone.get_by_label("Locked gate").check()
        phone.get_by_role("button", name="Tell the office").click()
        expect(phone.get_by_role("status").first).to_contain_text("Not sent yet 2")

    with browser(offline=True) as phone:
        phone.get_by_role("link", name="Closing visit").click()
        type_dial(phone, "165", "Finish the visit")
        phone.get_by_label("Show the slip").check()
        phone.get_by_role("link", name="2 / 4").click()
        phone.get_by_role("link", name="first unread").click()
        type_dial(phone, "170")
        phone.get_by_role("link", name="Next meter").click()
        type_dial(phone, "165")
        slip, slip_url = phone.locator(".paper"), "/phone/#slip/"
        expect(slip).to_contain_text(re.compile("37日間.*35 m³.*請求書でお知らせします", re.S))
        expect(slip).not_to_contain_text("円")
        assert slip_url in phone.url
        assert not PhoneEntry.objects.exists()

        # Meanwhile the customer has phoned in another dial. The session ended with the browser.
        read(third, "2025-06-14", 168)
        phone.context.set_offline(False)
        expect(phone.get_by_text("Your entries are kept")).to_be_visible()
        # The office gets the first sending, but its answer is lost.
        phone.route("**/entries/", lambda sending: (sending.fetch(), sending.abort()))
        phone.get_by_text("Your entries are kept").click()
        sign_in(phone)
        expect(phone.locator("header")).to_contain_text(re.compile(r"No signal\s*Not sent yet 5"))
        assert PhoneEntry.objects.count() == 5
        phone.unroute("**/entries/")
        phone.get_by_role("button", name="Send and fetch").click()
        expect(phone.locator("header")).to_contain_text(re.compile(r"All sent\s*To check 1"))

        bill("2025-06")
        phone.goto(f"{slip_url}{route.pk}/{meter_of(fourth).pk}")
        charge = charge_of(fourth, "2025-06")
        expect(slip).to_contain_text(re.compile(f"37日間.*35 m³.*ご請求予定額（税込）{charge.amount:,}円", re.S))

    states = PhoneEntry.objects.order_by("pk").values_list("state", flat=True)
    assert (list(states), errors) == (["saved", "unread", "saved", "conflict", "saved"], [])
    assert (Visit.objects.get().state, Contract.objects.get(pk=leaving.pk).end_date) == ("done", day("2025-06-16"))

    log_in(clerk)
    page.get_by_role("link", name="Conflicts with the office: 1").click()
    page.get_by_role("link", name="M2").click()
    page.get_by_role("link", name="Use the reader's dial").click()
    page.get_by_role("button", name="Use the reader's dial").click()
    expect(page.get_by_text("Readings saved: 1.")).to_be_visible()
    in_june = Reading.objects.filter(date__month=6, meter__supply_point__route=route).order_by("meter__number")
    assert list(in_june.values_list("meter", "value")) == [
        (meter_of(each).pk, Decimal(dial)) for each, dial in ((first, 162), (third, 170), (fourth, 165))
    ]
    assert PhoneEntry.objects.waiting().get().meter == meter_of(second)
