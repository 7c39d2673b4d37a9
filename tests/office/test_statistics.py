import json

import pytest
from django.core.management import call_command
from django.db import connection, connections

from contracts.models import SupplyPoint
from office.db import bulk
from office.db.statistics import MANY_ROWS, refresh_statistics

pytestmark = pytest.mark.django_db(transaction=True)
TABLE = SupplyPoint._meta.db_table


def add_sites(count, prefix):
    bulk.insert(SupplyPoint(number=f"{prefix}{serial}", postal_code=prefix) for serial in range(count))
    if connection.vendor == "postgresql":
        connection.cursor().execute("SELECT pg_stat_force_next_flush()")


def expected_rows():
    if connection.vendor == "postgresql":
        return json.loads(SupplyPoint.objects.explain(format="json"))[0]["Plan"]["Plan Rows"]
    rows = connection.cursor().execute("SELECT stat FROM sqlite_stat1 WHERE tbl = %s", [TABLE])
    return int(rows.fetchone()[0].split()[0])


@pytest.fixture(autouse=True)
def _no_statistics_of_other_tests():
    connection.cursor().execute(f"ANALYZE {TABLE}")


def test_statistics_are_refreshed_after_a_large_change_and_only_then():
    add_sites(MANY_ROWS, "a")
    assert (TABLE in refresh_statistics(), expected_rows()) == (True, MANY_ROWS)

    add_sites(5, "b")
    assert TABLE not in refresh_statistics()

    add_sites(MANY_ROWS, "c")
    call_command("verify")
    assert expected_rows() == 2 * MANY_ROWS + 5


def test_a_busy_table_is_left_for_next_time(monkeypatch, caplog):
    add_sites(MANY_ROWS, "a")
    monkeypatch.setattr("office.db.statistics.PATIENCE", "10ms")
    other = connections.create_connection("default")
    if connection.vendor == "sqlite":
        connection.cursor().execute("PRAGMA busy_timeout = 10")
    other.cursor().execute("BEGIN IMMEDIATE" if connection.vendor == "sqlite" else f"BEGIN; LOCK {TABLE} IN SHARE MODE")
    try:
        assert TABLE not in refresh_statistics()
    finally:
        other.close()
        connection.close()

    assert "were not refreshed" in caplog.text
    assert TABLE in refresh_statistics()
