"""Clears the data folder and the database for the demo, refusing if they hold real data."""

import shutil
from typing import Any

from celery import current_app
from django.conf import settings
from django.contrib.auth.models import User
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.db import connection
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from kombu import Queue

from contracts.models import Customer
from office.db import guards
from office.errors import Refused
from office.files.storage import storage
from office.models import OfficeSettings
from tariffs.files import shipped_versions
from tariffs.models import Adjustment, FuelPrice, Subsidy, Supplier, TariffVersion

FOLDERS = ("files", "mail")


def _holds_real_data() -> bool:
    """Runs before any migration, so it relies only on which tables exist and on one column."""
    tables = connection.introspection.table_names()
    if OfficeSettings._meta.db_table in tables and OfficeSettings.objects.filter(is_sample=True).exists():
        return False
    entered: list[QuerySet[Any]] = [
        *(model._default_manager.all() for model in (User, Customer, FuelPrice, Adjustment, Subsidy)),
        Supplier.objects.exclude(address=""),
        TariffVersion.objects.all()[len(shipped_versions()) :],
    ]
    # With an external database, the folder may hold only the PDFs.
    has_files = any(any((settings.KENSHIN_HOME / name).rglob("*.*")) for name in FOLDERS)
    return has_files or any(rows.model._meta.db_table in tables and rows.exists() for rows in entered)


def _shares_storage() -> bool:
    """Whether an external storage already holds invoices, whose PDFs the sample invoices would overwrite."""
    if getattr(default_storage, "location", None) == str(settings.KENSHIN_HOME / "files"):
        return False
    try:
        return any(storage.listdir("invoices"))
    except FileNotFoundError:
        return False


def start_afresh() -> None:
    if _shares_storage():
        raise Refused(_("KENSHIN_STORAGE names a place that holds invoices. Unset it for the demo."))
    if _holds_real_data():
        message = _("%(home)s or its database holds real data. Give the demo a KENSHIN_HOME of its own.")
        raise Refused(message % {"home": settings.KENSHIN_HOME})
    for name in FOLDERS:
        shutil.rmtree(settings.KENSHIN_HOME / name, ignore_errors=True)
    call_command("migrate", interactive=False, verbosity=0)
    with guards.lifted():
        call_command("flush", interactive=False, verbosity=0)
    OfficeSettings.objects.create(id=1, is_sample=True)
    call_command("init", verbosity=0)


def forget_tasks() -> None:
    """Purges the task queues. The demo has already done the work that those tasks stand for."""
    with current_app.connection_for_write() as broker:
        for queue in ("celery", "pdf", "mail"):
            Queue(queue).bind(broker).purge()
