import csv
import io
from decimal import Decimal

import pytest
from django.core.management import call_command
from django.utils import translation

from contracts.admin import rounds
from contracts.imports.readings import ReadingResource
from contracts.models import Meter, Reading, Route, SupplyPoint
from contracts.readings import remove_meter
from fieldwork import decisions
from fieldwork.models import PhoneEntry, Visit
from fieldwork.visits import Appointment, book_exchanges
from office import roles
from office.admin.blocks import admin_url
from office.errors import Refused
from office.imports.loading import load
from tests.billing import making as billing
from tests.contracts.making import day, fresh, meter_of, read, usages
from tests.fieldwork.walking import NAMES, entry, route_of_homes
from tests.pages import fields_of, text_of

JUNE = {"month": "2025-06"}


@pytest.fixture
def walk(office_in_june, staff, client):
    route, homes = route_of_homes(staff, 3)
    client.force_login(route.reader)
    client.defaults["HTTP_ACCEPT_LANGUAGE"] = "en"
    return route, homes


def send(client, *entries):
    answers = client.post("/phone/entries/", entries, "application/json").json()["answers"]
    return [each.get("state") for each in answers]


def test_an_entry_counts_once_and_what_cannot_be_recorded_waits(walk, client, clerk):
    route, (first, second, third) = walk
    typed, stranger = entry(first, value="160"), billing.home(30)
    assert send(client, typed, entry(first, value="161"), typed) == ["saved", "saved", "replaced"]
    doubtful = [
        entry(stranger, value="160"),
        entry(second, value="120"),
        entry(second, value="160", date="2025-06-17"),
        entry(second, value="160", month="2025-05"),
        entry(second, value="160", reader="another"),
        entry(second, value="160", meter=10**6),
        entry(second, value="a\0\ud800", date="soon"),
        entry(second),
    ]
    assert send(client, *doubtful, {"value": "1"}) == ["conflict"] * len(doubtful) + [None]
    assert [usages(each) for each in (first, second, stranger)] == [[30, 31], [30], [30]]
    assert client.post("/phone/entries/", "[", "application/json").status_code == 400

    billing.invoice_months("2025-05", "2025-06")
    assert send(client, entry(first, value="150"), entry(third, cause="absent")) == ["conflict", "unread"]
    unread, late = PhoneEntry.objects.all()[:2]
    decisions.discard_entry(late, reason="Billed", actor=clerk)
    with pytest.raises(Refused, match="no longer waits"):
        decisions.accept_entry(late, late.date, actor=clerk, today=late.date)
    decisions.read_again(unread, "After five", actor=clerk)
    line = client.get(f"/phone/routes/{route.pk}/").json()["lines"][2]
    assert (line["state"], line["problem"]) == ("again", "After five")
    decisions.estimate_entry(unread, actor=clerk)
    assert send(client, entry(third, value="170")) == ["conflict"]
    assert [usages(each) for each in (first, third)] == [[30, 31], [30, 30]]


def test_a_reader_has_only_their_own_routes_and_visits(walk, client, staff):
    route, (first, second, _third) = walk
    other = staff("other", roles.READER)
    own, theirs = (
        book_exchanges([meter_of(home)], Appointment(day("2025-06-16"), assignee=who), actor=None)[0]
        for home, who in ((first, route.reader), (second, other))
    )
    Route.objects.create(code="02", reader=other)
    shown = client.get("/phone/day/").json()
    assert [[each["id"] for each in shown[name]] for name in ("routes", "visits")] == [[route.pk], [own.pk]]

    new = {"number": "N1", "size": "6", "initial_reading": "1", "seal_until": "2035-03", "date": "2025-06-16"}
    reports = [entry(visit=each.pk, **new, **{f"dial_{each.meter_id}": "160"}) for each in (own, theirs)]
    assert send(client, *reports) == ["saved", "conflict"]
    assert str(Meter.objects.get(number="N1", supply_point=first.supply_point).seal_until) == "2035-03"

    read(second, "2025-06-10", 160)
    urls = [f"/phone/routes/{route.pk}/", f"/phone/slips/{second.pk}/"]
    assert [client.get(url).status_code for url in urls] == [200, 200]
    client.force_login(other)
    assert [client.get(url).status_code for url in urls] == [404, 404]
    assert send(client, entry(visit=theirs.pk, cause="absent", reader="other")) == ["saved"]
    assert fresh(theirs).state == Visit.State.REFERRED


