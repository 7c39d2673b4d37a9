"""Unbilled gas that was billed or written off, and the second person's decision on a write-off."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import shared
from billing.admin.lists import FilteredAdmin, Filters, choice
from billing.models import Charge, GasSettlement
from billing.models.charges import LIVE, Kind
from billing.models.unbilled import GasVolume
from billing.unbilled import settling
from contracts import searching
from office.admin.blocks import Block, Facts, Notice, Table, link, shown, unbroken, yen, yen_text
from office.admin.forms import ReasonForm
from office.admin.pages import FormPage
from office.hooks import record_blocks
from office.local_dates import local_span
from tariffs.engine.schema import Usage

State = GasSettlement.State


def _days(gas: GasVolume) -> str:
    return unbroken(local_span(gas.start, gas.end))


def _state(settlement: GasSettlement) -> str:
    if settlement.charge and settlement.charge.state not in LIVE:
        return shared.state_badge(settlement) + shared.state_badge(settlement.charge)
    return shared.state_badge(settlement)


def volume_facts(gas: GasVolume) -> list[tuple[str, Any]]:
    return [
        (_("meter"), gas.meter),
        (_("supply point"), gas.meter.supply_point),
        (_("period"), _days(gas)),
        (_("usage (m³)"), gas.usage),
        (_("why it is listed"), gas.get_cause_display()),
    ]


def given_up(usage: Usage, value: int | None) -> Notice:
    figures = {"usage": f"{abs(usage):,}", "value": _("not known") if value is None else yen_text(abs(value))}
    if usage < 0:
        text = _("This leaves %(usage)s m³ accounted for in excess, and credits nothing. Its value: %(value)s.")
    else:
        text = _("This gives up %(usage)s m³. Its value: %(value)s.")
    return Notice(text % figures, tone="warning")


def settlements_table(settlements: Iterable[GasSettlement]) -> Table:
    rows = [(link(each, _days(each)), each.usage, yen(each.value), _state(each), each.reason) for each in settlements]
    columns = [_("period"), _("usage (m³)"), _("value at the tariff"), _("state"), _("reason")]
    return Table(_("Billed and written off"), columns, rows)


def _summary(settlement: GasSettlement) -> Iterator[Block]:
    if settlement.state == State.DRAFT:
        yield given_up(settlement.usage, settlement.value)
    charge = settlement.charge
    facts = [
        (_("state"), _state(settlement)),
        *volume_facts(settlement),
        (_("value at the tariff"), _("not known") if settlement.value is None else yen(settlement.value)),
        (_("charge"), charge),
        (_("amount"), charge and yen(charge.amount)),
        (_("reason"), settlement.reason),
        (_("drafted by"), str(settlement.entered_by or _("System"))),
        (_("decided by"), str(settlement.decided_by or "")),
    ]
    yield Facts(_("settlement of unbilled gas"), facts)


@record_blocks(Charge).connect
def _on_its_charge(request: HttpRequest, charge: Charge) -> Iterator[Block]:
    """The approver sees what the tariff would have asked."""
    if charge.kind != Kind.MANUAL or not request.user.has_perm("billing.view_gassettlement"):
        return
    for settlement in GasSettlement.objects.filter(charge=charge):
        if settlement.value is not None and (less := settlement.value - (charge.amount or 0)) > 0:
            yield Notice(_("This gives up %(amount)s of the gas's value.") % {"amount": yen_text(less)}, tone="warning")
        yield settlements_table([settlement])


class ApprovePage(FormPage):
    slug, title, permissions, primary = "approve", gettext_lazy("Approve"), (settling.APPROVE,), True

    @classmethod
    def offered(cls, record: GasSettlement) -> bool:
        return record.state == State.DRAFT

    def blocks(self) -> Iterable[Block]:
        return _summary(self.record)

    def perform(self, form: forms.Form) -> HttpResponse:
        settling.approve_write_off(self.record, actor=self.user)
        return self.done(_("The gas is written off."))


class RejectPage(FormPage):
    slug, title, form_class = "reject", gettext_lazy("Reject or take back"), ReasonForm
    permissions = (settling.APPROVE, settling.WRITE_OFF)

    @classmethod
    def offered(cls, record: GasSettlement) -> bool:
        return record.state in (State.DRAFT, State.WRITTEN_OFF)

    def blocks(self) -> Iterable[Block]:
        return _summary(self.record)

    def perform(self, form: ReasonForm) -> HttpResponse:
        settling.reject_write_off(self.record, reason=form.cleaned_data["reason"], actor=self.user)
        return self.done(_("The gas is not written off."))


class SettlementFilters(Filters):
    state = choice(gettext_lazy("State"), State.choices)


@admin.register(GasSettlement)
class GasSettlementAdmin(FilteredAdmin):
    filters = SettlementFilters
    list_display = ("meter", "start", "end", "volume", "worth", "standing", "reason", "entered_by")
    list_select_related = ("meter", "charge", "entered_by")
    search_fields = ("meter__number",)
    pages = (ApprovePage, RejectPage)

    def matching(self, term: str) -> Q:
        return Q(meter__in=searching.meters(term))

    @admin.display(description=gettext_lazy("usage (m³)"))
    def volume(self, settlement: GasSettlement) -> Any:
        return shown(settlement.usage)

    @admin.display(description=gettext_lazy("value at the tariff"))
    def worth(self, settlement: GasSettlement) -> str:
        return yen(settlement.value)

    @admin.display(description=gettext_lazy("state"))
    def standing(self, settlement: GasSettlement) -> str:
        return _state(settlement)

    def blocks(self, request: HttpRequest, record: GasSettlement) -> Iterator[Block]:
        yield from _summary(record)
        yield shared.trail(record)
