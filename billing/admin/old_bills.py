"""History: the list of the old system's bills, a row's page, and the import."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.history.importing import KIND_WORDS, HistoryResource
from billing.history.missing import missing_from_history
from billing.history.storing import remove_old_bill
from billing.models.charges import Kind
from contracts import searching
from contracts.models import Contract, OldBill
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, link, shown, unbroken, yen
from office.admin.forms import autocomplete
from office.admin.importing import import_pages
from office.admin.pages import FormPage, Page
from office.hooks import record_blocks
from office.local_dates import local, local_span
from tariffs.engine.periods import Month
from tariffs.fields import MonthFormField

LATEST, MISSING_SHOWN = 6, 200


def _days(bill: OldBill) -> str:
    return unbroken(local(bill.end) if bill.start == bill.end else local_span(bill.start, bill.end))


def _facts(bill: OldBill) -> Facts:
    names = ("start", "end", "usage", "reading", "unit_price", "max_hourly", "daytime", "invoice_no")
    labels: dict[str, Any] = {field.name: field.verbose_name for field in OldBill._meta.fields}
    facts = [(_("contract"), bill.contract), (_("kind"), Kind(bill.kind).label), (_("amount"), yen(bill.amount))]
    note = gettext("To mend a figure, import the row again.")
    if derived := [str(labels[name]) for name in bill.derived.split() if getattr(bill, name) is not None]:
        note += " " + gettext("Worked out from the other rows: %(columns)s.") % {"columns": ", ".join(derived)}
    return Facts(str(bill), [*facts, *((labels[name], getattr(bill, name)) for name in names)], note=note)


class RemoveForm(forms.Form):
    reason = forms.CharField(label=_("Reason"), max_length=200)


class RemovePage(FormPage):
    slug, title, permissions = "remove", _("Remove this row"), ("contracts.delete_oldbill",)
    form_class = RemoveForm

    def blocks(self) -> Iterator[Block]:
        text = _("A reading that was taken from it goes too. If it is the last gas row, Kenshin will bill its days.")
        yield Notice("", [text], "warning")
        yield _facts(self.record)

    def perform(self, form: Any) -> HttpResponse:
        remove_old_bill(self.record, reason=form.cleaned_data["reason"], actor=self.user, today=timezone.localdate())
        return self.done(gettext("The row was removed."), admin_url(OldBill, contract=self.record.contract_id))


class MissingPage(Page):
    slug, title, permissions = "missing", _("What the history still lacks"), ("contracts.view_oldbill",)
    of_record = False

    def blocks(self) -> Iterator[Block]:
        rows = [
            (link(Contract(pk=each.contract_id), each.contract_no), each.month, each.text)
            for each in islice(missing_from_history(), MISSING_SHOWN)
        ]
        note = (
            gettext("Only the first %(count)s are listed.") % {"count": len(rows)} if len(rows) == MISSING_SHOWN else ""
        )
        empty = _("Nothing is missing for the first bills or for the running contract years.")
        yield Table("", [_("contract"), _("usage month"), ""], rows, empty=empty, note=note)


class OldBillFilters(Filters):
    kind = choice(_("Kind"), [(kind, Kind(kind).label) for kind in KIND_WORDS])
    month = MonthFormField(label=_("Usage month"))
    contract = autocomplete(OldBill, "contract", label=_("Contract"))

    def by_month(self, month: Month) -> Q:
        return Q(end__range=(month.first_day, month.last_day))


@admin.register(OldBill)
class OldBillAdmin(FilteredAdmin):
    filters = OldBillFilters
    list_display = ("span", "contract", "customer", "what", "used", "dial", "payable", "invoice_no")
    list_select_related = ()
    search_fields = ("pk",)
    search_help_text = _("Contract number, customer number or name")
    pages = (*import_pages(HistoryResource), MissingPage, RemovePage)

    def get_queryset(self, request: HttpRequest) -> QuerySet[OldBill]:
        return OldBill.objects.prefetch_related("contract__customer")

    def matching(self, term: str) -> Q:
        return Q(contract__in=searching.as_keys(searching.contracts(term)))

    @admin.display(description=_("period"))
    def span(self, bill: OldBill) -> str:
        return _days(bill)

    @admin.display(description=_("customer"))
    def customer(self, bill: OldBill) -> str:
        return bill.contract.customer.name

    @admin.display(description=_("kind"))
    def what(self, bill: OldBill) -> str:
        return str(Kind(bill.kind).label)

    @admin.display(description=_("usage (m³)"))
    def used(self, bill: OldBill) -> str:
        return shown(bill.usage)

    @admin.display(description=_("dial"))
    def dial(self, bill: OldBill) -> str:
        return shown(bill.reading)

    @admin.display(description=_("amount"))
    def payable(self, bill: OldBill) -> str:
        return yen(bill.amount)

    def blocks(self, request: HttpRequest, record: OldBill) -> Iterator[Block]:
        yield _facts(record)


@record_blocks(Contract).connect
def _on_a_contract(request: HttpRequest, contract: Contract) -> Iterator[Block]:
    if not (contract.history_until and request.user.has_perm("contracts.view_oldbill")):
        return
    if lacking := [each.text for each in missing_from_history(Contract.objects.filter(pk=contract.pk))]:
        yield Notice(_("What the history still lacks"), lacking, "warning")
    yield Table(
        _("Billed by the old system"),
        [_("period"), _("kind"), _("usage (m³)"), _("amount"), _("old invoice number")],
        [
            (link(bill, _days(bill)), Kind(bill.kind).label, bill.usage, yen(bill.amount), bill.invoice_no)
            for bill in contract.old_bills.order_by("-end", "-pk")[:LATEST]
        ],
        note=gettext("Kenshin bills from %(day)s.") % {"day": local(contract.billed_from)},
        buttons=[Button(_("All its rows"), admin_url(OldBill, contract=contract.pk))],
    )
