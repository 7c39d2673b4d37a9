"""Readings, one at a time."""

from typing import Any

from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import searching
from contracts.admin.base import SiteAdmin
from contracts.admin.meters import latest_readings, warn
from contracts.admin.rounds import EstimatePage, RoundPage, RoundsPage
from contracts.concessions.actions import attempt
from contracts.imports.readings import ReadingResource
from contracts.models import Meter, Reading
from contracts.readings import delete_reading, rollover_warnings, save_reading
from office.admin.blocks import shown
from office.admin.importing import import_pages


@admin.register(Reading)
class ReadingAdmin(SiteAdmin):
    list_display = ("date", "meter", "site", "kind", "dial", "entered_by")
    list_select_related = ("meter__supply_point", "entered_by")
    list_filter = ("kind", "date")
    found_by = ("meter", searching.meters)
    ordering = ("-date", "-id")
    autocomplete_fields = ("meter",)
    fixed_fields = ("meter",)
    fieldsets = (
        (None, {"fields": ("meter", "date", "kind", "value", "estimated_usage", "lengthened")}),
        (gettext_lazy("From a load meter"), {"fields": ("max_hourly", "daytime")}),
    )
    conditional_fields = {"estimated_usage": "kind == 'estimated' || estimated_usage"}
    pages = (RoundsPage, RoundPage, EstimatePage, *import_pages(ReadingResource))

    @admin.display(description=gettext_lazy("supply point"))
    def site(self, reading: Reading) -> str:
        return str(reading.meter.supply_point)

    @admin.display(description=gettext_lazy("dial"), ordering="value")
    def dial(self, reading: Reading) -> str:
        return shown(reading.value)

    def blocks(self, request: HttpRequest, record: Reading) -> list[Any]:
        return [latest_readings(record.meter, 4)]

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        pk = request.GET.get("meter", "")
        meter = Meter.objects.filter(pk=pk).first() if pk.isdecimal() else None
        blocks = [latest_readings(meter, 3)] if meter else []
        return super().add_view(request, form_url, {"blocks": blocks, **(extra_context or {})})

    def save_model(self, request: Any, obj: Reading, form: Any, change: bool) -> None:
        attempt(save_reading, obj, actor=request.user)
        warn(request, rollover_warnings([obj.meter], obj.date))
        if obj.date > timezone.localdate():
            messages.warning(request, _("The date is in the future."))

    def delete_model(self, request: Any, obj: Reading) -> None:
        attempt(delete_reading, obj, actor=request.user)
