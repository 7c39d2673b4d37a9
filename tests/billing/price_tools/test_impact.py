import pytest
from django.contrib.auth.models import Permission
from django.core.exceptions import PermissionDenied

from billing.charges.approval import approve
from billing.charges.selection import Selection
from billing.price_tools import impact as impact_module
from billing.price_tools.impact import Change, assess_impact
from contracts.models import Contract, ContractOption, ContractYear
from office.admin.blocks import admin_url
from tariffs.models import FuelPrice, PriceIndex
from tariffs.publishing import publish
from tests.billing.price_tools.examples import EXAMPLES, calculated, enter_examples
from tests.billing.price_tools.history import announce, draft_month, flat, invoiced, revision, tariff
from tests.contracts.making import contract, day, end, month, read
from tests.pages import text_of
from tests.tariffs.plans import FORMULA, SUMMER


@pytest.fixture
def plan():
    announce("2025-05", "2026-06")
    return tariff("plan", flat(1000, 100))


def test_past_usage_is_priced_under_both_versions(plan, client, manager):
    small, even, large = invoiced([("plan", 0), ("plan", 10), ("plan", 100)], "2026-04", "2026-05")
    draft = revision(plan, flat(900, 110))
    impact = assess_impact(draft, actor=manager)
    assert (impact.before, impact.after) == (2 * 14_000, 2 * 14_800)
    assert {each.contract: each.band for each in impact.changes} == {small: -4, even: 0, large: 3}
    assert [(each.contract, each.yen) for each in impact.most_affected(5)] == [(large, 1800), (small, -200)]
    client.force_login(manager)
    for page in ("impact", "publish"):
        text = text_of(client.get(admin_url(draft, page)))
        assert "Change +¥1,600 Change (%) +5.71%" in text
        assert "6 invoiced bills of 3 contracts, 2026-04 to 2026-05" in text


@pytest.mark.parametrize(("after", "band"), [(101, 1), (102, 2), (105, 3), (110, 4), (99, -1), (98, -2), (0, -4)])
def test_an_edge_belongs_to_the_band_beyond_it(after, band):
    assert Change(None, before=100, after=after).band == band


def test_a_large_office_is_sampled_evenly_in_a_few_queries(
    plan, monkeypatch, client, manager, django_assert_max_num_queries
):
    contracts = invoiced([("plan", usage) for usage in (10, 20, 30, 40, 50, 60, 70)], "2026-05")
    end(contracts[-1], "2026-05-31", 200)
    monkeypatch.setattr(impact_module, "MOST_CONTRACTS", 3)
    draft = revision(plan, flat(1000, 101))
    with django_assert_max_num_queries(9):
        impact = assess_impact(draft, actor=None)
    assert sorted(each.usage for each in impact.changes) == [10, 30, 50]
    client.force_login(manager)
    text = text_of(client.get(admin_url(draft, "impact")))
    assert "Estimated change for all contracts +¥180" in text
    assert "sample of 3 of the 6 running contracts" in text


def test_a_new_formula_is_used_and_what_it_cannot_price_is_named(plan, client, manager):
    invoiced([("plan", 100)], "2026-04", "2026-05")
    FuelPrice.objects.create(from_month=month("2025-12"), to_month=month("2026-02"), lng=81_100, lpg=1000)
    draft = revision(plan, flat(1000, 100, fuel=FORMULA))
    impact = assess_impact(draft, actor=None)
    assert (impact.before, impact.after, impact.unpriced.total()) == (11_000, 11_098, 1)
    client.force_login(manager)
    assert "which 2026-04 takes, are missing. 1" in text_of(client.get(admin_url(draft, "impact")))


def test_a_general_tariff_reaches_seasonal_plans_out_of_season(plan):
    general = tariff("general", flat(1000, 200), is_general=True)
    invoiced([("plan", 10)], "2026-04", "2026-05")
    seasonal = revision(plan, flat(1000, 100, fallback=SUMMER), "2025-02-01")
    assert assess_impact(seasonal, actor=None).after == 2000 + 3000
    seasonal.state = seasonal.State.PUBLISHED
    seasonal.save()
    impact = assess_impact(revision(general, flat(1050, 200)), actor=None)
    assert (impact.before, impact.after) == (5000, 5050)


