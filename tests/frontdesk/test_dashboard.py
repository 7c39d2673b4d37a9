from datetime import timedelta

import pytest
import time_machine
from django.apps import apps
from django.contrib import admin
from django.utils import timezone, translation

from billing.models import Charge
from billing.models.deliveries import Outbox
from config import tasks
from frontdesk.dashboard import snapshot
from frontdesk.models import DeskSnapshot
from office import heartbeats
from office.admin.blocks import admin_url
from office.models import Heartbeat
from tariffs.models import Adjustment
from tests.billing import making
from tests.billing.admin_pages import (
    href,
    listed,
    queries,
    read,
)
from tests.pages import fields_of, text_of

HOME = "/admin/"


@pytest.fixture
def june(office_in_june, client, clerk):
    """Three homes invoiced for May. In June one is ready, one is flagged and one is unread."""
    homes = [making.home(*usages) for usages in ((30, 31), (30, 0), (30,))]
    making.invoice_months("2025-05")
    making.bill("2025-06")
    client.force_login(clerk)
    return [making.charge_of(home, "2025-06") for home in homes]


def test_an_empty_installation_lists_its_first_steps(admin_client, office, staff):
    text = read(admin_client, HOME)
    assert "Add your staff" in text
    assert "To do Name your company" in text
    assert "Usage month" not in text
    staff("approver", "approver")
    making.open_for_business()
    making.home()
    text = read(admin_client, HOME)
    assert "Add your staff" not in text
    for step in ("Done Name your company", "To do Enter the general tariff", "To do Enter the readings"):
        assert step in text


def test_the_month_s_counts_lead_to_what_they_count(june, client):
    ready, flagged, held = june
    page = client.get(HOME)
    text = text_of(page)
    assert "First steps" not in text
    assert "1 Prices All entered 2 Meter reading 2 / 3 Not read yet: 1 3 Drafts 2 / 3 Held: 1" in text
    assert f"4 Approval ¥{ready.amount + flagged.amount:,} Ready to approve: 1 Flagged: 1 5 Delivery 3 to go" in text
    may = Charge.objects.filter(month="2025-05")
    assert f"6 Payment ¥{sum(each.amount for each in may):,} owed" in text
    assert "90 May" in text
    links = {"Ready to approve: 1": ready, "Flagged: 1": flagged, "Held: 1": held, held.get_hold_display(): held}
    for label, charge in links.items():
        assert listed(client, href(page, label)) == [charge], label


def test_overdue_money_and_renewals_appear_in_their_time(june, client):
    assert "Overdue invoices 0 ¥0" in (text := read(client, HOME))
    assert "Terms that end by next month 0" in text
    owed = sum(each.amount for each in Charge.objects.filter(month="2025-05"))
    with time_machine.travel("2026-03-16 03:00 +0000"):
        assert f"Overdue invoices 3 ¥{owed:,}" in (text := read(client, HOME))
    assert "Terms that end by next month 3" in text


def test_a_missing_price_leads_to_its_form_filled_in(june, client):
    Adjustment.objects.filter(month="2025-06").delete()
    page = client.get(HOME)
    assert "1 Prices 1 missing" in text_of(page)
    form = fields_of(client.get(href(page, "Enter it")))
    assert (form["month"], form["district"]) == (["2025-06"], ["45MJ"])


def test_no_price_is_asked_for_a_month_that_is_billed(june, client):
    Adjustment.objects.filter(month="2025-05").delete()
    making.home(start="2025-05-20")
    assert "1 Prices All entered" in read(client, HOME)
    making.home()
    assert "1 Prices 1 missing" in read(client, HOME)


def test_the_menu_and_the_breadcrumbs_use_the_same_words():
    with translation.override("ja"):
        assert apps.get_app_config("payments").verbose_name == translation.gettext("Getting paid")


