"""Billing's thresholds."""

from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from billing.models import BillingSettings
from office.admin.settings import SettingsAdmin

SECTIONS = (
    (_("Unusual usage"), ("high_percent", "low_percent", "ignored_difference", "meter_load_percent", "flag_zero")),
    (_("Unusual bills"), ("flag_estimated", "flag_first", "flag_closing", "long_period_days", "least_early_days")),
    (_("Unusual prices"), ("adjustment_jump", "price_jump_percent", "highest_subsidy")),
    (_("Readings"), ("reading_patience",)),
)


@admin.register(BillingSettings)
class BillingSettingsAdmin(SettingsAdmin):
    fieldsets = tuple((title, {"fields": names}) for title, names in SECTIONS)

    def has_view_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("office.view_officesettings") or self.has_change_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return request.user.has_perm("office.change_officesettings")

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)
