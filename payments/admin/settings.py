"""The one row of collection settings."""

from django.contrib import admin
from django.utils.translation import gettext_lazy as _

from office.admin.settings import SettingsAdmin
from payments.models import CollectionSettings


@admin.register(CollectionSettings)
class CollectionSettingsAdmin(SettingsAdmin):
    fieldsets = (
        (_("Reminders"), {"fields": ("reminder_days", "days_to_pay", "stop_days", "stop_warning_days")}),
        (_("Banks and slips"), {"fields": ("barcode_limit", "line_breaks", "bank_fee_limit")}),
        (_("Account names, spelled as in the accounting software"), {"fields": CollectionSettings.ACCOUNT_NAMES}),
    )