def test_it_names_the_processes_that_have_gone_quiet(client, clerk):
    client.force_login(clerk)
    for name in (heartbeats.WORKER, heartbeats.PDF_WORKER, heartbeats.MAIL_WORKER, heartbeats.SCHEDULER):
        Heartbeat.objects.create(name=name, heard_at=timezone.now())
    assert "Not running" not in read(client, HOME)
    Heartbeat.objects.filter(name=heartbeats.SCHEDULER).update(heard_at=timezone.now() - 2 * heartbeats.PATIENCE)
    assert "Not running: scheduler Drafts" in read(client, HOME)


def test_it_says_why_mail_is_paused(client, clerk, staff, settings):
    settings.KENSHIN_SMTP = "smtp://127.0.0.1"
    client.force_login(clerk)
    assert "is paused" not in read(client, HOME)
    Outbox.objects.create(id=1, paused_at=timezone.now(), retry_at=timezone.now(), problem="535 Wrong password")
    assert "Sending emails is paused Resume sending 535 Wrong password" in read(client, HOME)
    client.force_login(staff("newcomer"))
    assert "Sending emails is paused Ask your administrator" in read(client, HOME)


def test_a_user_with_no_role_sees_no_figures(june, client, staff):
    client.force_login(staff("newcomer"))
    assert "ask an administrator for a role" in (text := read(client, HOME))
    assert "¥" not in text


def test_more_contracts_take_no_more_queries(june, client):
    read(client, HOME)
    before = queries(client, HOME)
    for _ in range(4):
        making.home(30, 30)
    making.invoice_months("2025-05")
    making.bill("2025-06")
    assert queries(client, HOME) == before


def test_a_large_office_reads_the_scheduler_s_count(june, client, monkeypatch):
    def reject(charge):
        Charge.objects.filter(pk=charge.pk).update(state="rejected")

    ready, flagged, held = june
    tasks.count_for_dashboard()
    assert not DeskSnapshot.objects.exists()
    monkeypatch.setattr(snapshot, "LARGE_OFFICE", 2)
    tasks.count_for_dashboard()
    reject(ready)
    page = client.get(HOME)
    assert "Ready to approve: 1" in text_of(page)
    assert "Counted at 12:0" in text_of(page)
    assert "Ready to approve" not in read(client, HOME + href(page, "Count again"))

    reject(flagged)
    assert "Flagged: 1" in read(client, HOME)
    DeskSnapshot.objects.update(counted_at=timezone.now() - snapshot.STALE - timedelta(seconds=1))
    assert "Flagged" not in (text := read(client, HOME))
    assert held.get_hold_display() in text


def test_the_menu_marks_one_entry(admin_client):
    groups = admin_client.get("/admin/contracts/reading/rounds/").context["sidebar_navigation"]
    assert [item["title"] for group in groups for item in group["items"] if item["active"]] == ["Reading rounds"]


def test_a_list_offers_to_add_only_to_those_who_may(june, client, auditor):
    assert href(client.get(admin_url(Adjustment)), "Add published adjustment") == admin_url(Adjustment, "add")
    client.force_login(auditor)
    assert "Add published" not in read(client, admin_url(Adjustment))


def test_every_foreign_key_that_a_form_asks_for_is_an_autocomplete(admin_user, rf):
    request = rf.get("/")
    request.user = admin_user
    asked = {
        f"{model._meta.label}.{field.name}": field.name in model_admin.autocomplete_fields
        for model, model_admin in admin.site._registry.items()
        if model_admin.has_add_permission(request)
        for field in model._meta.fields
        if field.is_relation and field.name in model_admin.get_form(request).base_fields
    }
    assert "contracts.Contract.customer" in asked
    del asked["contracts.Route.reader"]  # a short list, which those who may not see users can choose from
    del asked["contracts.Contract.tariff"]  # a short list, whose choices name their supplier and what they ask for
    assert [name for name, completes in asked.items() if not completes] == []
