"""The office's messages on a month's invoices."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminTextareaWidget, UnfoldAdminTextInputWidget

from billing.models import Invoice, InvoiceMessage
from office.admin.blocks import Block, Notice, admin_url, shown
from office.admin.history import HistoryAdmin
from office.admin.pages import Page
from office.hooks import admin_pages
from tariffs.fields import MonthField


@admin_pages(Invoice).connect
class MessagesPage(Page):
    slug, title, permissions, of_record = "messages", _("Messages on invoices"), ("billing.view_invoicemessage",), False

    def get(self, request: HttpRequest) -> HttpResponse:
        return redirect(admin_url(InvoiceMessage))


@admin.register(InvoiceMessage)
class InvoiceMessageAdmin(HistoryAdmin):
    list_display = ("usage_month", "whose", "text")
    list_display_links = ("usage_month", "text")
    list_select_related = ("supplier",)
    autocomplete_fields = ("supplier",)
    fields = ("month", "supplier", "text")
    formfield_overrides = {MonthField: {"widget": UnfoldAdminTextInputWidget}}

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        if db_field.name == "text":
            kwargs["widget"] = UnfoldAdminTextareaWidget(attrs={"rows": 3})
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    @admin.display(description=_("usage month"), ordering="month")
    def usage_month(self, message: InvoiceMessage) -> str:
        return shown(message.month)

    @admin.display(description=_("supplier"), ordering="supplier")
    def whose(self, message: InvoiceMessage) -> str:
        return str(message.supplier or _("All suppliers"))

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        yield Notice(_("Enter a message before the month is approved. A PDF that has been made never changes."))
