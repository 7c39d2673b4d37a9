import hashlib
import json
from pathlib import Path

from django.core.files.storage import default_storage

from api.resources.calculator import REQUESTS
from billing.models import Charge, Invoice, InvoiceFile
from office import audit, roles
from tariffs.calculator import KINDS, calculate
from tests.api.calling import Program, draft, failure, load_prices, ok, places, refusal, work
from tests.contracts import making

JUNE = "months/2025-06/approval/"
CASES = Path(__file__).parents[1] / "tariffs" / "cases"


def seen(*charges):
    return {"charges": [{"id": charge.pk, "revision": charge.revision} for charge in charges]}


def test_a_run_drafts_and_shows_its_progress(as_clerk):
    load_prices()
    read, unread = making.contract(), making.contract()
    making.read(read, "2025-05-12", 120)
    assert places(as_clerk.post("runs/", {"kind": "approval", "month": "2025-05"})) == [(None, "kind")]
    run = ok(as_clerk.post("runs/", {"kind": "gas", "month": "2025-05"}), 202)
    assert (run["done"], run["total"], run["finished"], run["started_by"]) == (0, 2, False, "clerk")
    work(run["id"])
    run = ok(as_clerk.get(f"runs/{run['id']}/"))
    assert (run["done"], run["finished"], run["tally"]) == (2, True, {"flagged": 1, "held": 1, "new": 2})

    (held,) = as_clerk.ids("charges/", state="held", contract_number=unread.number)
    held = ok(as_clerk.get(f"charges/{held}/"))
    assert (held["hold"], held["amount"], held["working"], len(held["notes"])) == ("reading", None, [], 1)
    (flagged,) = as_clerk.ids("charges/", needs_release="true")
    flagged = ok(as_clerk.get(f"charges/{flagged}/"))
    stored = read.charges.get()
    assert (flagged["usage"], flagged["amount"], flagged["late_amount"]) == (20, stored.amount, stored.late)
    assert "first" in flagged["flags"]
    assert any(step["clause"] and step["value"] == f"{stored.amount:,}" for step in flagged["working"])


def test_only_what_was_seen_is_approved(billed, as_approver):
    good, changed, stale = billed.drafts
    Charge.objects.filter(pk=changed.pk).update(revision=changed.revision + 1)
    making.meter_of(stale.contract).readings.filter(date="2025-06-10").update(value=221)
    body = seen(good, changed, stale)
    outcome = ok(as_approver.post("charges/approve/", body))
    invoice = good.invoices.get()
    issued = {"charge": good.pk, "invoice": invoice.pk, "invoice_number": invoice.number, "total": good.amount}
    assert (outcome["approved"], outcome["not_approved"]) == ([issued], [changed.pk, stale.pk])
    assert ["changed after" in outcome["remarks"][0], "stale" in outcome["remarks"][1]] == [True, True]
    assert making.fresh(stale).usage == stale.usage + 1
    assert ok(as_approver.post("charges/approve/", body))["approved"] == [issued]
    assert [(entry.actor, entry.action) for entry in audit.trail(good)] == [(as_approver.user, "Approved charges")]
    body["charges"][1:] = [body["charges"][0], {"id": 10**17, "revision": 1}]
    assert places(as_approver.post("charges/approve/", body)) == [(1, "id"), (2, "id")]


def test_nobody_approves_what_they_sent(billed, staff, as_approver):
    both = Program(staff("both", roles.CLERK, roles.APPROVER))

    def needs_a_second_person(index):
        body = seen(draft("2025-06")[index])
        assert "second person" in ok(both.post("charges/approve/", body))["remarks"][0]
        assert ok(as_approver.post("charges/approve/", body))["not_approved"] == []

    reading = {"meter_number": making.meter_of(billed.contracts[0]).number, "date": "2025-06-10", "value": "141"}
    ok(both.post("readings/batch/", {"readings": [reading]}, key="k"))
    needs_a_second_person(0)
    assert ok(both.post("charges/approve/", seen(billed.drafts[1])))["not_approved"] == []
    (price,) = both.ids("adjustments/", month="2025-06", district="45MJ")
    ok(both.patch(f"adjustments/{price}/", {"adjustment": "1.30"}))
    needs_a_second_person(2)


