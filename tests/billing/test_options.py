from decimal import Decimal

import pytest
from django.contrib.auth.models import Group
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.test.utils import CaptureQueriesContext

from billing.admin.charge_blocks import fix_url
from billing.charges.gas.pricing import Pricer
from billing.charges.gas.proposing import propose_gas
from billing.invoices.corrections.affected import find_changes
from contracts.backdating import backdate
from contracts.concessions.actions import approve_concession, request_concession
from contracts.imports.contract_list import ContractResource
from contracts.models import Contract, Meter
from contracts.options import set_options
from contracts.readings import remove_meter
from contracts.records import save_contract
from contracts.renewal import renew_due
from contracts.starting import succeed
from office import audit, roles
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports.loading import load
from tariffs.engine.text import Message
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook
from tests import pages
from tests.api.calling import Program, ok, refusal
from tests.billing.making import (
    TODAY,
    amounts,
    approve_one,
    bill,
    charge_of,
    correct,
    draft_months,
    faults,
    general_tariff,
    home,
    invoice_months,
    invoiced,
    stopped,
    use,
    why,
)
from tests.billing.plans import DEBIT, LINES, PLAN, choices, choose, chosen, household, off, plan
from tests.contracts.making import application, customer, day, end, fresh, meter_of, month

LEDGER = "contract_no,customer_no,customer_name,postal_code,address,tariff,start_date,meter_no,meter_size,"
LEDGER += "initial_reading,options,payment_method"


@pytest.fixture(autouse=True)
def _plan(office_in_june):
    plan()


def changes(owner):
    return list(find_changes([owner.supply_point_id], None, TODAY))


def load_options(cell, method="", actor=None):
    row = f"K1,C1,見本 花子,100-0001,見本町2,{PLAN},2025-04-11,M1,6,100,{cell},{method}"
    return load(ContractResource, f"{LEDGER}\n{row}".encode(), name="sample.csv", actor=actor)


def imported(cell, method=""):
    """With May's bill issued."""
    assert load_options(cell, method).errors == []
    owner = use(Contract.objects.get(), [10, 10])
    invoice_months("2025-05")
    return owner


def test_an_option_counts_if_it_is_in_force_on_the_reading_day():
    owner = choose(household(10, 10, 10, 10), "dryer 2025-06-10 2025-08-09")
    draft_months("2025-05", "2025-08")
    assert amounts(owner) == [3000, 2900, 2900, 3000]


def test_a_limited_option_ends_by_itself():
    owner = choose(household(10, 10, 10), "welcome")
    draft_months("2025-05", "2025-07")
    assert (chosen(owner), amounts(owner)) == (["welcome:2025-04-11..2025-06-10"], [2700, 2700, 3000])
    assert chosen(choose(owner, "welcome 2025-12-31")) == ["welcome:2025-12-31..2026-02-28"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["sauna"], "no option “sauna”. It has: dryer, welcome, family"),
        (["debit"], "follows from the contract's payment method"),
        (["welcome", "family 2025-06-10"], "Only one of “新規割引” and “子育て割引”"),
        (["dryer", "dryer 2025-09-01"], "The dates of “乾燥機割引” overlap"),
        (["dryer 2025-04-10"], "when the contract does not run"),
        (["dryer 2025-06-01 2025-05-31"], "would end before it starts"),
        (["welcome 2025-05-01 2025-07-01"], "lasts 2 months"),
    ],
)
def test_bad_options_are_refused_by_name(words, cause):
    owner = choose(household(), "welcome", "family 2025-06-11")
    with pytest.raises(Refused, match=cause):
        choose(owner, *words)
    assert chosen(owner) == ["welcome:2025-04-11..2025-06-10", "family:2025-06-11"]


def test_only_a_clerk_changes_options_and_the_trail_keeps_it(clerk, approver):
    owner = household()
    with pytest.raises(PermissionDenied):
        choose(owner, "dryer", actor=approver)
    choose(owner, "dryer", actor=clerk)
    entry = audit.trail(owner).last()
    assert (entry.actor, entry.details) == (clerk, {"before": "", "after": "dryer:2025-04-11"})


@pytest.mark.parametrize(("before", "after"), [([], ["dryer"]), (["dryer"], [])])
def test_whoever_changed_an_option_cannot_approve_the_bill(before, after, clerk, approver):
    clerk.groups.add(Group.objects.get(name=roles.APPROVER))
    owner = choose(choose(household(10), *before), *after, actor=clerk)
    draft_months("2025-05", "2025-05")
    assert "a second person" in approve_one(charge_of(owner, "2025-05"), clerk).remarks[0]
    assert approve_one(charge_of(owner, "2025-05"), approver).invoices


