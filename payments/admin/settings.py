"""The one row of collection settings."""

from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from office.admin.settings import SettingsAdmin
from payments.models import CollectionSettings


@admin.register(CollectionSettings)
class CollectionSettingsAdmin(SettingsAdmin):
    fieldsets = (
        (_("Reminders"), {"fields": ("reminder_days", "days_to_pay", "stop_days", "stop_warning_days")}),
        (_("Banks and slips"), {"fields": ("barcode_limit", "debit_failures", "line_breaks")}),
        (_("Account names, spelled as in Yayoi"), {"fields": CollectionSettings.ACCOUNT_NAMES}),
    )
