import pytest
from playwright.sync_api import expect

from contracts.models import Contract, Reading
from office.admin.blocks import admin_url
from tests.contracts import making
from tests.contracts.making import FIGURES, TIME_OF_DAY, contract, day, meter, read, site, usages


@pytest.fixture
def errors(page):
    found = []

    def note(message):
        # The browser asks for an icon by itself, whatever the page.
        if message.type == "error" and not message.location["url"].endswith("favicon.ico"):
            found.append(message.text)

    page.on("pageerror", lambda error: found.append(str(error)))
    page.on("console", note)
    return found


def choose(page, name, text):
    page.click(f"#id_{name} + .select2")
    page.fill(".select2-container--open .select2-search__field", text)
    page.get_by_role("option", name=text).and_(page.locator("li")).click()


def test_from_application_to_activation(page, log_in, clerk, approver, errors):
    making.customer(name="見本製作所")
    meter(site(address="見本町7"))
    log_in(clerk)
    page.goto(admin_url(Contract, "add"))
    for name, text in (("customer", "見本製作所"), ("supply_point", "見本町7"), ("tariff", "時間帯別")):
        choose(page, name, text)
    for name, value in ({"number": "K1", "accepted_on": "2025-06-02"} | FIGURES[TIME_OF_DAY]).items():
        page.fill(f"#id_{name}", str(value))
    page.select_option("#id_consents_to_curtailment", "false")
    page.click("[name=_save]")
    expect(page.get_by_role("row", name="Consent to curtailment 3(6)")).to_contain_text("Not met")
    page.get_by_role("link", name="Activate").click()
    expect(page.get_by_text("ask an approver")).to_be_visible()

    log_in(approver)
    page.goto(admin_url(Contract.objects.get()))
    page.get_by_role("link", name="Activate").click()
    page.get_by_label("Reason for accepting unmet conditions").fill("Consent is in the post")
    page.get_by_role("button", name="Activate").click()
    expect(page.get_by_text("The contract is activated.")).to_be_visible()
    assert (Contract.objects.get().state, Contract.objects.get().start_date) == ("active", day("2025-06-11"))
    assert errors == []


def test_an_estimate_asks_for_its_usage(page, log_in, clerk, errors):
    home = contract()
    log_in(clerk)
    page.goto(admin_url(Reading, "add", meter=making.meter_of(home).pk, date="2025-05-12"))
    expect(page.locator("#id_estimated_usage")).to_be_hidden()
    page.select_option("#id_kind", "estimated")
    page.fill("#id_estimated_usage", "17")
    page.click("[name=_save]")
    expect(page.get_by_text("was added successfully")).to_be_visible()
    assert (usages(home), errors) == ([17], [])


def test_a_round_is_typed_by_keyboard_alone(page, log_in, clerk, errors):
    first, skipped, third = contract(), contract(), contract()
    for home in (first, skipped, third):
        read(home, "2025-05-12", 131)
    log_in(clerk)
    page.goto(admin_url(Reading, "rounds", month="2025-06"))
    page.get_by_role("link", name="Type readings").click()
    rows, keys = page.locator(".k-round tbody tr"), page.keyboard
    expect(rows.first.locator(".k-dial input")).to_be_focused()
    keys.type("1600")
    expect(rows.first).to_contain_text("Far more than usual")
    keys.press("Backspace")
    expect(rows.first.locator("output")).to_have_text("29")
    expect(rows.first.locator(".k-remark")).to_be_empty()
    keys.type("\n\n130")
    expect(rows.last).to_contain_text("Lower than the previous reading")
    keys.type("\n\n")
    expect(rows.last).to_contain_text("goes down from 131 to 130")
    expect(rows.last.locator(".k-dial input")).to_be_focused()
    assert usages(first) == [31]
    keys.type("150\n\n")
    expect(page.get_by_text("Readings saved: 2.")).to_be_visible()
    assert [usages(home) for home in (first, skipped, third)] == [[31, 29], [31], [31, 19]]
    assert errors == []
