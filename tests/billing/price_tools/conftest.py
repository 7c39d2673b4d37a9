import pytest
import time_machine

from tariffs.models import Supplier


@pytest.fixture(autouse=True)
def _an_office_in_june_2026(office):
    Supplier.objects.update(registration_no="T7000012050002", address="見本町1", phone="03-0000-0000")
    with time_machine.travel("2026-06-20 03:00 +0000"):
        yield
