"""Runs, the list of charges, a charge's page, and approving."""

import pytest

from billing.admin import approving
from billing.charges import holds, review, runs
from billing.charges.one_offs import add_manual_charge
from billing.models import Charge, Invoice, Run
from contracts.imports.readings import ReadingResource
from contracts.models import Reading
from contracts.rounds import save_round
from office.admin.blocks import admin_url
from office.imports.loading import load
from office.models import OfficeSettings
from tariffs.models import Adjustment, Supplier
from tests.billing import making
from tests.billing.admin_pages import (
    href,
    listed,
    read,
    send,
    submit,
)
from tests.billing.making import bill, charge_of, home
from tests.contracts import making as contracts
from tests.contracts.making import day, fresh
from tests.pages import text_of

pytestmark = pytest.mark.usefixtures("office_in_june")


@pytest.fixture
def june():
    """Two plain drafts, one flagged for zero usage, and a hold for a missing reading."""
    homes = [home(30, 30), home(30, 31), home(30, 0), home(30)]
    making.invoice_months("2025-05")
    bill("2025-06")
    return [charge_of(each, "2025-06") for each in homes]


def states(charges):
    return [fresh(each).state for each in charges]


def work(run):
    while runs.work_on(run.pk, day("2025-06-16")):
        pass


def test_a_run_shows_its_progress_and_then_what_it_came_to(client, clerk):
    home(30), home()
    client.force_login(clerk)
    assert "has not begun" in submit(client, admin_url(Run, "start"), month="2025-07")
    assert "In progress 0 / 2" in submit(client, admin_url(Run, "start"), month="2025-05")
    work(run := Run.objects.get())
    page = client.get(admin_url(run))
    assert "Flagged 1 Held 1 New 2" in text_of(page)
    assert "refresh" not in page.content.decode().split('class="k-blocks"')[1]
    assert [each.hold for each in listed(client, href(page, "Held: A reading is missing or wrong"))] == ["reading"]


def test_the_list_filters(client, auditor, june):
    plain, other, zero, held = june
    client.force_login(auditor)
    tosai = Supplier.objects.get(code="tosai").pk
    for query, expected in [
        ({"state": "draft"}, [zero, other, plain]),
        ({"state": "held", "hold": "reading"}, [held]),
        ({"hold": "adjustment"}, []),
        ({"flag": "any"}, [zero]),
        ({"month": "2025-06", "flag": "zero"}, [zero]),
        ({"state": "draft", "flag": "none", "kind": "gas"}, [other, plain]),
        ({"kind": "compensation"}, []),
        ({"run": plain.run_id, "supplier": plain.contract.tariff.supplier_id}, june[::-1]),
        ({"supplier": tosai}, []),
        ({"contract": plain.contract_id}, [plain, charge_of(plain.contract, "2025-05")]),
        ({"q": other.contract.number, "month": "2025-06"}, [other]),
    ]:
        assert listed(client, admin_url(Charge, **query)) == expected, query


def test_a_bad_filter_says_so_and_selects_nothing(client, approver, june):
    client.force_login(approver)
    for query in ({"month": "soon"}, {"contract": "x"}, {"run": "9" * 30}, {"state": "gone"}):
        page = client.get(admin_url(Charge, **query))
        assert (list(page.context["cl"].result_list), 'class="k-wrong"' in page.content.decode()) == ([], True)
        assert "no draft here" in read(client, admin_url(Charge, "approve_many", **query))


def test_a_charge_shows_its_working(client, auditor, june):
    client.force_login(auditor)
    text = read(client, admin_url(charge := june[0]))
    late = f"{charge.amount:,} × (1 + 3%) {charge.amount * 103 // 100:,}.{charge.amount * 103 % 100:02d} cut to 1 yen"
    assert f"Late price 4(1)・4(3) {late} {charge.late:,} yen" in text
    assert "Jun 2024 Jul" in text
    assert "30 May 30 Jun" in text
    assert "differ from the working" not in text
    assert "No gas was used." in read(client, admin_url(june[2]))
    assert client.get(admin_url(charge, "preview")).content.startswith(b"%PDF")
    assert "Only a draft has a preview." in read(client, admin_url(june[3], "preview"))
    Charge.objects.filter(pk=charge.pk).update(amount=1)
    assert "differ from the working" in read(client, admin_url(charge))


