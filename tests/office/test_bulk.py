from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction
from django.db.models.signals import post_init, pre_init

from billing.models import Charge
from contracts.models import Meter, Reading, SupplyPoint
from office.db.bulk import insert, load, update
from office.models import AuditEntry

pytestmark = pytest.mark.django_db
DAY = date(2026, 4, 1)


def site(number):
    return SupplyPoint(number=number, postal_code="100-0001", address="見本\t町\\N\n1")


def test_records_come_back_as_save_would_have_stored_them():
    sites = [site("a"), site("b")]
    meter = Meter(number="m", supply_point=sites[1], size=Decimal("2.5"), installed_on=DAY, initial_reading=0)
    insert(sites)
    insert([meter])
    insert([Reading(meter=meter, date=DAY, kind=Reading.Kind.CLOSING, value=Decimal("9999999999.9999"))])
    (entry,) = insert([AuditEntry(action="x", details={"𠮷": ["\\", None, 1]})])

    reading = Reading.objects.get()
    assert (reading.date, reading.kind, reading.value) == (DAY, "closing", Decimal("9999999999.9999"))
    assert (reading.daytime, reading.lengthened) == (None, False)
    assert (reading.meter.supply_point.number, reading.meter.supply_point.address) == ("b", "見本\t町\\N\n1")
    assert AuditEntry.objects.values_list("pk", "at", "details").get() == (entry.pk, entry.at, {"𠮷": ["\\", None, 1]})


def test_update_stores_the_named_fields_of_the_given_records_alone():
    sites = insert([site("a"), site("b")])
    meters = insert(Meter(number=n, supply_point=sites[0], size=4, installed_on=DAY, initial_reading=0) for n in "xyz")
    for meter, size, removed_on in zip(meters, ("2.5", "6", "10"), (date(2026, 5, 2), None, None), strict=True):
        meter.number, meter.supply_point, meter.size, meter.removed_on = "n", sites[1], Decimal(size), removed_on

    update(meters[:2], ["supply_point", "size", "removed_on"])

    assert list(Meter.objects.order_by("id").values_list("number", "supply_point__number", "size", "removed_on")) == [
        ("x", "b", Decimal("2.5"), date(2026, 5, 2)),
        ("y", "b", 6, None),
        ("z", "a", 4, None),
    ]


def test_keys_are_never_given_twice():
    (gone,) = insert([site("a")])
    SupplyPoint.objects.all().delete()
    (inserted,), saved = insert([site("b")]), site("c")
    saved.save()
    assert gone.pk < inserted.pk < saved.pk


def test_a_broken_constraint_stores_nothing():
    with pytest.raises(IntegrityError), transaction.atomic():
        insert([site("a"), site("b"), site("a")])
    assert not SupplyPoint.objects.exists()


def test_a_record_cannot_point_to_an_unstored_one():
    with pytest.raises(ValueError, match="supply_point of a Meter is not stored"):
        insert([Meter(number="m", supply_point=site("a"), size=1, installed_on=DAY, initial_reading=0)])


def fields(record):
    return {name: value for name, value in vars(record).items() if name != "_state"}


def test_new_gives_what_the_constructor_does():
    quick, other = Charge.new(kind="gas"), Charge.new()
    assert (fields(quick), quick._state.adding) == (fields(Charge(kind="gas")), True)
    assert quick.notes is not other.notes
    with pytest.raises(TypeError, match="Charge has no column contract"):
        Charge.new(contract=None)


@pytest.mark.parametrize("signal", [pre_init, post_init], ids=["pre_init", "post_init"])
def test_a_queryset_sends_djangos_signals_and_only_load_skips_them(signal):
    insert([site("a")])
    sent = []

    def receiver(sender, **_):
        sent.append(sender)

    signal.connect(receiver, SupplyPoint)
    try:
        load(SupplyPoint.objects.all())
        assert sent == []
        SupplyPoint.objects.get()
        assert sent == [SupplyPoint]
    finally:
        signal.disconnect(receiver, SupplyPoint)


def test_load_gives_what_a_query_does_and_fetches_a_column_left_out(django_assert_num_queries):
    insert([site("b"), site("a")])
    ordinary = list(SupplyPoint.objects.all())
    assert list(map(fields, load(SupplyPoint.objects.all()))) == list(map(fields, ordinary))

    first, _second = load(SupplyPoint.objects.all(), "id", "number")
    assert (first, first.number, first._state.adding) == (ordinary[0], "a", False)
    with django_assert_num_queries(1):
        assert first.address == ordinary[0].address


def test_a_value_of_another_type_than_its_column_is_still_stored():
    sites = [site("a"), site("b")]
    sites[0].reading_day, sites[1].reading_day = "10", 11
    insert(sites)
    assert list(SupplyPoint.objects.values_list("reading_day", flat=True)) == [10, 11]
