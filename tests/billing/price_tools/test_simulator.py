from billing.price_tools.simulator import simulate
from contracts.models import Contract, ContractOption
from office.admin.blocks import admin_url
from tariffs.models import Subsidy
from tariffs.publishing import publish
from tests.billing.price_tools.examples import EXAMPLES, OPTIONS, calculated, enter_examples
from tests.billing.price_tools.history import announce, flat, invoiced, revision, tariff
from tests.contracts.making import HEATING, TIME_OF_DAY, contract, day, month
from tests.pages import text_of
from tests.tariffs.plans import SUMMER
from tests.tariffs.sample_tariffs import plain

TODAY = day("2026-06-20")


def test_twelve_months_are_compared_under_todays_versions():
    general = tariff("general", flat(1000, 200), is_general=True)
    tariff("seasonal", flat(1000, 100, fallback=SUMMER, conditions=[{"kind": "equipment", "description": "見本機器"}]))
    tariff("large", flat(0, 1, conditions=[{"kind": "annual_volume", "threshold": 121}]))
    announce("2025-05", "2026-05")
    announce("2026-01", yen=5)
    (home,) = invoiced([("general", 10)], "2025-05", "2026-05")
    publish(revision(general, flat(1100, 200), "2026-06-01"), actor=None)
    publish(revision(general, flat(9999, 200), "2026-07-01"), actor=None)

    result = simulate(home, TODAY, actor=None)

    assert (len(result.bills), sum(past.invoiced for past in result.bills)) == (12, 12 * 3000 + 50)
    seasonal, current, *others = result.offers
    assert (seasonal.total, seasonal.to_confirm) == (5 * 2000 + 7 * 3100 + 50, ["見本機器"])
    assert (current.total, current.is_current) == (12 * 3100 + 50, True)
    by_code = {offer.tariff.code: offer for offer in others}
    assert not any(offer.amounts for offer in others)
    assert "required at least 121 m³, actual 120 m³" in by_code["large"].failed[0]
    assert "district must be one of" in by_code[HEATING].problem
    assert by_code[TIME_OF_DAY].failed


def test_the_page_takes_quantities_that_the_contract_lacks(client, clerk):
    tariff("plan", flat(1000, 200))
    tariff("flow", flat(0, 100, basic_parts=[{"quantity": "max_hourly", "price": 50}]))
    announce("2026-05")
    (home,) = invoiced([("plan", 10)], "2026-05")
    client.force_login(clerk)
    assert "Compare tariffs" in text_of(client.get(admin_url(home)))
    text = text_of(client.get(admin_url(home, "simulate")))
    assert "Only 1 of the twelve months" in text
    assert "見本 flow Cannot be priced The tariff needs the contract hourly maximum" in text
    assert "見本 flow ¥1,300 ▲¥1,700 Qualifies" in text_of(client.get(admin_url(home, "simulate", max_hourly=6)))
    assert "Enter a whole number" in text_of(client.get(admin_url(home, "simulate", max_hourly="x")))


def test_a_contract_without_invoices_has_nothing_to_compare(client, clerk, staff):
    url = admin_url(contract(), "simulate")
    client.force_login(clerk)
    assert "no usage to compare" in text_of(client.get(url))
    client.force_login(staff("nobody"))
    assert client.get(url).status_code == 403


def totals(contract, **more):
    return {each.tariff.code: each.total for each in simulate(contract, TODAY, actor=None, **more).offers}


def test_every_example_is_compared_at_the_calculators_price():
    enter_examples("2026-06")
    (home,) = invoiced([("general", 45)], "2026-06")
    found = totals(home, assumed={"capacity": 2}, options=OPTIONS)
    assert {code: found[code] for code in EXAMPLES} == {code: calculated(code, 45) for code in EXAMPLES}


def test_each_tariff_takes_its_own_subsidy_whatever_the_bill_took():
    for code, pricing in {"none": {"subsidy": "none"}, "national": {}, "local": {"subsidy_series": "local"}}.items():
        tariff(code, flat(1000, 200, pricing=pricing))
    announce("2026-05")
    Subsidy.objects.create(month=month("2026-05"), yen_per_m3=8)
    for home in invoiced([("none", 10), ("national", 10)], "2026-05"):
        assert totals(home).items() >= {"none": 3000, "national": 2920, "local": 3000}.items()


def test_the_contracts_options_are_ticked_until_the_clerk_chooses_others(client, clerk):
    announce("2026-05")
    for code in ("komatsu-heating", "tokyo-table-b"):
        tariff(code, EXAMPLES[code].definition)
    tariff("plan", flat(1000, 200, options=[{"code": "dryer", "name": "乾燥機割引"}]))
    (home,) = invoiced([("plan", 10)], "2026-05")
    ContractOption.objects.create(contract=home, code="dryer", first_day=day("2026-06-01"))
    Contract.objects.update(payment_method="debit")
    client.force_login(clerk)

    def page(**query):
        return text_of(client.get(admin_url(home, "simulate", **query)))

    # 2,332.80 + 10 × 157.05 is 3,903, and 1,056 + 10 × 130.46 is 2,360.
    assert "komatsu-heating ¥3,708 +¥708 乾燥機割引 床暖房割引 Qualifies" in page()
    assert "tokyo-table-b ¥2,305 ▲¥695 Direct debit" in page()
    assert "komatsu-heating ¥3,708 +¥708 床暖房割引 乾燥機割引" in page(options="floor")
    unticked = page(confirm=1, payment_method="slip")
    assert ("komatsu-heating ¥3,903" in unticked, "tokyo-table-b ¥2,360" in unticked) == (True, True)
    assert "sauna is not one of the available choices" in page(options="sauna")


def test_limited_discounts_count_from_the_first_month_and_rows_go_by_the_sites_meter():
    off = {"name": "見本割", "kind": "fixed", "effect": "deduct"}
    lines = [
        {**off, "code": "start", "price": 100, "first_months": 2},
        {**off, "code": "new", "price": 7, "options": ["new"]},
    ]
    tariff("limited", flat(1000, 0, lines=lines, options=[{"code": "new", "name": "見本割", "months": 1}]))
    rows = [{"up_to": 10, "basic": 1, "unit_price": 0}, {"basic": 2, "unit_price": 0}]
    tariff("size", plain(tables=rows, pricing={"table_key": "meter_size"}))
    tariff("plan", flat(1000, 200))
    announce("2026-03", "2026-05")
    (home,) = invoiced([("plan", 10)], "2026-03", "2026-05")
    assert totals(home, options=["new"]).items() >= {"limited": 3000 - 200 - 7, "size": 6}.items()
