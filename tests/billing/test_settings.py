"""Billing's thresholds have a page of their own, and share the office's row and permissions."""

import pytest
from django.contrib import admin
from django.contrib.admin.utils import flatten_fieldsets
from django.contrib.auth.models import Permission, User

from billing.models import BillingSettings
from office import audit
from office.admin.blocks import admin_url
from office.models import OfficeSettings
from payments.models import CollectionSettings
from tests.pages import fields_of, text_of

pytestmark = pytest.mark.usefixtures("office")
BILLING, OFFICE = BillingSettings(id=1), OfficeSettings(id=1)


def change(client, page, **values):
    return client.post(admin_url(page), fields_of(client.get(admin_url(page))) | values)


@pytest.mark.parametrize("models", [(OfficeSettings, BillingSettings), (CollectionSettings,)])
def test_each_setting_is_on_exactly_one_page(models):
    shown = [name for model in models for name in flatten_fieldsets(admin.site.get_model_admin(model).fieldsets)]
    assert sorted(shown) == sorted(each.name for each in models[0]._meta.fields if each.editable and each.name != "id")


def test_both_pages_write_one_row_and_each_shows_its_own_history(admin_client):
    change(admin_client, BILLING, high_percent="300")
    change(admin_client, OFFICE, mails_a_minute="60")
    change(admin_client, BILLING, high_percent="400")

    stored = OfficeSettings.objects.get()
    assert (stored.high_percent, stored.mails_a_minute, stored.second_person) == (400, 60, True)
    assert [each.history_user.username for each in stored.history.all()] == ["admin"] * 3
    assert audit.trail(stored).last().details == {"before": {"high_percent": 300}, "after": {"high_percent": 400}}
    billing, office = (text_of(admin_client.get(admin_url(page, "history"))) for page in (BILLING, OFFICE))
    assert [("300 → 400" in text, "300 → 60" in text) for text in (billing, office)] == [(True, False), (False, True)]
    assert "without a change" not in billing + office


@pytest.mark.parametrize(
    ("verbs", "opens", "saves"), [((), 403, 403), (("view",), 200, 403), (("view", "change"), 200, 302)]
)
def test_the_permissions_for_the_office_settings_apply(client, admin_client, verbs, opens, saves):
    user = User.objects.create(username="own role", is_staff=True)
    user.user_permissions.set(Permission.objects.filter(codename__in=[f"{verb}_officesettings" for verb in verbs]))
    client.force_login(user)
    url = admin_url(BILLING)
    assert client.get(url).status_code == opens
    assert client.post(url, fields_of(admin_client.get(url))).status_code == saves
    assert ("Billing settings" in text_of(client.get("/admin/"))) == bool(verbs)
