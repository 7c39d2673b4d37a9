"""The prices behind some drafts beside last month's, so that a typing mistake is easy to see."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils.html import format_html
from django.utils.translation import gettext as _

from billing.models import BillingSettings
from billing.models.charges import Charge, Kind
from office.admin.blocks import Table, badge, figure
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month, Period
from tariffs.engine.rates import Rates, rates_for
from tariffs.engine.text import show
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook, Sources

ABOVE_EVERY_TABLE, JUST_ABOVE = Decimal(10**9), Decimal("0.001")


def price_table(drafts: QuerySet[Charge]) -> Table:
    book, jump = PriceBook(), BillingSettings.load().adjustment_jump
    used = drafts.filter(kind=Kind.GAS).values_list("month", "contract__tariff", "contract__district")
    rows = [row for each in sorted(used.order_by().distinct()) for row in _rows(book, jump, *each)]
    columns = [_("usage month"), _("tariff"), _("table"), _("adjustment"), _("month before"), _("unit price")]
    columns += [_("month before"), _("difference"), _("subsidy"), _("month before")]
    note = _("In yen a m³. The unit price includes the adjustment, and is before the subsidy.")
    return Table(_("Prices against last month's"), columns, rows, note=note)


def _sources(book: PriceBook, tariff_id: int, district: str, month: Month) -> Sources:
    return book.sources(tariff_id, district, Period(month.last_day, month.last_day), opening=False)


def _rates(book: PriceBook, tariff_id: int, district: str, month: Month, usage: Decimal) -> Rates | None:
    try:
        found = _sources(book, tariff_id, district, month)
        return rates_for(found.definition, found.district, month, usage, found.fuel.fuel, Working())
    except CannotPrice:
        return None


def _cell(value: Decimal | None) -> str:
    return figure("–" if value is None else show(value))


def _rows(book: PriceBook, jump: int, month: Month, tariff_id: int, district: str) -> Iterator[list[Any]]:
    """One for each rate table, found by the usage at which the table before it ends."""
    name, usage = f"{book.tariffs[tariff_id]} {district}".strip(), Decimal(0)
    while now := _rates(book, tariff_id, district, month, usage):
        top = ABOVE_EVERY_TABLE if now.table.up_to is None else Decimal(now.table.up_to)
        definition = _sources(book, tariff_id, district, month).definition
        subsidies = [book.subsidy_for(definition, each) for each in (month, month - 1)]
        last = _rates(book, tariff_id, district, month - 1, top)
        moved = now.unit_price - last.unit_price if last else None
        # A new season has other prices by design, so its jump is explained rather than marked.
        new_season = bool(last and last.season != now.season)
        jumps = moved is not None and abs(moved) > jump and not new_season
        yield [
            "" if usage else month,
            "" if usage else format_html("{} {}", name, badge(_("New season"), "info") if new_season else ""),
            now.table.name,
            _cell(now.adjustment),
            _cell(last.adjustment if last else None),
            _cell(now.unit_price),
            _cell(last.unit_price if last else None),
            figure(badge(show(moved), "warning")) if jumps else _cell(moved),
            *(_cell(each.yen_per_m3 if each else None) for each in subsidies),
        ]
        if now.table.up_to is None:
            return
        usage = top + JUST_ABOVE
