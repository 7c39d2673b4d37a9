"""Works out what a contract's rows of history leave blank, and finds where they do not fit together."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from contracts.models import Contract, Meter, OldBill, Suspension
from office.local_dates import local, local_span
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import DAY, Month, Period
from tariffs.engine.schema import Usage
from tariffs.engine.usage import advance, counted

DERIVABLE = ("start", "usage", "reading")
# Without a first day, a row that ends later than this after the one before has a month missing in between.
LONGEST_PERIOD = timedelta(45)


class Finding(NamedTuple):
    # The first of these that the file has is named.
    bills: Sequence[OldBill]
    column: str
    text: str
    refuses: bool = False


@dataclass
class Site:
    """What a contract's history is held against."""

    contract: Contract
    meters: list[Meter]
    has_sub_meters: bool
    suspensions: list[Suspension]
    # None if the contract only ever counts whole m³.
    tenths: Callable[[Period], bool] | None

    def sole_meter(self, first: date, last: date) -> Meter | None:
        """The one that `reading` is of. Before the contract's start, that is the meter which it starts with."""
        if len(self.meters) == 1:
            return self.meters[0]
        first, last = (max(day, self.contract.start_date) for day in (first, last))
        there = [each for each in self.meters if each.installed_on <= last and first <= (each.removed_on or last)]
        return there[0] if len(there) == 1 else None

    def day_after(self, end: date) -> date:
        """The next day of supply."""
        for stop in self.suspensions:
            if stop.stopped_on == end and stop.resumed_on:
                return stop.resumed_on
        return end + DAY

    def first_dial(self) -> Decimal | None:
        start = self.contract.start_date
        meter = self.sole_meter(start, start)
        return meter.initial_reading if meter and meter.installed_on == start else None


def derive(site: Site, gas: Sequence[OldBill]) -> Iterator[Finding]:
    """Fills in each row's `derived` columns. `gas` is all of the contract's gas rows, in order."""
    before = None
    for bill in gas:
        if before:
            follows, dial = site.day_after(before.end), before.reading
        else:
            follows, dial = site.contract.start_date, site.first_dial()
        meter = None if site.has_sub_meters else site.sole_meter(follows - DAY, bill.end)
        reads_tenths = site.tenths is not None and site.tenths(Period(min(follows, bill.end), bill.end))
        passed = None if "reading" in bill.derived else _passed(meter, dial, bill.reading, reads_tenths)
        if "start" in bill.derived:
            in_reach = bill.end - follows < LONGEST_PERIOD or ("usage" not in bill.derived and passed == bill.usage)
            bill.start = follows if follows <= bill.end and in_reach else (bill.month - 1).day(bill.end.day) + DAY
        if bill.start != follows:
            dial = passed = None
        if "usage" in bill.derived:
            bill.usage = passed
        elif bill.usage and bill.usage % 1 and not reads_tenths:
            text = _("The tariff reads whole m³, but the usage is {usage} m³.").format(usage=bill.usage)
            yield Finding([bill], "usage", text, refuses=True)
        elif before and passed not in (None, bill.usage):
            text = _("The usage is %(usage)s m³, but the readings give %(passed)s m³. The usage counts.")
            yield Finding([bill, before], "usage", text % {"usage": bill.usage, "passed": passed})
        if "reading" in bill.derived:
            bill.reading = _dial_after(meter, dial, bill.usage, reads_tenths)
        if before and (bill.start != follows or bill.end.month == before.end.month):
            yield from _misfits(site, before, bill, follows)
        before = bill


def _passed(meter: Meter | None, earlier: Decimal | None, later: Decimal | None, tenths: bool) -> Usage | None:
    if meter and earlier is not None and later is not None:
        with suppress(CannotPrice):  # the old system exchanged the meter
            return advance(meter.number, earlier, later, meter.digits, tenths=tenths)
    return None


def _dial_after(meter: Meter | None, dial: Decimal | None, usage: Usage | None, tenths: bool) -> Decimal | None:
    """Where the old system estimated, this is how far it has billed."""
    if not meter or dial is None or usage is None:
        return None
    reached = Decimal(counted(dial, tenths) + usage)
    return reached % 10**meter.digits if meter.digits else reached


def _misfits(site: Site, before: OldBill, bill: OldBill, follows: date) -> Iterator[Finding]:
    both = [bill, before]
    if bill.start <= before.end:
        text = _("The periods %(one)s and %(other)s overlap.")
        spans = {"one": local_span(before.start, before.end), "other": local_span(bill.start, bill.end)}
        yield Finding(both, "start", text % spans, refuses=True)
    elif bill.start > follows:
        text = _("The history has a gap: no row covers %(days)s. Kenshin will not bill those days.")
        yield Finding(both, "start", text % {"days": local_span(follows, bill.start - DAY)})
    elif Month.of(before.end) == bill.month and bill.end != site.contract.end_date:
        text = _("There is also a gas row that ends on %(day)s. Both count. If a date was wrong, remove that row.")
        yield Finding([bill], "end", text % {"day": local(before.end)})
        yield Finding([before], "end", text % {"day": local(bill.end)})
