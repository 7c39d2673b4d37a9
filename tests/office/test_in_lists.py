from contextlib import closing

import pytest
from django.db import connection, connections, transaction

from contracts.models import SupplyPoint
from office.db import bulk, in_lists, locks

pytestmark = pytest.mark.django_db(transaction=True)


@pytest.fixture
def ids():
    return [each.pk for each in bulk.insert(SupplyPoint(number=f"S{serial}") for serial in range(7))]


def test_keys_select_just_their_rows(ids):
    def found(keys):
        return sorted(SupplyPoint.objects.filter(pk__in=in_lists.keys(keys)).values_list("pk", flat=True))

    assert found([ids[3], None, ids[1], ids[3], 2**40]) == [ids[1], ids[3]]
    assert found([]) == []


@pytest.mark.skipif(not connection.features.has_select_for_update, reason="SQLite locks the whole database")
def test_rows_are_held_however_many_queries_that_takes(ids, monkeypatch):
    monkeypatch.setattr(locks, "LOCKED_AT_A_TIME", 2)
    with transaction.atomic(), closing(connections.create_connection("default")) as other:
        locks.lock(SupplyPoint, [None, *reversed(ids[2:]), ids[4]])
        free = other.cursor().execute(f"SELECT id FROM {SupplyPoint._meta.db_table} ORDER BY id FOR UPDATE SKIP LOCKED")
        assert [pk for (pk,) in free] == ids[:2]
