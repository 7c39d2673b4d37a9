"""The list of items and fees, and an item's page."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import F, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.admin import item_blocks, item_pages, shared
from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.charges.items.checks import warnings
from billing.charges.items.editing import permission_to
from billing.charges.items.standing import Standings, standing_of
from billing.imports import ItemResource
from billing.models import Charge
from billing.models.items import UNFINISHED, Item, covering
from contracts import searching
from office.admin.blocks import Block, Button, Notice, admin_url, unbroken, yen
from office.admin.forms import autocomplete
from office.admin.history import HistoryAdmin
from office.admin.importing import import_pages
from tariffs.engine.periods import Month
from tariffs.fields import MonthFormField

LATEST = 24
ON_AN_ITEM = (item_pages.EditPage, item_pages.EndPage, item_pages.RemovePage)


class ItemFilters(Filters):
    kind = choice(
        _("Kind"),
        [
            ("monthly", _("Every month")),
            ("once", _("Once")),
            ("credit", _("Credit items")),
            ("fee", _("Fees for paper and slips")),
        ],
    )
    state = choice(_("State"), [("open", _("Not invoiced to its end")), ("finished", _("Invoiced to its end"))])
    month = MonthFormField(label=_("Usage month"))
    contract = autocomplete(Charge, "contract", label=_("Contract"))

    def by_kind(self, kind: str) -> Q:
        recurs = Q(last_month__isnull=True) | Q(last_month__gt=F("first_month"))
        return {
            "monthly": recurs & Q(fee_for=""),
            "once": Q(last_month=F("first_month"), fee_for=""),
            "credit": Q(amount__lt=0),
            "fee": Q(contract=None),
        }[kind]

    def by_state(self, state: str) -> Q:
        return UNFINISHED if state == "open" else ~UNFINISHED

    def by_month(self, month: Month) -> Q:
        return covering(month)


@admin.register(Item)
class ItemAdmin(FilteredAdmin, HistoryAdmin):
    filters = ItemFilters
    list_display = ("item_number", "name", "owner", "customer", "months", "price", "left")
    list_display_links = ("item_number", "name")
    search_fields = ("number",)
    search_help_text = _("Item number or name, contract number, customer number or name")
    pages = (item_pages.NewItemPage, item_pages.FeePage, *ON_AN_ITEM, *import_pages(ItemResource))

    def get_queryset(self, request: HttpRequest) -> QuerySet[Item]:
        return Item.objects.prefetch_related("contract__customer", "supplier")

    def list_blocks(self, request: HttpRequest) -> Iterator[Block | Button]:
        yield from super().list_blocks(request)
        if not item_pages.FeePage.allows(request.user):
            yield Notice("", [gettext("Fees for paper and for slips are set here by a tariff manager.")])

    def matching(self, term: str) -> Q:
        theirs = Q(contract__in=searching.as_keys(searching.contracts(term)))
        return theirs | Q(number__iexact=searching.as_code(term)) | Q(name__icontains=term)

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        response = super().changelist_view(request, extra_context)
        if listing := getattr(response, "context_data", {}).get("cl"):
            standings = Standings(listing.result_list)
            for item in listing.result_list:
                item.standing = standings.of(item)
        return response

    @admin.display(description=_("item number"))
    def item_number(self, item: Item) -> str:
        return unbroken(item.number)

    @admin.display(description=_("contract"))
    def owner(self, item: Item) -> str:
        return item_blocks.owner_text(item)

    @admin.display(description=_("customer"))
    def customer(self, item: Item) -> str:
        return item.contract.customer.name if item.contract else ""

    @admin.display(description=_("usage months"))
    def months(self, item: Item) -> str:
        return item_blocks.months_text(item)

    @admin.display(description=_("amount"))
    def price(self, item: Item) -> str:
        return yen(item.amount)

    @admin.display(description=_("still to be billed"))
    def left(self, item: Any) -> str:
        return item_blocks.still_to_bill(item.standing)

    def blocks(self, request: HttpRequest, record: Item) -> Iterator[Block | Button]:
        for page in ON_AN_ITEM:
            if request.user.has_perm(permission_to(page.verb, record)) and page.offered(record):
                yield Button(page.title, admin_url(record, page.slug))
        yield Button(gettext("History"), admin_url(record, "history"))
        standing = standing_of(record)
        if lines := warnings(standing):
            yield Notice("", lines, "warning")
        yield item_blocks.item_facts(standing)
        if request.user.has_perm("billing.view_charge"):
            latest = record.charges.order_by("-pk")[:LATEST]
            empty = gettext("None yet. It is drafted with the gas bill of its month.")
            yield shared.charges_table(gettext("Latest charges"), latest, empty=empty)
        if (trail := shared.trail(record)).rows:
            yield trail
