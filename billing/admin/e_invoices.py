"""Downloading an invoice as JP PINT."""

from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy

from billing.documents.e_invoice.document import CONTENT_TYPE, download_e_invoice
from office.admin.pages import Page, download


class EInvoicePage(Page):
    slug, title, permissions = "e_invoice", gettext_lazy("Download the e-invoice"), ("billing.view_invoice",)

    def get(self, request: HttpRequest) -> HttpResponse:
        return download(download_e_invoice(self.record, actor=self.user), f"{self.record.number}.xml", CONTENT_TYPE)
