"""The form for entering a reading round: a line for each meter, with its expected range."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from contracts.expectations import Expectation, expectations
from contracts.models import Contract, Meter, Reading
from contracts.rounds import Round
from contracts.units import in_tenths, month_until
from office.files.values import parse_decimal
from office.local_dates import local


class FigureField(forms.CharField):
    """Takes full-width digits and commas too."""

    def to_python(self, value: Any) -> Any:
        try:
            return parse_decimal(text) if (text := super().to_python(value)) else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from error


@dataclass
class Line:
    meter: Meter
    contract: Contract | None
    expectation: Expectation
    # Bound fields, by the name of the reading's field that each fills.
    cells: dict[str, forms.BoundField]


class RoundForm(forms.Form):
    day = forms.DateField(label=gettext_lazy("Read on"))

    class Media:
        css = {"all": ["contracts/contracts.css"]}
        js = ["contracts/dials.js", "contracts/round.js"]

    def __init__(self, round_: Round, meters: Sequence[Meter], day: date, **kwargs: Any) -> None:
        super().__init__(initial={"day": day}, **kwargs)
        self.round = round_
        running = round_.contracts().filter(supply_point__in=[meter.supply_point_id for meter in meters])
        contracts = {contract.supply_point_id: contract for contract in running.select_related("customer")}
        book, period = round_.calendar.book, month_until(day)
        sites = {site for site, contract in contracts.items() if in_tenths(book, contract.tariff_id, period)}
        expected = expectations(meters, day, {meter.pk for meter in meters if meter.supply_point_id in sites})
        self.lines = [self._line(meter, contracts.get(meter.supply_point_id), expected[meter.pk]) for meter in meters]
        self.has_peaks = any(len(line.cells) > 1 for line in self.lines)

    def _line(self, meter: Meter, contract: Contract | None, expectation: Expectation) -> Line:
        definition = contract and self.round.calendar.book.nearest_definition(contract.tariff_id, self.round.planned)
        labels = {"value": _("dial"), "max_hourly": _("hourly maximum"), "daytime": _("daytime volume")}
        cells = {}
        for name in ("value", *(rule.quantity.value for rule in definition.excesses)) if definition else ("value",):
            attrs = {"inputmode": "decimal", "autocomplete": "off", "aria-label": f"{meter} {labels[name]}"}
            self.fields[f"{name}_{meter.pk}"] = FigureField(required=False, widget=forms.TextInput(attrs))
            cells[name] = self[f"{name}_{meter.pk}"]
        return Line(meter, contract, expectation, cells)

    def clean_day(self) -> date:
        day, month = self.cleaned_data["day"], self.round.month
        if not month.first_day <= day <= month.last_day:
            raise forms.ValidationError(_("This is the round of %(month)s.") % {"month": local(month)})
        return day

    def _typed(self, line: Line) -> dict[str, Decimal]:
        typed = {name: self.cleaned_data.get(cell.name) for name, cell in line.cells.items()}
        return {name: figure for name, figure in typed.items() if figure is not None}

    def readings(self) -> list[Reading]:
        day = self.cleaned_data["day"]
        return [Reading(meter=line.meter, date=day, **typed) for line in self.lines if (typed := self._typed(line))]
