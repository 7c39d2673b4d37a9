"""Booking an invoice's shortfall as the bank's fee."""

from collections.abc import Iterator
from typing import Any

from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.models import Invoice, OpeningBalance
from office.admin.blocks import Block, Facts, yen
from office.admin.pages import FormPage
from office.errors import Refused
from office.hooks import admin_pages
from payments.admin.base import AboutInvoice
from payments.bank_fees import book_fee, shortfall_of


@admin_pages(Invoice).connect
@admin_pages(OpeningBalance).connect
class BankFeePage(AboutInvoice, FormPage):
    slug, title = "bank_fee", gettext_lazy("Book the shortfall as the bank's fee")
    permissions = ("payments.change_transfer",)

    @classmethod
    def suits(cls, invoice: Invoice) -> bool:
        return bool(shortfall_of(invoice))

    def blocks(self) -> Iterator[Block]:
        if short := shortfall_of(self.invoice):
            facts = [(_("transfer"), short.transfer), (_("Bank's fee"), yen(short.amount))]
            yield Facts(self.record, facts, note=_("It counts as paid on the day of the transfer."))

    def perform(self, form: Any) -> HttpResponse:
        if not (short := shortfall_of(self.invoice)):
            raise Refused(_("No transfer has left this invoice short by an amount that may be booked as a fee."))
        book_fee(short.transfer, actor=self.user)
        return self.done(_("The shortfall is booked as the bank's fee."))
