"""The notice of adjusted unit prices, and the table of price by usage, as Japanese PDFs."""

from datetime import date
from decimal import Decimal
from typing import Any

from django.template.loader import render_to_string
from django.utils import translation
from django.utils.translation import gettext as _

from billing.documents.content import wording
from billing.documents.content.wording import figure
from billing.documents.pdf import fonts, render
from billing.price_tools.notice import PriceNotice, Row, Schedule
from billing.price_tools.notice_wording import KEY_NAMES, describe_lines, span
from billing.price_tools.price_table import PriceTable
from office.errors import Refused
from tariffs.engine.fuel import price_window
from tariffs.engine.monthly_rules import Pricing, TableKey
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
    priced = [each.definition.pricing for each in notice.schedules if each.rows]
    context = {
        "supplier": notice.supplier,
        "month": wording.month(notice.month),
        "government_month": wording.month(notice.month - 1),
        "fuel_months": "～".join(map(wording.month, price_window(notice.month))),
        "today": wording.day(today),
        "subsidy": notice.subsidy and figure(notice.subsidy),
        "unadjusted": bool(priced) and not any(each.adjusted for each in priced),
        "all_by_usage": not any(each.blocks or each.table_key is not TableKey.USAGE for each in priced),
        "schedules": [_schedule_context(each, notice) for each in notice.schedules],
    }
    return _pdf("price_tools/notice.html", context)


def render_price_table(table: PriceTable, today: date) -> bytes:
    with translation.override("ja"):
        conditions = table.conditions()
    columns, rows = table.grid()
    context = {
        "supplier": table.tariff.supplier,
        "title": "　".join(filter(None, (table.tariff.name, table.district))),
        "month": wording.month(table.month),
        "today": wording.day(today),
        "conditions": conditions,
        "priced_by": table.priced_by,
        "revised_on": table.revised_on and wording.day(table.revised_on),
        "subsidy": table.subsidy and figure(table.subsidy),
        "columns": columns,
        "rows": [(start, ["" if price is None else figure(price) for price in prices]) for start, prices in rows],
    }
    return _pdf("price_tools/price_table.html", context)


def _pdf(template: str, context: dict[str, Any]) -> bytes:
    css = render_to_string("price_tools/notice.css", {"families": list(fonts.installed())})
    return render.render_html(render_to_string(template, context), css, trial=bool(context["supplier"].trial_since))


def _schedule_context(schedule: Schedule, notice: PriceNotice) -> dict[str, Any]:
    definition, rows = schedule.definition, schedule.rows
    pricing, season = definition.pricing, rows[0].rates.season if rows else ""
    keeps_lines = not rows and definition.fallback and definition.fallback.keeps_lines
    return {
        "title": "　".join(filter(None, (schedule.tariff.name, schedule.district, season))),
        "days": schedule.days and wording.days(*schedule.days),
        "before_tax": pricing.before_tax,
        "adjusted": pricing.adjusted,
        "blocks": pricing.blocks,
        "key": KEY_NAMES[pricing.table_key],
        "no_bill_at_zero_usage": pricing.no_bill_at_zero_usage,
        "subsidised": any(row.subsidised is not None for row in rows),
        "subsidy": schedule.subsidy and figure(schedule.subsidy),
        "other_subsidy": bool(pricing.subsidy_series),
        "no_national_subsidy": bool(notice.subsidy and (pricing.subsidy_series or not schedule.subsidy)),
        "rows": [_row(row, pricing) for row in rows],
        "parts": [(PART_NAMES[part.quantity], figure(part.price)) for part in definition.basic_parts],
        "discount": definition.bill_discount if rows or keeps_lines else None,
        "lines": describe_lines(definition, schedule.district_code, notice.month) if rows or keeps_lines else [],
        "priced_by": schedule.priced_by,
        "fuel_prices": schedule.fuel_prices,
    }


def _row(row: Row, pricing: Pricing) -> dict[str, str]:
    rates = row.rates
    return {
        "table": rates.table.name or "－",
        "usage": span(row.above, rates.table.up_to, pricing),
        # Blocks have one basic charge between them.
        "basic": "" if pricing.blocks and row.above is not None else figure(rates.fixed),
        "base": figure(rates.base_unit_price),
        "adjustment": _signed(rates.adjustment),
        "unit_price": figure(rates.unit_price),
        "change": figure(None) if row.last_month is None else _signed(rates.unit_price - row.last_month),
        "subsidised": "" if row.subsidised is None else figure(row.subsidised),
    }


def _signed(value: Decimal) -> str:
    return f"+{figure(value)}" if value > 0 else figure(value)
