"""What Excel and the Japanese calendar did to other systems' imports, from a file's bytes to the stored record."""

import pytest

from contracts.models import Reading
from operations.imports import KINDS
from tests.contracts.making import day, meter, site

LOADERS = {kind.name: kind.load for kind in KINDS}


@pytest.fixture
def load_reading(office):
    meter(site(), "2008-01-01", number="1234")

    def load(row):
        content = f"meter_no,date,reading\r\n{row}\r\n".encode("utf-8-sig")
        return LOADERS["readings"](content, name="readings.csv", actor=None, dry_run=False)

    return load


def test_incident_a_bom_and_a_code_with_a_decimal_point_are_read(load_reading):
    report = load_reading("1234.0,2025-05-10,130")

    assert (report.errors, report.ignored) == ([], [])
    assert list(Reading.objects.values_list("meter__number", "value")) == [("1234", 130)]


def test_incident_a_year_of_an_era_is_never_taken_for_a_western_one(load_reading):
    assert load_reading("1234,平成20.4.1,130").errors == []
    for unclear in ("20.4.1", "平成32.4.1"):
        (error,) = load_reading(f"1234,{unclear},140").errors
        assert unclear in str(error)

    assert Reading.objects.get().date == day("2008-04-01")
