"""早見表: what a regular month costs under one tariff, for each usage in a range."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from math import ceil, floor

from django.utils.text import capfirst
from django.utils.translation import gettext as _
from pydantic import ValidationError

from billing.price_tools.options import option_names
from office.access import Actor, require
from office.errors import Refused
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice
from tariffs.engine.line_rules import PAYMENT_METHODS, SUBSIDY, Example
from tariffs.engine.monthly_rules import TableKey
from tariffs.engine.periods import MONTHS_IN_YEAR, Month, Period
from tariffs.engine.quantities import Quantities, Quantity
from tariffs.engine.revisions import Coverage, Span, check_tax_rate
from tariffs.engine.schema import TENTH, problems
from tariffs.engine.tables import DIVISORS
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook

COLUMNS = 10
# Each is a bill, priced during one web request.
MOST_PRICES = 2000
# What a price can depend on besides usage and options. A worked example states the same.
FIGURES = ("meter_size", "max_hourly", "capacity", "daytime", "monthly_volume", "contract_month")


@dataclass
class PriceTable:
    tariff: Tariff
    month: Month
    # Its name.
    district: str
    step: Decimal
    # The early price of each usage, in order.
    prices: dict[Decimal, int]
    # The names of the options that it took. None if the tariff has none.
    options: list[str] | None
    figures: Mapping[str, int | Decimal]
    # Yen a m³ with tax, if it is in the prices.
    subsidy: Decimal | None
    # Out of season.
    priced_by: Tariff | None
    # Only where the version begins within the month.
    revised_on: date | None

    def conditions(self) -> list[tuple[str, str]]:
        options = [] if self.options is None else [(_("Options"), ", ".join(self.options) or _("None"))]
        return options + [(figure_label(name), f"{value:,}") for name, value in self.figures.items()]

    def grid(self) -> tuple[list[str], list[tuple[str, list[int | None]]]]:
        """Column headings and rows. A cell's usage is its row's heading plus its column's."""
        offsets, width = [self.step * column for column in range(COLUMNS)], int(self.step * COLUMNS)
        starts = range(int(min(self.prices)) // width * width, int(max(self.prices)) + 1, width)
        rows = [(f"{start:,}", [self.prices.get(start + offset) for offset in offsets]) for start in starts]
        return [str(offset) for offset in offsets], rows


def figure_label(name: str) -> str:
    return str(capfirst(_(Example.model_fields[name].title or name)))


def figures_needed(definition: Definition) -> list[str]:
    keys = [definition.pricing.table_key, *(line.table_key for line in definition.lines)]
    names: set[str | None] = {DIVISORS.get(key, key) for key in keys}
    names |= {line.per for line in definition.lines} | {part.quantity for part in definition.basic_parts}
    if Quantity.NIGHT in names:
        names |= {"daytime", "monthly_volume"}
    if TableKey.ANNUAL_VOLUME in names:
        names.add("monthly_volume")
    if definition.needs_contract_month:
        names.add("contract_month")
    return [name for name in FIGURES if name in names]


def gather_price_table(
    tariff: Tariff,
    month: Month,
    first: int | Decimal,
    last: int | Decimal,
    *,
    actor: Actor,
    tenths: bool = False,
    district: str = "",
    options: Collection[str] = (),
    figures: Mapping[str, int | Decimal] | None = None,
) -> PriceTable:
    """Under the versions of the month's last day. `options` may have a payment method; `figures` are of `FIGURES`."""
    require(actor, "tariffs.view_tariffversion")
    step, figures, book = TENTH if tenths else Decimal(1), figures or {}, PriceBook()
    usages, end = _usages(first, last, step), month.last_day
    versions = book.in_force_on(tariff.supplier_id, end)
    try:
        own, whole = book.definition_on(tariff.pk, end), book.assuming(versions)
        found = whole.sources(tariff.pk, district, Period(end, end), opening=False, own=False)
        check_tax_rate(Coverage([Span(versions[found.tariff_id], Period(end, end))]), book.tax_rates)
        if tenths and not found.definition.pricing.tenths:
            raise Refused(_("In that month the tariff reads whole m³, not tenths."))
        names = option_names([own, found.definition])
        if unknown := set(options) - {*names, *PAYMENT_METHODS}:
            own.check_options(sorted(unknown))
        subsidy = book.subsidy_for(found.definition, month)
        inputs = BillInputs(
            start=end - timedelta(found.definition.proration.month_days - 1),
            end=end,
            usage=0,
            contract=_quantities(figures),
            subsidy=subsidy and subsidy.yen_per_m3,
            options=tuple(options),
            contract_month=figures.get("contract_month"),
        )
        bills = {each: whole.reprice(inputs.model_copy(update={"usage": each}), tariff.pk, district) for each in usages}
    except CannotPrice as error:
        raise Refused(error.message.render(_)) from error
    except ValidationError as error:
        raise Refused("\n".join(message.render(_) for _place, message in problems(error))) from error
    since = max(versions[pk].effective_from for pk in (tariff.pk, found.tariff_id))
    districts = {each.code: each.name for version in versions.values() for each in version.definition.districts}
    districts |= {each.code: each.name for each in own.districts}
    return PriceTable(
        tariff,
        month,
        districts.get(found.district or district, district),
        step,
        {usage: bill.early for usage, bill in bills.items()},
        [names[code] for code in found.options(own, options)] if names else None,
        figures,
        inputs.subsidy if any(line.code == SUBSIDY for line in bills[usages[-1]].lines) else None,
        book.tariffs[found.tariff_id] if found.out_of_season else None,
        since if since > month.first_day else None,
    )


def _usages(first: int | Decimal, last: int | Decimal, step: Decimal) -> list[Decimal]:
    steps = range(ceil(first / step), floor(last / step) + 1)
    if first < 0 or not steps:
        raise Refused(_("The range must run from a smaller usage to a larger one."))
    if len(steps) > MOST_PRICES:
        raise Refused(_("A table has at most %(count)s prices. Choose a shorter range.") % {"count": MOST_PRICES})
    return [step * count for count in steps]


def _quantities(figures: Mapping[str, int | Decimal]) -> Quantities:
    stated = {name: value for name, value in figures.items() if name not in ("monthly_volume", "contract_month")}
    monthly = (figures["monthly_volume"],) * MONTHS_IN_YEAR if "monthly_volume" in figures else None
    return Quantities.model_validate({**stated, "monthly": monthly})