def test_a_hold_leads_to_its_fix_and_is_then_worked_out_again(client, clerk, june):
    held = june[3]
    client.force_login(clerk)
    assert "still held" in submit(client, admin_url(held, "redraft"))
    assert "added successfully" in submit(client, href(client.get(admin_url(held)), "Go to the fix"), value="155")
    submit(client, admin_url(held, "redraft"))
    assert (fresh(held).state, fresh(held).usage) == ("draft", 25)


@pytest.mark.postgresql_too
@pytest.mark.parametrize("way", ["round", "file", "large"])
def test_a_hold_goes_once_its_reading_is_entered(clerk, june, way, django_capture_on_commit_callbacks, monkeypatch):
    meter, on = contracts.meter_of(june[3].contract), day("2025-06-10")
    monkeypatch.setattr(holds, "DRAFTED_AT_ONCE", 0 if way == "large" else 1)
    with django_capture_on_commit_callbacks(execute=True):
        if way == "file":
            load(ReadingResource, f"meter_no,date,reading\n{meter},{on},155".encode(), name="r.csv", actor=clerk)
        else:
            save_round([Reading(meter=meter, date=on, value=155)], today=on, actor=clerk)
    for run in Run.objects.filter(scheduled=True):
        work(run)
    assert (fresh(june[3]).state, fresh(june[3]).usage) == ("draft", 25)


def test_ticking_flagged_drafts_asks_why_and_approves_them(client, approver, june):
    client.force_login(approver)
    ticked = {"action": "approve_ticked", "_selected_action": [june[2].pk], "select_across": "0", "index": 0}
    url = client.post(admin_url(Charge, flag="any"), ticked)["Location"]
    assert "required" in submit(client, url)
    submit(client, url, release="Away")
    assert states(june) == ["draft", "draft", "approved", "held"]


def test_a_clerk_edits_and_withdraws_a_mistyped_one_off(client, clerk):
    typed = {"description": "修理", "amount": -33000, "treatment": "included", "day": day("2025-06-01"), "reason": "x"}
    wrong = add_manual_charge(home(), actor=clerk, **typed)
    client.force_login(clerk)
    shown = client.get(url := admin_url(wrong, "edit"))
    for _ in range(2):
        submit(client, url, shown, amount=3300, reason="Mistyped")
    right = Charge.objects.get(state="draft")
    assert (right.amount, right.inputs["description"], right.entered_by) == (-3300, "修理", clerk)
    submit(client, admin_url(right, "withdraw"), reason="Not needed")
    assert states([wrong, right]) == ["rejected"] * 2


def test_the_invoices_file_has_no_column_of_links(client, clerk, june):
    client.force_login(clerk)
    content = b"".join(client.get(admin_url(Invoice, "export_csv")).streaming_content).decode()
    assert (content.count("\n"), ",PDF" in content) == (5, False)


def test_approving_one_goes_on_to_the_next(client, approver, june):
    plain, other, zero, _held = june
    client.force_login(approver)
    assert send(client, admin_url(other, "approve"), next="1").redirect_chain == [(admin_url(plain), 302)]
    page = send(client, admin_url(plain, "approve"))
    assert f"Invoiced: ¥{plain.amount:,}." in text_of(page)
    assert href(page, "Next draft") == admin_url(zero)
    assert "required" in submit(client, admin_url(zero, "approve"))
    assert states(june) == ["approved", "approved", "draft", "held"]
    assert "The house was empty" in submit(client, admin_url(zero, "approve"), release="The house was empty")
    assert fresh(zero).state == "approved"


def test_a_second_click_issues_nothing_more(client, approver, june):
    client.force_login(approver)
    shown = client.get(url := admin_url(june[0], "approve"))
    send(client, url, shown)
    assert "no draft here" in submit(client, url, shown)
    assert june[0].invoices.count() == 1


def test_all_unflagged_drafts_of_a_run_after_seeing_count_total_and_prices(client, approver, june):
    making.adjust("2025-06", "3.21")
    bill("2025-06")
    total = fresh(june[0]).amount + fresh(june[1]).amount
    client.force_login(approver)
    url = href(client.get(admin_url(Run.objects.first())), "Approve all unflagged drafts of this run")
    text = read(client, url)
    assert f"Drafts 2 Total ¥{total:,}" in text
    assert "A 3.21 0.00 199.12 195.91 3.21" in text
    assert "Flagged drafts left out: 1" in text
    submit(client, url)
    assert states(june) == ["approved", "approved", "draft", "held"]
    submit(client, href(client.get(url), "Include them"), release="Checked")
    assert fresh(june[2]).state == "approved"


