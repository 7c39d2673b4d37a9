"""What the lists and pages about money share."""

import secrets
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from billing.models import Invoice, OpeningBalance
from contracts import searching
from office.admin.base import RecordAdmin
from office.admin.blocks import link
from office.admin.pages import Page
from office.errors import Refused
from payments.models import LedgerEntry, OpenItem
from tariffs.engine.schema import LARGEST
from tariffs.models import Supplier


class LongList(RecordAdmin):
    """Sorted only by its key, so that a million rows cost no more than fifty."""

    ordering: tuple[str, ...] = ("-pk",)
    sortable_by = ()
    search_fields = ("pk",)  # Django shows the box only if there are some
    search_help_text = _("Customer, or whole invoice number")

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(customer__in=customers)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if not (words := searching.as_code(search_term)):
            return queryset, False
        customers = searching.first_keys(searching.customers(words))
        invoices = searching.first_keys(Invoice.with_openings.numbered(words, words.upper()))
        return queryset.filter(self.found(words, customers, invoices)), False


class AboutInvoice(Page):
    """A page of an invoice, which an opening balance has too."""

    @classmethod
    def suits(cls, invoice: Invoice) -> bool:
        raise NotImplementedError

    @classmethod
    def offered(cls, record: Invoice | OpeningBalance) -> bool:
        return cls.suits(_invoice_of(record))

    @cached_property
    def invoice(self) -> Invoice:
        return _invoice_of(self.record)


def _invoice_of(record: Invoice | OpeningBalance) -> Invoice:
    return record.invoice if isinstance(record, OpeningBalance) else record


class OnceForm(forms.Form):
    """Its one-time token becomes the entry's reference, so that a double click records one entry."""

    once = forms.RegexField(
        rf"\A{LedgerEntry.MADE_UP}[0-9a-f]{{20}}\Z",
        widget=forms.HiddenInput,
        initial=lambda: LedgerEntry.MADE_UP + secrets.token_hex(10),
    )


def yen_field() -> forms.IntegerField:
    return forms.IntegerField(label=_("Amount (yen)"), min_value=1, max_value=LARGEST - 1)


def supplier_field(items: QuerySet[OpenItem], if_none: str) -> forms.Field:
    """A choice among the suppliers of these items, which is hidden if there is only one."""
    suppliers = Supplier.objects.filter(pk__in=items.values("supplier"))
    if not suppliers:
        raise Refused(if_none)
    widget = forms.Select if len(suppliers) > 1 else forms.HiddenInput
    return forms.ModelChoiceField(suppliers, label=_("Supplier"), initial=suppliers[0].pk, widget=widget)


def entry_label(entry: LedgerEntry) -> str:
    """An entry's kind, with how it was paid or what it reverses."""
    detail = entry.reverses.get_kind_display() if entry.reverses else entry.get_method_display()
    kind = capfirst(entry.get_kind_display()) or ""
    return f"{kind} ({detail})" if detail else kind


def document(entry: LedgerEntry) -> str:
    return link(invoice) if (invoice := entry.invoice or entry.about) else ""
