from playwright.sync_api import expect

from office.admin.blocks import admin_url
from payments.models import DebitRequest
from tests.contracts.making import actions
from tests.contracts.test_browser import errors  # noqa: F401
from tests.payments.making import DEBIT, bill, home, left, result_file


def test_a_debit_round_trip(page, log_in, supplier, clerk, errors, tmp_path):  # noqa: F811
    def preview(file):
        page.set_input_files("[name=file]", file)
        page.get_by_role("button", name="Preview").click()

    paid, failed = bill(home(**DEBIT)), bill(home(**DEBIT))
    log_in(clerk)
    page.goto(admin_url(DebitRequest))
    page.get_by_role("link", name="Make a request").click()
    expect(page.get_by_role("row", name=supplier.name)).to_contain_text("¥16,000")
    page.fill("#id_day", "2026-12-28")
    page.get_by_role("button", name="Make a request").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the file").click()
    request = DebitRequest.objects.get()
    assert download.value.path().read_bytes() == bytes(request.content)

    page.get_by_role("link", name="Load the bank's result").click()
    preview(download.value.path())
    expect(page.locator(".k-notice")).to_contain_text("this is a request")
    (result := tmp_path / "result.txt").write_bytes(result_file(request, 0, 1))
    preview(result)
    expect(page.get_by_role("row", name="Collected")).to_contain_text("¥8,000")
    assert left(paid, failed) == [8000, 8000]
    page.get_by_role("button", name="Confirm and load").click()
    expect(page.get_by_role("row", name="Result loaded")).to_be_visible()
    page.locator(".k-buttons").get_by_role("link", name="Failed debits").click()
    expect(page.get_by_role("row", name=failed.number)).to_contain_text("Not enough funds")
    assert (left(paid, failed), errors) == ([0, 8000], [])
    assert actions(request) == ["Requested debits", "Downloaded a debit request"]


def test_a_bank_and_its_branch_are_picked_by_name(page, log_in, supplier, clerk, errors):  # noqa: F811
    log_in(clerk)
    page.goto(admin_url(home(**DEBIT)))
    expect(page.locator("#id_bank_code_name")).to_contain_text("三菱")
    bank = page.locator("#id_bank_code_list option", has_text="みずほ ").first.get_attribute("value")
    page.fill("#id_bank_code", bank)
    branch = page.locator("#id_branch_code_list option", has_text="東京営業部").get_attribute("value")
    page.fill("#id_branch_code", branch)
    expect(page.locator("#id_branch_code_name")).to_have_text("東京営業部")
    assert (bank, branch, errors) == ("0001", "001", [])
