import pytest

from contracts.models import Contract, ContractYear, Customer, Inspection, LoadValue
from office.admin.blocks import admin_url
from tariffs.models import Tariff
from tests.contracts import making
from tests.contracts.making import (
    FIGURES,
    TIME_OF_DAY,
    application,
    contract,
    day,
    end,
    fresh,
    meter,
    meter_of,
    month,
    read,
    site,
)
from tests.pages import fields_of, text_of


@pytest.fixture(autouse=True)
def _as_clerk(client, clerk):
    client.force_login(clerk)


def submit(client, url, **typed):
    return text_of(client.post(url, fields_of(client.get(url)) | {"_save": "1"} | typed, follow=True))


def apply(client, **typed):
    chosen = {
        "number": "K1",
        "customer": making.customer().pk,
        "supply_point": meter(site()).supply_point_id,
        "tariff": Tariff.objects.get(code=TIME_OF_DAY).pk,
        "accepted_on": "2025-06-02",
    }
    return submit(client, admin_url(Contract, "add"), **chosen | FIGURES[TIME_OF_DAY] | typed)


def test_saving_an_application_proposes_its_start_and_shows_each_condition(client):
    text = apply(client, max_hourly=21)
    saved = Contract.objects.get()
    assert (saved.start_date, saved.years.get().first_month) == (day("2025-06-11"), month("2025-07"))
    assert "3(2) at least 12,600 m³ (21 × 600) 12,000 m³ Not met" in text
    assert "3(6) yes not entered Not known" in text
    assert "largest peak month 1,000 − daytime 700 300 m³" in text
    text = submit(client, admin_url(saved), max_hourly=20, start_date="2025-07-11")
    assert "(20 × 600) 12,000 m³ Met" in text
    assert "Start date by the rule 2025-06-11" in text
    assert saved.years.get().first_month == month("2025-08")


@pytest.mark.parametrize(
    ("typed", "why"),
    [
        ({"m05": ""}, "all twelve"),
        ({"accepted_on": ""}, "or the day of acceptance"),
        ({"move_in": "on"}, "starts on its own day"),
        ({"payment_method": "debit"}, "Direct debit needs this"),
        ({"first_month": "2025-01"}, "cannot begin before"),
        ({"max_hourly": "-1"}, "greater than or equal"),
    ],
)
def test_a_bad_application_is_not_saved(client, typed, why):
    assert why in apply(client, **typed)
    assert not Contract.objects.exists()


def test_cautions_are_shown_and_an_application_can_be_deleted(client):
    assert "in arrears (clause 3(6))" in text_of(
        client.get(admin_url(application(customer=making.customer(in_arrears=True))))
    )
    client.post(admin_url(application(TIME_OF_DAY), "delete"), {"post": "yes"})
    assert (Contract.objects.count(), ContractYear.objects.count()) == (1, 0)


def test_a_clerk_is_sent_to_an_approver_who_overrides_with_a_reason(client, approver):
    home = application(equipment=False, move_in=True)
    url = admin_url(home, "activate")
    assert "ask an approver" in text_of(client.get(url))
    assert "Only an approver" in submit(client, url, override_reason="Trust me")
    client.force_login(approver)
    assert "This field is required" in submit(client, url)
    text = submit(client, url, override_reason="Being fitted", **{f"dial_{meter_of(home).pk}": "104"})
    assert "approver Overrode unmet conditions Being fitted" in text
    assert (fresh(home).state, meter_of(home).readings.get().value) == ("active", 104)


def test_an_activated_contracts_form_changes_nothing_that_an_action_owns(client):
    plant = contract(TIME_OF_DAY)
    submit(client, admin_url(plant), payment_method="slip", start_date="2025-01-01", max_hourly=99, number="X")
    after = fresh(plant)
    assert (after.payment_method, after.start_date, after.number) == ("slip", plant.start_date, plant.number)
    assert plant.years.get().max_hourly == 10


def test_quantities_are_changed_from_a_month_or_corrected(client):
    plant = contract(TIME_OF_DAY)
    url = admin_url(plant, "change_terms")
    assert "Only an approver" in submit(client, url, first_month="2025-10", max_hourly=21, reason="New kiln")
    assert "2025-05 – 2025-09 Start" in submit(client, url, first_month="2025-10", max_hourly=12, reason="New kiln")
    submit(client, admin_url(plant.years.first(), "correct"), max_hourly=11, reason="Mistyped")
    assert list(plant.years.values_list("max_hourly", flat=True)) == [11, 12]


def test_passing_on_taking_back_and_back_dating(client):
    home, heir = end(contract(), "2025-05-20", 130), making.customer()
    assert "is not running" in submit(client, admin_url(home, "succeed"), customer=heir.pk, reason="Inherited")
    submit(client, admin_url(home, "undo_ending"), reason="Wrong contract")
    submit(client, admin_url(home, "succeed"), customer=heir.pk, reason="Inherited")
    submit(client, admin_url(home, "backdate"), start_date="2025-03-11", reason="Registered late")
    home = fresh(home)
    assert (home.end_date, home.customer, home.start_date) == (None, heir, day("2025-03-11"))


def test_the_page_shows_usage_what_is_missing_and_a_failed_inspection(client):
    home = contract()
    read(home, "2025-05-12", 130)
    Inspection.objects.create(contract=home, date=day("2025-05-15"), outcome="refused")
    assert "An inspection calls for an ending" in text_of(client.get(admin_url(home)))
    assert "refused - Calls for an ending" in text_of(client.get(admin_url(Inspection, due="ending")))
    end(home, "2025-05-20")
    response = client.get(admin_url(home))
    assert "2025-04-11 – 2025-05-12 32 100 → 130 30" in text_of(response)
    assert "date=2025-05-20&amp;kind=closing" in response.text
    assert home.number not in text_of(client.get(admin_url(Inspection, due="ending")))


def test_coming_renewals_are_those_of_the_next_three_months(client):
    soon, later = contract(start="2026-03-11", renews=False), contract(start="2026-04-11")
    text = text_of(client.get(admin_url(Contract, "renewals")))
    assert (soon.number in text, later.number in text, "2027-03 2027-03-10 Ends" in text) == (True, False, True)


def test_load_data_is_summed_up_by_period_with_its_gaps(client):
    plant = contract(TIME_OF_DAY)
    read(plant, "2025-04-11", 146)
    LoadValue.objects.bulk_create(
        LoadValue(meter=meter_of(plant), date=day("2025-04-11"), minute=hour * 60, minutes=60, volume=2)
        for hour in range(23)
    )
    text = text_of(client.get(admin_url(plant, "load")))
    assert f"2 30 16 Gaps: 1 {meter_of(plant)} 2025-04-11 23:00 – 2025-04-12 00:00" in text


@pytest.mark.parametrize("term", ["みほん", "ミホン", "ﾐﾎﾝ", "Ｃ７７"])
def test_a_customer_is_found_in_any_kana_or_width(client, term):
    wanted, _other = making.customer(number="C77", kana="ミホン タロウ"), making.customer(kana="ベツ")
    assert list(client.get(admin_url(Customer, q=term)).context["cl"].result_list) == [wanted]
