"""Tax rates and additional holidays."""

from collections.abc import Iterator

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from office.admin.blocks import Block, Notice
from office.admin.history import HistoryAdmin
from tariffs.models import Holiday, TaxRate


@admin.register(TaxRate)
class TaxRateAdmin(HistoryAdmin):
    list_display = ("effective_from", "percent")

    @admin.display(description=_("tax rate"), ordering="rate")
    def percent(self, rate: TaxRate) -> str:
        return f"{rate.rate.normalize():%}"


@admin.register(Holiday)
class HolidayAdmin(HistoryAdmin):
    list_display = ("date", "name", "whose")
    list_filter = ("supplier",)
    list_select_related = ("supplier",)
    search_fields = ("name",)
    date_hierarchy = "date"
    autocomplete_fields = ("supplier",)
    fields = ("date", "name", "supplier")

    @admin.display(description=_("supplier"), ordering="supplier")
    def whose(self, holiday: Holiday) -> str:
        return str(holiday.supplier or _("All suppliers"))

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        built_in = _("Weekends, national holidays and 31 December to 3 January are built in. Add only other days here.")
        yield Notice("", [built_in])
