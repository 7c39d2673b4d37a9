"""The one row of collection settings."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from office.admin.audited import AuditedAdmin
from office.admin.blocks import admin_url
from office.admin.history import HistoryAdmin
from payments.models import CollectionSettings


@admin.register(CollectionSettings)
class CollectionSettingsAdmin(AuditedAdmin, HistoryAdmin):
    fieldsets = (
        (_("Reminders"), {"fields": ("reminder_days", "days_to_pay", "stop_days", "stop_warning_days")}),
        (_("Banks and slips"), {"fields": ("barcode_limit", "line_breaks")}),
        (_("Account names, spelled as in Yayoi"), {"fields": CollectionSettings.ACCOUNT_NAMES}),
    )

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(admin_url(CollectionSettings(id=1)))

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        return CollectionSettings.load() if object_id == "1" else None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
