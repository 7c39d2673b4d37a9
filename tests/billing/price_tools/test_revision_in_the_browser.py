from playwright.sync_api import expect

from office import roles
from office.admin.blocks import admin_url
from tariffs.models import TariffVersion
from tests.billing.price_tools.history import announce, draft_month, flat, invoiced, tariff
from tests.contracts.making import month, read


def test_a_revision_from_the_copy_to_the_next_bill(page, log_in, manager, staff):
    errors = []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on(
        "console", lambda note: note.type == "error" and "favicon" not in str(note.location) and errors.append(note)
    )
    plan = tariff("plan", flat(1000, 100))
    announce("2026-05", "2026-06")
    (home,) = invoiced([("plan", 30)], "2026-05")

    log_in(manager)
    page.goto(admin_url(plan))
    page.get_by_role("link", name="Revise the latest version").click()
    page.get_by_label("In force from").fill("2026-06-01")
    page.get_by_role("button", name="Copy and edit").click()
    page.locator("[data-section=tables]").get_by_label("Base unit price").fill("120")
    discount = page.locator("[data-section=bill_discount]")
    discount.get_by_label("The tariff has this").check()
    discount.get_by_label("Discount (%)").fill("3")
    discount.get_by_label("At most").fill("100")
    page.get_by_role("button", name="Save the draft").click()
    expect(discount).to_contain_text("This field is required")
    discount.get_by_label("Rounding").select_option("cut")
    page.get_by_role("button", name="Save the draft").click()
    expect(page.get_by_role("row", name="Base unit price (yen/m³) 100")).to_contain_text("+20 (+20.0%)")
    address = page.url
    page.get_by_role("link", name="Publish", exact=True).click()
    expect(page.get_by_text("a second person must publish")).to_be_visible()
    expect(page.get_by_role("button", name="Publish")).to_have_count(0)

    log_in(second := staff("second", roles.TARIFF_MANAGER))
    page.goto(address)
    page.get_by_role("link", name="Publish", exact=True).click()
    expect(page.get_by_role("row", name=home.number)).to_contain_text("¥4,000¥4,500+¥500+12.50%")
    page.get_by_role("button", name="Publish").click()
    expect(page.get_by_text("The version is published")).to_be_visible()

    read(home, "2026-06-10", 160)
    charge, version = draft_month(month("2026-06")).get(), TariffVersion.objects.get(published_by=second)
    assert (charge.amount, charge.inputs["versions"]) == (4500, [version.pk])
    assert errors == []
