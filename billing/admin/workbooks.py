"""Downloading a group's invoice as a spreadsheet."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from billing.documents.content.workbook import download_workbook
from billing.models import Invoice
from office.admin.pages import Page, download
from office.files.spreadsheets import XLSX


class WorkbookPage(Page):
    slug, title, permissions = "workbook", _("Download as a spreadsheet"), ("billing.view_invoice",)

    @classmethod
    def offered(cls, record: Invoice) -> bool:
        return bool(record.group_id)

    def get(self, request: HttpRequest) -> HttpResponse:
        return download(download_workbook(self.record, actor=self.user), f"{self.record.number}.xlsx", XLSX)
