"""The ending page, compensation in review, and the forecast."""

import pytest

from billing.charges.compensation.risks import assess_risks
from billing.models import Charge, Risk
from contracts.models import Contract, Curtailment, Reading
from office.admin.blocks import admin_url
from tariffs.models import Tariff
from tests.billing import making
from tests.billing.admin_pages import (
    listed,
    read,
    send,
    submit,
)
from tests.billing.making import charge_of, use
from tests.contracts.making import AIRCON, TIME_OF_DAY, YUGAWARA, application, contract, day, fresh, meter_of
from tests.pages import text_of

pytestmark = pytest.mark.usefixtures("office_in_june")


def plant(tariff=TIME_OF_DAY, usages=(1000, 1000)):
    owner = use(contract(tariff), usages)
    making.invoice_months("2025-05", "2025-06")
    return owner


def ending(owner, **more):
    return {"day": "2025-06-15", f"dial_{meter_of(owner).pk}": "2200", "cause": "customer", **more}


def end(client, owner, **more):
    url = admin_url(owner, "end")
    return send(client, url, send(client, url, preview="1", **ending(owner, **more)), confirm="1")


def test_an_ending_is_previewed_and_then_drafted(client, clerk):
    owner = plant()
    client.force_login(clerk)
    url = admin_url(owner, "end")
    assert "End it and draft" not in read(client, url)
    preview = send(client, url, preview="1", **ending(owner))
    assert (fresh(owner).end_date, Reading.objects.count(), Charge.objects.count()) == (None, 2, 2)
    assert "Charges waiting for review: 2." in submit(client, url, preview, confirm="1")
    drafts = list(owner.charges.filter(state="draft").order_by("pk"))
    assert [(each.kind, each.usage) for each in drafts] == [("gas", 100), ("termination", None)]
    assert all(f"¥{each.amount:,}" in text_of(preview) for each in drafts)
    assert "Months remaining" in text_of(preview)
    assert fresh(owner).end_date == day("2025-06-15")


def test_an_ending_that_differs_from_its_preview_is_shown_again(client, clerk):
    owner = plant()
    client.force_login(clerk)
    url = admin_url(owner, "end")
    preview = send(client, url, preview="1", **ending(owner, cause="unavoidable"))
    again = send(client, url, preview, confirm="1", cause="customer")
    assert "differs from your preview" in text_of(again)
    assert "goes down" in submit(client, url, again, confirm="1", **{f"dial_{meter_of(owner).pk}": "5"})
    assert "before it starts" in submit(client, url, again, confirm="1", day="2020-01-01")
    assert fresh(owner).end_date is None


def test_an_ending_with_a_successor(client, clerk):
    owner = plant()
    after = application(TIME_OF_DAY, "2025-07-01", at=owner.supply_point, customer=owner.customer)
    client.force_login(clerk)
    end(client, owner, successor=f"application-{after.pk}")
    assert (fresh(after).state, fresh(after).start_date) == ("active", day("2025-06-16"))


def test_a_move_to_the_general_tariff(client, clerk):
    general, owner = making.general_tariff(), plant(AIRCON)
    client.force_login(clerk)
    end(client, owner, successor=f"tariff-{general.pk}")
    assert Tariff.objects.get(contracts__in=Contract.objects.filter(end_date=None)) == general


def test_compensation_is_lowered_but_never_raised_and_another_approves(client, clerk, approver, staff):
    owner = plant()
    client.force_login(clerk)
    end(client, owner)
    making.approve_one(owner.charges.get(kind="gas", state="draft"))
    charge = charge_of(owner, "2025-06", "termination")
    client.force_login(approver)
    url = admin_url(charge, "lower")
    assert "never raised" in submit(client, url, amount=charge.ceiling + 1, reason="More")
    assert "Lowered to ¥0" in submit(client, url, amount=0, reason="Flood")
    assert "a second person" in submit(client, admin_url(charge, "approve"))
    client.force_login(staff("second", "approver"))
    assert "waived in full" in submit(client, admin_url(charge, "approve"))


def test_a_negotiation_ends_with_the_agreed_amount(client, clerk):
    owner = use(contract(TIME_OF_DAY), [1000] * 8, peaks={"2025-12": (20, 100)})
    Curtailment.objects.create(contract=owner, date=day("2025-06-12"), hours=2, average=3)
    making.bill("2025-12"), making.settle("2025-12")
    client.force_login(clerk)
    charge = charge_of(owner, "2025-12", "max_hourly")
    text = read(client, admin_url(charge))
    assert ("Enter the agreed amount" in text, "Supply was curtailed on 2025-06-12" in text) == (True, True)
    assert "2025-12 20" in text
    submit(client, admin_url(charge, "agree"), amount=5000, reason="Agreed by phone")
    assert (fresh(charge).state, fresh(charge).lowered_to) == ("draft", 5000)


def test_the_forecast_and_the_contracts_at_risk(client, auditor):
    safe, short = use(contract(YUGAWARA), (1000, 1000)), plant(YUGAWARA, (500, 500))
    assess_risks(day("2025-06-16"))
    client.force_login(auditor)
    text = read(client, admin_url(short))
    assert "assumed to reach 50% of theirs" in text
    # Take-or-pay is 9,600 m³.
    assert "Expected volume (m³) 6,000 Months left 10 Further volume needed (m³) 3,600" in text
    assert f"¥{Risk.objects.get().payable:,}" in text
    assert "heading for no compensation" in read(client, admin_url(safe))
    assert [each.contract for each in listed(client, admin_url(Risk))] == [short]
    assert listed(client, admin_url(Risk, ends_by="2026-03")) == []
    assert "3,600" in read(client, admin_url(Risk.objects.get()))


def test_a_customer_s_page_sums_their_usage_and_lists_their_invoices(client, auditor):
    first = making.home(30)
    making.home(12, customer=first.customer), making.home(77)
    invoices = making.invoice_months("2025-05")
    client.force_login(auditor)
    text = read(client, admin_url(first.customer))
    assert "42 May" in text
    assert [each.number in text for each in invoices] == [True, True, False]
