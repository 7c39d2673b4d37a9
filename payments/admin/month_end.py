"""A month's figures on screen, as Excel, and as a journal."""

from collections.abc import Iterator

from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from contracts.searching import as_code
from office import audit
from office.admin.blocks import Block, Button, Notice, Table, admin_url, link, unbroken
from office.admin.pages import Page, download
from office.errors import Refused
from office.files.spreadsheets import XLSX
from office.local_dates import local
from payments.formats.yayoi import write_journal
from payments.journal import journal
from payments.models import LedgerEntry
from payments.month_end import month_end, month_end_workbook
from tariffs.engine.periods import Month
from tariffs.models import Supplier


class MonthPage(Page):
    permissions, of_record, has_button = ("payments.view_ledgerentry",), False, False

    @property
    def month(self) -> Month:
        """Last month, unless the URL names one."""
        try:
            return Month.parse(self.request.GET.get("month") or Month.of(timezone.localdate()) - 1)
        except ValueError:
            raise Refused(_("Write the month as YYYY-MM.")) from None

    def back_url(self) -> str:
        return admin_url(LedgerEntry, MonthEndPage.slug)


class MonthEndPage(MonthPage):
    slug, title, has_button = "month_end", gettext_lazy("Month end"), True

    def get(self, request: HttpRequest) -> HttpResponse:
        return self.show(title=_("Month end: %(month)s") % {"month": local(self.month)})

    def buttons(self) -> Iterator[Button]:
        yield Button(f"← {local(self.month - 1)}", f"?month={self.month - 1}")
        yield Button(f"{local(self.month + 1)} →", f"?month={self.month + 1}")
        yield Button(WorkbookPage.title, admin_url(LedgerEntry, WorkbookPage.slug, month=self.month), primary=True)

    def blocks(self) -> Iterator[Block]:
        if self.month.last_day >= timezone.localdate():
            yield Notice("", [_("This month is not over, so its figures will still change.")], "warning")
        for sheet in month_end(self.month):
            rows = [[unbroken(cell) if isinstance(cell, str) else cell for cell in row] for row in sheet.rows]
            yield Table(sheet.title, sheet.columns, rows, footer=sheet.totals, empty=_("Nothing was issued."))
        rows = [
            [each.name, link(admin_url(LedgerEntry, "journal", month=self.month, supplier=each.code), _("Download"))]
            for each in Supplier.objects.all()
        ]
        note = _("A payment recorded later, but paid in this month, changes these figures and the journal.")
        yield Table(JournalPage.title, [_("supplier"), ""], rows, note=note)


class WorkbookPage(MonthPage):
    slug, title = "month_end_excel", gettext_lazy("Download as Excel")

    def get(self, request: HttpRequest) -> HttpResponse:
        content = month_end_workbook(self.month)
        audit.record(self.user, gettext_noop("Exported a list"), str(MonthEndPage.title), month=self.month)
        return download(content, f"month-end-{self.month}.xlsx", XLSX)


class JournalPage(MonthPage):
    slug, title = "journal", gettext_lazy("Journal for Yayoi")

    def get(self, request: HttpRequest) -> HttpResponse:
        code = as_code(request.GET.get("supplier", ""))
        if not (supplier := Supplier.objects.filter(code=code).first()):
            raise Refused(_("There is no %(what)s “%(code)s”.") % {"what": _("supplier"), "code": code})
        if not (lines := journal(supplier, self.month)):
            raise Refused(
                _("%(supplier)s has nothing to journal in %(month)s.")
                % {"supplier": supplier, "month": local(self.month)}
            )
        content = write_journal(lines)
        audit.record(
            self.user, gettext_noop("Exported a list"), _("Journal for Yayoi"), month=self.month, supplier=supplier
        )
        return download(content, f"yayoi-{supplier.code}-{self.month}.csv", "text/csv; charset=Shift_JIS")
