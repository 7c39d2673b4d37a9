import pytest
import time_machine
from django.conf import settings
from django.db import transaction
from django.test import override_settings

from tests.access.stocked import TODAY, stock


@pytest.fixture(scope="module")
def _stocked(django_db_setup, django_db_blocker, tmp_path_factory):
    """Built once a module, in a transaction that each test's own lies within."""
    storage = {**settings.STORAGES["default"], "OPTIONS": {"location": tmp_path_factory.mktemp("files")}}
    with (
        override_settings(STORAGES={**settings.STORAGES, "default": storage}),
        time_machine.travel(f"{TODAY} 03:00 +0000"),
        django_db_blocker.unblock(),
        transaction.atomic(),
    ):
        yield stock()
        transaction.set_rollback(True)


@pytest.fixture
def stocked(_stocked, db):
    return _stocked
