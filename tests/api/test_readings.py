from django.db import connection
from django.test.utils import CaptureQueriesContext

from api.batches import LARGEST_BATCH
from contracts.models import Reading
from office.models import AuditEntry
from tests.api.calling import Program, failure, ok, places
from tests.contracts import making

BATCH = "readings/batch/"


def row(meter, day="2025-05-12", value="120", **more):
    return {"meter_number": getattr(meter, "number", meter), "date": day, "value": value, **more}


def meters(*numbers):
    return [making.meter(making.site(), number=number) for number in numbers]


def test_a_batch_is_saved_once(as_clerk, staff):
    one, two = meters("001", "002")
    body = {"readings": [row(one, value=120.1, max_hourly="3.5"), row(two, "2025-07-01", None, kind="estimated")]}
    first = as_clerk.post(BATCH, body, key="may")
    warning = {"row": 1, "field": "date", "message": "The date is in the future."}
    assert ok(first) == {"created": 2, "updated": 0, "unchanged": 0, "warnings": [warning], "unlisted_warnings": 0}
    (saved,) = as_clerk.rows("readings/", meter_number="001")
    assert (saved["value"], saved["max_hourly"], saved["entered_by"]) == ("120.1000", "3.5000", None)
    assert as_clerk.ids("readings/", date_from="2025-05-12", date_to="2025-06-30") == [saved["id"]]

    mended = ok(as_clerk.post(BATCH, {"readings": [row(one, value="121")]}, key="mend"))
    assert (mended["updated"], mended["warnings"][0]["field"]) == (1, "value")
    reordered = {"readings": [dict(reversed(each.items())) for each in body["readings"]]}
    replay = Program(as_clerk.user).post(BATCH, reordered, key="may")
    assert (replay.content, replay["Idempotent-Replayed"]) == (first.content, "true")
    assert "Idempotent-Replayed" not in first
    assert list(one.readings.values_list("value", "entered_by")) == [(121, as_clerk.user.pk)]
    imports = AuditEntry.objects.filter(actor=as_clerk.user, action="Imported a file").order_by("id")
    assert [entry.subject for entry in imports] == ["API may", "API mend"]

    other = {"readings": [row(one, value="121")]}
    failure(as_clerk.post(BATCH, other, key="may"), 422, "idempotency_key_reused")
    failure(as_clerk.post("payments/", body, key="may"), 422, "idempotency_key_reused")
    assert ok(Program(staff("second", "clerk")).post(BATCH, other, key="may"))["unchanged"] == 1


def test_a_shortened_list_of_warnings_or_faults_says_so(as_clerk, monkeypatch):
    monkeypatch.setattr("office.imports.report.MOST_WARNINGS", 2)
    monkeypatch.setattr("office.imports.loading.MOST_ERRORS", 2)
    early = ok(as_clerk.post(BATCH, {"readings": [row(each, "2025-07-01") for each in meters(*"ABC")]}, key="a"))
    assert (len(early["warnings"]), early["unlisted_warnings"]) == (2, 1)
    error = ok(as_clerk.post(BATCH, {"readings": [row(number) for number in "XYZ"]}, key="b"), 400)["error"]
    assert (len(error["details"]), error["stopped"]) == (2, True)


def test_faults_are_given_by_row_and_field_and_nothing_is_saved(as_clerk):
    one, two, three = meters("M1", "M2", "M3")
    good = row(one)
    for rows, expected in [
        ([row(two, "12 May"), good, row(three, value="-1", dial=1)], [(0, "date"), (2, "dial"), (2, "value")]),
        (
            [good, row("M9"), row(two, value="99"), row(three, value=None)],
            [(1, "meter_number"), (2, "value"), (3, "value")],
        ),
        ([good, row(two, "2025-01-01")], [(1, "date")]),
        ([good, row(two), row("Ｍ１")], [(2, "date")]),
        ([good, 7], [(1, None)]),
        ([good, None], [(1, "readings")]),
        *(([good, row(odd)], [(1, "meter_number")]) for odd in ("合計", "#N/A", "a\x01", "a\0", 'a",\nb', "\ufffd")),
        ([], [(None, "readings")]),
        ([{}] * (LARGEST_BATCH + 1), [(None, "readings")]),
    ]:
        assert places(as_clerk.post(BATCH, {"readings": rows}, key="k")) == expected
    assert not Reading.objects.exists()
    for key in (None, "a b", "k" * 201):
        assert places(as_clerk.post(BATCH, {"readings": [good]}, key=key)) == [(None, "Idempotency-Key")]
    assert ok(as_clerk.post(BATCH, {"readings": [good]}, key="k"))["created"] == 1


def test_no_number_is_misread_on_its_way_through_the_import(as_clerk):
    odd = meters("007", "7", "-1", "=A1", "A,B", 'A"B', "total", "甲1")
    rows = [row(meter, value=str(200 + index), lengthened=bool(index % 2)) for index, meter in enumerate(odd)]
    ok(as_clerk.post(BATCH, {"readings": rows}, key="k"))
    saved = Reading.objects.order_by("value").values_list("meter", "lengthened")
    assert list(saved) == [(meter.pk, bool(index % 2)) for index, meter in enumerate(odd)]


def test_a_batch_takes_the_same_queries_for_more_rows(as_clerk):
    some, counts = meters(*(f"M{number}" for number in range(30))), []
    for batch in (some[:1], some[1:3], some[3:]):
        with CaptureQueriesContext(connection) as queries:
            ok(as_clerk.post(BATCH, {"readings": [row(meter) for meter in batch]}, key=batch[0].number))
        counts.append(len(queries))
    assert counts[1] == counts[2]
