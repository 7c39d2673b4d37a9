"""A month's figures on screen, as Excel, and as a journal."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, gettext_noop

from contracts.searching import as_code
from office import audit
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, badge, link, unbroken
from office.admin.pages import FormPage, Page, download
from office.errors import Refused
from office.files.spreadsheets import XLSX
from office.local_dates import local, local_span
from payments.closing import close_month, months_to_close
from payments.formats.registry import Job, format_for, formats
from payments.journal import journal
from payments.models import ClosedMonth, DebitRequest, LedgerEntry, Transfer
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

    @property
    def supplier(self) -> Supplier:
        code = as_code(self.request.GET.get("supplier", ""))
        if not (supplier := Supplier.objects.filter(code=code).first()):
            raise Refused(_("There is no %(what)s “%(code)s”.") % {"what": _("supplier"), "code": code})
        return supplier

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
        closed = {each.supplier_id: each for each in ClosedMonth.objects.filter(month=self.month).defer("journal")}
        rows = [self._journal_row(each, closed.get(each.pk)) for each in Supplier.in_use()]
        note = _("Until the month is closed, a payment recorded later but paid in it changes these figures.")
        products = [_("Download"), *[""] * (len(formats(Job.JOURNAL)) - 1)]
        yield Table(JournalPage.title, [_("supplier"), *products, _("state")], rows, note=note)

    def _journal_row(self, supplier: Supplier, closed: ClosedMonth | None) -> list[Any]:
        which = {"month": self.month, "supplier": supplier.code}
        files = [
            link(admin_url(LedgerEntry, JournalPage.slug, **which, format=code), product.label)
            for code, product in formats(Job.JOURNAL).items()
        ]
        if closed:
            state = badge(_("Closed on %(day)s") % {"day": local(timezone.localdate(closed.closed_at))}, "good")
        elif self.month.last_day < timezone.localdate() and ClosePage.allows(self.user):
            state = link(admin_url(LedgerEntry, ClosePage.slug, **which), ClosePage.title)
        else:
            state = badge(_("Not closed") if ClosePage.allows(self.user) else _("Not closed. An approver closes it"))
        return [supplier.name, *files, state]


class WorkbookPage(MonthPage):
    slug, title = "month_end_excel", gettext_lazy("Download as Excel")

    def get(self, request: HttpRequest) -> HttpResponse:
        content = month_end_workbook(self.month)
        audit.record(self.user, gettext_noop("Exported a list"), str(MonthEndPage.title), month=self.month)
        return download(content, f"month-end-{self.month}.xlsx", XLSX)


class JournalPage(MonthPage):
    slug, title = "journal", gettext_lazy("Journal")

    def get(self, request: HttpRequest) -> HttpResponse:
        supplier, product = self.supplier, format_for(Job.JOURNAL, request.GET.get("format", "yayoi"))
        if not (lines := journal(supplier, self.month)):
            raise Refused(
                _("%(supplier)s has nothing to journal in %(month)s.")
                % {"supplier": supplier, "month": local(self.month)}
            )
        assert product.write
        content = product.write(lines)
        details: dict[str, Any] = {"month": self.month, "supplier": supplier, "kind": product.code}
        audit.record(self.user, gettext_noop("Exported a list"), str(self.title), **details)
        return download(content, f"{product.code}-{supplier.code}-{self.month}.csv", product.content_type)


class ClosePage(MonthPage, FormPage):
    slug, title, permissions = "close_month", gettext_lazy("Close the month"), ("payments.add_closedmonth",)

    def blocks(self) -> Iterator[Block]:
        supplier, last = self.supplier, self.month.last_day
        if not (months := months_to_close(supplier, self.month)):
            raise Refused(_("%(month)s is already closed.") % {"month": local(self.month)})
        note = _("This cannot be undone. Whatever is entered for a closed month is booked in the first open one.")
        span = local(months[0]) if len(months) == 1 else local_span(months[0], months[-1])
        yield Facts("", [(_("supplier"), supplier.name), (_("month"), span)], note=note)
        waiting = Transfer.objects.filter(supplier=supplier, state=Transfer.State.WAITING, paid_on__lte=last)
        out = DebitRequest.objects.filter(supplier=supplier, state=DebitRequest.State.OPEN, date__lte=last)
        lines = [
            link(url, text % {"count": count})
            for count, url, text in (
                (waiting.count(), admin_url(Transfer), _("Payments that are not matched yet: %(count)s")),
                (out.count(), admin_url(DebitRequest), _("Debit requests with no result yet: %(count)s")),
            )
            if count
        ]
        if lines:
            yield Notice(_("These would fall in a later month"), lines, "warning")

    def perform(self, form: Any) -> HttpResponse:
        close_month(self.supplier, self.month, actor=self.user, today=timezone.localdate())
        done = _("%(month)s is closed.") % {"month": local(self.month)}
        return self.done(done, admin_url(LedgerEntry, MonthEndPage.slug, month=self.month))
