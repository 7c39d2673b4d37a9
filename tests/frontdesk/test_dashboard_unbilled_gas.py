import pytest
import time_machine

from billing.admin import unbilled
from billing.models import UnbilledGas
from billing.unbilled import listing, settling
from config import tasks
from config.celery import app
from contracts.models import Contract, Inspection
from contracts.renewal import renew_due
from office.admin.blocks import admin_url
from tests.billing.admin_pages import (
    href,
    listed,
    read,
)
from tests.billing.making import home
from tests.billing.unbilled.making import vacated
from tests.contracts import making
from tests.contracts.making import day

pytestmark = [pytest.mark.usefixtures("office_in_june"), pytest.mark.same_on_both]
HOME = "/admin/"


def test_unbilled_gas_shows_until_it_is_settled_even_with_no_contract_running(admin_client):
    old = vacated()
    assert "To bill or write off" not in read(admin_client, HOME)
    making.read(old, "2025-06-15", 179)
    Contract.objects.update(end_date=day("2025-05-10"))

    (gas,) = listed(admin_client, href(admin_client.get(HOME), "To bill or write off: 49 m³"))
    drafted = settling.write_off_gas(gas, reason="漏えい", actor=None)
    assert listed(admin_client, href(admin_client.get(HOME), "Write-offs to approve: 1")) == [drafted]

    settling.approve_write_off(drafted, actor=None)
    assert "To bill or write off" not in read(admin_client, HOME)


def test_a_worker_keeps_a_large_office_s_list(admin_client, monkeypatch):
    monkeypatch.setattr(unbilled, "wake", lambda task, call: app.tasks[task](**call))
    monkeypatch.setattr(listing, "MOST_METERS_TO_REFRESH_ON_REQUEST", 0)
    making.read(vacated(), "2025-06-15", 179)

    admin_client.post(admin_url(UnbilledGas, "refresh"))

    assert UnbilledGas.objects.get().usage == 24
    assert tasks.find_unbilled_gas.name in [each["task"] for each in app.conf.beat_schedule.values()]


def test_removed_heating_is_named_until_its_term_ends_and_then_its_meter_is(client, admin_user):
    owner = home(*[30] * 12)
    Inspection.objects.create(contract=owner, date=day("2025-06-01"), outcome="removed", unmet_since=day("2025-06-01"))
    with time_machine.travel("2026-04-12 03:00 +0000"):
        client.force_login(admin_user)
        assert f"no longer meet their tariff's conditions {owner.number}" in read(client, HOME)
        assert "does not renew" in read(client, admin_url(owner))
        assert "2026-04-10 Ends" in read(client, admin_url(Contract, "renewals"))

        renew_due(day("2026-04-12"))

        page = href(client.get(HOME), "Meters not read since their contract expired: 1")
        assert making.meter_of(owner).number in read(client, page)
