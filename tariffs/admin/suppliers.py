from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from office.admin.blocks import Block, Notice, badge
from office.admin.history import HistoryAdmin
from office.admin.importing import import_pages
from tariffs.admin.in_use import InUseAdmin
from tariffs.files import shipped_suppliers
from tariffs.imports import SupplierResource
from tariffs.models import Supplier


@admin.register(Supplier)
class SupplierAdmin(InUseAdmin, HistoryAdmin):
    supplier_path = "pk"
    pages = import_pages(SupplierResource)
    list_display = ("name", "code", "registration_no", "phone", "readiness")
    search_fields = ("name", "code", "registration_no")
    search_help_text = _("Name, code or registration number")
    fieldsets = (
        (None, {"fields": ("code", "name", "registration_no", "postal_code", "address", "phone")}),
        (_("Bank account"), {"fields": (*Supplier.ACCOUNT_FIELDS, "bank_name", "branch_name")}),
        (_("Direct debit"), {"fields": ("consignor_code", "consignor_name", "debit_days", "name_symbols")}),
        (_("Payment slips"), {"fields": ("slip_issuer", "slip_client")}),
        (_("Tariffs"), {"fields": ("notice_days", "heat_value")}),
        (_("Invoices"), {"fields": ("first_invoice_no",)}),
    )

    @admin.display(description=_("invoices"))
    def readiness(self, supplier: Supplier) -> str:
        if supplier.code in shipped_suppliers() and not (supplier.address or supplier.registration_no):
            return badge(_("Not set up"))
        return badge(_("Ready"), "good") if supplier.can_invoice else badge(_("Details missing"), "warning")

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> tuple[str, ...]:
        # Files name a supplier by its code.
        return ("code",) if obj else ()

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        if not Supplier.objects.exclude(address="").exists():
            yield Notice(
                "", [_("These companies' tariffs come with Kenshin. Once you name yours, the others are hidden.")]
            )

    def blocks(self, request: HttpRequest, record: Supplier) -> Iterator[Block]:
        if not record.can_invoice:
            yield Notice("", [_("Invoices need the supplier's registration number and address.")], "warning")
