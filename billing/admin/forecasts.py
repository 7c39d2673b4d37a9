"""Where a contract's year is heading, and the list of those that will owe compensation."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from billing.admin.lists import FilteredAdmin, Filters
from billing.charges.compensation.facts import load_facts
from billing.charges.compensation.forecast import Forecast, forecast
from billing.models import Invoice, Risk
from billing.models.charges import Kind
from contracts import searching
from contracts.admin.contract_pages import is_running
from contracts.models import Contract
from office.admin.blocks import Bar, Block, Chart, Facts, Notice, Table, badge, shown, unbroken, yen
from office.admin.forms import autocomplete
from tariffs.engine.errors import CannotPrice
from tariffs.fields import MonthFormField
from tariffs.pricebook import PriceBook


def forecast_blocks(contract: Contract) -> Iterator[Block]:
    if not (is_running(contract) and contract.years.exists()):
        return
    try:
        result = forecast(load_facts([contract], PriceBook())[0], timezone.localdate())
    except CannotPrice as error:
        yield Notice(_("No forecast can be made"), [error.message.render(_)], "warning")
        return
    if result:
        yield _chart(result)
        if result.year_end:
            yield from _outlook(result)


def _chart(result: Forecast) -> Chart:
    usage = {each.month: each.usage for each in (*result.billed, *result.assumed)}
    assumed = {each.month for each in result.assumed}
    bars = [
        Bar(month, usage.get(month), result.volumes[month.month], "assumed" if month in assumed else "strong")
        for month in result.year.months
    ]
    assumption = _(
        "The lines are the contract volumes. Hatched months are assumed to reach %(percent)s%% of theirs, "
        "as the months billed so far did, at the latest month's fuel prices."
    )
    note = assumption % {"percent": int(result.pace * 100)}
    if not result.billed:
        note = _("The lines are the contract volumes. The forecast begins with the year's first bill.")
    return Chart(_("Forecast for the contract year (m³)"), bars, note=note)


def _outlook(result: Forecast) -> Iterator[Block]:
    assert result.year_end
    facts = [
        (_("contract volume (m³)"), sum(result.volumes.values())),
        (_("used so far (m³)"), result.actual),
        (_("expected volume (m³)"), result.expected),
        (_("months left"), len(result.assumed)),
        (_("further volume needed (m³)"), result.further_volume if result.payable else None),
    ]
    note = _("That is on top of the expected volume. For the load factor, it must fall outside the peak season.")
    yield Facts(_("Volume"), facts, note=note if result.payable else "", half=True)
    if not result.payable:
        yield Notice(_("It is heading for no compensation"), tone="good", half=True)
        return
    missing = result.year_end.missing_volumes
    rows = [(Kind(due.kind).label, due.clause, missing.get(due.kind), yen(due.payable)) for due in result.dues]
    unlimited = _("The general tariff is missing, so this is before the limit that it sets.")
    yield Table(
        _("compensation it is heading for"),
        [_("kind"), _("clause"), _("volume short (m³)"), _("amount")],
        rows,
        [_("Total"), "", "", yen(result.payable)],
        note="" if result.limited else unlimited,
        half=True,
    )


class RiskFilters(Filters):
    supplier = autocomplete(Invoice, "supplier", label=gettext_lazy("Supplier"))
    ends_by = MonthFormField(label=gettext_lazy("Year ends by"))
    lookups = {"supplier": "contract__tariff__supplier", "ends_by": "year_ends__lte"}


@admin.register(Risk)
class RiskAdmin(FilteredAdmin):
    filters = RiskFilters
    list_display = ("number", "customer", "heading_for", "ends", "agreed", "expected", "needed")
    list_display_links = ("number", "customer")
    list_select_related = ("contract__customer",)
    search_fields = ("contract__number",)
    search_help_text = gettext_lazy("Contract number, customer number or name")
    ordering, sortable_by = ("-payable",), ("ends", "needed", "heading_for")

    def matching(self, term: str) -> Q:
        return Q(contract__in=searching.contracts(term))

    @admin.display(description=gettext_lazy("contract"))
    def number(self, risk: Risk) -> str:
        return unbroken(risk.contract.number)

    @admin.display(description=gettext_lazy("customer"))
    def customer(self, risk: Risk) -> str:
        return risk.contract.customer.name

    @admin.display(description=gettext_lazy("year ends"), ordering="year_ends")
    def ends(self, risk: Risk) -> str:
        return shown(risk.year_ends)

    @admin.display(description=gettext_lazy("contract volume (m³)"))
    def agreed(self, risk: Risk) -> Any:
        return shown(risk.contract_volume)

    @admin.display(description=gettext_lazy("expected volume (m³)"))
    def expected(self, risk: Risk) -> Any:
        return shown(risk.expected_volume)

    @admin.display(description=gettext_lazy("further volume needed (m³)"), ordering="further_volume")
    def needed(self, risk: Risk) -> Any:
        return shown(risk.further_volume)

    @admin.display(description=gettext_lazy("compensation it is heading for"), ordering="payable")
    def heading_for(self, risk: Risk) -> str:
        return yen(risk.payable) if risk.limited else yen(risk.payable) + badge(_("Before the limit"), "warning")

    def list_blocks(self, request: HttpRequest) -> Iterator[Block]:
        how = _(
            "These will owe shortfall compensation if their year goes on as it began. They are assessed every morning."
        )
        day = Risk.objects.order_by("assessed_on").values_list("assessed_on", flat=True).first()
        yield Notice("", [how], note=_("Last assessed on %(day)s.") % {"day": shown(day)} if day else "")

    def blocks(self, request: HttpRequest, record: Risk) -> Iterator[Block]:
        contract = record.contract
        yield Facts("", [(_("contract"), contract), (_("customer"), contract.customer), (_("tariff"), contract.tariff)])
        yield from forecast_blocks(contract)
