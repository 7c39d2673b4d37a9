"""A roll-over is a guess: it is warned of where it comes in, and its bill is flagged."""

from decimal import Decimal

import pytest

from contracts.imports.events import MeterResource
from contracts.imports.readings import ReadingResource
from contracts.models import Meter, Reading
from contracts.readings import remove_meter
from office.admin.blocks import admin_url
from office.imports.loading import load
from office.models import OfficeSettings
from tests.billing.admin_pages import (
    submit,
)
from tests.billing.making import approve_month, bill, charge_of, estimate, home, why
from tests.contracts.making import day, meter_of, read

pytestmark = pytest.mark.usefixtures("office_in_june")
WARNING = "goes down from 7,666 to 790. That is taken as a roll-over"


@pytest.fixture
def misread():
    """743, and then 7666 for 766, on a dial of four digits."""
    owner = home(643)
    Meter.objects.update(digits=4)
    read(owner, "2025-05-20", 7666)
    return owner


def warnings_of(kind, *lines):
    report = load(kind, "\n".join(lines).encode(), name="file.csv", actor=None)
    assert report.errors == []
    return [(each.row, each.text) for each in report.warnings]


def test_the_true_dial_after_a_misreading_is_flagged_whatever_the_settings(misread):
    OfficeSettings(id=1, high_percent=10**6, low_percent=0, meter_load_percent=10**6, least_early_days=0).save()
    read(misread, "2025-06-10", 790)
    bill("2025-06")

    charge = charge_of(misread, "2025-06")
    assert (charge.flags, approve_month("2025-06", release="").invoices) == ("rollover", [])
    assert "as 3,124 m³. Check the reading of 2025-05-20 too: if 7,666 was too high" in why(charge)
    assert "It showed 743 on 2025-05-10, so perhaps only 47 m³" in why(charge)


def test_across_estimates(misread):
    estimate(misread, "2025-06-10", 10)
    read(misread, "2025-07-10", 790)
    bill("2025-07")

    assert "rollover" in charge_of(misread, "2025-07").flags
    assert "Check the reading of 2025-05-20" in why(charge_of(misread, "2025-07"))


def test_on_the_old_meter_of_an_exchange(misread):
    new = Meter(number="NEW", size=6, digits=4, initial_reading=Decimal(0))
    remove_meter(meter_of(misread), day("2025-06-01"), Decimal(790), actor=None, replacement=new)
    read(new, "2025-06-10", 5)
    bill("2025-06")

    assert WARNING in why(charge_of(misread, "2025-06"))


def test_an_import_warns_of_the_lower_dial_or_of_the_one_that_makes_it_lower(misread):
    number, headings = meter_of(misread).number, "meter_no,date,reading"
    ((row, text),) = warnings_of(ReadingResource, headings, f"{number},2025-06-10,790", f"{number},2025-06-12,795")
    assert (row, WARNING in text) == (2, True)

    assert "7,667 to 790" in str(warnings_of(ReadingResource, headings, f"{number},2025-05-20,7667"))
    assert "roll-over" not in str(warnings_of(ReadingResource, headings, f"{number},2025-05-20,766"))


def test_an_imported_exchange_warns(misread):
    headings = "contract_no,meter_no,meter_size,installed_on,initial_reading,replaces,final_reading"
    row = f"{misread.number},NEW,6,2025-06-01,0,{meter_of(misread).number},790"

    assert WARNING in str(warnings_of(MeterResource, headings, row))


@pytest.mark.same_on_both
@pytest.mark.parametrize("page", ["reading", "round", "exchange"])
def test_each_form_warns(misread, client, clerk, page):
    meter = meter_of(misread)
    url, typed = {
        "reading": (admin_url(Reading, "add", meter=meter.pk), {"date": "2025-06-10", "value": "790"}),
        "round": (admin_url(Reading, "round", supplier="hngas", day=10, month="2025-06"), {f"value_{meter.pk}": "790"}),
        "exchange": (admin_url(meter, "exchange"), {"day": "2025-06-01", "final_reading": "790"}),
    }[page]
    client.force_login(clerk)

    assert WARNING in submit(client, url, **typed)
