"""The monthly figures as tables: for the page, the workbook and `export statistics`."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Count, Sum
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from contracts.models import Contract
from office.db.snapshots import snapshot
from office.files.spreadsheets import write_xlsx
from office.local_dates import local
from payments.figures.agreement import steps_to_month_end
from payments.figures.lapsing import lapses_on, lapsing_claims
from payments.figures.sales import MonthlySales, Sums, plain
from payments.figures.unread import unread_gas
from tariffs.engine.periods import Month
from tariffs.models import Supplier


class Sheet(NamedTuple):
    title: str
    columns: list[str]
    rows: Sequence[Sequence[Any]]
    footer: Sequence[Any]
    # How its figures are worked out.
    method: str


def use_label(use: str) -> str:
    return str(Contract.Use(use).label) if use else _("Use not entered")


def statistics(supplier: Supplier, month: Month) -> tuple[list[str], list[list[Any]]]:
    """Headings, and a row for each use. `sales` and `subsidy` include tax."""
    names = ["volume", "sales", "subsidy", "meters_billed", "tax", "contracts", "meters_fitted"]
    with snapshot():
        uses = MonthlySales(supplier, month).by_use()
    rows = [[use or "unknown", *(sums[name] for name in names), sums.thousand_mj] for use, sums in uses.items()]
    return ["use", *names, "thousand_mj"], rows


def sheets(sales: MonthlySales, today: date, most_claims: int | None = None) -> list[Sheet]:
    """The claims come last."""
    of_the_month = [make(sales) for make in (_uses, _districts, _subsidy, _unread, _agreement)]
    return [*of_the_month, _claims(sales, today, most_claims)]


def figures_workbook(supplier: Supplier, month: Month, today: date) -> bytes:
    with snapshot():
        found = sheets(MonthlySales(supplier, month), today)
    notes = [(_("Supplier"), supplier.name), (capfirst(_("usage month")), local(month))]
    notes += [(each.title, each.method) for each in found]
    tabs = [(each.title, each.columns, [*each.rows, each.footer]) for each in found]
    return write_xlsx([*tabs, (_("How it is worked out"), [_("Monthly figures"), ""], notes)])


def _figures(sums: Sums) -> list[Any]:
    money = sums["sales"] - sums["tax"], sums["sales"], sums["subsidy"]
    return [sums["volume"], sums.thousand_mj, *money, sums["contracts"], sums["meters_billed"], sums["meters_fitted"]]


def _headings() -> list[str]:
    money = [_("Before tax"), _("With tax"), _("Subsidy given")]
    return [_("Volume (m³)"), _("1,000 MJ"), *money, _("Contracts supplied"), _("Meters billed"), _("Meters fitted")]


def _uses(sales: MonthlySales) -> Sheet:
    rows = [[use_label(use), *_figures(sums)] for use, sums in sales.by_use().items()]
    method = _(
        "Approved gas charges of the usage month, after any subsidy. A corrected bill counts once, in its own month. "
        "Contracts and fitted meters are those of the month's last day."
    )
    footer = [_("Total"), *_figures(sales.by()[()])]
    return Sheet(_("Sales by use"), [capfirst(_("use")), *_headings()], rows, footer, method)


def _districts(sales: MonthlySales) -> Sheet:
    split = sales.by("district", "use")
    keys = [(district, use) for (district,) in sorted(sales.by("district")) for use in sales.by_use()]
    rows = [[key[0] or "–", use_label(key[1]), *_figures(split[key])] for key in keys if key in split]
    columns, footer = [capfirst(_("district")), capfirst(_("use"))], [_("Total"), "", *_figures(sales.by()[()])]
    method = _("1,000 MJ is the volume × the standard heat value of the district, or else of the supplier, ÷ 1,000.")
    return Sheet(_("Sales by district"), [*columns, *_headings()], rows, footer, method)


def _subsidy(sales: MonthlySales) -> Sheet:
    names, rates = ("bills", "volume", "subsidy"), sorted(sales.subsidies.items())
    rows = [[plain(rate), *(plain(sums[name]) for name in names)] for rate, sums in rates]
    footer = [_("Total"), *(plain(sum(sums[name] for _rate, sums in rates)) for name in names)]
    method = _(
        "Yen a m³ with tax, times the volume of the bills that got it, unrounded. "
        "The government calls it the usage of %(month)s."
    )
    columns = [_("Yen a m³"), _("Count"), _("Volume (m³)"), _("Subsidy given")]
    return Sheet(_("Government subsidy"), columns, rows, footer, method % {"month": local(sales.month - 1)})


def _unread(sales: MonthlySales) -> Sheet:
    found, without = unread_gas(sales.supplier, sales.month)
    rows = [[use_label(use), *found[use]] for use in (*Contract.Use.values, "") if use in found]
    columns = [capfirst(_("use")), _("Contracts supplied"), _("Volume (m³)"), _("Before tax"), _("Tax")]
    method = _(
        "For each contract: its last approved bill of this usage month or the two before ÷ that bill's days × the days "
        "from its reading to %(day)s. It allows for no change of season or price, and is not in the journal. "
        "Contracts in supply with no such bill, which are left out: %(count)s."
    )
    footer = [_("Total"), *map(sum, zip((0, 0, 0, 0), *found.values(), strict=True))]
    details = {"day": local(sales.month.last_day), "count": f"{without:,}"}
    return Sheet(_("Gas used but not yet read (estimate)"), columns, rows, footer, method % details)


def _agreement(sales: MonthlySales) -> Sheet:
    steps = steps_to_month_end(sales)
    _labels, volumes, amounts = zip(*steps, strict=True)
    footer = [_("Sales in month end"), plain(sum(volumes)), sum(amounts)]
    method = _("Month end goes by the day of issue, and has every kind of charge.")
    return Sheet(_("Agreement with month end"), ["", _("Volume (m³)"), _("With tax")], steps, footer, method)


def _claims(sales: MonthlySales, today: date, most: int | None) -> Sheet:
    claims = lapsing_claims(sales.supplier, today)
    found = claims.values_list("customer__number", "customer__name", "entry__invoice__number", "due_on", "remaining")
    rows = [[*names, due_on, lapses_on(due_on), left] for *names, due_on, left in found[:most]]
    sums = claims.aggregate(count=Count("pk"), total=Sum("remaining", default=0))
    columns = [_("customer number"), _("customer"), _("invoice number"), _("due on"), _("five years end on")]
    method = _(
        "Unpaid today, and due over four years ago. A part payment, an acknowledgement or a court's order starts the "
        "five years again, which this list does not allow for."
    )
    footer = [_("Total"), sums["count"], "", "", "", int(sums["total"])]
    return Sheet(_("Claims near their five years"), [*map(capfirst, columns), _("Outstanding")], rows, footer, method)
