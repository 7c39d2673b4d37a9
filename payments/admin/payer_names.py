"""The names that are remembered from transfers."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.models import Customer
from office.admin.blocks import Block, Facts, Table, admin_url, badge, link
from office.admin.pages import FormPage
from office.hooks import record_blocks
from payments.admin.base import LongList
from payments.formats.kana import match_key
from payments.models import PayerName
from payments.payer_names import forget_name


def _whose(name: PayerName) -> str:
    return link(name.customer) if name.customer else badge(_("Set aside"))


def _about(name: PayerName) -> Facts:
    facts = [(_("payer"), name.name), (_("customer"), _whose(name)), (_("supplier"), name.supplier.name)]
    return Facts(_("remembered name"), facts)


class ForgetPage(FormPage):
    slug, title, permissions = "forget", gettext_lazy("Forget this name"), ("payments.change_transfer",)

    def blocks(self) -> Iterator[Block]:
        yield _about(self.record)

    def perform(self, form: Any) -> HttpResponse:
        forget_name(self.record, actor=self.user)
        return self.done(_("The name is forgotten."), admin_url(self.record.customer or PayerName))


@admin.register(PayerName)
class PayerNameAdmin(LongList):
    list_display = ("name", "whose", "supplier")
    list_select_related = ("customer", "supplier")
    search_help_text = gettext_lazy("Payer in kana, or customer")
    pages = (ForgetPage,)

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(customer__in=customers) | Q(key__contains=match_key(words) or words)

    @admin.display(description=gettext_lazy("customer"))
    def whose(self, name: PayerName) -> str:
        return _whose(name)

    def blocks(self, request: HttpRequest, record: PayerName) -> Iterator[Block]:
        yield _about(record)


@record_blocks(Customer).connect
def name_blocks(request: HttpRequest, customer: Customer) -> Iterator[Block]:
    names = PayerName.objects.filter(customer=customer).select_related("supplier").order_by("pk")
    if request.user.has_perm("payments.view_payername") and names:
        may = ForgetPage.allows(request.user)
        rows = [
            (each.name, each.supplier.name, link(admin_url(each, ForgetPage.slug), ForgetPage.title) if may else "")
            for each in names
        ]
        yield Table(_("Remembered names"), [_("payer"), _("supplier"), ""], rows, half=True)
