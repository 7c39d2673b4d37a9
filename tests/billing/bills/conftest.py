import pytest
import time_machine

from tests.payments.making import prepare


@pytest.fixture
def supplier(office):
    return prepare()


@pytest.fixture
def in_june():
    with time_machine.travel("2025-06-16 03:00 +0000"):
        yield
