"""The ledger, for reading."""

from collections.abc import Iterator

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from office.admin.blocks import Block, Facts, Table, link, yen
from office.admin.importing import import_pages
from payments.accounts import outstanding, set_against
from payments.admin.base import LongList, document, entry_label
from payments.admin.entering import PaymentPage, ReversePage
from payments.admin.figures import FiguresPage, FiguresWorkbookPage
from payments.admin.month_end import ClosePage, JournalPage, MonthEndPage, WorkbookPage
from payments.imports import PaymentResource
from payments.models import LedgerEntry, StorePayment, Transfer


@admin.register(LedgerEntry)
class LedgerAdmin(LongList):
    list_display = ("date", "entry", "customer", "seller", "paper", "change")
    list_display_links = ("date", "entry")
    list_filter = ("kind", "date", "supplier")
    list_select_related = ("customer", "supplier", "invoice", "about", "reverses")
    search_help_text = _("Customer, or whole invoice or receipt number")
    pages = (
        PaymentPage,
        *import_pages(PaymentResource),
        ReversePage,
        MonthEndPage,
        WorkbookPage,
        ClosePage,
        JournalPage,
        FiguresPage,
        FiguresWorkbookPage,
    )

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(customer__in=customers) | Q(invoice__in=invoices) | Q(reference=words) & ~Q(reference="")

    @admin.display(description=_("kind"))
    def entry(self, entry: LedgerEntry) -> str:
        return entry_label(entry)

    @admin.display(description=_("supplier"))
    def seller(self, entry: LedgerEntry) -> str:
        return entry.supplier.code

    @admin.display(description=_("invoice"))
    def paper(self, entry: LedgerEntry) -> str:
        return document(entry)

    @admin.display(description=_("change in the balance"))
    def change(self, entry: LedgerEntry) -> str:
        return yen(entry.amount)

    def blocks(self, request: HttpRequest, record: LedgerEntry) -> Iterator[Block]:
        facts = [
            (_("customer"), record.customer),
            (_("supplier"), record.supplier.name),
            (_("date"), record.date),
            (_("booked on"), record.booked_on),
            (_("amount"), yen(abs(record.amount))),
            (_("invoice"), document(record)),
            (_("Receipt number"), record.given_reference),
            (_("transfer"), Transfer.objects.filter(Q(entry=record) | Q(fee=record)).first()),
            (_("store payment"), StorePayment.objects.filter(entry=record).first()),
            (_("late by the supplier's own doing"), gettext("Yes") if record.own_delay else ""),
            (_("reverses"), record.reverses),
            (_("reversed by"), record.reversals.first()),
            (_("note"), record.note),
            (_("entered by"), str(record.entered_by or "")),
        ]
        yield Facts(entry_label(record), facts, half=True)
        yield settlement_table(record, half=True)


def settlement_table(entry: LedgerEntry, *, half: bool) -> Table:
    rows = [
        (other.date, link(other.invoice or other, other.invoice or entry_label(other)), yen(amount))
        for other, amount in set_against(entry).items()
    ]
    is_debt = entry.amount >= 0
    return Table(
        _("Settled by") if is_debt else _("Set against"),
        [_("date"), _("ledger entry"), _("amount")],
        rows,
        footer=["", _("Outstanding") if is_debt else _("Left as a credit"), yen(abs(outstanding(entry)))],
        empty=_("Nothing yet."),
        half=half,
    )
