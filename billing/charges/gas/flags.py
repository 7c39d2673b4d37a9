"""Plausibility checks. A flag asks for a second look; it never changes an amount."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from billing.charges.gas.basis import Figures
from billing.models import BillingSettings
from billing.models.charges import Charge, Flag
from contracts.lapses import Lapse
from contracts.timeline import MeteredPeriod, Timeline
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.errors import CannotPrice
from tariffs.engine.fuel import adjustment_for
from tariffs.engine.periods import Month
from tariffs.engine.rates import Rates, rates_for
from tariffs.engine.schema import Usage
from tariffs.engine.text import Message, say
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook

Finding = tuple[Flag, Message]
# An earlier period to compare with: its name, usage and days.
Reference = tuple[str, Usage, int]
LAST_PERIOD, LAST_YEAR = _("the period before"), _("the same month last year")


def noted(findings: Iterable[Finding]) -> list[tuple[str, list[Any]]]:
    """Findings in the form in which a charge stores them."""
    return [(str(flag), message.to_json()) for flag, message in findings]


def set_flags(charge: Charge, notes: list[tuple[str, list[Any]]]) -> None:
    if notes:
        charge.flags, charge.notes = " ".join(dict(notes)), [note for _flag, note in notes]


def rollover_flags(timeline: Timeline, metered: MeteredPeriod) -> list[Finding]:
    """Always on: a roll-over is only inferred, and a misread previous period would hide a wrong one."""
    return [(Flag.ROLLOVER, message) for message in timeline.rollovers(metered)]


def seal_flags(timeline: Timeline, metered: MeteredPeriod) -> Iterator[Finding]:
    """Always on: an expired meter may not be used for trade (計量法16条). One exchanged in time is in order."""
    period = metered.period
    for meter in timeline.meters:
        if meter.seal_until and meter.installed_on <= period.end:
            last = min(period.end, meter.removed_on or period.end)
            if last >= period.start and last > meter.seal_until.last_day:
                text = _("The seal of meter {meter} was good only to the end of {month}.")
                yield Flag.EXPIRED_METER, say(text, meter=meter.number, month=meter.seal_until)


def lapse_flags(metered: MeteredPeriod, lapses: Iterable[Lapse]) -> Iterator[Finding]:
    for lapse in lapses:
        if not lapse.touches(metered.period):
            continue
        if lapse.since:
            text = _("An inspection found the tariff's conditions unmet since {day}, but this bill is at that tariff.")
            yield Flag.UNMET, say(text, day=lapse.since)
        else:
            text = _(
                "The contract no longer has the equipment that its tariff requires. Add an inspection with the day."
            )
            yield Flag.UNMET, say(text)


def usage_flags(metered: MeteredPeriod, references: list[Reference], limits: BillingSettings) -> Iterator[Finding]:
    usage, days = metered.usage, metered.period.days
    for name, then, their_days in references:
        # Cross-multiplied, so that periods of different lengths compare by the day.
        ours, theirs = usage * their_days, then * days
        if max(ours - theirs, theirs - ours) <= limits.ignored_difference * their_days:
            continue
        if (high := ours * 100 > theirs * limits.high_percent) or ours * 100 < theirs * limits.low_percent:
            text = _("{usage} m³ in {days} days, against {then} m³ in {their_days} days in {name}.")
            figures = {"usage": usage, "days": days, "then": then, "their_days": their_days}
            yield Flag.HIGH if high else Flag.LOW, say(text, name=say(name), **figures)
    if not usage and limits.flag_zero:
        yield Flag.ZERO, say(_("No gas was used."))
    most = int(sum(meter.size for meter in metered.meters) * 24 * days)
    if usage * 100 > most * limits.meter_load_percent:
        yield Flag.CAPACITY, say(_("The meters can pass at most {most} m³ in {days} days."), most=most, days=days)


def period_flags(metered: MeteredPeriod, limits: BillingSettings) -> Iterator[Finding]:
    if metered.estimated and limits.flag_estimated:
        yield Flag.ESTIMATED, say(_("The meter was not read, so the usage is an estimate."))
    if metered.first and limits.flag_first:
        yield Flag.FIRST, say(_("This is the contract's first bill."))
    if (metered.final or metered.suspended) and limits.flag_closing:
        yield Flag.CLOSING, say(_("The contract ends, or supply is suspended, with this bill."))
    if metered.period.days > limits.long_period_days:
        yield Flag.LONG, say(_("The period has {days} days. A reading may be missing."), days=metered.period.days)


def deadline_flags(early_until: date, today: date, limits: BillingSettings) -> Iterator[Finding]:
    if limits.least_early_days and (early_until - today).days < limits.least_early_days:
        text = _("The early period ends on {day}, which leaves the customer fewer than {days} days.")
        yield Flag.DEADLINE, say(text, day=early_until, days=limits.least_early_days)


class PriceCheck:
    """Compares a bill's prices with last month's. Bills that share their prices are checked once."""

    def __init__(self, book: PriceBook, limits: BillingSettings) -> None:
        self.book, self.limits = book, limits
        self._found: dict[tuple[object, ...], list[Finding]] = {}

    def flags(self, inputs: BillInputs, bill: Figures) -> list[Finding]:
        key = (bill.version.id, inputs.district, inputs.end.year, inputs.end.month, id(bill.rates.table))
        if key not in self._found:
            self._found[key] = [(Flag.PRICE, message) for message in self._check(inputs, bill)]
        return self._found[key]

    def _check(self, inputs: BillInputs, bill: Figures) -> Iterator[Message]:
        tariff_id, definition, limits = self.book.tariff_ids[bill.version.id], bill.version.definition, self.limits
        month, own_formula = inputs.period.month, definition.fuel is not None
        adjustment = adjustment_for(definition, inputs.fuel, Working())
        last = adjustment_in(self.book, tariff_id, inputs.district, month - 1)
        if last is not None and abs(adjustment - last) > limits.adjustment_jump:
            yield say(_("The adjustment is {now} yen; last month's was {last} yen."), now=adjustment, last=last)
        if (inputs.subsidy or 0) > limits.highest_subsidy:
            yield say(_("The subsidy is {subsidy} yen a m³."), subsidy=inputs.subsidy)
        if before := self._before_revision(tariff_id, inputs, bill):
            for now, then in ((bill.rates.base_unit_price, before.base_unit_price), (bill.rates.fixed, before.fixed)):
                if abs(now - then) * 100 > then * limits.price_jump_percent:
                    yield say(_("A price was revised from {then} yen to {now} yen."), then=then, now=now)
        try:
            fuel = self.book.fuel_by_formula(tariff_id, inputs.district, month, own_formula=own_formula).fuel
        except CannotPrice:
            return
        if (computed := adjustment_for(definition, fuel, Working())) != adjustment:
            text = _("The published adjustment is {now} yen, but the formula gives {computed} yen.")
            yield say(text, now=adjustment, computed=computed)

    def _before_revision(self, tariff_id: int, inputs: BillInputs, bill: Figures) -> Rates | None:
        """The same table's rates under the version before, in the first months of a new one."""
        versions = self.book.versions_of(tariff_id)
        earlier = [each for each in versions if each.effective_from < bill.version.effective_from]
        if not earlier or inputs.period.month.since(Month.of(bill.version.effective_from)) > 1:
            return None
        usage = bill.rates.table.up_to if bill.rates.table.up_to is not None else 10**9
        try:
            return rates_for(
                earlier[-1].definition, inputs.district, inputs.period.month, usage, inputs.fuel, Working()
            )
        except CannotPrice:
            return None


def adjustment_in(book: PriceBook, tariff_id: int, district: str, month: Month) -> Decimal | None:
    """None if it is not known."""
    try:
        definition = book.definition_on(tariff_id, month.last_day)
        fuel = book.fuel_for(definition, tariff_id, district, month).fuel
        return adjustment_for(definition, fuel, Working())
    except CannotPrice:
        return None
