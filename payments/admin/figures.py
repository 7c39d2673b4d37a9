"""A supplier's monthly figures, on screen and as Excel."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from billing.models.charges import OPEN, Charge, Kind
from contracts.models import Contract
from office import audit
from office.admin.blocks import Bar, Block, Button, Chart, Notice, Table, admin_url, first_of, link, unbroken
from office.admin.pages import download
from office.db.snapshots import snapshot
from office.errors import Refused
from office.files.spreadsheets import XLSX
from office.local_dates import local
from payments.admin.month_end import MonthPage
from payments.figures.sales import MonthlySales, trend
from payments.figures.sheets import Sheet, figures_workbook, sheets
from payments.models import LedgerEntry
from tariffs.models import Supplier

SHOWN_CLAIMS = 50


class SupplierPage(MonthPage):
    def suppliers(self) -> list[Supplier]:
        """Those that have contracts."""
        every = list(Supplier.in_use())
        return [each for each in every if Contract.objects.filter(tariff__supplier=each).exists()] or every

    @property
    def supplier(self) -> Supplier:
        if self.request.GET.get("supplier"):
            return super().supplier
        if not (suppliers := self.suppliers()):
            raise Refused(_("Nothing here."))
        return suppliers[0]


class FiguresPage(SupplierPage):
    slug, title = "figures", gettext_lazy("Monthly figures")

    def get(self, request: HttpRequest) -> HttpResponse:
        with snapshot():
            return self.show(title=f"{self.title}: {self.supplier.name} {local(self.month)}")

    def buttons(self) -> Iterator[Button]:
        month, supplier = self.month, self.supplier

        def url(slug: str = self.slug, **changes: Any) -> str:
            return admin_url(LedgerEntry, slug, **{"supplier": supplier.code, "month": month} | changes)

        yield Button(f"← {local(month - 1)}", url(month=month - 1))
        yield Button(f"{local(month + 1)} →", url(month=month + 1))
        yield from (Button(each.name, url(supplier=each.code)) for each in self.suppliers() if each != supplier)
        yield Button(FiguresWorkbookPage.title, url(FiguresWorkbookPage.slug), primary=True)

    def blocks(self) -> Iterator[Block]:
        sales = MonthlySales(self.supplier, self.month)
        if gaps := list(self._gaps(sales)):
            yield Notice("", gaps, "warning")
        uses, *others, claims = sheets(sales, timezone.localdate(), SHOWN_CLAIMS)
        yield _table(uses)
        yield from self._charts()
        yield from map(_table, others)
        yield _table(claims, first_of(len(claims.rows), claims.footer[1]))

    def _gaps(self, sales: MonthlySales) -> Iterator[str]:
        theirs = Charge.objects.filter(month=sales.month, kind=Kind.GAS, contract__tariff__supplier=sales.supplier)
        if count := theirs.filter(state__in=OPEN).count():
            text = _("Gas charges that are not approved yet, and are not counted: %(count)s.") % {"count": f"{count:,}"}
            yield link(admin_url(Charge, month=sales.month), text)
        if any(each.has_history for each in trend(sales.supplier, sales.month, sales.month)):
            yield _("What the old system billed for this month is in the charts, but not in the tables.")
        if "" in sales.by_use():
            yield _("Some contracts have no use. Enter it on each contract, or load it with the contracts.")
        if sales.by()[()].thousand_mj is None:
            text = _("For 1,000 MJ, enter the supplier's standard heat value.")
            yield link(sales.supplier, text) if self.user.has_perm("tariffs.view_supplier") else text

    def _charts(self) -> Iterator[Chart]:
        months = list(trend(self.supplier, self.month - 12, self.month))
        note = _("Hatched months include what the old system billed.") if any(it.has_history for it in months) else ""
        styles: list[Any] = [
            "assumed" if it.has_history else "strong" if it is months[-1] else "plain" for it in months
        ]
        for title, values in (
            (_("Volume (× %(unit)s m³)"), [int(each.volume) for each in months]),
            (_("Sales with tax (× %(unit)s yen)"), [each.sales for each in months]),
        ):
            # Thirteen figures fit side by side on a phone only with three digits each.
            unit = 10 ** max(len(str(max(values))) - 3, 0)
            bars = [Bar(it.month, n // unit, style=style) for it, n, style in zip(months, values, styles, strict=True)]
            yield Chart(title % {"unit": f"{unit:,}"}, bars, note=note, half=True)


def _table(sheet: Sheet, more: str = "") -> Table:
    rows = [[unbroken(cell) if isinstance(cell, str) else cell for cell in row] for row in sheet.rows]
    columns = [unbroken(each) for each in sheet.columns]
    return Table(sheet.title, columns, rows, sheet.footer, note=f"{sheet.method} {more}".strip())


class FiguresWorkbookPage(SupplierPage):
    slug, title = "figures_excel", gettext_lazy("Download as Excel")

    def get(self, request: HttpRequest) -> HttpResponse:
        supplier, month = self.supplier, self.month
        content = figures_workbook(supplier, month, timezone.localdate())
        audit.record(self.user, gettext_noop("Exported a list"), str(FiguresPage.title), month=month, supplier=supplier)
        return download(content, f"figures-{supplier.code}-{month}.xlsx", XLSX)
