"""Banks and agents that take direct debits."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from office.admin.blocks import Block, Notice
from office.admin.history import HistoryAdmin
from office.admin.importing import import_pages
from payments.collector_imports import CollectorResource
from payments.collectors import save_collector
from payments.models import Collector


@admin.register(Collector)
class CollectorAdmin(HistoryAdmin):
    pages = import_pages(CollectorResource)
    list_display = ("code", "name", "supplier", "takes", "debit_days", "in_use")
    list_select_related = autocomplete_fields = ("supplier",)
    fieldsets = (
        (None, {"fields": ("supplier", "code", "name", "in_use")}),
        (_("Direct debit"), {"fields": ("consignor_code", "consignor_name", "banks", "debit_days", "name_symbols")}),
        (_("Account that it pays into"), {"fields": Collector.ACCOUNT_FIELDS}),
    )

    @admin.display(description=_("banks that it takes"))
    def takes(self, collector: Collector) -> str:
        return Truncator(collector.banks).words(8) or str(_("All the others"))

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        text = _("With one bank you need no collector: the supplier's own consignor code takes what no collector does.")
        yield Notice("", [text])

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        # Files and requests name a collector by these.
        return ("supplier", "code") if obj else ()

    def save_model(self, request: Any, obj: Collector, form: Any, change: bool) -> None:
        save_collector(obj, actor=request.user)