def test_back_dating_needs_a_second_person_and_leads_to_a_correction(clerk, approver):
    owner = household(10, 10)
    invoice_months("2025-05", "2025-06")
    assert (chosen(choose(owner, "dryer", actor=clerk)), changes(owner)) == (["dryer:2025-06-11"], [])
    concession = stopped(set_options, owner, choices("dryer 2025-04-11"), actor=clerk)
    assert chosen(owner) == ["dryer:2025-06-11"]
    shown = {
        Message.from_json(label).render(): Message.from_json(text).render() for label, text in concession.particulars
    }
    assert all(shown[label].startswith("乾燥機割引") for label in ("option removed", "option added"))
    approve_concession(request_concession(concession, reason="told late", actor=clerk), seen=200, actor=approver)
    correct(owner)
    assert (amounts(owner), invoiced(owner), faults()) == ([2900, 2900], 5800, [])


def test_issued_bills_keep_the_way_they_were_paid():
    owner = household(10, 10, 10, 10, **DEBIT)
    for when, method in (("2025-05", "slip"), ("2025-06", "debit")):
        invoice_months(when)
        owner.payment_method = method
        save_contract(owner, actor=None)
    invoice_months("2025-07")
    succeed(owner, customer(), reason="inherited", actor=None)
    invoice_months("2025-08")
    assert (amounts(owner), changes(owner), chosen(owner)) == ([2945, 3000, 2945, 3000], [], [])
    assert "differs" not in +bill("2025-05")


def test_a_plain_tariff_stores_nothing_new():
    owner = home(10, **DEBIT)
    invoice_months("2025-05")
    assert charge_of(owner, "2025-05").inputs["bill"].keys() == {"start", "end", "usage", "district", "fuel"}
    owner.payment_method = "slip"
    assert not save_contract(owner, actor=None).options.exists()


def test_options_that_began_with_the_contract_move_with_its_start():
    owner = choose(household(), "welcome", "dryer 2025-05-01")
    backdate(owner, day("2025-04-01"), reason="late", actor=None)
    assert chosen(owner) == ["welcome:2025-04-01..2025-05-31", "dryer:2025-05-01"]
    applied = choose(application(PLAN), "welcome")
    applied.start_date = day("2025-07-01")
    assert chosen(save_contract(applied, actor=None)) == ["welcome:2025-07-01..2025-08-31"]
    applied.tariff = general_tariff()
    assert chosen(save_contract(applied, actor=None)) == []


def test_options_go_on_through_a_renewal_but_not_to_another_tariff():
    owner = choose(household(*[10] * 13), "dryer")
    assert renew_due(day("2026-05-01")) == 1
    draft_months("2026-05", "2026-05")
    assert amounts(owner) == [2900]
    end(fresh(owner), "2026-05-10", successor=plan("other"))
    assert chosen(Contract.objects.get(tariff__code="other")) == []


def test_a_discount_for_the_first_months_counts_a_move_ins_short_period():
    plan("start", lines=[off("start", "スタート割", 500, first_months=2)], proration={"short_days_moving": 1})
    regular = household(10, 10, 10, tariff="start")
    moved_in = household(10, 10, 10, 10, tariff="start", start="2025-05-02", move_in=True)
    draft_months("2025-05", "2025-08")
    assert (amounts(regular)[:3], amounts(moved_in)) == ([2500, 2500, 3000], [2500, 2500, 2500, 3000])


def test_a_price_by_meter_size_takes_the_sites_meters():
    lease = {"code": "lease", "name": "計器料", "kind": "per_unit", "per": "meter_size", "effect": "add", "price": 10}
    plan("sized", lines=[lease])
    small, large = household(10, tariff="sized"), household(10, tariff="sized")
    Meter.objects.filter(supply_point=small.supply_point).update(size="2.5")
    invoice_months("2025-05")
    assert (amounts(small), amounts(large), faults()) == ([3025], [3160], [])
    remove_meter(meter_of(small), day("2025-06-01"), Decimal(115), actor=None)
    end(small, "2025-06-10")
    draft_months("2025-06", "2025-06")
    held = charge_of(small, "2025-06")
    assert ("meter size" in why(held), fix_url(held)) == (True, admin_url(small.supply_point))


@pytest.mark.parametrize(("keeps_lines", "amount"), [(True, 2845), (False, 3500)])
def test_out_of_season_the_lines_go_on_only_if_the_plan_keeps_them(keeps_lines, amount):
    general_tariff("tosai", basic="1500")
    lines = [*LINES, off("start", "スタート割", 500, first_months=2)]
    plan("winter", lines=lines, fallback={"months": [5], "keeps_lines": keeps_lines})
    owner = choose(household(10, tariff="winter", **DEBIT), "dryer")
    invoice_months("2025-05")
    assert (amounts(owner), faults()) == ([amount], [])


