"""Today is 16 June 2025."""

import pytest
from playwright.sync_api import expect

from billing.models import Charge, Invoice
from contracts import postal_codes
from contracts.models import Contract, Customer, SupplyPoint
from fieldwork.models import Visit
from office.admin.blocks import admin_url
from tests.api.calling import ACCOUNT
from tests.billing import making as billing
from tests.contracts import making
from tests.contracts.making import day, fresh, meter_of
from tests.pages import text_of

pytestmark = pytest.mark.usefixtures("office_in_june")
STAYING = {"destination": "same", "tenant": "none"}
TENANT = {"tenant": "new", "customer_name": "見本 次郎"}


def test_a_move_from_the_call_to_the_final_bill(page, log_in, clerk):
    home = billing.home(30, 30, district="62.8MJ", **ACCOUNT)
    billing.invoice_months("2025-05", "2025-06")
    vacant = making.end(
        making.contract(at=making.meter(making.site(address="見本町7")).supply_point), "2025-04-30", 120
    )
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    log_in(clerk)
    page.goto(admin_url(home.customer))
    page.get_by_role("link", name="Move", exact=True).click()
    page.get_by_label("Leaving day").fill("2025-06-16")
    page.fill("#id_time", "10:00")
    page.get_by_label("Forwarding postal code").fill("１０００００１")
    expect(page.get_by_label("Forwarding address")).to_have_value("東京都千代田区千代田")
    page.get_by_label("A new supply point").check()
    expect(page.locator("#id_new_tariff")).not_to_contain_text("As before")
    page.get_by_label("One of our supply points").check()
    expect(page.locator("#id_new_tariff")).to_contain_text("As before")
    expect(page.get_by_label("Forwarding address")).to_be_hidden()
    page.click("#id_supply_point + .select2")
    page.fill(".select2-container--open .select2-search__field", "見本町7")
    page.locator("li[role=option]", has_text="見本町7").click()
    page.get_by_label("Opening day at the new home").fill("2025-06-16")
    page.get_by_label("A new customer").check()
    page.fill("#id_customer_name", "見本 次郎")
    page.get_by_label("Their opening day").fill("2025-06-16")
    expect(page.locator("#id_next_tariff")).to_contain_text(f"{home.tariff.name} ({home.tariff.supplier.name})")
    page.get_by_role("button", name="Book the move").click()
    expect(page.get_by_text("The move is booked.")).to_be_visible()

    for dial in ("170", "170", "120"):
        page.goto(admin_url(Visit, "day"))
        page.get_by_role("link", name="Finish the visit").first.click()
        page.get_by_label("Dial of meter").fill(dial)
        for box in page.get_by_label("The safety check is passed").all():
            box.check()
        page.get_by_role("button", name="Finish the visit").click()
        expect(page.get_by_text("The visit is finished.")).to_be_visible()
        expect(page.get_by_text("need correcting")).to_have_count(0)

    tenant, moved = Contract.objects.filter(move_in=True).order_by("pk")
    assert (tenant.number, tenant.customer.number) == ("K90000001", "C90000001")
    assert (tenant.state, tenant.start_date, tenant.district) == ("active", day("2025-06-17"), "62.8MJ")
    assert (tenant.payment_method, tenant.account_no) == ("transfer", "")
    assert (moved.customer, moved.supply_point, moved.district) == (home.customer, vacant.supply_point, "45MJ")
    assert (moved.state, moved.pays_by, moved.mandate_number) == ("active", "debit", home.mandate_number)
    final = home.charges.get(state="draft")
    assert (final.start, final.end, final.usage) == (day("2025-06-11"), day("2025-06-16"), 10)
    assert fresh(home.customer).address == "見本町7"
    page.goto(admin_url(home.customer))
    expect(page.locator(".k-call")).to_contain_text(f"Waiting for approval ¥{final.amount:,} Closing bill")
    change = page.get_by_role("link", name="Change the payment method")
    expect(change).to_have_attribute("href", admin_url(moved, "payment_method"))
    making.read(tenant, "2025-07-10", 190)
    assert (making.usages(tenant), errors) == ([20], [])

    page.goto(admin_url(Contract, "add"))
    business = [page.locator(f"#id_{name}") for name in ("max_hourly", "m01", "consents_to_curtailment")]
    page.select_option("#id_tariff", str(home.tariff_id))
    assert [each.is_visible() for each in (page.locator("#id_equipment"), *business)] == [True, False, False, False]
    page.select_option("#id_tariff", str(making.application(making.TIME_OF_DAY).tariff_id))
    assert all(each.is_visible() for each in business)