def test_slips_have_the_engines_amount_and_the_phone_counts_only_plain_periods(walk, client, clerk):
    route, (plain, exchanged, estimated) = walk
    new = Meter(number="N1", size=6, initial_reading=0)
    remove_meter(meter_of(exchanged), day("2025-05-20"), Decimal(140), actor=None, replacement=new)
    billing.reread(estimated, "2025-05-10", kind="estimated", value=None, estimated_usage=20)
    slips = client.get(f"/phone/routes/{route.pk}/").json()["slips"]
    assert [(each["start"], each["amount"]) for each in slips.values()] == [("2025-05-11", ""), (None, ""), (None, "")]

    for what, dial in ((plain, 165), (new, 12), (estimated, 147)):
        read(what, "2025-06-10", dial)
    client.force_login(clerk)
    printed = billing.text_of(client.get(admin_url(route, "slips", **JUNE)).content)
    billing.invoice_months("2025-05", "2025-06")
    for name, home, usage in zip(NAMES, (plain, exchanged, estimated), (35, 22, 27), strict=False):
        slip = printed.split(name.replace(" ", ""))[1].split("この票は")[0]
        assert f"ご使用量{usage}m³" in slip
        assert f"ご請求予定額（税込）{billing.charge_of(home, '2025-06').amount:,}円" in slip
        assert "次回の検針予定日2025年7月10日" in slip


def test_the_routes_file_loads_back_as_readings(walk, client, clerk, capfdbinary):
    route, homes = walk
    call_command("export", "route", "--route", "01", "--month", "2025-06")
    client.force_login(clerk)
    in_japanese = client.get(admin_url(route, "file", **JUNE), headers={"Accept-Language": "ja"}).content
    for content, names, dial in (
        (capfdbinary.readouterr().out, ("meter_no", "previous_reading", "date", "reading"), 160),
        (in_japanese, ("メーター番号", "前回指針", "検針日", "指針"), 170),
    ):
        rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
        assert [(row[names[0]], row[names[1]]) for row in rows] == [("M0", "130"), ("M1", "130"), ("M2", "130")]
        writer = csv.DictWriter(filled := io.StringIO(), rows[0])
        writer.writeheader()
        writer.writerows(row | {names[2]: "2025-06-10", names[3]: dial} for row in rows)
        report = load(ReadingResource, filled.getvalue().encode(), name="route.csv", actor=None)
        assert (report.errors, report.ignored) == ([], [])
        assert [usages(each) for each in homes] == [[30, dial - 130]] * 3

    @translation.override("en")
    def back(*lines):
        text = "route,previous_reading,meter_no,date,reading" + "".join(f"\n01,130,{line}" for line in lines)
        return load(ReadingResource, text.encode(), name="route.csv", actor=None)

    report = back("M0,,", "M1,2025-06-10,175", "M2, ,")
    assert (report.errors, report.updated, report.unchanged) == ([], 1, 0)
    assert (report.ignored, report.preview[0].cells[-1]) == (["route", "previous_reading"], ("175", "170"))
    assert [(each.row, each.text[:8]) for each in report.warnings if "not read" in each.text] == [
        (2, "Meter M0"),
        (4, "Meter M2"),
    ]
    assert report.summary == ["Rows passed over as not read: 2."]
    assert [usages(each)[1] for each in homes] == [40, 45, 40]
    assert {each.row for each in back("M0,,0", "M1,2025-06-11,", "M9,,").errors} == {2, 3, 4}


def test_the_paper_and_the_typing_screen_follow_the_walking_order(walk, client, clerk, monkeypatch):
    route, (first, second, _third) = walk
    joining = billing.home(30)
    client.force_login(clerk)
    url = admin_url(route, "order")
    edits = {
        f"order_{first.supply_point_id}": 5,
        f"off_{second.supply_point_id}": "on",
        "append": joining.number.lower(),
    }
    assert client.post(url, fields_of(client.get(url)) | edits).status_code == 302
    assert SupplyPoint.objects.get(pk=joining.supply_point_id).history.first().history_user == clerk
    walked = ["M2", "M0", meter_of(joining).number]
    assert [w for w in text_of(client.get(admin_url(route, "paper", **JUNE))).split() if w[0] == "M"] == walked

    monkeypatch.setattr(rounds, "PER_SCREEN", 1)
    url, typed = admin_url(Reading, "round", supplier="hngas", day=10, **JUNE), []
    while "/round/" in url:
        fields = fields_of(client.get(url))
        typed += [Meter.objects.get(pk=pk).number for pk in fields["meter"]]
        url = client.post(url, fields)["Location"]
    assert typed == [*walked, "M1"]
