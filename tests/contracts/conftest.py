import pytest
import time_machine

from tests.contracts.making import general_tariff


@pytest.fixture(autouse=True)
def _in_december_2026():
    with time_machine.travel("2026-12-20 03:00 +0000"):
        yield


@pytest.fixture
def general(office):
    return general_tariff()
