"""What other apps' pages show of billing, and what the pages cost."""

import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission

from billing.charges.compensation.risks import assess_risks
from billing.models import Charge, Invoice, PrintBatch, Run, Surcharge
from office.admin.blocks import admin_url
from tests.billing import making
from tests.billing.admin_pages import (
    queries,
    read,
)
from tests.contracts.making import YUGAWARA, contract, day

pytestmark = pytest.mark.usefixtures("office_in_june")

ADMINS = {model: each for model, each in admin.site._registry.items() if model._meta.app_label == "billing"}


def one_of_each():
    plant = making.use(contract(YUGAWARA), (500, 500))
    making.bill("2025-05")
    making.approve_month("2025-05")
    making.bill("2025-06")
    assess_risks(day("2025-06-16"))
    making.reread(plant, "2025-05-10", value=590)
    making.propose_correction(plant)
    Surcharge.objects.create(invoice=Invoice.objects.latest("pk"), amount=200)
    PrintBatch.objects.create(supplier=plant.tariff.supplier, size=0)
    return plant


def test_other_pages_show_billing_only_to_those_who_may_see_it(client, staff):
    plant, user = one_of_each(), staff("reader")
    user.user_permissions.set(Permission.objects.filter(codename__in=("view_contract", "view_customer")))
    client.force_login(user)
    text = read(client, admin_url(plant)) + read(client, admin_url(plant.customer))
    assert ("¥" in text, Invoice.objects.get().number in text) == (False, False)


def test_pages_take_no_more_queries_for_more_rows(client, approver):
    plant = one_of_each()
    draft = making.charge_of(plant, "2025-06")
    lists = [admin_url(model) for model in ADMINS if model.__name__ != "BillingSettings"]
    urls = [*lists, admin_url(draft), admin_url(Charge, "approve_many", flagged_too=1)]
    client.force_login(approver)
    queries(client, admin_url(draft))
    few = {url: queries(client, url) for url in urls}
    for _ in range(3):
        one_of_each()
    more = {url: queries(client, url) for url in urls}
    # With other drafts about, the next one is found sooner.
    assert more.pop(admin_url(draft)) <= few.pop(admin_url(draft)) <= 35
    assert more == few
    assert queries(client, admin_url(Run.objects.first())) <= 16
