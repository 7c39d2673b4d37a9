"""The list of unbilled gas, and billing it or writing it off."""

from collections.abc import Iterable, Iterator
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin import gas_settlements, shared
from billing.admin.lists import FilteredAdmin, Filters, QueryForm, choice
from billing.models import Charge, Correction, GasSettlement, UnbilledGas
from billing.models.unbilled import Cause
from billing.unbilled import listing, settling
from billing.unbilled.pricing import value_of
from billing.unbilled.screening import meters_unread_since_expiry
from contracts import searching
from contracts.admin.base import add_button
from contracts.admin.meters import latest_readings
from contracts.models import Contract, Reading
from office.admin.blocks import Block, Button, Facts, Notice, Table, admin_url, badge, first_of, link, shown, yen
from office.admin.forms import ReasonForm, autocomplete
from office.admin.pages import FormPage
from office.broker import wake

UNWATCHED_SHOWN = 20
ADVICE = {
    Cause.NO_CONTRACT: gettext_lazy(
        "Bill it on any contract of whoever used it. If they have none, or go on using gas here, add one that starts "
        "on the first of these days. Runs then bill the gas, and it leaves this list."
    ),
    Cause.ESTIMATE: gettext_lazy("If the dial on the last day is known, enter it in place of the estimate."),
    Cause.REJECTED: gettext_lazy("If the charge should stand after all, reopen it."),
    Cause.INVOICE: gettext_lazy("If the readings are right, correct the invoice."),
}


def _summary(gas: UnbilledGas) -> Iterator[Block]:
    if gas.rolled_over:
        advice = _("Check the reading before the lower one: if it was too high, correct it.")
        yield Notice(_("The dial rolled over"), [advice], "warning")
    contract, value = gas.contract, value_of(gas)
    facts = [
        *gas_settlements.volume_facts(gas),
        (_("nearest contract"), contract),
        (_("customer"), contract and contract.customer),
        (_("value at the tariff"), yen(value.amount) if value.amount is not None else _("not known")),
    ]
    yield Facts(_("Unbilled gas"), facts, note=value.note)
    if earlier := settling.settlements_of(gas).select_related("charge"):
        yield gas_settlements.settlements_table(earlier)


class BillForm(QueryForm):
    contract = autocomplete(
        Charge,
        "contract",
        label=gettext_lazy("Contract"),
        help_text=gettext_lazy("It may have ended, or be for another supply point."),
    )
    amount = forms.IntegerField(
        label=gettext_lazy("Amount (yen)"), help_text=gettext_lazy("Tax included. A credit is negative.")
    )
    reason = forms.CharField(label=gettext_lazy("Reason"), help_text=gettext_lazy("Only staff see it."), max_length=500)


class SettlePage(FormPage):
    record: UnbilledGas

    def initial(self) -> dict[str, Any]:
        return {}

    def make_form(self, **kwargs: Any) -> forms.BaseForm:
        form = self.form_class(initial=self.initial(), **kwargs)
        form.fields["usage"] = forms.DecimalField(
            widget=forms.HiddenInput, initial=self.record.usage, decimal_places=1, min_value=-(10**12), max_value=10**12
        )
        return form

    def seen(self, form: Any) -> UnbilledGas:
        """The record with the usage that was shown, so that the action can refuse if it has changed."""
        return UnbilledGas(**self.record.volume() | {"usage": form.cleaned_data["usage"]})

    def blocks(self) -> Iterable[Block]:
        return _summary(self.record)


class BillPage(SettlePage):
    slug, title, permissions, primary = "bill", gettext_lazy("Bill it to someone"), (settling.BILL,), True
    form_class, submit = BillForm, gettext_lazy("Save as a draft")

    def initial(self) -> dict[str, Any]:
        # Staff choose the customer for gas that was used without a contract.
        in_doubt = self.record.cause in (Cause.NO_CONTRACT, Cause.CHANGED) and self.record.usage > 0
        payer = None if in_doubt else self.record.contract_id
        return {"contract": payer, "amount": value_of(self.record).amount}

    def perform(self, form: BillForm) -> HttpResponse:
        data = form.cleaned_data
        settlement = settling.bill_gas(
            self.seen(form), data["contract"], amount=data["amount"], reason=data["reason"], actor=self.user
        )
        return self.done(_("It is drafted, and waits for approval."), admin_url(settlement))


class WriteOffPage(SettlePage):
    slug, title, permissions = "write_off", gettext_lazy("Write the gas off"), (settling.WRITE_OFF,)
    form_class = ReasonForm

    def blocks(self) -> Iterable[Block]:
        yield gas_settlements.given_up(self.record.usage, value_of(self.record).amount)
        yield from super().blocks()

    def perform(self, form: ReasonForm) -> HttpResponse:
        settlement = settling.write_off_gas(self.seen(form), reason=form.cleaned_data["reason"], actor=self.user)
        waits = settlement.state == GasSettlement.State.DRAFT
        message = _("It is drafted, and waits for approval.") if waits else _("The gas is written off.")
        return self.done(message, admin_url(settlement))


