"""Suspensions, curtailments, agreed figures and inspections."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import searching
from contracts.admin.base import SiteAdmin, add_button
from contracts.imports.events import CurtailmentResource
from contracts.models import AgreedFigure, Curtailment, Inspection, Reading, Suspension
from office.admin.blocks import Block, Button, Notice, admin_url, badge, shown
from office.admin.columns import month_column
from office.admin.history import HistoryAdmin
from office.admin.importing import import_pages
from office.local_dates import local


class EventAdmin(SiteAdmin, HistoryAdmin):
    list_select_related = ("contract__customer",)
    found_by = ("contract", searching.contracts)
    autocomplete_fields = fixed_fields = ("contract",)

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, event: Any) -> str:
        return event.contract.customer.name


@admin.register(Suspension)
class SuspensionAdmin(EventAdmin):
    list_display = ("contract", "customer", "stopped_on", "resumed_on", "reason")
    stays_after_saving = True

    def blocks(self, request: HttpRequest, record: Suspension) -> Iterable[Block]:
        day, kind = record.stopped_on, Reading.Kind.CLOSING
        for meter in record.contract.supply_point.meters.all():
            if meter.in_place(day) and not meter.readings.filter(date=day).exclude(kind=Reading.Kind.OPENING).exists():
                yield Notice(
                    _("Meter %(meter)s needs a closing reading on %(day)s") % {"meter": meter, "day": local(day)},
                    tone="warning",
                    buttons=add_button(request, Reading, _("Enter a reading"), meter=meter.pk, date=day, kind=kind),
                )


@admin.register(Curtailment)
class CurtailmentAdmin(EventAdmin):
    list_display = ("contract", "customer", "date", "hours", "average")
    pages = import_pages(CurtailmentResource)


@admin.register(AgreedFigure)
class AgreedFigureAdmin(EventAdmin):
    list_display = (
        "contract",
        "customer",
        month_column(AgreedFigure, "month"),
        "peak",
        "by_day",
        "no_reading",
        "reason",
    )

    @admin.display(description=gettext_lazy("hourly maximum"))
    def peak(self, figure: AgreedFigure) -> str:
        return shown(figure.max_hourly)

    @admin.display(description=gettext_lazy("daytime volume"))
    def by_day(self, figure: AgreedFigure) -> str:
        return shown(figure.daytime)


class EndingDueFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("what is left to do"), "due"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("ending", _("Calls for an ending"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Inspection]) -> QuerySet[Inspection]:
        if not self.value():
            return queryset
        still_running = queryset.filter(met_again_on__isnull=True, contract__end_date__isnull=True)
        return still_running.exclude(outcome=Inspection.Outcome.CONFIRMED)


@admin.register(Inspection)
class InspectionAdmin(EventAdmin):
    list_display = ("contract", "customer", "date", "outcome", "unmet_since", "flag")
    list_filter = (EndingDueFilter, "outcome")
    stays_after_saving = True

    @admin.display(description=gettext_lazy("to do"))
    def flag(self, inspection: Inspection) -> str:
        due = inspection.calls_for_ending and not inspection.contract.end_date
        return badge(_("Calls for an ending"), "bad") if due else ""

    def blocks(self, request: HttpRequest, record: Inspection) -> Iterable[Block]:
        if self.flag(record):
            advice = _("End the contract on its own page, or enter the day on which the conditions were met again.")
            buttons = [Button(_("Open the contract"), admin_url(record.contract))]
            yield Notice(_("Calls for an ending"), [advice], "bad", buttons=buttons)
