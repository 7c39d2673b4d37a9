"""Noticing that issued invoices no longer fit, and correcting them."""

import pytest
from django.contrib.messages.middleware import MessageMiddleware
from django.db import connection

from billing.admin import correcting, corrections
from billing.invoices.corrections import scope
from billing.models import Correction, Invoice
from contracts.models import Concession, Contract, Reading
from office.admin.blocks import admin_url
from tariffs.models import Adjustment, Subsidy
from tests.billing import making
from tests.billing.admin_pages import (
    href,
    invoiced_home,
    read,
    send,
    submit,
)
from tests.billing.making import charge_of, home, reread
from tests.contracts import making as contracts
from tests.contracts.making import fresh, meter_of
from tests.pages import text_of, upload

pytestmark = pytest.mark.usefixtures("office_in_june")


@pytest.fixture(autouse=True)
def _commit_in_requests(monkeypatch):
    """A test's transaction never commits, so a request's commit hooks are run before its messages are stored."""
    begin, finish = MessageMiddleware.process_request, MessageMiddleware.process_response

    def without_earlier_hooks(self, request):
        connection.run_on_commit = []
        begin(self, request)

    def after_hooks(self, request, response):
        for _savepoints, hook, _robust in connection.run_on_commit:
            hook()
        return finish(self, request, response)

    monkeypatch.setattr(MessageMiddleware, "process_request", without_earlier_hooks)
    monkeypatch.setattr(MessageMiddleware, "process_response", after_hooks)


def may_reading(owner):
    return meter_of(owner).readings.get(date="2025-05-10")


def test_a_changed_reading_is_noticed_corrected_and_approved(client, clerk, approver):
    owner = invoiced_home(30, 30)
    old = list(Invoice.objects.order_by("pk"))
    client.force_login(clerk)
    saved = send(client, admin_url(may_reading(owner)), value="120")
    assert f"Issued invoices affected: 2 ({old[0]}, {old[1]})." in text_of(saved)
    assert "would now come out differently" in read(client, admin_url(may_reading(owner)))
    url = href(saved, "Correct them")
    preview = read(client, url)
    assert "A reason is needed." in submit(client, url, contract=owner.pk, confirm="1")
    drafted = submit(client, url, contract=owner.pk, confirm="1", reason="Misread")
    correction = Correction.objects.get()
    new = correction.charges.get(month="2025-05")
    for text in (preview, drafted):
        assert (
            f"{old[0]} 30 ¥{old[0].total:,} 2025-04-11 – 2025-05-10 20 ¥{new.amount:,} ▲¥{old[0].total - new.amount:,}"
            in text
        )
    assert "A correction waits for approval" in read(client, admin_url(owner))

    client.force_login(approver)
    assert "Documents issued: 4." in submit(client, admin_url(correction, "approve"))
    note, corrected = old[0].cancellations.get(), old[0].replacements.get()
    assert f"Cancelled by {note} Corrected invoice {corrected}" in read(client, admin_url(old[0]))
    assert f"Cancels {old[0]} Corrected invoice {corrected}" in read(client, admin_url(note))
    assert f"Replaces {old[0]}" in read(client, admin_url(corrected))
    assert "come out differently" not in read(client, admin_url(owner))
    assert "already been approved" in submit(client, admin_url(correction, "approve"))
    kinds = {"credit": 2, "corrected": 2, "cancelled": 2, "": 6}
    assert {kind: client.get(admin_url(Invoice, kind=kind)).context["cl"].result_count for kind in kinds} == kinds


def test_what_changes_no_invoice_says_nothing(client, clerk):
    owner = invoiced_home(30)
    client.force_login(clerk)
    added = submit(client, admin_url(Reading, "add"), meter=meter_of(owner).pk, date="2025-06-10", value="170")
    changed = submit(client, admin_url(may_reading(owner)), max_hourly="3")
    assert [("successfully" in text, "affected" in text) for text in (added, changed)] == [(True, False)] * 2
    text = read(client, admin_url(Correction, "new", contract=owner.pk))
    assert ("No issued invoice there" in text, "Draft the correction" in text) == (True, False)


def test_everything_that_a_changed_price_affects(client, clerk, monkeypatch):
    home(30), home(40), home(50, district="62.8MJ")
    making.invoice_months("2025-05")
    client.force_login(clerk)
    price = Adjustment.objects.get(month="2025-05", district="45MJ")
    saved = send(client, admin_url(price), adjustment="2")
    assert "Issued invoices affected: 2" in text_of(saved)
    assert "would now come out differently" in read(client, admin_url(price))
    url = href(saved, "Correct them")

    monkeypatch.setattr(scope, "CHECKED_SITES", 1)
    assert "covers and shows them all" in read(client, url)
    monkeypatch.setattr(correcting, "MOST_SITES", 2)
    assert "more than 2 supply points" in submit(client, url, confirm="1", reason="Mistyped")
    monkeypatch.setattr(correcting, "MOST_SITES", 3)
    monkeypatch.setattr(corrections, "SITES_A_PAGE", 1)
    text = submit(client, url, confirm="1", reason="Mistyped")
    assert ("Difference +¥140" in text, "Page 1 of 2" in text, "+¥60" in text) == (True, True, True)
    assert "+¥80" in read(client, admin_url(Correction.objects.get(), p=2))
    assert "2 +¥140 clerk" in read(client, admin_url(Correction))