def test_a_refused_move_saves_nothing_and_a_booked_one_is_redated_or_cancelled(client, clerk):
    home, occupied = billing.home(30, 30), making.contract()
    client.force_login(clerk)

    def post(url, **typed):
        return text_of(client.post(url, typed, follow=True))

    url, move = admin_url(home, "move"), STAYING | TENANT | {"day": "2025-06-20", "next_day": "2025-06-21"}
    taken = {"destination": "existing", "supply_point": occupied.supply_point_id, "new_day": "2025-06-20"}
    for fault, why in (
        ({"next_day": "2025-06-19"}, "cannot come before the closing"),
        ({"day": "2025-04-01"}, "would end before it starts"),
        ({"destination": "elsewhere", "postal_code": "12", "address": "見本町9"}, "is not a postal code"),
        (taken, "Book that customer's move first"),
    ):
        assert why in post(url, **move | fault)
    assert (Visit.objects.count(), Customer.objects.count()) == (0, 2)

    assert "The move is booked" in post(url, **move)
    assert "The move is booked" not in post(url, **move)
    closing, opening = Visit.objects.all()
    assert "days are saved" in post(url, **{f"day_{closing.pk}": "2025-06-25", f"day_{opening.pk}": "2025-06-26"})
    assert (fresh(closing).day, fresh(opening).contract.start_date) == (day("2025-06-25"), day("2025-06-26"))
    assert "is cancelled" in post(admin_url(closing, "cancel_move"), reason="Stays")
    assert set(Visit.objects.values_list("state", flat=True)) == {"called_off"}
    assert (Contract.objects.count(), fresh(home).end_date) == (2, None)


def test_a_first_household_is_entered_on_one_page(client, clerk):
    general = billing.general_tariff("yugawara")
    client.force_login(clerk)
    typed = {"who": "new", "customer_name": "見本 花子", "where": "new", "day": "2025-05-11", "opened": "on"}
    typed |= {"site_postal_code": "1000001", "site_address": "見本町3", "site_reading_day": 10, "tariff": general.pk}
    typed |= {"meter_number": "M1", "meter_size": 4, "meter_initial_reading": 5, "meter_seal_until": "2034-03"}
    assert "The contract is activated" in text_of(client.post(admin_url(Contract, "move_in"), typed, follow=True))
    home = Contract.objects.get(use="household", customer__address="見本町3", supply_point__number="S90000001")
    making.read(home, "2025-06-10", 25)
    billing.invoice_months("2025-06")
    assert (Charge.objects.get().usage, Invoice.objects.get().total) == (20, 1000 + 20 * 200)
    assert str(meter_of(home).seal_until) == "2034-03"
    client.post(admin_url(SupplyPoint, "add"), {"postal_code": "100-0001", "address": "見本町4"})
    assert SupplyPoint.objects.get(address="見本町4").number == "S90000002"


def test_without_the_list_of_postal_codes_the_address_is_typed(client, clerk, monkeypatch):
    assert [postal_codes.address_of(code) for code in ("000-0000", "x", "")] == [""] * 3
    monkeypatch.setattr(postal_codes, "is_installed", lambda: False)
    client.force_login(clerk)
    assert postal_codes.address_of("100-0001") == ""
    assert b"data-fills" not in client.get(admin_url(Contract, "move_in")).content
