"""A store agent's remittances: those still to reconcile, and those that are."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from office.admin.base import RecordAdmin
from office.admin.blocks import Block, Facts, Notice, Table, admin_url, badge, link, yen
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.errors import Refused
from office.hooks import record_blocks
from payments.models import Remittance, Transfer
from payments.stores import remittances
from payments.stores.remittances import Due
from tariffs.engine.schema import LARGEST

ADD = ("payments.add_remittance",)


def _transfer_field(transfers: Any, **options: Any) -> forms.ModelChoiceField:
    return forms.ModelChoiceField(transfers, label=_("The bank's transfer"), **options)


def _to_reconcile(request: HttpRequest, days: list[Due], **query: int) -> Table:
    def action(due: Due) -> str:
        url = admin_url(Remittance, ReconcilePage.slug, supplier=due.supplier.code, day=due.day, **query)
        return link(url, ReconcilePage.title) if ReconcilePage.allows(request.user) else ""

    return Table(
        _("Remittances to reconcile"),
        [_("day of remittance"), _("supplier"), _("Count"), _("collected by the agent"), _("expected fees"), ""],
        [(d.day, d.supplier.name, d.payments, yen(d.collected), yen(d.expected_fees), action(d)) for d in days],
        empty=_("Nothing waits"),
    )


class ReconcileForm(forms.Form):
    collected = forms.IntegerField(widget=forms.HiddenInput)
    received = forms.IntegerField(
        label=gettext_lazy("Amount received (yen)"),
        required=False,
        min_value=-LARGEST,
        max_value=LARGEST,
        help_text=gettext_lazy("As on the bank's statement. Leave it blank if you choose the transfer."),
    )
    reason = forms.CharField(label=gettext_lazy("Reason"), max_length=500, required=False)


class ReconcilePage(FormPage):
    slug, title, permissions = "reconcile", gettext_lazy("Reconcile"), ADD
    of_record, has_button = False, False

    @cached_property
    def due(self) -> Due:
        return remittances.due_on(self.request.GET.get("supplier", ""), self.request.GET.get("day", ""))

    def make_form(self, **kwargs: Any) -> ReconcileForm:
        initial = {"collected": self.due.collected, "transfer": self.request.GET.get("transfer")}
        form = ReconcileForm(initial=initial, **kwargs)
        transfers = remittances.waiting_transfers(self.due.supplier).filter(amount__lte=self.due.collected)
        form.fields = {"transfer": _transfer_field(transfers.order_by("-amount"), required=False), **form.fields}
        return form

    def blocks(self) -> Iterator[Block]:
        due = self.due
        facts = [
            (_("supplier"), due.supplier.name),
            (_("day of remittance"), due.day),
            (_("Count"), due.payments),
            (_("collected by the agent"), yen(due.collected)),
            (_("expected fees"), yen(due.expected_fees)),
            (_("Expected amount"), "" if due.expected_fees is None else yen(due.collected - due.expected_fees)),
        ]
        yield Facts(
            _("remittance"), facts, note=_("What was collected but not received is booked as the agent's fees.")
        )

    def perform(self, form: ReconcileForm) -> HttpResponse:
        given = form.cleaned_data
        if (received := given["received"]) is None:
            if not given["transfer"]:
                raise Refused(_("Choose the transfer, or enter the amount received."))
            received = given["transfer"].amount
        seen, details = self.due._replace(collected=given["collected"]), {n: given[n] for n in ("transfer", "reason")}
        made = remittances.reconcile(seen, received, actor=self.user, today=timezone.localdate(), **details)
        return self.done(_("The remittance is reconciled."), admin_url(made))


class TiePage(FormPage):
    slug, title, permissions = "tie", gettext_lazy("Tie to the bank's transfer"), ADD

    @classmethod
    def offered(cls, record: Remittance) -> bool:
        return not record.transfer_id and record.stands

    def make_form(self, **kwargs: Any) -> forms.Form:
        form = forms.Form(initial={"transfer": self.request.GET.get("transfer")}, **kwargs)
        transfers = remittances.waiting_transfers(self.record.supplier).filter(amount=self.record.received)
        form.fields["transfer"] = _transfer_field(transfers)
        return form

    def blocks(self) -> Iterator[Block]:
        return _about(self.record)

    def perform(self, form: forms.Form) -> HttpResponse:
        remittances.tie_transfer(self.record, form.cleaned_data["transfer"], actor=self.user)
        return self.done(_("The transfer has left the queue."))


class UndoPage(FormPage):
    slug, title, permissions, form_class = "undo", gettext_lazy("Undo the reconciliation"), ADD, ReasonForm

    @classmethod
    def offered(cls, record: Remittance) -> bool:
        return record.stands

    def blocks(self) -> Iterator[Block]:
        yield Notice("", [_("The journal gets opposite lines, and the transfer goes back to the queue.")])
        yield from _about(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        remittances.undo_remittance(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The remittance is to reconcile again."), admin_url(Remittance))


def _about(remittance: Remittance) -> Iterator[Block]:
    facts = [
        (_("supplier"), remittance.supplier.name),
        (_("day of remittance"), remittance.date),
        (_("Count"), remittance.count),
        (_("collected by the agent"), yen(remittance.collected)),
        (_("amount received"), yen(remittance.received)),
        (_("Agent's fees"), yen(remittance.fees)),
        (_("expected fees"), yen(remittance.expected_fees)),
        (_("booked on"), remittance.booked_on),
        (_("transfer"), remittance.transfer),
        (_("Undoes"), remittance.reverses),
        (_("Undone by"), Remittance.objects.filter(reverses=remittance).first()),
        (_("confirmed by"), str(remittance.confirmed_by or "")),
        (_("reason"), remittance.note),
    ]
    yield Facts(_("remittance"), facts)


@admin.register(Remittance)
class RemittanceAdmin(RecordAdmin):
    list_display = ("date", "supplier", "count", "gross", "net", "agents_fees", "mark")
    list_filter = ("supplier",)
    list_select_related = ("supplier", "reversal")
    ordering = ("-date", "-id")
    pages = (ReconcilePage, TiePage, UndoPage)

    @admin.display(description=gettext_lazy("collected by the agent"))
    def gross(self, remittance: Remittance) -> str:
        return yen(remittance.collected)

    @admin.display(description=gettext_lazy("amount received"))
    def net(self, remittance: Remittance) -> str:
        return yen(remittance.received)

    @admin.display(description=gettext_lazy("Agent's fees"))
    def agents_fees(self, remittance: Remittance) -> str:
        return yen(remittance.fees)

    @admin.display(description=gettext_lazy("state"))
    def mark(self, remittance: Remittance) -> str:
        undone = remittance.reverses_id or hasattr(remittance, "reversal")
        return badge(_("Undone")) if undone else badge(_("Reconciled"), "good")

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        yield _to_reconcile(request, remittances.unreconciled())

    def blocks(self, request: HttpRequest, record: Remittance) -> Iterator[Block]:
        return _about(record)


def _near(one: date, other: date) -> bool:
    return abs((one - other).days) <= 7


@record_blocks(Transfer).connect
def transfer_blocks(request: HttpRequest, transfer: Transfer) -> Iterator[Block]:
    """Offers the remittances that a waiting transfer could be."""
    if not request.user.has_perm("payments.view_remittance"):
        return
    if transfer.state == Transfer.State.REMITTANCE:
        yield Facts(_("remittance"), [(_("remittance"), transfer.remittance)])
    if not remittances.waiting_transfers(transfer.supplier).filter(pk=transfer.pk).exists():
        return
    days = [due for due in remittances.unreconciled() if due.supplier == transfer.supplier]
    if days := [due for due in days if _near(due.day, transfer.paid_on) and due.collected >= transfer.amount]:
        yield _to_reconcile(request, days, transfer=transfer.pk)
    alike = Remittance.objects.filter(supplier=transfer.supplier, received=transfer.amount)
    for each in filter(TiePage.offered, alike) if TiePage.allows(request.user) else ():
        tie = link(admin_url(each, TiePage.slug, transfer=transfer.pk), each)
        yield Notice(_("It may be this remittance, which is already reconciled"), [tie])
