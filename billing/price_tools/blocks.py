"""An impact, a simulation, a notice of unit prices and a table of price by usage as blocks of a page."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from billing.price_tools.impact import BAND_EDGES, Impact
from billing.price_tools.notice import PriceNotice, Schedule
from billing.price_tools.price_table import PriceTable
from billing.price_tools.simulator import Offer, Simulation
from office.admin.blocks import (
    Bar,
    Block,
    Chart,
    Facts,
    Notice,
    Table,
    admin_url,
    badge,
    figure,
    link,
    shown,
    unbroken,
    yen,
    yen_text,
)
from office.local_dates import local, local_span
from tariffs.engine.exact import HALF_UP_TO_SEN, ratio
from tariffs.engine.fuel import price_window
from tariffs.engine.periods import MONTHS_IN_YEAR, Month
from tariffs.engine.text import show

SHOWN_ROWS = 10


def _signed_yen(amount: int) -> str:
    return figure(f"+{yen_text(amount)}" if amount > 0 else yen_text(amount))


def _percent(change: int, base: int) -> str:
    if not base:
        return ""
    rounded: Decimal = HALF_UP_TO_SEN(ratio(100 * change, base))
    return figure(f"{rounded:+,}%".replace("-", "▲") if change else "0%")


def impact_blocks(impact: Impact | None) -> Iterator[Block]:
    title = _("Impact on past bills")
    if impact is None:
        yield Notice(title, [_("This is the tariff's first version, so there are no bills to compare.")])
        return
    if impact.unpriced:
        yield Table(
            _("Bills that could not be priced"),
            [_("cause"), _("bills")],
            impact.unpriced.most_common(SHOWN_ROWS),
            footer=[_("Total"), impact.unpriced.total()],
            note=_("They are in none of the figures below. Bills like them may be held once this is published."),
        )
    if not impact.changes:
        yield Notice(title, [_("There are no invoiced bills of running contracts that could be compared.")])
        return
    change = impact.after - impact.before
    facts = [
        (_("Under the version before"), yen(impact.before)),
        (_("Under this draft"), yen(impact.after)),
        (_("Change"), _signed_yen(change)),
        (_("Change (%)"), _percent(change, impact.before)),
    ]
    if impact.examined < impact.contracts:
        facts.append((_("Estimated change for all contracts"), _signed_yen(impact.estimate_for_all)))
    yield Facts(title, facts, half=True, note=format_html_join("", "{}<br>", ((line,) for line in _basis(impact))))
    counts, bands = Counter(each.band for each in impact.changes), len(BAND_EDGES) + 1
    bars = [Bar(_band_label(band), counts[band]) for band in range(-bands, bands + 1)]
    yield Chart(_("Contracts by the change in their bills"), bars, half=True)
    yield Table(
        _("Customers most affected"),
        [_("customer"), _("contract"), _("bills"), _("usage (m³)"), _("Before"), _("After"), _("Change"), "%"],
        [
            (
                *(each.contract.customer, each.contract, each.bills, each.usage),
                *(yen(each.before), yen(each.after), _signed_yen(each.yen), _percent(each.yen, each.before)),
            )
            for each in impact.most_affected(SHOWN_ROWS)
        ],
        empty=_("No bill changes."),
        note=_("Among the contracts in the sample.") if impact.examined < impact.contracts else "",
    )


def _basis(impact: Impact) -> Iterator[str]:
    yield _(
        "Rests on %(bills)s invoiced bills of %(contracts)s contracts, %(first)s to %(last)s. Each is priced under "
        "this draft and under the version of %(date)s, with its own month's fuel cost and subsidy."
    ) % {
        "bills": f"{sum(each.bills for each in impact.changes):,}",
        "contracts": f"{len(impact.changes):,}",
        "first": local(min(impact.months)),
        "last": local(max(impact.months)),
        "date": shown(impact.previous.effective_from),
    }
    if impact.examined < impact.contracts:
        counts = {"sample": f"{impact.examined:,}", "all": f"{impact.contracts:,}"}
        yield _("This is an even sample of %(sample)s of the %(all)s running contracts.") % counts
    if impact.new_formula:
        yield _("The draft changes the fuel-cost formula, so it is priced by that, not by published adjustments.")
    yield _("Compensation and late payment are not included.")


def _band_label(band: int) -> str:
    if not band:
        return "±0"
    low, high = (0, *BAND_EDGES)[abs(band) - 1], (*BAND_EDGES, None)[abs(band) - 1]
    return f"{'+' if band > 0 else '▲'}{low}–{high}%" if high else f"{'+' if band > 0 else '▲'}{low}%–"


def simulation_blocks(simulation: Simulation) -> Iterator[Block]:
    if not (bills := simulation.bills):
        yield Notice("", [_("No gas has been invoiced here yet, so there is no usage to compare.")])
        return
    if (months := len({past.month for past in bills})) < MONTHS_IN_YEAR:
        line = _("Only %(months)s of the twelve months have been invoiced, so the totals are not a year's.")
        yield Notice("", [line % {"months": months}], "warning")
    priced = [offer for offer in simulation.offers if offer.amounts]
    current = next((offer.total for offer in priced if offer.is_current), None)
    has_options = any(offer.options_taken or offer.other_options for offer in priced)
    option_columns = [_("Options taken"), _("Also offers")] if has_options else []
    if cut := ", ".join(offer.tariff.name for offer in priced if offer.usage_cut):
        yield Notice("", [_("These read whole m³, so each month's tenths are left out: %(names)s") % {"names": cut}])
    yield Table(
        _("Tariffs, the cheapest first"),
        [_("tariff"), _("Total"), _("Against the present tariff"), *option_columns, _("Conditions")],
        [
            (
                link(offer.tariff),
                yen(offer.total),
                "" if current is None or offer.is_current else _signed_yen(offer.total - current),
                *(map(", ".join, (offer.options_taken, offer.other_options)) if has_options else ()),
                _eligibility_badge(offer),
            )
            for offer in priced
        ],
        empty=_("No tariff could be priced."),
        note=_(
            "Early prices under today's versions, with each month's own fuel cost and subsidy. "
            "Compensation is not included."
        ),
    )
    if others := [offer for offer in simulation.offers if not offer.amounts]:
        rows = [(link(offer.tariff), _eligibility_badge(offer)) for offer in others]
        yield Table(_("Not compared"), [_("tariff"), _("cause")], rows)
    yield Table(
        _("Month by month"),
        [_("usage month"), _("usage (m³)"), _("As invoiced"), *(offer.tariff.name for offer in priced)],
        [
            (past.month, past.inputs.usage, yen(past.invoiced), *(yen(offer.amounts[index]) for offer in priced))
            for index, past in enumerate(bills)
        ],
        footer=[
            _("Total"),
            sum(past.inputs.usage for past in bills),
            yen(sum(past.invoiced for past in bills)),
            *(yen(offer.total) for offer in priced),
        ],
    )


def _eligibility_badge(offer: Offer) -> str:
    if offer.failed:
        mark, lines = badge(_("Does not qualify"), "bad"), offer.failed
    elif offer.problem:
        mark, lines = badge(_("Cannot be priced"), "warning"), [offer.problem]
    elif offer.to_confirm:
        mark, lines = badge(_("Qualifies if confirmed"), "warning"), offer.to_confirm
    else:
        mark, lines = badge(_("Present tariff"), "info") if offer.is_current else badge(_("Qualifies"), "good"), []
    return format_html("{}{}", mark, format_html_join("", "<p>{}</p>", ((line,) for line in lines)))


def notice_blocks(notice: PriceNotice) -> Iterator[Block]:
    title = _("%(supplier)s, readings of %(month)s") % {"supplier": notice.supplier, "month": local(notice.month)}
    priced = [each for each in notice.schedules if each.rows]
    has_indexes = any(each.fuel_prices and each.fuel_prices.indexes for each in priced)
    if rows := [_notice_row(each, notice.month, has_indexes) for each in priced]:
        columns = [_("tariff"), _("LNG price"), _("LPG price"), *([_("Other indexes")] if has_indexes else [])]
        columns += [_("Average fuel price"), _("Fuel-cost adjustment"), _("Adjusted unit price"), ""]
        note = _("Fuel prices are in yen a tonne, for %(months)s. The others are in yen a m³, before any subsidy.")
        note %= {"months": local_span(*price_window(notice.month))}
        yield Table(title, columns, rows, note=note)
    if notice.missing:
        yield Notice(title, notice.missing, "warning")


def _notice_row(schedule: Schedule, month: Month, has_indexes: bool) -> list[str]:
    days, prices, pricing = schedule.days, schedule.fuel_prices, schedule.definition.pricing
    fuel = (prices.lng, prices.lpg, prices.average) if prices else (None, None, None)
    lng, lpg, average = ("" if price is None else figure(show(price)) for price in fuel)
    indexes = ", ".join(f"{code} {show(price)}" for code, price in (prices.indexes if prices else ()))
    marks = [text for text, so in ((_("In blocks"), pricing.blocks), (_("Before tax"), pricing.before_tax)) if so]
    unit_prices = " / ".join(show(row.rates.unit_price) for row in schedule.rows)
    table = admin_url(schedule.tariff, "price_table", month=month, district=schedule.district_code)
    return [
        " ".join(filter(None, (schedule.tariff.name, schedule.district, days and local_span(*days)))),
        *(lng, lpg, *([indexes] if has_indexes else []), average),
        figure(show(schedule.rows[0].rates.adjustment)) if pricing.adjusted else "",
        format_html("{}{}", unit_prices, format_html_join("", " {}", ((badge(mark),) for mark in marks))),
        unbroken(link(table, _("Price by usage"))),
    ]


def price_table_blocks(table: PriceTable) -> Iterator[Block]:
    notes = [_("Early prices of a regular month, in yen with tax. Add a row's m³ to a column's for the usage.")]
    notes += [f"{label}: {value}" for label, value in table.conditions()]
    if table.priced_by:
        notes.append(_("Out of season, so %(tariff)s prices it.") % {"tariff": table.priced_by.name})
    if table.revised_on:
        notes.append(_("These are the prices after the revision of %(date)s.") % {"date": local(table.revised_on)})
    if table.subsidy:
        notes.append(_("A subsidy of %(yen)s yen a m³ is taken off.") % {"yen": show(table.subsidy)})
    name, (columns, rows) = f"{table.tariff.name} {table.district}".strip(), table.grid()
    yield Table(
        _("%(supplier)s, readings of %(month)s") % {"supplier": name, "month": local(table.month)},
        [_("usage (m³)"), *columns],
        [(format_html("<strong>{}</strong>", start), *prices) for start, prices in rows],
        note=format_html_join("", "{}<br>", ((line,) for line in notes)),
    )