def test_only_what_was_seen_is_approved(client, approver, june):
    client.force_login(approver)
    shown = client.get(url := admin_url(Charge, "approve_many", month="2025-06"))
    review.release(june[2], reason="Checked", actor=None)
    again = send(client, url, shown)
    assert "nothing was approved" in text_of(again)
    assert "Drafts 3" in text_of(again)
    assert "approved" not in states(june)
    assert "Approved: 3." in submit(client, url, again)


def test_a_draft_whose_price_changed_is_not_approved(client, approver, june):
    client.force_login(approver)
    making.adjust("2025-06", "1")
    assert "It was stale" in submit(client, admin_url(june[0], "approve"))
    assert fresh(june[0]).state == "draft"


@pytest.mark.parametrize(("across", "approved"), [("0", 1), ("1", 2)])
def test_ticked_drafts(client, approver, june, across, approved):
    client.force_login(approver)
    ticked = {"action": "approve_ticked", "_selected_action": [june[0].pk, june[3].pk], "select_across": across}
    response = client.post(admin_url(Charge, month="2025-06"), ticked | {"index": 0})
    assert "approved" not in states(june)
    submit(client, response["Location"])
    assert states(june)[:3] == ["approved"] * approved + ["draft"] * (3 - approved)


def test_a_large_selection_is_approved_in_the_background(client, approver, june, monkeypatch):
    monkeypatch.setattr(approving, "APPROVED_AT_ONCE", 1)
    client.force_login(approver)
    assert "In progress 0 / 2" in submit(client, admin_url(Charge, "approve_many", month="2025-06"))
    review.reject(june[1], reason="Wrong", actor=None)
    work(run := Run.objects.get(kind="approval"))
    text = read(client, admin_url(run))
    assert f"Approved 1 Yen invoiced {june[0].amount:,}" in text
    assert f"{june[1]}: It changed after you saw it." in text


def test_rejecting_reopening_and_releasing_need_a_reason_and_the_revision_seen(client, approver, june):
    zero = june[2]
    OfficeSettings.objects.update_or_create(id=1, defaults={"second_person": False})
    client.force_login(approver)
    old_page = client.get(admin_url(zero, "reject"))
    assert "required" in submit(client, admin_url(zero, "release"))
    submit(client, admin_url(zero, "release"), reason="Away all month")
    assert "changed after you saw it" in submit(client, admin_url(zero, "reject"), old_page, reason="No")
    send(client, send(client, admin_url(zero, "reject"), reason="Misread").redirect_chain[-1][0])
    assert fresh(zero).state == "rejected"
    text = submit(client, admin_url(zero, "reopen"), reason="It was right")
    assert (fresh(zero).state, fresh(zero).released) == ("draft", True)
    assert all(reason in text for reason in ("Away all month", "Misread", "It was right"))


def test_a_one_off_credit_needs_a_second_person(client, approver, staff):
    owner = home()
    client.force_login(approver)
    typed = {"direction": "-1", "description": "お詫び", "amount": "1000", "treatment": "added", "reason": "Outage"}
    submit(client, admin_url(Charge, "one_off", contract=owner.pk), contract=owner.pk, **typed)
    url = admin_url(Charge.objects.get(), "approve")
    assert "a second person must approve" in submit(client, url)
    client.force_login(staff("second", "approver"))
    submit(client, url)
    assert (Invoice.objects.get().total, Invoice.objects.get().tax) == (-1100, -100)


def test_a_missing_price_links_to_its_form(client, clerk):
    Adjustment.objects.filter(month="2025-05").delete()
    owner = home(30)
    bill("2025-05")
    client.force_login(clerk)
    url = href(client.get(admin_url(charge_of(owner, "2025-05"))), "Go to the fix")
    submit(client, url, adjustment="2")
    bill("2025-05")
    assert (charge_of(owner, "2025-05").state, contracts.usages(owner)) == ("draft", [30])
