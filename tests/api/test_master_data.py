import pytest
from django.contrib.auth.models import Permission
from django.core.exceptions import ValidationError

from contracts.models import Contract, Customer, Meter, Reading, SupplyPoint
from tariffs.models import Adjustment, Supplier, Tariff
from tests.api.calling import ACCOUNT, Program, failure, ok, places, refusal
from tests.contracts import making

ADDRESS = {"postal_code": "１００－０００１", "address": "見本町2"}
METER = {"number": "M1", "size": "250", "installed_on": "2025-04-11", "initial_reading": "100.5"}
QUANTITIES = {"max_hourly": 10, "daytime": 700, "take_or_pay": 9000, "monthly": [1000] * 11 + [1001]}


def application(**more):
    making.meter(site := making.site())
    parties = {"customer": making.customer().pk, "supply_point": site.pk}
    terms = {"tariff": Tariff.objects.get(code=making.TIME_OF_DAY).pk, "district": "45MJ", "quantities": QUANTITIES}
    facts = {"equipment": True, "consents_to_curtailment": True}
    return {"number": "K1", "start_date": "2025-04-11", **parties, **terms, **facts, **more}


def test_a_customer_is_checked_and_kept_as_in_the_admin(as_clerk):
    body = {"number": "Ｃ１", "name": "髙橋 見本", "kana": "タカハシ ミホン", **ADDRESS}
    made = ok(as_clerk.post("customers/", body), 201)
    assert (made["number"], made["name"], made["postal_code"]) == ("C1", "髙橋 見本", "100-0001")
    assert sorted(places(as_clerk.post("customers/", body | {"postal_code": "1"}))) == [
        (None, "number"),
        (None, "postal_code"),
    ]
    url = f"customers/{made['id']}/"
    assert ok(as_clerk.patch(url, made)) == ok(as_clerk.patch(url, {"postal_code": "1000001"})) == made
    assert ok(as_clerk.patch(url, {"phone": "03-0000-0000"})) == made | {"phone": "03-0000-0000"}
    history = Customer.objects.get().history.order_by("history_id")
    assert [(each.history_type, each.history_user) for each in history] == [("+", as_clerk.user), ("~", as_clerk.user)]
    making.customer()
    assert as_clerk.ids("customers/", number="Ｃ1") == as_clerk.ids("customers/", search="たかはし") == [made["id"]]


def test_a_meter_is_added_and_exchanged(as_clerk):
    site = ok(as_clerk.post("supply-points/", {"number": "S1", "reading_day": 10, **ADDRESS}), 201)
    for bad in (site["id"] + 0.5, True, 10**30, site["id"] + 1):
        assert places(as_clerk.post("meters/", METER | {"supply_point": bad})) == [(None, "supply_point")]
    meter = ok(as_clerk.post("meters/", METER | {"supply_point": site["id"]}), 201)
    assert (meter["initial_reading"], meter["entered_by"], site["entered_by"]) == ("100.5000", "clerk", "clerk")
    url = f"meters/{meter['id']}/"
    making.read(Meter.objects.get(), "2025-05-12", 200)
    assert "2025-05-12" in refusal(as_clerk.patch(url, {"initial_reading": "300"}))
    assert places(as_clerk.patch(url, {"removed_on": "2025-06-01"})) == [(None, "removed_on")]
    assert places(as_clerk.patch(url, {"supply_point": making.site().pk})) == [(None, "supply_point")]

    removal, new = {"removed_on": "2025-06-01", "final_reading": "250"}, {"size": "16", "initial_reading": "0"}
    assert places(as_clerk.post(f"{url}remove/", removal | {"replacement": new})) == [(None, "replacement.number")]
    wide = {"replacement": new | {"number": "M2", "digits": 11}}
    assert places(as_clerk.post(f"{url}remove/", removal | wide)) == [(None, "replacement.digits")]
    refusal(as_clerk.post(f"{url}remove/", removal | {"replacement": new | {"number": "M1"}}))
    assert ok(as_clerk.get(url)) == meter
    done = ok(as_clerk.post(f"{url}remove/", removal | {"replacement": new | {"number": "M2"}}))
    assert done["removed"]["removed_on"] == done["replacement"]["installed_on"] == "2025-06-01"
    assert as_clerk.rows("meters/", supply_point=site["id"]) == [done["removed"], done["replacement"]]


def test_a_contract_from_application_to_ending(as_clerk):
    body = application(accepted_on="2025-04-02")
    del body["start_date"]
    assert places(as_clerk.post("contracts/", body | {"move_in": True})) == [(None, "start_date")]
    assert places(as_clerk.post("contracts/", body | {"district": "46MJ"})) == [(None, "district")]
    assert places(as_clerk.post("contracts/", body | {"quantities": {"monthly": [1]}})) == [
        (None, "quantities.monthly")
    ]
    made = ok(as_clerk.post("contracts/", body), 201)
    year = {"first_month": "2025-05", "origin": "start", "capacity": None, **QUANTITIES}
    assert (made["state"], made["start_date"], made["years"]) == ("applied", "2025-04-11", [year])

    url = f"contracts/{made['id']}/"
    assert ok(as_clerk.patch(url, {"start_date": "2025-05-13"}))["years"] == [year | {"first_month": "2025-06"}]
    assert places(as_clerk.patch(url, {"state": "active"})) == [(None, "state")]
    active = ok(as_clerk.post(f"{url}activate/"))
    assert (active["state"], active["term_ends"]) == ("active", "2026-05")
    assert "already activated" in refusal(as_clerk.post(f"{url}activate/"))
    fixed = {"start_date": "2025-05-14", "quantities": {}}
    assert places(as_clerk.patch(url, fixed)) == [(None, "start_date"), (None, "quantities")]
    assert ok(as_clerk.patch(url, active | {"renews": False})) == active | {"renews": False}

    dial = {"meter": Meter.objects.get().pk, "value": "900"}
    ending = {"end_date": "2025-06-05", "cause": "customer"}
    assert "twice" in refusal(as_clerk.post(f"{url}end/", ending | {"closing_readings": [dial, dial]}))
    assert ok(as_clerk.post(f"{url}end/", ending | {"closing_readings": [dial]}))["end_date"] == "2025-06-05"
    assert list(Reading.objects.values_list("kind", "value", "entered_by")) == [("closing", 900, as_clerk.user.pk)]
    assert making.actions(Contract.objects.get()) == ["Activated a contract", "Ended a contract"]


