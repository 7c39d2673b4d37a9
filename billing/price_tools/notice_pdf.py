"""The notice of adjusted unit prices as a Japanese PDF."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from billing.documents.content import wording
from billing.documents.content.wording import figure
from billing.documents.pdf import fonts, render
from billing.price_tools.notice import PriceNotice, Row, Schedule
from office.errors import Refused
from tariffs.engine.fuel import price_window
from tariffs.engine.quantities import Quantity

PART_NAMES = {
    Quantity.MAX_HOURLY: "流量基本料金",
    Quantity.CAPACITY: "流量基本料金",
    Quantity.DAYTIME: "昼間基本料金",
    Quantity.NIGHT: "夜間基本料金",
}


def render_notice(notice: PriceNotice, today: date, *, partial: bool = False) -> bytes:
    """With `partial`, what could not be priced is left out."""
    if notice.missing and not (partial and notice.schedules):
        raise Refused("\n".join(notice.missing))
    if not notice.schedules:
        raise Refused(_("No tariff of the supplier is in force in that month."))
    context = {
        "supplier": notice.supplier,
        "month": wording.month(notice.month),
        "government_month": wording.month(notice.month - 1),
        "fuel_months": "～".join(map(wording.month, price_window(notice.month))),
        "today": wording.day(today),
        "subsidy": notice.subsidy and figure(notice.subsidy),
        "schedules": [_schedule_context(each, notice.subsidy) for each in notice.schedules],
    }
    html = render_to_string("price_tools/notice.html", context)
    css = render_to_string("price_tools/notice.css", {"families": list(fonts.installed())})
    return render.render_html(html, css)


def _schedule_context(schedule: Schedule, subsidy: Decimal | None) -> dict[str, Any]:
    definition, season = schedule.definition, schedule.rows[0].rates.season if schedule.rows else ""
    # The subsidy includes tax, so it cannot be taken from a price that does not.
    subsidy = None if definition.pricing.before_tax else subsidy
    return {
        "title": "　".join(filter(None, (schedule.tariff.name, schedule.district, season))),
        "days": schedule.days and wording.days(*schedule.days),
        "before_tax": definition.pricing.before_tax,
        "subsidised": bool(subsidy),
        "rows": [_row(row, subsidy) for row in schedule.rows],
        "parts": [(PART_NAMES[part.quantity], figure(part.price)) for part in definition.basic_parts],
        "discount": definition.bill_discount,
        "fuel_prices": schedule.fuel_prices,
    }


def _row(row: Row, subsidy: Decimal | None) -> dict[str, str]:
    rates, up_to = row.rates, row.rates.table.up_to
    usage = ("" if row.above is None else f"{row.above:,}m³超") + ("" if up_to is None else f" {up_to:,}m³まで")
    return {
        "table": rates.table.name or "－",
        "usage": usage.strip() or "全量",
        "basic": figure(rates.fixed),
        "base": figure(rates.base_unit_price),
        "adjustment": _signed(rates.adjustment),
        "unit_price": figure(rates.unit_price),
        "change": figure(None) if row.last_month is None else _signed(rates.unit_price - row.last_month),
        "subsidised": figure(rates.unit_price - subsidy) if subsidy else "",
    }


def _signed(value: Decimal) -> str:
    return f"+{figure(value)}" if value > 0 else figure(value)