def test_a_waiting_correction_hides_no_invoice_that_it_does_not_cover(client, clerk):
    covered, _other = home(30), invoiced_home(40)
    making.adjust("2025-05", "2")
    making.propose_correction(covered)
    client.force_login(clerk)
    assert "come out differently" not in read(client, admin_url(covered))
    page = client.get(admin_url(Adjustment.objects.get(month="2025-05", district="45MJ")))
    assert "Issued invoices affected: 2" in text_of(page)
    text = read(client, href(page, "Correct them"))
    assert ("A correction waits for approval" in text, "Draft the correction" in text) == (True, False)


def test_a_subsidy_that_is_added_moved_or_deleted(client, manager):
    invoiced_home(30)
    client.force_login(manager)
    text = submit(client, admin_url(Subsidy, "add"), month="2025-05", yen_per_m3="10")
    assert "Issued invoices affected: 1" in text
    assert "Ask a clerk" in text
    making.correct(*Contract.objects.all())
    subsidy = Subsidy.objects.get()
    assert "Issued invoices affected: 1" in submit(client, admin_url(subsidy), month="2025-08")
    assert "affected" not in submit(client, admin_url(subsidy), month="2025-05")
    assert "Issued invoices affected: 1" in submit(client, admin_url(subsidy, "delete"), post="yes")


def test_a_back_dated_contract(client, approver, clerk):
    general = making.general_tariff()
    Adjustment.objects.bulk_create(
        Adjustment(supplier=general.supplier, month=each, adjustment=0) for each in ("2025-05", "2025-06")
    )
    before = making.use(contracts.contract(general.code), (30, 30))
    making.invoice_months("2025-05", "2025-06")
    after = contracts.application(start="2025-06-11", at=before.supply_point, customer=before.customer)
    contracts.end(before, "2025-06-10", successor=after)
    client.force_login(clerk)
    asked = send(client, admin_url(after, "backdate"), start_date="2025-05-11", reason="Registered late")
    send(client, asked.redirect_chain[-1][0])
    client.force_login(approver)
    saved = send(client, admin_url(Concession.objects.get(), "approve"))
    assert f"Issued invoices affected: 1 ({charge_of(before, '2025-06').invoices.get()})." in text_of(saved)
    assert "Draft the correction" in read(client, href(saved, "Correct them"))


@pytest.mark.parametrize(
    ("model", "kind", "rows"),
    [
        (Reading, "readings", "meter_no,date,reading\n{meter},2025-05-10,120"),
        (Adjustment, "adjustments", "supplier,district,month,adjustment\nhngas,45MJ,2025-05,2"),
    ],
)
def test_an_import_names_the_invoices_in_its_preview(client, clerk, model, kind, rows):
    owner = invoiced_home(30)
    client.force_login(clerk)
    url, affected = admin_url(model, f"import_{kind}"), f"Issued invoices affected: 1 ({Invoice.objects.get()})."
    preview = client.post(url, {"file": upload(rows.format(meter=meter_of(owner).number))})
    assert f"{affected} Once the file is imported" in text_of(preview)
    assert "come out differently" not in read(client, admin_url(owner))
    assert f"{affected} Correct them" in submit(client, url, preview)


def test_an_undercharge_is_waived_for_several_contracts(client, clerk):
    owners = [home(30), home(30)]
    making.invoice_months("2025-05")
    for owner in owners:
        reread(owner, "2025-05-10", value=140)
    client.force_login(clerk)
    typed = {"contract": [each.pk for each in owners], "waive": "on", "reason": "Our fault", "confirm": "1"}
    text = submit(client, admin_url(Correction, "new"), **typed)
    assert ("Charges cancelled 2" in text, "Difference ¥0" in text, text.count("不足額の免除")) == (True, True, 2)


def test_only_its_author_or_an_approver_rejects_a_correction(client, clerk, staff):
    reread(owner := invoiced_home(30), "2025-05-10", value=140)
    correction = making.propose_correction(owner, actor=clerk)
    client.force_login(staff("other", "clerk"))
    assert "lacks the permission" in submit(client, admin_url(correction, "reject"), reason="No")
    client.force_login(clerk)
    submit(client, admin_url(correction, "reject"), reason="My mistake")
    assert fresh(correction).state == "rejected"


def test_a_correction_s_form_names_what_is_wrong(client, clerk):
    owner = invoiced_home(30)
    client.force_login(clerk)
    assert "Choose contracts, or the usage month" in submit(client, admin_url(Correction, "new"), confirm="1")
    assert "not a valid value" in read(client, admin_url(Correction, "new", contract="x"))
    Adjustment.objects.filter(month="2025-05").delete()
    text = read(client, admin_url(Correction, "new", contract=owner.pk))
    assert ("cannot be billed anew yet" in text, "Draft the correction" in text) == (True, False)
