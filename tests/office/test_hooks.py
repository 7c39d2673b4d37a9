"""How a higher app takes part in a lower one."""

import os
import subprocess
import sys

import pytest
from django.core import checks
from django.core.exceptions import ImproperlyConfigured

from billing.hooks import invoices_issued
from contracts.hooks import owed_at_site
from contracts.models import Reading
from office.admin.blocks import admin_url
from office.hooks import record_changed
from operations.home import SOURCE_ROOT
from tests.connecting import connected, disconnected, restored
from tests.contracts.making import contract, end, fresh, read
from tests.pages import fields_of


def hook_errors():
    check = next(each for each in checks.registry.registry.get_checks() if each.__name__ == "check_required_hooks")
    return [(error.id, error.msg) for error in check()]


@pytest.mark.parametrize(
    ("hook", "message"),
    [
        (invoices_issued, "The app 'payments' is not connected to billing.hooks.invoices_issued."),
        (owed_at_site, "The app 'billing' is not connected to contracts.hooks.owed_at_site."),
    ],
)
def test_the_system_check_wants_the_named_app_and_no_stand_in(hook, message):
    assert hook_errors() == []
    with restored(hook):
        hook[:] = [lambda *args: []]
        assert hook_errors() == [("office.E001", message)]


def test_an_action_that_cannot_be_measured_is_not_carried_out(clerk):
    owner = contract()
    with disconnected(owed_at_site), pytest.raises(ImproperlyConfigured):
        end(owner, "2025-05-10", actor=clerk)
    assert fresh(owner).end_date is None


def test_only_the_admins_changes_are_reported(client, clerk):
    heard = []
    client.force_login(clerk)

    def hear(request, before, after):
        heard.append((request.user, before and before.value, after and after.value))

    with connected(record_changed(Reading), hear):
        reading = read(contract(), "2025-05-10", 130)
        client.post(admin_url(reading), fields_of(client.get(admin_url(reading))) | {"value": "120"})
        client.post(admin_url(reading, "delete"), {"post": "yes"})
    assert heard == [(clerk, 130, 120), (clerk, 120, None)]


def test_a_worker_has_the_business_hooks_without_the_admin(tmp_path):
    program = """
import sys, django
django.setup()
from config.celery import app
app.loader.import_default_modules()
from office.hook_class import check_required_hooks
print(check_required_hooks(), [name for name in sys.modules if name.startswith("office.admin.")])
"""
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "config.settings", "KENSHIN_HOME": str(tmp_path)}
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=SOURCE_ROOT, env=environment, capture_output=True, text=True
    )
    assert result.stdout == "[] []\n", result.stderr