def test_homes_with_options_share_their_look_ups_and_queries(monkeypatch):
    keys, look_up = [], Pricer._look_up
    monkeypatch.setattr(Pricer, "_look_up", lambda self, key: keys.append(key) or look_up(self, key))

    def cost_with_more_homes():
        choose(household(10), "dryer")
        household(11, payment_method="slip")
        household(12, payment_method="card")
        contracts, book = list(Contract.objects.all()), PriceBook()
        keys.clear()
        with CaptureQueriesContext(connection) as queries:
            propose_gas(contracts, month("2025-05"), book, TODAY)
        return len(keys), len(queries)

    first = cost_with_more_homes()
    assert (first[0], cost_with_more_homes()) == (2, first)


def test_a_file_gives_a_new_contract_its_options_and_loading_it_again_changes_nothing(clerk):
    cell = "ｄｒｙｅｒ　welcome family:2025/7/1..2025-09-30"
    owner = imported(cell)
    invoice_months("2025-06")
    expected = ["dryer:2025-04-11", "welcome:2025-04-11..2025-06-10", "family:2025-07-01..2025-09-30"]
    assert (chosen(owner), amounts(owner)) == (expected, [2600, 2600])
    (row,) = ContractResource.exported(Contract.objects.all())
    assert row.options == "dryer welcome family:2025-07-01..2025-09-30"
    for again in (cell, row.options, ""):
        assert load_options(again, actor=clerk).errors == []
        assert (chosen(owner), owner.options.model.history.count()) == (expected, 3)


def test_a_file_changes_options_and_payment_from_the_next_bill(clerk):
    Tariff.objects.filter(code=PLAN).update(code="old")
    plan(lines=[*LINES, off("card", "カード割引", 7, options=["card"])])
    owner = imported("dryer card", "card")
    assert load_options("family", "slip", actor=clerk).errors == []
    assert chosen(owner) == ["dryer:2025-04-11..2025-05-10", "family:2025-05-11"]
    assert owner.options.get(code="family").entered_by == clerk
    draft_months("2025-06", "2025-06")
    assert (amounts(owner), changes(owner)) == ([2893, 2800], [])
    assert load_options("なし", actor=clerk).errors == []
    assert chosen(owner) == ["dryer:2025-04-11..2025-05-10"]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("sauna", "no option “sauna”"),
        ("welcome family", "Only one of"),
        ("dryer dryer", "overlap"),
        ("dryer:soon", "not an option with dates"),
        ("dryer:2025-04-11", "gives up 200 yen"),
    ],
)
def test_a_bad_cell_refuses_the_file(cell, cause, clerk):
    owner = imported("")
    (error,) = load_options(cell, actor=clerk).errors
    assert (cause in error.text, chosen(owner)) == (True, [])


def test_a_clerk_ticks_and_unticks_options_on_the_contracts_page(client, clerk):
    owner = household(10, 10)
    client.force_login(clerk)
    client.cookies["django_language"] = "en"
    url = admin_url(owner, "options")
    assert url in client.get(admin_url(owner)).content.decode()
    assert "Change the options" not in pages.text_of(client.get(admin_url(home())))

    def save(**typed):
        fields = pages.fields_of(client.get(url)) | {name.replace("_", "-"): value for name, value in typed.items()}
        return client.post(url, fields, follow=True)

    assert "Only one of" in pages.text_of(save(has_welcome="on", has_family="on"))
    assert "has dates, but no tick" in pages.text_of(save(from_dryer="2025-05-01"))
    stale = pages.fields_of(client.get(url))
    assert "乾燥機割引" in pages.text_of(save(has_dryer="on"))
    assert "Open it again" in pages.text_of(client.post(url, stale))
    invoice_months("2025-05")
    save(has_dryer_2025_04_11="")
    assert chosen(owner) == ["dryer:2025-04-11..2025-05-10"]
    assert "/concession/request/" in save(has_family="on", from_family="2025-04-11").redirect_chain[0][0]
    assert "Correct them" in pages.text_of(save(from_dryer_2025_04_11="", to_dryer_2025_04_11=""))
    assert chosen(owner) == []


def test_a_program_reads_and_replaces_options(clerk):
    owner, program = household(10), Program(clerk)
    url = f"contracts/{owner.pk}/options/"
    shown = ok(program.post(url, {"options": [{"code": "welcome"}]}))["options"]
    assert shown == [{"code": "welcome", "first_day": "2025-04-11", "last_day": "2025-06-10"}]
    assert "no option “sauna”" in refusal(program.post(url, {"options": [{"code": "sauna"}]}))
    invoice_months("2025-05")
    body = {"options": [*shown, {"code": "dryer", "first_day": "2025-04-11"}]}
    assert "¥100" in refusal(program.post(url, body))
    assert ok(program.post(url, body | {"concession_reason": "told late"}), 202)["amount"] == 100
