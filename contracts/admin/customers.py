"""Customers, supply points and the reading calendar."""

import operator
import unicodedata
from collections.abc import Iterable
from functools import reduce
from typing import Any

import jaconv
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext as _

from contracts.admin.base import SiteAdmin, add_button
from contracts.admin.contract_blocks import status
from contracts.models import Contract, Customer, Meter, ReadingDate, SupplyPoint
from office.admin.blocks import Block, Notice, Table
from office.admin.history import HistoryAdmin


def spellings(term: str) -> set[str]:
    """Names are stored as they were typed, so a search tries each width, and both kinds of kana."""
    katakana = jaconv.hira2kata(unicodedata.normalize("NFKC", term))
    return {term, katakana, jaconv.kata2hira(katakana), jaconv.z2h(katakana), jaconv.h2z(katakana, digit=True)}


class AnySpelling(SiteAdmin):
    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        search = super().get_search_results
        found = [search(request, queryset, term) for term in sorted(spellings(search_term))]
        return reduce(operator.or_, (rows for rows, _duplicates in found)), found[0][1]


def _contracts_table(contracts: QuerySet[Contract], other: str, buttons: list[Any]) -> Table:
    heading = {"customer": _("customer"), "supply_point": _("supply point")}[other]
    rows = [
        (each, status(each), str(each.tariff), getattr(each, other), each.start_date, each.end_date)
        for each in contracts.select_related("tariff", other).order_by("-start_date")[:200]
    ]
    columns = [_("contract"), _("state"), _("tariff"), heading, _("start date"), _("end date")]
    return Table(_("contracts"), columns, rows, empty=_("No contract yet."), buttons=buttons)


@admin.register(Customer)
class CustomerAdmin(AnySpelling, HistoryAdmin):
    list_display = ("number", "name", "kana", "address", "phone")
    list_display_links = ("number", "name")
    search_fields = ("number", "name", "kana", "phone", "address", "email")
    stays_after_saving = True

    def blocks(self, request: HttpRequest, record: Customer) -> Iterable[Block]:
        add = add_button(request, Contract, _("New application"), customer=record.pk)
        yield _contracts_table(record.contracts.all(), "supply_point", add)


@admin.register(SupplyPoint)
class SupplyPointAdmin(AnySpelling, HistoryAdmin):
    list_display = ("number", "postal_code", "address", "reading_day")
    search_fields = ("number", "address", "postal_code")
    stays_after_saving = True

    def blocks(self, request: HttpRequest, record: SupplyPoint) -> Iterable[Block]:
        yield Table(
            _("meters"),
            [_("meter"), _("size (m³/h)"), _("installed on"), _("removed on")],
            [(each, each.size, each.installed_on, each.removed_on) for each in record.meters.order_by("-installed_on")],
            empty=_("No meter yet."),
            buttons=add_button(request, Meter, _("Add a meter"), supply_point=record.pk),
        )
        add = add_button(request, Contract, _("New application"), supply_point=record.pk)
        yield _contracts_table(record.contracts.all(), "customer", add)


@admin.register(ReadingDate)
class ReadingDateAdmin(SiteAdmin, HistoryAdmin):
    list_display = ("date", "supplier", "reading_day")
    list_filter = ("supplier",)
    list_select_related = ("supplier",)
    autocomplete_fields = ("supplier",)

    def list_blocks(self, request: HttpRequest) -> Iterable[Block]:
        yield Notice("", [_("A round is read on its regular day, or the next working day. List only the exceptions.")])
