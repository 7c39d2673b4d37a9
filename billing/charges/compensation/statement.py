"""The table of months behind a compensation, for its page and its printed statement."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from billing.charges.compensation.basis import CompensationBasis
from tariffs.engine.shortfall import YearEnd
from tariffs.engine.year_inputs import EndingInputs, YearInputs


@dataclass
class MonthTable:
    columns: list[str]
    rows: list[list[Any]]
    footer: list[Any]


def month_table(basis: CompensationBasis, year_end: YearEnd | None) -> MonthTable:
    """Columns that have no figure at all are left out."""
    columns: dict[str, tuple[list[Any], Any]] = {}

    def add(heading: str, values: list[Any], *, summed: bool = False, footer: Any = "") -> None:
        if any(value is not None for value in values):
            columns[heading] = values, sum(filter(None, values)) if summed else footer

    if back := basis.back_billing:
        add(_("From"), [each.start for each in back.periods], footer=_("Total"))
        add(_("To"), [each.end for each in back.periods])
        add(_("Usage (m³)"), [each.usage for each in back.periods], summed=True)
        add(_("Billed (yen)"), [each.billed for each in back.periods], summed=True)
        add(_("General tariff (yen)"), [each.general for each in back.periods], summed=True)
    elif inputs := basis.year or basis.ending or basis.excess:
        months, monthly = inputs.months, inputs.contract.monthly
        add(_("Usage month"), [each.month for each in months], footer="" if basis.excess else _("Total"))
        if isinstance(inputs, YearInputs | EndingInputs):
            add(_("Contract (m³)"), [monthly and monthly[each.month.month - 1] for each in months], summed=True)
            add(_("Actual (m³)"), [each.usage for each in inputs.months], summed=True)
            if year_end:
                add(_("Unit price (yen)"), year_end.unit_prices, footer=year_end.average_price)
                add(_("Early price (yen)"), [each.paid for each in inputs.months], summed=True)
                add(_("General tariff (yen)"), [each.general for each in inputs.months], summed=True)
        add(_("Hourly maximum (m³)"), [_whole(each.max_hourly) for each in months])
        add(_("Daytime (m³)"), [_whole(each.daytime) for each in months])
    footer = [footer for _values, footer in columns.values()]
    rows = [list(row) for row in zip(*(values for values, _footer in columns.values()), strict=True)]
    return MonthTable(list(columns), rows, footer if any(footer) else [])


def _whole(value: Decimal | None) -> Decimal | int | None:
    return value if value is None or value % 1 else int(value)
