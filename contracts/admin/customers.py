"""Customers, supply points and the reading calendar."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts import searching
from contracts.admin.addresses import AddressForm, PostalCodePage
from contracts.admin.base import SiteAdmin, StatusFilter, add_button
from contracts.admin.contract_blocks import status
from contracts.admin.customer_pages import AddressPage, RenamePage
from contracts.admin.notes import NotePage
from contracts.models import Contract, Customer, Meter, ReadingDate, SupplyPoint
from contracts.supply import with_supply
from office.admin.blocks import Block, Notice, Table
from office.admin.history import HistoryAdmin
from office.printable import print_warning


def _contracts_table(contracts: QuerySet[Contract], other: str, buttons: list[Any]) -> Table:
    heading = {"customer": _("customer"), "supply_point": _("supply point")}[other]
    contracts = with_supply(contracts, timezone.localdate())
    rows = [
        (each, status(each), str(each.tariff), getattr(each, other), each.start_date, each.end_date)
        for each in contracts.select_related("tariff", other).order_by("-start_date")[:200]
    ]
    columns = [_("contract"), _("state"), _("tariff"), heading, _("start date"), _("end date")]
    return Table(_("contracts"), columns, rows, empty=_("No contract yet."), buttons=buttons)


class PrintedAdmin(SiteAdmin, HistoryAdmin):
    """For records whose name and address invoices show."""

    form = AddressForm

    def _print_warning(self, record: Customer | SupplyPoint) -> str:
        return print_warning(getattr(record, "name", "") + record.address)

    def blocks(self, request: HttpRequest, record: Any) -> Iterable[Block]:
        if warning := self._print_warning(record):
            yield Notice("", [warning], "warning")

    def save_model(self, request: Any, obj: Any, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        # The other buttons lead to the record's page, which says it.
        if request.POST.keys() & {"_addanother", "_popup"} and (warning := self._print_warning(obj)):
            self.message_user(request, warning, messages.WARNING)


@admin.register(Customer)
class CustomerAdmin(PrintedAdmin):
    list_display = ("number", "name", "kana", "address", "phone")
    list_display_links = ("number", "name")
    found_by = ("pk", searching.customers)
    search_help_text = gettext_lazy("Name, phone, address, number")
    list_filter = (StatusFilter,)
    stays_after_saving = True
    pages = (RenamePage, AddressPage, NotePage)

    def blocks(self, request: HttpRequest, record: Customer) -> Iterable[Block]:
        yield from super().blocks(request, record)
        add = add_button(request, Contract, _("New application"), customer=record.pk)
        yield _contracts_table(record.contracts.all(), "supply_point", add)


@admin.register(SupplyPoint)
class SupplyPointAdmin(PrintedAdmin):
    list_display = ("number", "postal_code", "address", "reading_day")
    found_by = ("pk", searching.supply_points)
    autocomplete_fields = ("route",)
    pages = (PostalCodePage,)
    stays_after_saving = True

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change, **kwargs)
        if number := form.base_fields.get("number"):
            printed = _("Enter the official 17-digit number if it has one. Notices print no other.")
            number.help_text = f"{printed} {number.help_text}".strip()
        return form

    def blocks(self, request: HttpRequest, record: SupplyPoint) -> Iterable[Block]:
        yield from super().blocks(request, record)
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
