"""Which version prices which days of a period."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tariffs.engine.definition import Version
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.monthly_rules import RevisionRule
from tariffs.engine.periods import DAY, Period
from tariffs.engine.text import translatable as _


class Span(NamedTuple):
    version: Version
    period: Period


class Coverage(NamedTuple):
    spans: list[Span]
    # The newer version whose transition rule keeps this bill on the old one.
    deferred: Version | None = None


def in_force(versions: Sequence[Version], day: date) -> Version:
    """`versions` is in order of date."""
    for version in reversed(versions):
        if version.effective_from <= day:
            return version
    raise CannotPrice(Cause.VERSION, _("No published version of the tariff is in force on {day}."), day=day)


def cover(versions: Sequence[Version], period: Period, *, opening: bool) -> Coverage:
    version = in_force(versions, period.end)
    revision, changed_on = version.definition.revision, version.effective_from
    whole = Coverage([Span(version, period)])
    if version is versions[0] or changed_on < period.start or revision.rule is RevisionRule.LAST_DAY:
        return whole
    if revision.window_until:
        continuing = period.start < changed_on or not opening
        if continuing and period.end <= revision.window_until:
            return Coverage([Span(in_force(versions, changed_on - DAY), period)], deferred=version)
        return whole
    if changed_on == period.start:
        return whole
    earlier = cover(versions, Period(period.start, changed_on - DAY), opening=opening)
    return Coverage([*earlier.spans, Span(version, Period(changed_on, period.end))], earlier.deferred)


def rate_on(tax_rates: Sequence[tuple[date, Decimal]], day: date) -> Decimal | None:
    return next((rate for since, rate in reversed(tax_rates) if since <= day), None)


def check_tax_rate(coverage: Coverage, tax_rates: Sequence[tuple[date, Decimal]]) -> None:
    """Prices include one rate of tax, so they cannot be used under another."""
    day = coverage.spans[-1].period.end
    if coverage.deferred and len(coverage.spans) == 1:
        day = coverage.deferred.effective_from - DAY
    rate = rate_on(tax_rates, day)
    if rate is None:
        raise CannotPrice(Cause.TAX_RATE, _("No tax rate is entered for {day}."), day=day)
    for version, _period in coverage.spans:
        if version.definition.tax_rate != rate:
            raise CannotPrice(
                Cause.VERSION,
                _("The tax rate on {day} is {rate}, but the version of {since} includes {own}. A new one is needed."),
                day=day,
                rate=rate,
                since=version.effective_from,
                own=version.definition.tax_rate,
            )
