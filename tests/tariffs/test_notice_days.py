"""The notice that a supplier promises before a revision."""

from datetime import timedelta
from importlib import import_module

import pytest
from django.apps import apps
from django.utils import timezone

from office.admin.blocks import admin_url
from tariffs.models import Supplier
from tariffs.publishing import install_shipped, save_draft, short_notice
from tests.pages import fields_of, text_of
from tests.tariffs.drafts import shipped

pytestmark = pytest.mark.usefixtures("office")
HEATING, WARNING = "hngas-hot-water-heating", "promises 10 days' notice"


def draft(code, days_ahead):
    old = shipped(code)
    return save_draft(old.tariff, timezone.localdate() + timedelta(days=days_ahead), old.parsed, actor=None)


@pytest.mark.parametrize(
    ("code", "days_ahead", "warns"),
    [(HEATING, -1, True), (HEATING, 9, True), (HEATING, 10, False), ("yugawara-commercial", -1, False)],
)
def test_less_notice_than_promised_is_a_warning(code, days_ahead, warns):
    assert bool(short_notice(draft(code, days_ahead), timezone.localdate())) is warns


def test_the_publisher_is_warned_and_may_go_on(admin_client):
    version = draft(HEATING, 2)
    assert WARNING in text_of(admin_client.get(admin_url(version)))
    form = admin_client.get(url := admin_url(version, "publish"))
    assert WARNING in text_of(form)
    done = text_of(admin_client.post(url, fields_of(form), follow=True))
    assert WARNING in done
    assert "The version is published" in done


def test_an_upgrade_adds_the_promise_and_init_leaves_it_to_the_office():
    Supplier.objects.update(notice_days=None)
    install_shipped()
    assert not Supplier.objects.filter(notice_days__isnull=False).exists()
    import_module("tariffs.migrations.0002_notice_days_and_subsidy_month").add_promised_notice(apps, None)
    assert dict(Supplier.objects.values_list("code", "notice_days")) == {"hngas": 10, "tosai": None, "yugawara": None}
