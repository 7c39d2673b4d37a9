"""One search for customers, contracts, meters and invoices."""

from collections.abc import Iterable, Iterator
from typing import Any

from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Invoice, InvoiceCounter
from contracts import searching
from contracts.admin.contract_blocks import status
from contracts.models import Contract, Customer, Meter
from contracts.supply import with_supply
from office.admin.blocks import Block, Notice, Table, admin_url, yen
from office.admin.pages import Page
from office.hooks import admin_pages

SHOWN = 20


def _invoices(words: str) -> QuerySet[Invoice]:
    """By the whole number, or by its last part in any series."""
    code = searching.as_code(words).upper()
    is_serial = code.isascii() and code.isdecimal() and len(code) < 10
    numbers = [counter.number(int(code)) for counter in InvoiceCounter.objects.all()] if is_serial else [code]
    return (
        Invoice.with_openings.numbered(*numbers, searching.as_code(words))
        .filter(replacements=None)
        .select_related("customer")
    )


def _contracts(words: str) -> QuerySet[Contract]:
    sites = searching.first_keys(searching.supply_points(words), SHOWN + 1)
    found = Contract.objects.filter(searching.numbered(words) | Q(supply_point__in=sites))
    return with_supply(found.select_related("customer", "supply_point"), timezone.localdate())


def _with_former_names(table: Table) -> Table:
    """They may be why a customer was found."""
    rows: list[Any] = list(table.rows)
    if former := searching.former_names(row[0] for row in rows):
        table.columns = [*table.columns, _("Formerly")]
        table.rows = [(*row, ", ".join(former.get(row[0].pk, ()))) for row in rows]
    return table


@admin_pages(Customer).connect
class SearchPage(Page):
    slug, title, permissions = "find", gettext_lazy("Search"), ("contracts.view_customer",)
    of_record = has_button = False

    def get(self, request: HttpRequest) -> HttpResponseBase:
        words = request.GET.get("words", "")[:200]
        self.tables = [table for table in self._tables(words) if table.rows]
        if [len(table.rows) for table in self.tables] == [1]:
            return redirect(admin_url(self.tables[0].rows[0][0]))  # type: ignore[arg-type]
        return self.show(words=words, opts=None)

    def blocks(self) -> Iterable[Block]:
        advice = _("Type part of a name, kana, phone number or address, or a customer, meter or invoice number.")
        return self.tables or [Notice(_("Nothing was found."), [advice])]

    def _tables(self, words: str) -> Iterator[Table]:
        customers = self._table(
            searching.customers(words),
            [_("customer"), _("name in kana"), _("billing address"), _("phone")],
            lambda each: (each.kana, each.address, each.phone),
        )
        yield _with_former_names(customers)
        yield self._table(
            _contracts(words),
            [_("contract"), _("state"), _("customer"), _("supply point")],
            lambda each: (status(each), each.customer, each.supply_point.address),
        )
        yield self._table(
            Meter.objects.filter(searching.numbered(words)).select_related("supply_point"),
            [_("meter"), _("supply point")],
            lambda each: (each.supply_point,),
        )
        yield self._table(
            _invoices(words),
            [_("invoice"), _("customer"), _("issued on"), _("total")],
            lambda each: (each.customer, each.issued_on, yen(each.total)),
        )

    def _table(self, found: QuerySet[Any], columns: list[str], cells: Any) -> Table:
        opts = found.model._meta
        allowed = self.user.has_perm(f"{opts.app_label}.view_{opts.model_name}")
        # Sorted here, so that the database can stop at the first few.
        records = sorted(found.order_by()[: SHOWN + 1], key=str) if allowed else []
        note = _("There are more. Add a word to narrow the search.") if len(records) > SHOWN else ""
        return Table(opts.verbose_name_plural, columns, [(each, *cells(each)) for each in records[:SHOWN]], note=note)