class RefreshPage(FormPage):
    slug, title, permissions, of_record = "refresh", gettext_lazy("Check again now"), ("billing.add_run",), False

    @classmethod
    def offered(cls, record: None) -> bool:
        return not listing.is_refreshed_on_request()

    def blocks(self) -> Iterable[Block]:
        yield Notice("", [_("This sets every meter against its charges, which takes a while in a large office.")])

    def perform(self, form: forms.Form) -> HttpResponse:
        wake("config.tasks.find_unbilled_gas", {})
        return self.done(_("The check has started. Open the list again in a few minutes."))


class UnbilledFilters(Filters):
    cause = choice(gettext_lazy("Cause"), Cause.choices)


@admin.register(UnbilledGas)
class UnbilledGasAdmin(FilteredAdmin):
    filters = UnbilledFilters
    list_display = ("meter", "site", "start", "end", "volume", "why", "customer")
    list_display_links = ("meter", "site")
    list_select_related = ("meter__supply_point", "contract__customer")
    search_fields = ("meter__number",)
    ordering, sortable_by = ("start", "pk"), ("start", "volume")
    pages = (BillPage, WriteOffPage, RefreshPage)

    def matching(self, term: str) -> Q:
        return Q(meter__in=searching.meters(term))

    @admin.display(description=gettext_lazy("supply point"))
    def site(self, gas: UnbilledGas) -> str:
        return str(gas.meter.supply_point)

    @admin.display(description=gettext_lazy("usage (m³)"), ordering="usage")
    def volume(self, gas: UnbilledGas) -> Any:
        return shown(gas.usage)

    @admin.display(description=gettext_lazy("cause"))
    def why(self, gas: UnbilledGas) -> str:
        cause = badge(gas.get_cause_display())
        return cause + badge(_("The dial rolled over"), "warning") if gas.rolled_over else cause

    @admin.display(description=gettext_lazy("nearest contract"))
    def customer(self, gas: UnbilledGas) -> str:
        return f"{gas.contract} {gas.contract.customer.name}" if gas.contract else ""

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        if self.has_view_permission(request):
            listing.refresh_if_quick()
        return super().changelist_view(request, extra_context)

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        """A large office's list may be an hour old, but a row's own page never is."""
        gas = super().get_object(request, object_id, from_field)
        if gas and self.has_view_permission(request):
            listing.refresh([gas.meter.supply_point_id])
        return gas and super().get_object(request, object_id, from_field)

    def list_blocks(self, request: HttpRequest) -> Iterator[Block | Button]:
        yield Button(_("Billed and written off"), admin_url(GasSettlement))
        what = _("What meters passed that is not billed, not waiting to be billed, and not written off.")
        yield Notice("", [what], note="" if listing.is_refreshed_on_request() else _("It is checked every hour."))
        if count := (meters := meters_unread_since_expiry(timezone.localdate())).count():
            rows = [
                (meter, meter.supply_point, link(admin_url(Reading, "add", meter=meter.pk), _("Enter a reading")))
                for meter in meters.select_related("supply_point")[:UNWATCHED_SHOWN]
            ]
            why = _("No round reads them, and the gas may still be on.")
            note = f"{why} {first_of(len(rows), count)}"
            yield Table(
                _("Meters not read since their contract expired"), [_("meter"), _("supply point"), ""], rows, note=note
            )

    def blocks(self, request: HttpRequest, record: UnbilledGas) -> Iterator[Block]:
        for waiting in settling.settlements_of(record).filter(state=GasSettlement.State.DRAFT):
            button = Button(_("Review it"), admin_url(waiting), primary=True)
            yield Notice(waiting.get_state_display(), [waiting.reason], "warning", buttons=[button])
        if advice := ADVICE.get(Cause(record.cause)):
            yield Notice("", [advice], buttons=self._other_ways(request, record))
        yield from _summary(record)
        yield latest_readings(record.meter, 6)

    def _other_ways(self, request: HttpRequest, gas: UnbilledGas) -> list[Button]:
        if gas.cause == Cause.NO_CONTRACT:
            site = gas.meter.supply_point_id
            return add_button(request, Contract, _("Add a contract"), supply_point=site, start_date=gas.start)
        if gas.cause == Cause.INVOICE:
            url = admin_url(Correction, "new", contract=gas.contract_id)
            return shared.button_if(request, "billing.add_correction", _("Correct issued invoices"), url)
        return [Button(_("All its charges"), admin_url(Charge, contract=gas.contract_id))]
