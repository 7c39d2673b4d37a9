"""What is still open, and what of it is overdue."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.blocks import Block, Notice, admin_url, link, shown, yen
from office.admin.pages import Page
from payments.admin.base import LongList, entry_label
from payments.admin.overdue_slips import OverdueSlipsPage
from payments.models import LedgerEntry, OpenItem
from payments.overdue import overdue

VIEW = ("payments.view_openitem",)
# The minimum days overdue for each choice of the filter.
DAYS = {"overdue": 1, "30": 31, "60": 61, "90": 91}


class StandingFilter(admin.SimpleListFilter):
    title, parameter_name = gettext_lazy("state"), "standing"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        older = [(days, _("More than %(days)s days overdue") % {"days": days}) for days in DAYS if days.isdecimal()]
        return [("overdue", _("Overdue")), *older, ("credit", _("Credits"))]

    def queryset(self, request: HttpRequest, queryset: QuerySet[OpenItem]) -> QuerySet[OpenItem]:
        if days := DAYS.get(self.value() or ""):
            return queryset & overdue(timezone.localdate(), days)
        return queryset.filter(remaining__lt=0) if self.value() == "credit" else queryset


class OverduePage(Page):
    slug, title, permissions, of_record = "overdue", gettext_lazy("Overdue"), VIEW, False

    def get(self, request: HttpRequest) -> HttpResponse:
        return redirect(admin_url(OpenItem, standing="overdue"))


@admin.register(OpenItem)
class ReceivablesAdmin(LongList):
    list_display = ("paper", "who", "phone", "supplier", "last_day", "days", "left")
    list_display_links = None
    list_filter = (StandingFilter, "supplier")
    list_select_related = ("customer", "supplier", "entry__invoice", "entry__reverses")
    ordering = ("pk",)
    pages = (OverduePage, OverdueSlipsPage)

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(customer__in=customers) | Q(entry__in=LedgerEntry.objects.filter(invoice__in=invoices))

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        if request.GET.get("standing") in DAYS:
            text = _("Past the last day to pay, oldest first. What is in an open debit request is left out.")
            yield Notice(_("Overdue"), [text])

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        item = self.get_object(request, object_id)
        return redirect(admin_url(item.entry if item else OpenItem))

    @admin.display(description=gettext_lazy("invoice"))
    def paper(self, item: OpenItem) -> str:
        return link(item.entry.invoice or item.entry, item.entry.invoice or entry_label(item.entry))

    @admin.display(description=gettext_lazy("customer"))
    def who(self, item: OpenItem) -> str:
        return link(item.customer)

    @admin.display(description=gettext_lazy("phone"))
    def phone(self, item: OpenItem) -> str:
        return item.customer.phone

    @admin.display(description=gettext_lazy("last day to pay"))
    def last_day(self, item: OpenItem) -> date | None:
        return item.entry.invoice.grace_until if item.entry.invoice and item.remaining > 0 else None

    @admin.display(description=gettext_lazy("days overdue"))
    def days(self, item: OpenItem) -> str:
        last, today = self.last_day(item), timezone.localdate()
        return shown((today - last).days) if last and last < today else ""

    @admin.display(description=gettext_lazy("outstanding"))
    def left(self, item: OpenItem) -> str:
        return yen(item.remaining)
