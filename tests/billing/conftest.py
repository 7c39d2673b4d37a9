import pytest

from tests.billing.making import open_for_business


@pytest.fixture
def priced(office):
    open_for_business()
