"""Billing groups and invoices with many charges in the admin, the API and the `approve` command."""

import pytest
import time_machine
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.admin.charge_blocks import fix_url
from billing.charges import runs
from billing.models import Charge, Correction, Invoice, Run
from contracts.models import BillingGroup, Contract, Meter, Reading
from office.admin.blocks import admin_url
from office.models import AuditEntry
from tests.api.calling import Program, ok, refusal
from tests.billing.admin_pages import href, listed, queries, read, send, submit
from tests.billing.bills.making import close, home, item, shops
from tests.billing.bills.test_membership import row, run
from tests.billing.making import bill, charge_of, correct, faults, reread
from tests.billing.test_commands import command
from tests.contracts.making import day, fresh, meter_of
from tests.pages import fields_of, text_of
from tests.payments.making import DEBIT

pytestmark = pytest.mark.usefixtures("supplier")
MENU_ENTRY = "account_tree Billing groups"


@pytest.fixture(autouse=True)
def _in_may(monkeypatch):
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    with time_machine.travel("2025-05-16T03:00Z"):
        yield


def test_a_clerk_bills_sites_together_and_takes_one_out(client, clerk):
    client.force_login(clerk)
    first = home(**DEBIT)
    assert "Bill sites together" not in read(client, admin_url(first.customer))
    second = home(customer=first.customer)
    assert MENU_ENTRY not in read(client, "/admin/")
    text = submit(client, href(client.get(admin_url(first.customer)), "Bill sites together"), name="本部")
    assert ("Direct debit" in text, "7654321" in text, MENU_ENTRY in read(client, "/admin/")) == (
        True,
        False,
        True,
    )
    form = client.get(admin_url(second))
    assert "payment_method" not in fields_of(form)
    assert f"Change that on contract {first}" in read(client, admin_url(second))
    send(client, admin_url(second), form, renews=[])
    assert (fresh(second).renews, fresh(second).account_no) == (False, "7654321")
    url = admin_url(group := BillingGroup.objects.get(), "sites")
    shown = client.get(url)
    send(client, url, shown, contracts=[second.pk])
    assert "has changed since" in submit(client, url, shown)
    assert (list(group.contracts.all()), fresh(group).payer) == ([second], second)


def test_a_waiting_group_is_named_everywhere_and_an_approver_issues_without_the_site(client, approver):
    first, _second, last = shops([35], [35], [])
    home(10)
    bill("2025-05")
    client.force_login(approver)
    held = charge_of(last, "2025-05")
    assert href(client.get("/admin/"), "A reading is missing or wrong") == fix_url(held)
    held.delete()
    many = admin_url(Charge, "approve_many", flagged_too=1)
    for url in ("/admin/", admin_url(first.billing_group), many, admin_url(charge_of(first, "2025-05"), "approve")):
        text = text_of(response := client.get(url))
        assert ("waits for sites: 1" in text, f"{last} 見本町1: Not read yet" in text) == (True, True), url
        assert href(response, "Not read yet") == admin_url(Reading, "add", meter=meter_of(last).pk)
    assert "Drafts 1 Total ¥3,000" in read(client, many)
    url = href(client.get(many), "Issue without it")
    assert "This field is required" in submit(client, url, release="ok")
    assert "Invoiced: ¥16,000" in submit(client, url, release="ok", without_waiting="Locked out")
    assert AuditEntry.objects.get(action="Issued without waiting").reason == "Locked out"
    assert f"Still to be billed for 2025-05 {last}" in read(client, admin_url(first.billing_group))


def test_the_command_names_the_missing_site_and_can_go_without_it(approver):
    _first, last = shops([35], [])
    bill("2025-05")
    arguments = ("approve", "2025-05", "--user", approver.username, "--release", "ok")
    assert (f"{last}: A reading is missing" in command(*arguments), Invoice.objects.count()) == (True, 0)
    command(*arguments, "--without-waiting", "Locked out")
    assert (Invoice.objects.get().total, Run.objects.first().without_waiting) == (8000, "Locked out")


def test_approving_one_draft_shows_its_whole_bill_and_asks_about_the_others_flags(client, approver):
    first, second = shops([35], [10])
    item(second)
    bill("2025-05")
    Charge.objects.filter(kind="gas").update(released=True)
    client.force_login(approver)
    text = read(client, url := admin_url(charge_of(first, "2025-05"), "approve"))
    for words in ("Billing group 見本チェーン", "Drafts 3 Total ¥11,330", "is new or changed", "Why the flags"):
        assert words in text
    send(client, url, release="ok")
    invoice = Invoice.objects.get()
    assert "見本警報器リース" in read(client, admin_url(invoice))
    assert listed(client, admin_url(Invoice, contract=second.pk)) == [invoice]
    assert invoice.number in read(client, admin_url(charge_of(second, "2025-05")))


