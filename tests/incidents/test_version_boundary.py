import pytest
from django.db import IntegrityError, transaction

from tariffs.models import TariffVersion
from tests.billing.making import amounts, bill, home, open_for_business, revise
from tests.contracts.making import HEATING, read


def test_incident_two_versions_cannot_share_a_day_and_the_newer_has_its_first(office):
    open_for_business()
    newer = revise(HEATING, "2025-05-10", "200.00", revision={"rule": "last_day"})
    day_before, on_the_day = home(start="2025-04-10"), home(30)
    read(day_before, "2025-05-09", 130)

    twin = TariffVersion(tariff=newer.tariff, effective_from=newer.effective_from, definition=newer.definition)
    with pytest.raises(IntegrityError, match=r"one_version_per_date|effective_from"), transaction.atomic():
        TariffVersion.objects.bulk_create([twin])
    bill("2025-05")

    # 1,202.87 yen, and 30 m³ at 172.70 or at 200.00.
    assert (amounts(day_before), amounts(on_the_day)) == ([6383], [7202])
