"""The office's one row of settings."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from office.admin.audited import AuditedAdmin
from office.admin.blocks import admin_url
from office.admin.history import HistoryAdmin
from office.models import OfficeSettings

SECTIONS = (
    (_("Approval"), ("second_person",)),
    (_("Unusual usage"), ("high_percent", "low_percent", "ignored_difference", "meter_load_percent", "flag_zero")),
    (_("Unusual bills"), ("flag_estimated", "flag_first", "flag_closing", "long_period_days", "least_early_days")),
    (_("Unusual prices"), ("adjustment_jump", "price_jump_percent", "highest_subsidy")),
    (_("Email"), ("mails_a_minute",)),
)


@admin.register(OfficeSettings)
class OfficeSettingsAdmin(AuditedAdmin, HistoryAdmin):
    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        placed = {"id", *(name for _title, names in SECTIONS for name in names)}
        rest = [field.name for field in self.opts.fields if field.editable and field.name not in placed]
        return [(title, {"fields": names}) for title, names in (*SECTIONS, (_("Other"), rest))]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(admin_url(OfficeSettings(id=1)))

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> OfficeSettings | None:
        return OfficeSettings.load() if object_id == "1" else None

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
