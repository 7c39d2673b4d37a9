"""Late surcharges, and waiving one."""

from collections.abc import Iterable
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.lists import FilteredAdmin, Filters, choice, invoices_called
from billing.charges.surcharges import waive_surcharge
from billing.models import Invoice, Surcharge
from contracts.admin.giving_up import GuardedPage
from contracts.concessions.actions import attempt
from office.admin.blocks import Block, Facts, Table, badge, link, yen
from office.admin.forms import ReasonForm, autocomplete


def _state(surcharge: Surcharge) -> str:
    return badge(surcharge.get_state_display(), "info" if surcharge.state == Surcharge.State.PENDING else "plain")


def _facts(surcharge: Surcharge) -> Facts:
    facts = [
        (_("customer"), surcharge.invoice.customer),
        (_("paid late"), surcharge.invoice),
        (_("amount"), yen(surcharge.amount)),
        (_("state"), _state(surcharge)),
        (_("billed on"), surcharge.billed_on),
        (_("its own bill"), surcharge.own_charge),
    ]
    return Facts(_("late surcharge"), facts, note=_("The late price less the early price."))


def surcharges_table(surcharges: Iterable[Surcharge]) -> Table:
    rows = [(link(each, _state(each)), each.invoice, each.billed_on, yen(each.amount)) for each in surcharges]
    return Table(_("late surcharges"), [_("state"), _("paid late"), _("billed on"), _("amount")], rows)


class WaivePage(GuardedPage):
    slug, title, permissions, form_class = "waive", gettext_lazy("Waive"), (shared.APPROVE,), ReasonForm

    @classmethod
    def offered(cls, record: Surcharge) -> bool:
        return record.state == Surcharge.State.PENDING and record.amount > 0

    def blocks(self) -> Iterable[Block]:
        yield _facts(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        attempt(waive_surcharge, self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The surcharge is waived."))


class SurchargeFilters(Filters):
    state = choice(gettext_lazy("State"), Surcharge.State.choices)
    customer = autocomplete(Invoice, "customer", label=gettext_lazy("Customer"))
    lookups = {"customer": "invoice__customer"}


@admin.register(Surcharge)
class SurchargeAdmin(FilteredAdmin):
    filters = SurchargeFilters
    list_display = ("invoice", "customer", "owed", "standing", "billed_on")
    list_display_links = ("invoice", "customer")
    list_select_related = ("invoice__customer", "billed_on")
    search_fields = ("invoice__number",)
    search_help_text = gettext_lazy("Invoice number, customer number or name")
    pages = (WaivePage,)

    def matching(self, term: str) -> Q:
        return Q(invoice__in=invoices_called(term))

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, surcharge: Surcharge) -> Any:
        return surcharge.invoice.customer.name

    @admin.display(description=gettext_lazy("amount"))
    def owed(self, surcharge: Surcharge) -> str:
        return yen(surcharge.amount)

    @admin.display(description=gettext_lazy("state"))
    def standing(self, surcharge: Surcharge) -> str:
        return _state(surcharge)

    def blocks(self, request: HttpRequest, record: Surcharge) -> Iterable[Block]:
        yield _facts(record)
        if (trail := shared.trail(record)).rows:
            yield trail
