"""The cost of the lists and forms."""

from django.contrib import admin
from django.db import connection
from django.test.utils import CaptureQueriesContext

from contracts.models import (
    AgreedFigure,
    Contract,
    Curtailment,
    Inspection,
    LoadValue,
    Reading,
    ReadingDate,
    Suspension,
)
from office.admin.blocks import admin_url
from tests.contracts.making import TIME_OF_DAY, contract, day, meter_of, month, read

ADMINS = {model: each for model, each in admin.site._registry.items() if model._meta.app_label == "contracts"}
ROUND = {"supplier": "hngas", "day": 10, "month": "2025-07"}


def one_of_each(number=1):
    plant, on = contract(TIME_OF_DAY), day("2025-05-01")
    read(plant, "2025-05-12", 900)
    Suspension.objects.create(contract=plant, stopped_on=day("2025-05-20"), resumed_on=day("2025-06-01"))
    Curtailment.objects.create(contract=plant, date=on, hours=2, average=3)
    AgreedFigure.objects.create(contract=plant, month=month("2025-05"), max_hourly=9, reason="The meter failed")
    Inspection.objects.create(contract=plant, date=on, outcome="refused")
    LoadValue.objects.create(meter=meter_of(plant), date=on, minute=0, minutes=60, volume=1)
    ReadingDate.objects.create(supplier=plant.tariff.supplier, reading_day=number, date=on)


def test_a_list_takes_no_more_queries_for_more_rows(client, clerk):
    def queries():
        counts = {}
        for url in (*map(admin_url, ADMINS), admin_url(Contract, "renewals"), admin_url(Reading, "round", **ROUND)):
            with CaptureQueriesContext(connection) as captured:
                assert client.get(url).status_code == 200
            counts[url] = len(captured)
        return counts

    client.force_login(clerk)
    one_of_each()
    few = queries()
    for number in range(2, 6):
        one_of_each(number)
    assert queries() == few