@pytest.mark.parametrize(("since", "expected"), [("2026-07-01", "no invoiced bills"), ("2024-01-01", "first version")])
def test_with_nothing_to_compare_the_page_says_so(plan, client, manager, since, expected):
    client.force_login(manager)
    assert expected in text_of(client.get(admin_url(revision(plan, flat(1, 1), since), "publish")))


@pytest.mark.postgresql_too
def test_customers_bills_are_not_shown_to_a_publisher_who_may_not_see_them(plan, client, staff):
    invoiced([("plan", 10)], "2026-05")
    draft, user = revision(plan, flat(1, 1)), staff("publisher")
    user.user_permissions.set(Permission.objects.filter(codename__in=["publish_tariffversion", "view_tariffversion"]))
    with pytest.raises(PermissionDenied):
        assess_impact(draft, actor=user)
    client.force_login(user)
    text = text_of(client.get(admin_url(draft, "publish")))
    assert "Only those who may view charges" in text
    assert "見本 太郎" not in text


def test_a_draft_of_every_examples_shape_has_the_calculators_price():
    enter_examples("2026-06")
    plan = tariff("plan", flat(1000, 100))
    home = contract("plan", "2026-05-11")
    ContractYear.objects.create(contract=home, first_month=month("2026-06"), capacity=2)
    read(home, "2026-06-10", 145)
    seen = Selection.of(draft_month(month("2026-06")), flagged_too=True).seen
    approve(seen, actor=None, today=day("2026-06-12"), release="sample")
    for code in ("dryer", "floor", "electricity", "thirteen"):
        ContractOption.objects.create(contract=home, code=code, first_day=home.start_date)
    Contract.objects.update(payment_method="debit")
    for code, file in EXAMPLES.items():
        draft = revision(plan, file.definition)
        assert assess_impact(draft, actor=None).after == calculated(code, 45), code
        draft.delete()


def test_a_draft_may_go_by_what_past_bills_did_not_record(plan):
    (home,) = invoiced([("plan", 10)], "2026-04", "2026-05")
    ContractOption.objects.create(contract=home, code="dryer", first_day=day("2026-05-01"))
    lines = [
        {"code": "start", "kind": "fixed", "effect": "deduct", "price": 100, "first_months": 1},
        {"code": "dryer", "kind": "fixed", "effect": "deduct", "price": 7, "options": ["dryer"]},
        {"code": "meter", "kind": "per_unit", "effect": "add", "price": 50, "per": "meter_size"},
    ]
    more = {"lines": [each | {"name": "見本"} for each in lines], "options": [{"code": "dryer", "name": "見本"}]}
    impact = assess_impact(revision(plan, flat(1000, 100, **more)), actor=None)
    assert impact.after - impact.before == 2 * 16 * 50 - 100 - 7


def test_a_tariff_reaches_the_plans_that_name_it_out_of_season(plan):
    general = tariff("general", flat(1000, 200), is_general=True)
    tariff("winter", flat(1, 1, fallback={"months": [5], "tariff": "plan"}))
    invoiced([("winter", 10)], "2026-05")
    assert assess_impact(revision(plan, flat(1050, 100)), actor=None).after == 2050
    assert assess_impact(revision(general, flat(1, 1)), actor=None).contracts == 0


def test_a_new_weight_of_an_index_is_a_new_formula(plan):
    def weighing(weight):
        formula = {"base": 60000, "coefficient": "0.2", "lng_weight": 0, "lpg_weight": 0}
        return flat(1000, 100, fuel=formula, fuel_indexes=[{"code": "propane", "weight": weight}])

    publish(revision(plan, weighing(1), "2025-02-01"), actor=None)
    invoiced([("plan", 10)], "2026-05")
    PriceIndex.objects.create(code="propane", month=month("2026-05"), price=35_000)
    impact = assess_impact(revision(plan, weighing(2)), actor=None)
    assert (impact.before, impact.after) == (2000, 2220)
