"""Opening balances: the list, each one's payments, correcting one, and approving a file's credits together."""

import copy
from collections.abc import Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, OuterRef, Q, QuerySet, Subquery, Sum
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin.surcharges import surcharges_table
from billing.models import OpeningBalance, Surcharge
from contracts.admin.giving_up import GuardedPage
from contracts.concessions.actions import APPROVE, CONFIRM, attempt
from contracts.models import Concession, Contract
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, badge, first_of, link, yen
from office.admin.forms import ReasonForm
from office.admin.importing import import_pages
from office.admin.pages import FormPage
from office.admin.trail import trail_table
from office.errors import Refused
from office.models import OfficeSettings
from payments import openings
from payments.admin.base import LongList
from payments.admin.cards import card_blocks
from payments.admin.statements import payment_blocks
from payments.admin.store_payments import invoice_blocks
from payments.models import OpenItem
from payments.opening_imports import BalanceResource
from tariffs.engine.schema import LARGEST
from tariffs.models import Supplier

SHOWN = 200


class CorrectionForm(ReasonForm):
    amount = forms.IntegerField(
        label=gettext_lazy("Amount (yen)"),
        min_value=1 - LARGEST,
        max_value=LARGEST - 1,
        help_text=gettext_lazy("What the old system left open, before any payment here. 0 withdraws it."),
    )
    issued_on = forms.DateField(label=gettext_lazy("issued on"))
    due_on = forms.DateField(label=gettext_lazy("due on"), required=False)
    contract = forms.ModelChoiceField(Contract.objects.none(), label=gettext_lazy("Contract"), required=False)
    field_order = ("amount", "issued_on", "due_on", "contract", "reason")


class CorrectPage(GuardedPage):
    slug, title, permissions = "correct", gettext_lazy("Correct"), ("billing.change_openingbalance",)
    changed = CorrectionForm.field_order[:-1]

    def make_form(self, **kwargs: Any) -> CorrectionForm:
        form = CorrectionForm(initial={name: getattr(self.record, name) for name in self.changed}, **kwargs)
        choice: Any = form.fields["contract"]
        choice.queryset = self.record.customer.contracts.filter(tariff__supplier=self.record.supplier_id)
        return form

    def blocks(self) -> Iterator[Block]:
        text = _("Payments of it move to the corrected balance. For a wrong customer or number, withdraw it.")
        yield Facts(self.record, [(_("customer"), self.record.customer)], note=text)

    def perform(self, form: CorrectionForm) -> HttpResponse:
        balance, typed = copy.copy(self.record), form.cleaned_data
        if form.changed_data == ["reason"]:
            raise Refused(_("Nothing was changed."))
        for name in self.changed:
            setattr(balance, name, typed[name])
        attempt(openings.save_opening, balance, reason=typed["reason"], actor=self.user, today=timezone.localdate())
        return self.done(_("The opening balance is corrected."))


def _waiting() -> tuple[int, int]:
    sums = openings.waiting().aggregate(count=Count("pk"), total=Sum("amount", default=0))
    return sums["count"], int(sums["total"])


