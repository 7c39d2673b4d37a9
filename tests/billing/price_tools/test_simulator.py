from billing.price_tools.simulator import simulate
from office.admin.blocks import admin_url
from tariffs.publishing import publish
from tests.billing.price_tools.history import announce, flat, invoiced, revision, tariff
from tests.contracts.making import HEATING, TIME_OF_DAY, contract, day
from tests.pages import text_of
from tests.tariffs.plans import SUMMER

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
