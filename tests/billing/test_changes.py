"""Why a bill is higher, on its page and through the API. A month of u m³ costs 1,000 + 200u yen."""

from decimal import Decimal

import pytest

from contracts.models import OldBill
from office.admin.blocks import admin_url
from tariffs.models import Adjustment
from tests.api.calling import Program, ok
from tests.billing.admin_pages import href, read
from tests.billing.bills.making import close, home, one_off, shops
from tests.contracts.making import day, end, month
from tests.pages import text_of
from tests.payments import making as payments

pytestmark = pytest.mark.usefixtures("supplier")


@pytest.fixture
def supplier(office):
    return payments.prepare()


def changes(user, invoice):
    found = ok(Program(user).get(f"charges/{invoice.charge_id}/changes/"))
    for each in filter(None, found.values()):
        yen = [part["amount"] for part in each["parts"]] + [item["after"] - item["before"] for item in each["items"]]
        assert sum(yen) + each["rest"] == each["after"] - each["before"]
    return found


def causes(change):
    return {"+".join(part["causes"]): part["amount"] for part in change["parts"]}


def test_the_change_from_our_own_bill_and_from_the_old_systems(client, clerk):
    owner = home(30, 40)
    days = {"start": day("2024-05-11"), "end": day("2024-06-10")}
    old = OldBill.objects.create(contract=owner, amount=5500, usage=25, unit_price=Decimal(180), **days)
    one_off(owner, 8800, "2025-06")
    Adjustment.objects.filter(month=month("2025-06")).update(adjustment=5)
    (may,), (june,) = close("2025-05"), close("2025-06")

    previous, last_year = changes(clerk, june).values()
    assert (previous["charge"], previous["before"], previous["after"]) == (may.charge_id, may.total, june.total)
    assert (causes(previous), previous["rest"]) == ({"usage": 2000, "fuel": 200}, 0)
    assert previous["items"] == [{"name": "見本修理代", "before": 0, "after": 8800}]
    # 15 m³ more at today's 205 yen. Last year's 25 m³ would cost 6,125 yen today.
    assert (last_year["charge"], causes(last_year), last_year["rest"]) == (None, {"usage": 3075}, 625)

    client.force_login(clerk)
    page = text_of(client.get(href(client.get(admin_url(june)), "Why is it higher?")))
    assert "Usage 30 m³ → 40 m³ +¥2,000" in page
    assert "Total ¥7,000 → ¥18,000 +¥11,000" in page
    assert "Prices and all else Its unit price was 180.00 yen/m³. +¥625" in page
    assert "Total ¥5,500 → ¥18,000 +¥12,500" in read(client, admin_url(june.charge))

    OldBill.objects.filter(pk=old.pk).update(usage=None)
    last_year = changes(clerk, june)["last_year"]
    assert (last_year["parts"], last_year["rest"]) == ([], 3700)

    # The bill that stands is compared, not the one that it corrects.
    payments.correct(may, 5, "2025-06-20")
    assert changes(clerk, june)["previous"]["before"] == 8000


def test_a_late_surcharge_is_a_part_and_a_former_tenants_bill_is_not_compared(client, clerk):
    owner = payments.home()
    may = payments.bill(owner)
    payments.pay(may, 8000, "2025-07-01")
    june, july = payments.bill(owner, "2025-06-10"), payments.bill(owner, "2025-07-10")
    previous = changes(clerk, july)["previous"]
    assert (previous["before"], previous["after"]) == (june.total, july.total) == (8240, 8000)
    assert previous["items"] == [{"name": "Late surcharges", "before": 240, "after": 0}]

    end(owner, "2025-07-20", 210)
    tenant = payments.home("2025-07-21", at=owner.supply_point)
    first = payments.bill(tenant, "2025-08-10", 10)
    assert changes(clerk, first) == {"previous": None, "last_year": None}
    client.force_login(clerk)
    assert "no earlier gas bill" in read(client, admin_url(first, "changes"))


def test_a_groups_invoice_lists_its_sites_with_the_largest_rise_first(client, clerk):
    steady, busy = shops((30, 29), (30, 50))
    close("2025-05")
    client.force_login(clerk)
    page = read(client, admin_url(close("2025-06")[0], "changes"))
    assert f"{busy} 見本町1 50 ¥11,000 +¥4,000" in page.partition(str(steady))[0]
