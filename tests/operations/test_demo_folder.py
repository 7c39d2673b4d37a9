import pytest
from django.contrib.auth.models import User
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from contracts.models import Customer
from office.errors import Refused
from office.models import OfficeSettings
from operations.demo import folder, setup
from tests.billing import making
from tests.contracts.making import customer


@pytest.fixture(autouse=True)
def home(settings, tmp_path):
    settings.KENSHIN_HOME = tmp_path
    return tmp_path


@pytest.mark.django_db(transaction=True)
def test_a_sample_office_is_cleared_for_the_next(office, home):
    OfficeSettings.objects.create(id=1, is_sample=True)
    setup.make_users()
    making.open_for_business()
    making.home(30)
    making.invoice_months("2025-05")
    (home / "mail").mkdir()
    (home / "mail" / "old.eml").touch()
    folder.start_afresh()
    assert (Customer.objects.count(), User.objects.count(), (home / "mail").exists()) == (0, 0, False)
    assert OfficeSettings.load().is_sample


def test_another_offices_storage_is_left_alone(office, settings, tmp_path):
    OfficeSettings.objects.create(id=1, is_sample=True)
    storage = {**settings.STORAGES["default"], "OPTIONS": {"location": tmp_path / "elsewhere"}}
    settings.STORAGES = {**settings.STORAGES, "default": storage}
    default_storage.save("invoices/2026-05/0000/HNGAS-2026-000001.pdf", ContentFile(b"real"))
    with pytest.raises(Refused, match="KENSHIN_STORAGE"):
        folder.start_afresh()


def test_a_real_office_is_left_alone(office):
    kept = customer()
    with pytest.raises(Refused, match="holds real data"):
        folder.start_afresh()
    assert Customer.objects.get() == kept