def test_only_an_approver_overrides_a_condition(as_clerk, as_approver):
    made = ok(as_clerk.post("contracts/", application(consents_to_curtailment=False, move_in=True)), 201)
    url, reason = f"contracts/{made['id']}/activate/", {"override_reason": "Agreed"}
    assert "Only an approver" in refusal(as_clerk.post(url))
    failure(as_clerk.post(url, reason), 403, "forbidden")
    own, stray = Meter.objects.get(), making.meter(making.site())
    opening = {"opening_readings": [{"meter": stray.pk, "value": "105"}]}
    assert "another supply point" in refusal(as_approver.post(url, reason | opening))
    ok(as_approver.post(url, reason | {"opening_readings": [{"meter": own.pk, "value": "105"}]}))
    assert list(Reading.objects.values_list("meter", "kind", "value")) == [(own.pk, "opening", 105)]


def test_a_bank_account_is_masked_and_fixed_without_its_permission(as_clerk, staff):
    contract, user = making.contract(**ACCOUNT), staff("limited")
    user.user_permissions.set(Permission.objects.filter(codename__in=["view_contract", "change_contract"]))
    url, limited = f"contracts/{contract.pk}/", Program(user)
    assert ok(as_clerk.get(url))["account_no"] == "7654321"
    (shown,) = limited.rows("contracts/")
    assert (shown["account_no"], shown["account_name"]) == ("****321", "****")
    assert ok(limited.patch(url, shown | {"renews": False})) == shown | {"renews": False}
    # The right number is refused like any other, or the answer would confirm a guess.
    for number in ("1111111", "7654321"):
        failure(limited.patch(url, {"account_no": number}), 403, "forbidden")
    assert making.fresh(contract).account_no == "7654321"
    assert places(as_clerk.patch(url, {"account_no": "123"})) == [(None, "account_no")]
    assert ok(as_clerk.patch(url, {"account_no": "１１１１１１１"}))["account_no"] == "1111111"


def test_prices_are_exact_checked_and_signed(as_clerk, manager):
    body = {"supplier": Supplier.objects.get(code="hngas").pk, "district": "45MJ", "month": "2025-05"}
    first = ok(as_clerk.post("adjustments/", body | {"adjustment": 5.88}), 201)
    assert (first["adjustment"], first["entered_by"], first["warning"]) == ("5.8800", "clerk", "")
    assert places(as_clerk.post("adjustments/", body | {"adjustment": "1"})) == [(None, None)]
    june = body | {"month": "2025-06", "adjustment": "58.80"}
    for name, value in [("district", "x"), ("adjustment", "1.23456"), ("adjustment", "NaN"), ("month", "6")]:
        assert places(as_clerk.post("adjustments/", june | {name: value})) == [(None, name)]
    assert "5.88" in ok(as_clerk.post("adjustments/", june), 201)["warning"]
    url, other = f"adjustments/{first['id']}/", Program(manager)
    assert ok(other.patch(url, {"adjustment": "5.88"}))["entered_by"] == "clerk"
    assert ok(other.patch(url, {"adjustment": "5.89"}))["entered_by"] == "manager"
    assert [each.history_user for each in Adjustment.history.filter(id=first["id"])] == [manager, as_clerk.user]

    fuel = {"from_month": "2025-01", "to_month": "2025-03", "lng": "89500", "lpg": "90770"}
    assert places(as_clerk.post("fuel-prices/", fuel | {"to_month": "2025-04"})) == [(None, "to_month")]
    assert ok(as_clerk.post("fuel-prices/", fuel), 201)["usage_month"] == "2025-06"
    assert "unusual" in ok(as_clerk.post("subsidies/", {"month": "2025-05", "yen_per_m3": "80"}), 201)["warning"]


def test_a_tariffs_version_shows_its_definition(as_clerk):
    (tariff,) = as_clerk.rows("tariffs/", code=making.YUGAWARA)
    (version,) = as_clerk.ids("tariff-versions/", tariff=tariff["id"], state="published")
    stored = Tariff.objects.get(code=making.YUGAWARA).versions.get()
    assert ok(as_clerk.get(f"tariff-versions/{version}/"))["definition"] == stored.definition
    assert as_clerk.ids("suppliers/", code="yugawara") == [tariff["supplier"]]


def test_a_site_is_changed_in_the_senders_name(as_clerk):
    site = making.site()
    assert places(as_clerk.patch(f"supply-points/{site.pk}/", {"pipe_cost": 1})) == [(None, "pipe_cost")]
    ok(as_clerk.patch(f"supply-points/{site.pk}/", {"reading_day": 12}))
    assert SupplyPoint.objects.get(reading_day=12).entered_by == as_clerk.user


def test_an_impossible_count_of_digits_is_not_worked_with(office):
    """With a count of many digits, that power never finishes."""
    with pytest.raises(ValidationError) as raised:
        Meter(supply_point=making.site(), digits=2, **METER).full_clean()
    assert list(raised.value.message_dict) == ["digits"]
