import pytest

from tests.payments.making import prepare


@pytest.fixture
def supplier(office):
    return prepare()
