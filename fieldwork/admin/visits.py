"""The list of all visits."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from contracts import searching
from fieldwork.admin.visit_blocks import RELATED, person, state_badge, visit_blocks
from fieldwork.admin.visit_lists import DayPage, SheetPage
from fieldwork.admin.visit_pages import CallOffPage, FinishPage, RebookPage
from fieldwork.models import Visit
from office.admin.base import RecordAdmin
from office.admin.blocks import Block
from office.admin.trail import trail_table


@admin.register(Visit)
class VisitAdmin(RecordAdmin):
    list_display = ("day", "time", "kind", "customer", "supply_point", "person", "status")
    list_filter = ("state", "kind")
    list_select_related = RELATED
    ordering = ("-day", "-id")
    search_fields = ("pk",)  # Django shows the box only if there are some
    search_help_text = _("Name, phone, address, number")
    pages = (DayPage, SheetPage, FinishPage, RebookPage, CallOffPage)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not search_term.strip():
            return queryset, False
        contracts = searching.first_keys(searching.contracts(search_term))
        sites = searching.first_keys(searching.supply_points(search_term))
        return queryset.filter(Q(contract__in=contracts) | Q(supply_point__in=sites)), False

    @admin.display(description=_("customer"))
    def customer(self, visit: Visit) -> str:
        return visit.contract.customer.name if visit.contract else ""

    @admin.display(description=_("visited by"))
    def person(self, visit: Visit) -> str:
        return person(visit.assignee)

    @admin.display(description=_("state"))
    def status(self, visit: Visit) -> str:
        return state_badge(visit)

    def blocks(self, request: HttpRequest, record: Visit) -> Iterator[Block]:
        yield from visit_blocks(record)
        yield trail_table(record)
