import pytest
from django.contrib import admin
from django.forms import inlineformset_factory

from contracts.admin import rounds
from contracts.models import AgreedFigure, Meter, Reading, Suspension
from office.admin.blocks import admin_url
from tests.contracts.making import TIME_OF_DAY, actions, contract, day, fresh, meter_of, month, read, usages
from tests.pages import fields_of, text_of

ROUND = {"supplier": "hngas", "day": 10, "month": "2025-05"}


@pytest.fixture(autouse=True)
def _as_clerk(client, clerk):
    client.force_login(clerk)


def submit(client, url, **typed):
    return client.post(url, fields_of(client.get(url)) | {"_save": "1"} | typed, follow=True)


def dials(**by_prefix):
    return {f"{name}_{meter_of(owner).pk}": text for name, typed in by_prefix.items() for owner, text in typed.items()}


def test_a_link_fills_in_a_reading_and_a_refusal_keeps_what_was_typed(client, clerk):
    home = contract()
    url = admin_url(Reading, "add", meter=meter_of(home).pk, date="2025-05-12", kind="actual")
    refused = submit(client, url, value="99")
    assert "goes down from 100 to 99" in text_of(refused)
    assert fields_of(refused)["value"] == ["99"]
    submit(client, url, value="130")
    reading = Reading.objects.get()
    assert (usages(home), reading.entered_by) == ([30], clerk)
    submit(client, admin_url(reading), value="131")
    client.post(admin_url(reading, "delete"), {"post": "yes"})
    assert actions(reading) == ["Entered a reading", "Changed a reading", "Deleted a reading"]


def test_a_link_fills_in_an_agreed_figure(client, clerk):
    plant = contract(TIME_OF_DAY)
    submit(client, admin_url(AgreedFigure, "add", contract=plant.pk, month="2026-01"), max_hourly=9, reason="Failed")
    figure = plant.agreedfigures.get()
    assert (figure.month, figure.max_hourly, figure.entered_by) == (month("2026-01"), 9, clerk)


def test_a_suspension_asks_for_its_closing_reading(client):
    home = contract()
    saved = submit(client, admin_url(Suspension, "add", contract=home.pk), stopped_on="2025-05-20")
    assert f"Meter {meter_of(home)} needs a closing reading on 2025-05-20" in text_of(saved)


def test_a_meter_is_exchanged_whole_or_not_at_all(client):
    home = contract()
    old, typed = meter_of(home), {"day": "2025-05-01", "final_reading": "112", "initial_reading": "3"}
    url = admin_url(old, "exchange")
    assert "A new meter needs this" in text_of(submit(client, url, **typed))
    assert "already exists" in text_of(submit(client, url, number=old.number, **typed))
    assert fresh(old).removed_on is None
    submit(client, url, number="ＮＥＷ", **typed)
    read(Meter.objects.get(number="NEW"), "2025-05-12", 10)
    assert (fresh(old).removed_on, usages(home)) == (day("2025-05-01"), [19])


def test_a_round_with_one_bad_line_saves_nothing(client):
    home, plant = contract(), contract(TIME_OF_DAY)
    url = admin_url(Reading, "round", **ROUND)
    for bad, why in (("99", "goes down"), ("9x", "not a number")):
        text = text_of(submit(client, url, **dials(value={home: "130", plant: bad})))
        assert (why in text, "Nothing was saved" in text, Reading.objects.count()) == (True, True, 0)
    assert "round of 2025-05" in text_of(submit(client, url, day="2025-06-01", **dials(value={home: "130"})))
    done = submit(client, url, **dials(value={home: "１３０", plant: "1,100"}, max_hourly={plant: "9.5"}))
    assert (usages(home), usages(plant), str(meter_of(plant).readings.get().max_hourly)) == ([30], [1000], "9.5000")
    assert "2 0 Done" in text_of(done)


def test_a_meter_that_someone_else_read_meanwhile_is_not_passed_over(client):
    home, url = contract(), admin_url(Reading, "round", **ROUND)
    shown = fields_of(client.get(url))
    read(home, "2025-05-09", 129)
    assert "was read on 2025-05-09" in text_of(client.post(url, shown | dials(value={home: "130"})))


def test_a_long_round_goes_on_with_the_next_screen(client, monkeypatch):
    monkeypatch.setattr(rounds, "PER_SCREEN", 2)
    first, _skipped, third = contract(), contract(), contract()
    following = submit(client, admin_url(Reading, "round", **ROUND), **dials(value={first: "130"}))
    assert fields_of(following)["meter"] == [str(meter_of(third).pk)]


def test_estimating_shows_the_count_first_and_stops_if_it_changed(client):
    _home, late, url = contract(), contract(), admin_url(Reading, "estimate", **ROUND)
    shown = client.get(url)
    assert "Unread meters 2" in text_of(shown)
    read(late, "2025-05-12", 130)
    assert "is now 1" in text_of(client.post(url, fields_of(shown), follow=True))
    assert "Meters estimated: 1" in text_of(submit(client, url))
    assert Reading.objects.filter(kind="estimated").count() == 1


def test_a_round_that_is_not_named_leads_to_the_list_of_rounds(client):
    assert "Choose a round first" in text_of(client.get(admin_url(Reading, "round", day="x"), follow=True))


def test_an_inline_that_an_office_adds_records_who_changed_a_row(rf, clerk):
    owner = contract()
    kept, changed = read(owner, "2025-05-10", 110), read(owner, "2025-06-10", 120)
    typed = {"readings-TOTAL_FORMS": 2, "readings-INITIAL_FORMS": 2}
    typed |= {"readings-0-id": kept.pk, "readings-0-value": 110, "readings-1-id": changed.pk, "readings-1-value": 125}
    rows = inlineformset_factory(Meter, Reading, fields=["value"])(typed, instance=meter_of(owner))
    assert rows.is_valid()
    (request := rf.post("/")).user = clerk
    admin.site.get_model_admin(Meter).save_formset(request, None, rows, change=True)
    assert (fresh(kept).entered_by, fresh(changed).entered_by) == (None, clerk)
