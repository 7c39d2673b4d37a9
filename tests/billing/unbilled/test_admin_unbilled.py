import pytest

from billing.models import Charge, GasSettlement
from billing.unbilled import listing
from contracts.models import Reading
from office.admin.blocks import admin_url
from tests.billing.admin_pages import (
    href,
    listed,
    read,
    submit,
)
from tests.billing.making import general_tariff, reread
from tests.billing.unbilled.making import between_tenants, vacated
from tests.contracts import making

pytestmark = pytest.mark.usefixtures("office_in_june")
LIST = "/admin/billing/unbilledgas/"


def test_the_next_tenant_s_opening_dial_puts_the_gas_on_the_list(client, clerk):
    old = vacated()
    applied = making.application(start="2025-06-14", at=old.supply_point, move_in=True)
    client.force_login(clerk)
    submit(client, admin_url(applied, "activate"), **{f"dial_{making.meter_of(old).pk}": "179"})

    (gas,) = listed(client, LIST)

    assert (gas.usage, "Passed under no contract" in read(client, admin_url(gas))) == (24, True)


def test_a_meter_under_no_contract_is_read_and_given_a_contract(client, clerk):
    old = vacated()
    client.force_login(clerk)
    submit(client, admin_url(Reading, "add", meter=making.meter_of(old).pk), date="2025-06-15", value="160")
    (gas,) = listed(client, LIST)

    form = client.get(href(client.get(admin_url(gas)), "Add a contract")).context["adminform"].form
    assert (form.initial["supply_point"], form.initial["start_date"]) == (str(old.supply_point_id), "2025-06-11")
    making.contract(start="2025-06-11", at=old.supply_point)
    assert listed(client, LIST) == []


def test_billing_proposes_the_price_and_shows_the_approver_what_a_lower_one_gives_up(client, clerk):
    general_tariff()
    gas, tenant = between_tenants()
    client.force_login(clerk)
    assert client.get(url := admin_url(gas, "bill")).context["form"].initial["amount"] == 5466

    assert "waits for approval" in submit(client, url, contract=tenant.pk, amount="5000", reason="入居前の使用")

    assert "This gives up ¥466" in read(client, admin_url(Charge.objects.get(kind="manual")))


def test_a_write_off_shows_what_it_gives_up_to_both_people(client, clerk, approver):
    general_tariff()
    gas, _tenant = between_tenants()
    client.force_login(clerk)
    assert "This gives up 24 m³. Its value: ¥5,466." in read(client, admin_url(gas, "write_off"))
    submit(client, admin_url(gas, "write_off"), reason="漏えい")

    client.force_login(approver)
    url = admin_url(GasSettlement.objects.get(), "approve")
    assert "This gives up 24 m³. Its value: ¥5,466." in read(client, url)
    assert "The gas is written off." in submit(client, url)
    assert listed(client, LIST) == []


def test_only_the_usage_that_was_seen_is_written_off(client, clerk):
    gas, tenant = between_tenants()
    client.force_login(clerk)
    shown = client.get(url := admin_url(gas, "write_off"))
    reread(tenant, "2025-07-01", value=979)
    listing.refresh()

    assert "It changed after you saw it" in submit(client, url, shown, reason="漏えい")


def test_a_large_office_s_list_may_be_old_but_a_row_s_page_is_not(client, clerk, monkeypatch):
    monkeypatch.setattr(listing, "MOST_METERS_TO_REFRESH_ON_REQUEST", 0)
    making.read(old := vacated(), "2025-06-15", 160)
    client.force_login(clerk)
    assert listed(client, LIST) == []

    listing.refresh()
    (gas,) = listed(client, LIST)
    reread(old, "2025-06-15", value=162)

    assert (gas.usage, client.get(admin_url(gas)).context["original"].usage) == (5, 7)