class ApproveAllPage(FormPage):
    slug, title, permissions = "approve", gettext_lazy("Approve the waiting credits"), (APPROVE, CONFIRM)
    of_record, submit = False, gettext_lazy("Approve and carry it out")

    @classmethod
    def offered(cls, record: None) -> bool:
        return openings.waiting().exists()

    @classmethod
    def offered_to(cls, user: Any, record: None) -> bool:
        has_own = OfficeSettings.load().second_person and openings.waiting().filter(entered_by=user).exists()
        return super().offered_to(user, record) and not has_own

    def make_form(self, **kwargs: Any) -> forms.Form:
        form = forms.Form(**kwargs)
        for name, seen in zip(("count", "total"), _waiting(), strict=True):
            form.fields[name] = forms.IntegerField(widget=forms.HiddenInput, initial=seen)
        return form

    def blocks(self) -> Iterator[Block]:
        count, total = _waiting()
        largest = openings.waiting().select_related("customer", "entered_by").order_by("-amount")[:SHOWN]
        rows = [(each, each.customer, str(each.entered_by), each.reason, yen(each.amount)) for each in largest]
        columns = [_("concession"), _("customer"), _("asked by"), _("reason"), _("given up")]
        note = _("Compare the total with the old system's. The largest come first.") + " " + first_of(len(rows), count)
        footer = [_("Total"), count, "", "", yen(total)]
        yield Table(_("Waiting for approval"), columns, rows, footer, note=note, empty=_("Nothing is waiting."))

    def refused(self, form: Any, refusal: Exception) -> HttpResponse:
        """Back to the list, since the form's figures may be out of date."""
        raise Refused(str(refusal)) from refusal

    def perform(self, form: forms.Form) -> HttpResponse:
        openings.approve_waiting(seen=(form.cleaned_data["count"], form.cleaned_data["total"]), actor=self.user)
        return self.done(_("They are in the ledger now."))


@admin.register(OpeningBalance)
class OpeningBalanceAdmin(LongList):
    list_display = ("number", "customer", "sort", "issued_on", "due_on", "brought", "left")
    list_filter = ("kind", "supplier")
    list_select_related = ("customer",)
    pages = (*import_pages(BalanceResource), ApproveAllPage, CorrectPage)

    def get_queryset(self, request: HttpRequest) -> QuerySet[OpeningBalance]:
        left = OpenItem.objects.filter(entry__invoice__opening=OuterRef("pk")).values("remaining")
        return super().get_queryset(request).annotate(remaining=Subquery(left[:1]))

    def found(self, words: str, customers: list[int], invoices: list[int]) -> Q:
        return Q(customer__in=customers) | Q(number__in=[words, words.upper()])

    @admin.display(description=gettext_lazy("kind"))
    def sort(self, balance: OpeningBalance) -> Any:
        if not balance.amount:
            return badge(_("Withdrawn"))
        if balance.is_surcharge:
            return balance.get_kind_display()
        return _("Invoice") if balance.amount > 0 else _("Customer's credit")

    @admin.display(description=gettext_lazy("Brought over"))
    def brought(self, balance: OpeningBalance) -> str:
        return yen(balance.amount)

    @admin.display(description=gettext_lazy("outstanding"))
    def left(self, balance: Any) -> str:
        return yen(None if balance.is_surcharge else balance.remaining or 0)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        if count := _waiting()[0]:
            text = _("Rows that give a credit or lower an amount, and wait for a second person: %(count)s.")
            yield Notice("", [link(admin_url(Concession, state="waiting"), text % {"count": count})], "warning")
        if not (totals := openings.totals()):
            yield Notice("", [BalanceResource.guidance])
            return
        rows = [
            (each.name, totals[each.pk].rows, *map(yen, totals[each.pk][1:]))
            for each in Supplier.objects.filter(pk__in=totals)
        ]
        columns = [_("supplier"), _("Count"), _("Open invoices"), _("Credits"), _("Surcharges not yet billed")]
        yield Table(_("Brought over from the old system"), columns, rows)

    def blocks(self, request: HttpRequest, record: OpeningBalance) -> Iterator[Block | Button]:
        facts = [
            (_("kind"), self.sort(record)),
            (_("customer"), record.customer),
            (_("supplier"), record.supplier.name),
            (_("contract"), record.contract),
            (_("usage month"), record.month),
            (_("issued on"), record.issued_on),
            (_("due on"), record.due_on),
            (_("Brought over"), yen(record.amount)),
            (_("barcode of the old slip"), record.barcode),
        ]
        yield Facts(_("Brought over from the old system"), facts)
        if surcharges := list(Surcharge.objects.filter(invoice__opening=record)):
            yield surcharges_table(surcharges)
        for blocks in () if record.is_surcharge else (payment_blocks, card_blocks, invoice_blocks):
            yield from blocks(request, record.invoice)
        if (trail := trail_table(record)).rows:
            yield trail