def test_each_correction_lists_its_own_documents_and_each_invoice_its_corrections(client, approver):
    _first, second, third = shops([35], [35], [35])
    (invoice,) = close("2025-05")
    client.force_login(approver)
    documents = []
    for site in (second, third):
        reread(site, "2025-05-10", value=140)
        assert f"affected: 1 ({Invoice.objects.standing().get()})" in read(client, admin_url(site))
        documents.append(correct(site))
    for correction, issued in zip(Correction.objects.order_by("pk"), documents, strict=True):
        (table,) = (
            each for each in client.get(admin_url(correction)).context["blocks"] if each.title == "Issued documents"
        )
        assert [each[0] for each in table.rows] == issued
    earlier, later = map(str, Correction.objects.order_by("pk"))
    texts = [read(client, admin_url(each)) for each in (invoice, documents[0][1], documents[1][1])]
    assert [("is cancelled" in each, earlier in each, later in each) for each in texts] == [
        (True, True, False),
        (True, True, True),
        (False, False, True),
    ]


@pytest.mark.postgresql_too
def test_a_program_makes_a_group_and_approves_its_bill(clerk, approver):
    first = home(35)
    second, last = home(10, customer=first.customer), home(customer=first.customer)
    as_clerk, as_approver, ids = Program(clerk), Program(approver), [first.pk, second.pk, last.pk]
    assert "one customer's" in refusal(
        as_clerk.post("billing-groups/", {"name": "本部", "contracts": [*ids, home().pk]})
    )
    group = ok(as_clerk.post("billing-groups/", {"name": "本部", "contracts": ids[:1]}), 201)["id"]
    changed = ok(as_clerk.patch(f"billing-groups/{group}/", {"contracts": ids, "payer": second.pk}))
    assert (changed["contracts"], changed["payer"], changed["name"]) == (ids, second.pk, "本部")
    assert "Change that on" in refusal(as_clerk.patch(f"contracts/{first.pk}/", {"payment_method": "slip"}))
    bill("2025-05")
    preview = ok(as_approver.get("months/2025-05/approval/", include_flagged="true"))
    assert (preview["count"], preview["waiting"]) == (0, [{"group": group, "contracts": [last.pk]}])
    one, other = (charge_of(each, "2025-05").pk for each in (first, second))
    seen = [{"id": one, "revision": 1}, *ok(as_approver.get(f"charges/{one}/"))["approved_with"]]
    body = {"charges": seen, "release_reason": "ok"}
    assert ok(as_approver.post("charges/approve/", body))["not_approved"] == [one, other]
    approved = ok(as_approver.post("charges/approve/", body | {"without_waiting_reason": "Locked out"}))["approved"]
    (invoice,) = as_clerk.rows("invoices/", contract=second.pk, charge=other, group=group)
    assert [(each["charge"], each["invoice"]) for each in approved] == [(one, invoice["id"]), (other, invoice["id"])]
    assert (invoice["charge"], invoice["charges"], invoice["total"]) == (one, [one, other], 11_000)


def test_a_program_approves_a_month_without_waiting(approver):
    shops([35], [])
    bill("2025-05")
    program, url = Program(approver), "months/2025-05/approval/"
    digest = ok(program.get(url, include_flagged="true", without_waiting="true"))["digest"]
    started = ok(program.post(url, {"digest": digest, "release_reason": "ok", "without_waiting_reason": "Away"}), 202)
    runs.work_on(started["id"], day("2025-05-16"))
    assert Invoice.objects.get().total == 8000


def month_of_a_chain(client, owner, sites):
    """Loads, bills, approves and corrects a group. Returns its corrected invoice, and each step's reads."""
    counts = {}

    def counted(name, step):
        with CaptureQueriesContext(connection) as captured:
            result = step()
        # SQLite takes a bulk insert in several statements.
        counts[name] = sum(each["sql"].startswith("SELECT") for each in captured)
        return result

    rows = [row(f"{owner}-{n:03d}", "本部", owner=owner) for n in range(sites)]
    assert counted("load", lambda: run(",billing_group", *rows)).new == sites
    group = BillingGroup.objects.get(customer__number=owner)
    meters = Meter.objects.filter(supply_point__contracts__billing_group=group)
    Reading.objects.bulk_create(Reading(meter=each, date=day("2025-05-10"), value=135) for each in meters)
    bill("2025-05")
    url = admin_url(group, "approve", month="2025-05")
    counts |= {page: queries(client, admin_url(group, page)) for page in ("", "approve")}
    send(client, url, release="ok")
    assert not group.invoices.exists()
    counted("approval", lambda: runs.work_on(Run.objects.first().pk, day("2025-05-16")))
    reread(site := Contract.objects.get(number=f"{owner}-002"), "2025-05-10", value=140)
    _note, corrected = counted("correction", lambda: correct(site))
    counts["invoice page"] = queries(client, admin_url(corrected))
    counts["correction page"] = queries(client, admin_url(Correction.objects.first()))
    return corrected, counts


@pytest.mark.postgresql_too
def test_a_group_of_500_sites_takes_no_more_queries_than_one_of_5(client, approver, monkeypatch):
    monkeypatch.setattr("billing.admin.approving.APPROVED_AT_ONCE", 2)
    client.force_login(approver)
    _small, few = month_of_a_chain(client, "A", 5)
    invoice, many = month_of_a_chain(client, "B", 500)
    assert (invoice.total, invoice.tax, len(invoice.charges)) == (4_001_000, 363_727, 500)
    few["load"] += 6  # look-ups that a long file makes once, before its first batch
    assert {name: (few[name], count) for name, count in many.items() if count > few[name]} == {}
    assert faults() == []
