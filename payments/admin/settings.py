"""The one row of collection settings."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from office.admin.settings import SettingsAdmin
from payments.models import CollectionSettings
from payments.models.stores import has_store_agent

STORES = (_("Store payments"), {"fields": ("store_notice_days", "store_fee", "agent_fees")})


@admin.register(CollectionSettings)
class CollectionSettingsAdmin(SettingsAdmin):
    fieldsets = (
        (_("Reminders"), {"fields": ("reminder_days", "days_to_pay", "stop_days", "stop_warning_days")}),
        (_("Stopping supply"), {"fields": ("second_warning_days", "earliest_stop_days", "promise_days")}),
        (
            _("Banks and slips"),
            {"fields": ("barcode_limit", "debit_lead_days", "debit_failures", "line_breaks", "bank_fee_limit")},
        ),
        (_("Account names, spelled as in the accounting software"), {"fields": CollectionSettings.ACCOUNT_NAMES}),
        STORES,
    )

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        return [each for each in self.fieldsets if each is not STORES or has_store_agent()]
