import pytest
import time_machine

from tests.payments.making import prepare


@pytest.fixture(autouse=True)
def _in_december_2026():
    with time_machine.travel("2026-12-20 03:00 +0000"):
        yield


@pytest.fixture
def supplier(office):
    """東日本ガス, ready to invoice and to debit. Its general tariff is 1,000 yen a month and 200 yen a m³."""
    return prepare()