def test_release_and_reject_need_the_revision_and_a_reason(billed, as_approver):
    charge = billed.drafts[0]
    Charge.objects.filter(pk=charge.pk).update(flags="zero")
    url, decision = f"charges/{charge.pk}/", {"revision": charge.revision, "reason": "Checked"}
    assert places(as_approver.post(f"{url}release/", decision | {"reason": " "})) == [(None, "reason")]
    released = ok(as_approver.post(f"{url}release/", decision))
    assert (released["flags"], released["needs_release"]) == (["zero"], False)
    assert "changed after" in refusal(as_approver.post(f"{url}reject/", decision))
    rejected = ok(as_approver.post(f"{url}reject/", decision | {"revision": released["revision"]}))
    assert (rejected["state"], rejected["decided_by"]) == ("rejected", "approver")
    assert making.actions(charge) == ["Released a charge's flags", "Rejected a charge"]


def test_a_month_is_approved_as_previewed(billed, as_approver):
    old = ok(as_approver.get(JUNE))
    assert (old["count"], old["total"]) == (3, sum(charge.amount for charge in billed.drafts))
    making.meter_of(billed.contracts[0]).readings.filter(date="2025-06-10").update(value=120)
    draft("2025-06")
    assert "previewed" in refusal(as_approver.post(JUNE, {"digest": old["digest"]}))
    plain, everything = ok(as_approver.get(JUNE)), ok(as_approver.get(JUNE, include_flagged="true"))
    assert (plain["count"], everything["count"]) == (2, 3)
    refusal(as_approver.post(JUNE, {"digest": plain["digest"], "release_reason": "Away"}))

    run = ok(as_approver.post(JUNE, {"digest": everything["digest"], "release_reason": "Away"}), 202)
    work(run["id"])
    assert ok(as_approver.get(f"runs/{run['id']}/"))["tally"] == {"approved": 3, "total": everything["total"]}
    assert Invoice.objects.filter(month="2025-06").count() == 3
    assert "nothing" in refusal(as_approver.post(JUNE, {"digest": ok(as_approver.get(JUNE))["digest"]}))


def test_invoices_filter_by_dates_amounts_and_customer_together(billed, as_clerk):
    one, two, three = billed.invoices
    for query, expected in [
        ({"issued_from": "2025-05-14"}, [two, three]),
        ({"issued_to": "2025-05-14"}, [one, two]),
        ({"total_min": two.total}, [two, three]),
        ({"total_max": two.total}, [one, two]),
        ({"issued_to": "2025-05-14", "total_min": two.total, "customer": two.customer_id}, [two]),
        ({"issued_to": "2025-05-14", "customer_number": three.customer.number}, []),
        ({"number": three.number, "month": "2025-05", "contract": three.charge.contract_id}, [three]),
    ]:
        assert as_clerk.ids("invoices/", **query) == [invoice.pk for invoice in expected], query
    assert [row["outstanding"] for row in as_clerk.rows("invoices/")] == [one.total - 1000, two.total, three.total]


def test_a_pdf_is_audited_and_never_served_altered(billed, as_clerk):
    invoice = billed.invoices[0]
    url, accept = f"invoices/{invoice.pk}/pdf/", {"Accept": "application/pdf"}
    response, file = as_clerk.send("GET", url, headers=accept), InvoiceFile.objects.get()
    assert (response["Content-Type"], response.content[:5]) == ("application/pdf", b"%PDF-")
    assert hashlib.sha256(response.content).hexdigest() == file.sha256
    Path(default_storage.path(file.name)).write_bytes(b"%PDF-other")
    assert "altered" in refusal(as_clerk.send("GET", url, headers=accept))
    assert [entry.actor for entry in audit.trail(invoice)] == [as_clerk.user]


def test_the_calculator_answers_as_calc_does(as_clerk):
    assert REQUESTS.keys() == KINDS.keys()
    for kind in KINDS:
        request = json.loads((CASES / f"{kind}.jsonl").read_text().splitlines()[0])["request"]
        assert ok(as_clerk.post("calculator/", request)) == calculate(request)
    fuel = {"kind": "fuel", "base": 50000, "average": 60000, "coefficient": 0.081}
    assert ok(as_clerk.post("calculator/", fuel))["adjustment"] == "8.91"
    assert "base" in failure(as_clerk.post("calculator/", fuel | {"base": -1}), 422, "cannot_price")["message"]


def test_the_calculator_knows_the_offices_published_tariffs(as_clerk):
    bill = {"kind": "bill", "tariff": making.GENERAL, "start": "2025-04-11", "end": "2025-05-12", "usage": 10}
    failure(as_clerk.post("calculator/", bill | {"adjustment": "0"}), 422, "cannot_price")
    making.general_tariff()
    assert ok(as_clerk.post("calculator/", bill | {"adjustment": "0"}))["early"] == 1000 + 10 * 200
