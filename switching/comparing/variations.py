"""The usual ways in which two systems differ, each priced by the engine. The likelier come first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from switching.comparing.guesses import DAYS, Guess, guess
from switching.comparing.repricing import Priced, Terms
from switching.models import Cause
from tariffs.engine.definition import Version
from tariffs.engine.errors import CannotPrice
from tariffs.engine.fuel import adjustment_for
from tariffs.engine.line_rules import PAYMENT_METHODS, Effect
from tariffs.engine.monthly_rules import SubsidyRule, YenRounding
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Working

# A guess, the versions to price with (none for the charge's own), and the inputs to change.
Variation = tuple[Guess, list[Version], dict[str, Any]]
Amounts = Iterator[tuple[Guess, int | None]]
LONGEST_PERIOD = 70
ROUNDINGS = ("total_rounding", "volume_rounding", "adjustment_rounding", "tax_rounding")


def of_tariff(terms: Terms, cause: Cause, template: str, /, **values: Any) -> Guess:
    found = guess(cause, template, tariff=terms.tariff.name, **values)
    return found.at("tariffs_tariffversion_change", terms.version.id)


def of_adjustment(terms: Terms, template: str, /, **values: Any) -> Guess:
    supplier = terms.tariff.supplier
    whose = f"{supplier} {terms.inputs.district}".strip()
    found = guess(Cause.ADJUSTMENT, template, supplier=whose, month=terms.month, **values)
    if terms.inputs.fuel.lng is not None:
        return found.at("tariffs_fuelprice_changelist")
    return found.at("tariffs_adjustment_changelist", supplier__id__exact=supplier.pk)


def of_subsidy(terms: Terms, template: str, /, **values: Any) -> Guess:
    return guess(Cause.SUBSIDY, template, month=terms.month, **values).at("tariffs_subsidy_changelist")


def other_adjustment(terms: Terms, theirs: Decimal) -> Guess:
    text = _("{supplier}, {month}: the old system's adjustment is {theirs} yen/m³, and Kenshin's is {ours}.")
    return of_adjustment(terms, text, theirs=theirs, ours=terms.adjustment)


def other_subsidy(terms: Terms, theirs: Decimal) -> Guess:
    text = _("{month}: the old system's subsidy is {theirs} yen/m³, and Kenshin's is {ours}.")
    return of_subsidy(terms, text, theirs=theirs, ours=terms.inputs.subsidy or 0)


def rounding(terms: Terms) -> Guess:
    return of_tariff(terms, Cause.ROUNDING, _("{tariff}: the old system rounds differently."))


def variations_of(terms: Terms) -> list[Variation]:
    return [each for kind in (_subsidies, _adjustments, _discounts, _versions) for each in kind(terms)]


def amounts(priced: Priced, variations: list[Variation]) -> Amounts:
    for found, versions, changes in variations:
        yield found, priced.terms.price(priced.usage, versions, **changes)
    yield from _proration(priced)
    yield from _tables(priced)
    yield guess(Cause.UNKNOWN, _("The file seems to hold late prices. It should hold early prices.")), priced.late
    text = _("The file seems to hold amounts before tax. It should hold them with tax.")
    yield guess(Cause.UNKNOWN, text), priced.amount - priced.tax


def roundings(priced: Priced) -> Amounts:
    terms = priced.terms
    yield from ((rounding(terms), amount) for amount in (priced.amount // 10 * 10, (priced.amount + 5) // 10 * 10))
    for name in ROUNDINGS:
        for way in YenRounding:
            pricing = terms.definition.pricing.model_copy(update={name: way})
            yield rounding(terms), terms.price(priced.usage, terms.defined(pricing=pricing))


def with_days(priced: Priced, days: int) -> int | None:
    return priced.terms.price(priced.usage, start=priced.terms.inputs.end - timedelta(days - 1))


def other_days(priced: Priced) -> Amounts:
    """Of every length that the tariff prorates. They are many, so one may fit by chance: try them last."""
    rule = priced.terms.definition.proration
    for days in (*range(1, max(rule.short_days, rule.short_days_moving) + 1), *range(rule.long_days, LONGEST_PERIOD)):
        yield DAYS, with_days(priced, days)


def _subsidies(terms: Terms) -> Iterator[Variation]:
    ours, definition = terms.inputs.subsidy or 0, terms.definition
    if ours:
        yield other_subsidy(terms, Decimal(0)), [], {"subsidy": None}
        for rule in {SubsidyRule.AFTER, SubsidyRule.IN_UNIT_PRICE} - {definition.subsidy_rule}:
            text = _("{tariff}: the old system takes the subsidy off at another step than Kenshin does.")
            pricing = definition.pricing.model_copy(update={"subsidy": rule})
            yield of_tariff(terms, Cause.SUBSIDY, text), terms.defined(pricing=pricing), {}
    for month in (terms.month - 1, terms.month + 1):
        if (other := terms.book.subsidy_for(definition, month)) and other.yen_per_m3 != ours:
            text = _(
                "{month}: the old system gave {theirs} yen/m³, which Kenshin has for {date}. "
                "The government names a subsidy by the month before the reading."
            )
            yield of_subsidy(terms, text, theirs=other.yen_per_m3, date=month), [], {"subsidy": other.yen_per_m3}


def _adjustments(terms: Terms) -> Iterator[Variation]:
    definition, district = terms.definition, terms.inputs.district
    if not definition.pricing.adjusted:
        return
    months = [(district, terms.month + count) for count in (-1, 1, -2, 2)]
    for where, month in (*months, *((each.code, terms.month) for each in definition.districts)):
        with suppress(CannotPrice):
            fuel = terms.book.fuel_for(definition, terms.tariff.pk, where, month).fuel
            if (theirs := adjustment_for(definition, fuel, Working())) == terms.adjustment:
                continue
            text = _("{supplier}, {month}: the old system's adjustment is {theirs} yen/m³, Kenshin's for {date}.")
            named = of_adjustment(terms, text, theirs=theirs, date=month)
            yield other_adjustment(terms, theirs) if month == terms.month else named, [], {"fuel": fuel}
    if terms.adjustment:
        yield other_adjustment(terms, Decimal(0)), [], {"fuel": terms.fuel(Decimal(0))}


def _discounts(terms: Terms) -> Iterator[Variation]:
    definition, chosen, name = terms.definition, set(terms.inputs.options), terms.tariff.name
    groups = {each.code: each.group for each in definition.options} | dict.fromkeys(PAYMENT_METHODS, " ")
    names = {each.code: each.name for each in definition.options}
    for code in definition.options_that_matter(groups):
        text = _("{tariff}: the old system has the option “{option}” on these contracts, and Kenshin does not.")
        options = {code, *(each for each in chosen if not groups[code] or groups.get(each) != groups[code])}
        if code in chosen:
            text = _("{tariff}: Kenshin has the option “{option}” on these contracts, and the old system does not.")
            options = chosen - {code}
        found = guess(Cause.DISCOUNT, text, tariff=name, option=names.get(code, code))
        found = found.at("contracts_contract_changelist", tariff__id__exact=terms.tariff.pk)
        yield found, [], {"options": tuple(sorted(options))}
    for line in definition.lines:
        if line.effect is Effect.DEDUCT and not line.options:
            text = _("{tariff}: the old system does not give “{line}”.")
            others = tuple(each for each in definition.lines if each != line)
            yield of_tariff(terms, Cause.DISCOUNT, text, line=line.name), terms.defined(lines=others), {}
    plain = of_tariff(terms, Cause.DISCOUNT, _("{tariff}: the old system does not give the tariff's discount."))
    if definition.bill_discount:
        yield plain, terms.defined(bill_discount=None), {}
    if definition.discounts:
        yield plain, terms.defined(discounts=()), {}
    if terms.inputs.curtailments:
        found = guess(Cause.DISCOUNT, _("The old system gave no discount for a curtailment."))
        yield found.at("contracts_curtailment_changelist"), [], {"curtailments": ()}


def _versions(terms: Terms) -> Iterator[Variation]:
    versions = terms.book.versions_of(terms.tariff.pk)
    place = versions.index(terms.version)
    for version in versions[max(place - 1, 0) : place + 2]:
        if [version] != terms.versions:
            text = _("{tariff}: the old system priced the whole period by the version of {day}.")
            found = of_tariff(terms, Cause.TABLE, text, day=version.effective_from)
            yield found, [replace(version, effective_from=date.min)], {}


def _proration(priced: Priced) -> Amounts:
    terms, rule = priced.terms, priced.terms.definition.proration
    text = _("{tariff}: the old system prorates these periods by days, and Kenshin does not.")
    changes: list[dict[str, Any]] = [{"short_days": 999, "short_days_moving": 999, "full_basic_on_closing": False}]
    if priced.prorated:
        text = _("{tariff}: the old system prorates these periods differently, or not at all.")
        changes = [
            {"short_days": 0, "short_days_moving": 0, "long_days": 999},
            {"month_days": terms.month.last_day.day},
        ]
    for each in changes:
        amount = terms.price(priced.usage, terms.defined(proration=rule.model_copy(update=each)))
        yield of_tariff(terms, Cause.DAYS, text), amount
    days = terms.inputs.period.days
    for count in (days - 1, days + 1) if priced.prorated and days > 1 else ():
        yield DAYS, with_days(priced, count)


def _tables(priced: Priced) -> Amounts:
    terms, definition, ours = priced.terms, priced.terms.definition, priced.table
    season = definition.season_of(terms.month.month)
    here = definition.tables_for(definition.district_code(terms.inputs.district), season.code if season else "")
    place, of_lines = here.index(ours) if ours in here else 0, [each for each in definition.tables if each.line]
    text = _("{tariff}: the old system took the next table. Check the tables' bounds.")
    for row in here[max(place - 1, 0) : place + 2]:
        if row != ours and not definition.pricing.blocks:
            only = (row.model_copy(update={"up_to": None}), *of_lines)
            yield of_tariff(terms, Cause.TABLE, text), terms.price(priced.usage, terms.defined(tables=only))
    for other in definition.seasons:
        if other != season:
            text = _("{tariff}: in {month} the old system took the tables of “{season}”.")
            always = (other.model_copy(update={"months": (terms.month.month,)}),)
            found = of_tariff(terms, Cause.TABLE, text, month=terms.month, season=other.name)
            yield found, terms.price(priced.usage, terms.defined(seasons=always))


def other_tariffs(priced: Priced) -> Amounts:
    """The supplier's other tariffs, and this one in its other districts."""
    terms, book = priced.terms, priced.terms.book
    inputs, district = terms.inputs.model_copy(update={"usage": priced.usage}), terms.inputs.district
    choices = [(pk, district) for pk in book.tariffs_of(terms.tariff.supplier_id) if pk != terms.tariff.pk]
    choices += [(terms.tariff.pk, each.code) for each in terms.definition.districts if each.code != district]
    for pk, where in choices:
        text = _("The old system has these contracts of {tariff} on {other}.")
        found = guess(Cause.TABLE, text, tariff=terms.tariff.name, other=f"{book.tariffs[pk].name} {where}".strip())
        with suppress(CannotPrice):
            amount = book.reprice(inputs, pk, where).early
            yield found.at("contracts_contract_changelist", tariff__id__exact=terms.tariff.pk), amount
