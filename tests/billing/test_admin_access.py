"""Every page under every role, and what the pages cost."""

import pytest
from django.contrib import admin
from django.contrib.auth.models import Permission

from billing.compensation.risks import assess_risks
from billing.models import Charge, Invoice, PrintBatch, Run, Surcharge
from config import roles
from office.admin.blocks import admin_url
from tests.billing import making
from tests.billing.desk import (
    desk,  # noqa: F401
    queries,
    read,
)
from tests.contracts.making import YUGAWARA, contract, day

pytestmark = pytest.mark.usefixtures("desk")

ADMINS = {model: each for model, each in admin.site._registry.items() if model._meta.app_label == "billing"}
DRAFTING = {"start", "one_off", "lower", "agree", "redraft", "new"}
MAY_OPEN = {
    roles.CLERK: {*DRAFTING, "resend", "post", "render", "make", "posted", "correction reject"},
    roles.APPROVER: {*DRAFTING, "approve", "approve_many", "reject", "reopen", "release", "waive"},
}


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


def test_each_role_opens_its_pages_and_no_others(client, staff):
    plant = one_of_each()
    for role in (roles.CLERK, roles.APPROVER, roles.TARIFF_MANAGER, roles.AUDITOR, None):
        client.force_login(staff(f"a {role}", role))
        expected = {admin_url(plant, "end"): role in MAY_OPEN}
        for model, model_admin in ADMINS.items():
            record = model.objects.earliest("pk")
            expected |= dict.fromkeys([admin_url(model), admin_url(record)], bool(role))
            expected |= dict.fromkeys([admin_url(model, "add"), admin_url(record, "delete")], False)
            for page in model_admin.pages:
                names, url = (
                    {page.slug, f"{model._meta.model_name} {page.slug}"},
                    admin_url(record if page.of_record else model, page.slug),
                )
                if page.slug not in ("pdf", "preview") or not role:
                    expected[url] = bool(names & MAY_OPEN.get(role, set()))
        assert {url: client.get(url).status_code for url in expected} == {
            url: 200 if allowed else 403 for url, allowed in expected.items()
        }
        if role == roles.AUDITOR:
            assert {client.post(url).status_code for url, allowed in expected.items() if not allowed} == {403}


def test_other_pages_show_billing_only_to_those_who_may_see_it(client, staff):
    plant, user = one_of_each(), staff("reader")
    user.user_permissions.set(Permission.objects.filter(codename__in=("view_contract", "view_customer")))
    client.force_login(user)
    text = read(client, admin_url(plant)) + read(client, admin_url(plant.customer))
    assert ("¥" in text, Invoice.objects.get().number in text) == (False, False)


def test_pages_take_no_more_queries_for_more_rows(client, approver):
    plant = one_of_each()
    draft = making.charge_of(plant, "2025-06")
    urls = [*map(admin_url, ADMINS), admin_url(draft), admin_url(Charge, "approve_many", flagged_too=1)]
    client.force_login(approver)
    queries(client, admin_url(draft))
    few = {url: queries(client, url) for url in urls}
    for _ in range(3):
        one_of_each()
    more = {url: queries(client, url) for url in urls}
    # With other drafts about, the next one is found sooner.
    assert more.pop(admin_url(draft)) <= few.pop(admin_url(draft)) <= 25
    assert more == few
    assert queries(client, admin_url(Run.objects.first())) <= 15
