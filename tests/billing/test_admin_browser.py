from pathlib import Path

import pytest
from playwright.sync_api import expect

from billing.models import Charge, Correction, Invoice
from office.admin.blocks import admin_url
from tests.billing import making
from tests.billing.admin_pages import (
    invoiced_home,
)
from tests.contracts.making import TIME_OF_DAY, contract, fresh, meter_of
from tests.contracts.test_browser import choose, errors  # noqa: F401

pytestmark = pytest.mark.usefixtures("office_in_june")


@pytest.fixture(autouse=True)
def _no_console_errors(request):
    found = request.getfixturevalue("errors")
    yield
    assert found == []


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_draft_is_opened_approved_and_downloaded(page, log_in, approver):
    other, owner = making.home(30, 35), invoiced_home(30)
    making.use(owner, [31], "2025-06")
    making.bill("2025-06")
    log_in(approver)
    page.goto(admin_url(Charge, state="draft"))
    choose(page, "contract", owner.number)
    press(page, "Filter")
    expect(page.locator("#result_list")).not_to_contain_text(other.number)
    follow(page, owner.number)
    expect(page.get_by_role("row", name="Late price")).to_have_count(2)
    follow(page, "Approve")
    press(page, "Approve")
    with page.expect_download() as download:
        follow(page, "Download the PDF")
    invoice = Invoice.objects.get(month="2025-06")
    assert download.value.suggested_filename == f"{invoice.number}.pdf"
    assert f"{invoice.total:,}" in making.text_of(Path(download.value.path()).read_bytes())

    page.goto(admin_url(Charge, state="draft"))
    page.locator("#result_list .action-select").check()
    page.select_option("[name=action]", "approve_ticked")
    page.click("[name=index]")
    press(page, "Approve")
    expect(page.get_by_text("Approved: 1.")).to_be_visible()
    assert making.charge_of(other, "2025-06").state == "approved"


def test_a_misreading_is_corrected(page, log_in, clerk, approver):
    owner = invoiced_home(30)
    log_in(clerk)
    page.goto(admin_url(meter_of(owner).readings.get()))
    page.fill("#id_value", "120")
    page.click("[name=_save]")
    follow(page, "Correct them")
    page.get_by_label("Reason").fill("Misread")
    press(page, "Draft the correction")
    expect(page.get_by_text("The correction is drafted.")).to_be_visible()
    log_in(approver)
    page.goto(admin_url(Correction.objects.get()))
    follow(page, "Approve")
    press(page, "Issue the credit notes and corrected invoices")
    expect(page.get_by_role("row", name="Credit note")).to_be_visible()
    assert making.charge_of(owner, "2025-05").usage == 20


def test_a_contract_is_ended(page, log_in, clerk):
    owner = making.use(contract(TIME_OF_DAY), (1000, 1000))
    making.invoice_months("2025-05", "2025-06")
    log_in(clerk)
    page.goto(admin_url(owner))
    follow(page, "End the contract")
    page.get_by_label("Last day of supply").fill("2025-06-15")
    page.get_by_label("Dial of meter").fill("2200")
    page.select_option("#id_cause", "customer")
    press(page, "Preview")
    press(page, "End it and draft the charges")
    expect(page.get_by_role("row", name="Compensation for an early ending")).to_contain_text("Draft")
    assert fresh(owner).end_cause == "customer"
