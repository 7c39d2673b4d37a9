"""The gas charges that a usage month should have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import product
from typing import NamedTuple

from billing.charges.gas import flags
from billing.charges.gas.pricing import Pricer
from billing.charges.proposals import Proposal, blank, fix, hold, hold_for, hold_for_old_system, isolating_failures
from billing.models import BillingSettings
from billing.models.charges import Charge, Flag, Hold, Kind, State, state_in
from contracts.billing_data import BillingData, load_billing_data
from contracts.lapses import Lapse, lapses_of
from contracts.models import Contract, OldBill
from contracts.timeline import MeteredPeriod, Timeline
from office.db import in_lists
from tariffs.engine.periods import DAY, Month
from tariffs.engine.schema import Usage
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.pricebook import PriceBook


class Issued(NamedTuple):
    """An approved gas charge at a site, or a bill of the old system."""

    contract_id: int
    month: Month
    start: date
    end: date
    usage: Usage


class _DuePeriod(NamedTuple):
    """A period of the usage month."""

    metered: MeteredPeriod
    before: MeteredPeriod | None
    # The estimated periods that its reading corrects, latest first.
    estimates: list[MeteredPeriod]

    @property
    def touched(self) -> list[MeteredPeriod]:
        return [self.metered, *self.estimates]


def propose_gas(contracts: Sequence[Contract], month: Month, book: PriceBook, today: date) -> list[Proposal]:
    drafter = GasDrafter(book, month, today)

    def propose(some: Sequence[Contract]) -> list[Proposal]:
        loaded = load_billing_data(some, month, lean=True)
        due = [_due_periods(billing_data.timeline, month) for billing_data in loaded]
        issued = _issued_near(some, month, {each.period.start for ours in due for it in ours for each in it.touched})
        drafter.lapses = lapses_of(some)
        return [
            proposal
            for billing_data, ours in zip(loaded, due, strict=True)
            for proposal in drafter.propose(billing_data, ours, issued[billing_data.contract.supply_point_id])
        ]

    return isolating_failures(propose, contracts, Kind.GAS, month, book)


def _due_periods(timeline: Timeline, month: Month) -> list[_DuePeriod]:
    found, before = [], timeline.old_periods[-1] if timeline.old_periods else None
    estimates: list[MeteredPeriod] = []
    for metered in timeline.periods:
        end = metered.period.end
        if end.month == month.month and end.year == month.year:
            found.append(_DuePeriod(metered, before, estimates))
        before, estimates = metered, [metered, *estimates] if metered.estimated else []
    return found


def _issued_near(contracts: Sequence[Contract], month: Month, starts: set[date]) -> defaultdict[int, list[Issued]]:
    """By site, whichever contract they were billed under: those that may overlap these periods, and last year's."""
    since = min([month - 1, *(Month.of(start - DAY) for start in starts)])
    at_sites = Contract.objects.filter(supply_point__in=in_lists.keys(each.supply_point_id for each in contracts))
    sites = dict(at_sites.order_by().values_list("pk", "supply_point_id"))
    theirs = Charge.objects.filter(state_in(State.APPROVED), contract__in=in_lists.keys(sites), kind=Kind.GAS)
    charges, by_site = theirs.values_list(*Issued._fields), defaultdict(list)
    for row in (*charges.filter(month__gte=since), *(charges.filter(month=month - 12) if month - 12 < since else ())):
        by_site[sites[row[0]]].append(Issued._make(row))
    last_year = month - 12
    days = last_year.first_day, last_year.last_day
    if switched := [each.id for each in contracts if each.history_until and each.history_until >= days[0]]:
        old = OldBill.objects.filter(contract__in=in_lists.keys(switched), kind=OldBill.GAS, end__range=days)
        for pk, start, end, usage in old.exclude(usage=None).values_list("contract", "start", "end", "usage"):
            by_site[sites[pk]].append(Issued(pk, last_year, start, end, usage or 0))
    return by_site


class GasDrafter:
    def __init__(self, book: PriceBook, month: Month, today: date) -> None:
        self.book, self.month, self.last_year, self.today = book, month, month - 12, today
        self.limits = BillingSettings.load()
        self.pricer, self.prices = Pricer(book), flags.PriceCheck(book, self.limits)
        self._deadline_notes = cache(lambda day: flags.noted(flags.deadline_flags(day, today, self.limits)))
        self.lapses: dict[int, list[Lapse]] = {}

    def propose(self, billing_data: BillingData, ours: list[_DuePeriod], issued: list[Issued]) -> Iterator[Proposal]:
        if billing_data.contract.state != Contract.State.ACTIVE:
            return
        for metered, before, estimates in ours:
            # An ending may be entered ahead of its day, and of its reading.
            if not (metered.problem and metered.period.end > self.today):
                yield self._price(billing_data, metered, estimates or ([before] if before else []), issued)
        if not ours:
            yield from self._unread(billing_data, issued)

    def _price(
        self, billing_data: BillingData, metered: MeteredPeriod, earlier: list[MeteredPeriod], issued: list[Issued]
    ) -> Proposal:
        contract, start, end = billing_data.contract, metered.period.start, metered.period.end
        charge = blank(contract, Kind.GAS, self.month, start, end)
        for other in issued:
            if other.start <= end and start <= other.end and (other.contract_id, other.end) != (contract.id, end):
                text = _("The days from {start} to {end} are on an issued invoice. Correct that instead.")
                remedy = fix("billing_correction_new", contract=contract.id)
                return hold(
                    charge, Hold.ISSUED, say(text, start=max(start, other.start), end=min(end, other.end)), remedy
                )
        if (last := self.book.tariffs[contract.tariff_id].supplier.old_system_until) and self.month <= last:
            return hold_for_old_system(charge, last)
        try:
            prices, bill, editor_ids = self.pricer.price(charge, billing_data, metered)
        except Exception as error:
            return hold_for(charge, error, self.book)
        references = self._references(contract, earlier[0] if earlier else None, issued)
        findings = [
            *flags.rollover_flags(billing_data.timeline, metered),
            *flags.seal_flags(billing_data.timeline, metered),
            *flags.lapse_flags(metered, self.lapses.get(contract.id, ())),
            *flags.usage_flags(metered, references, self.limits),
            *flags.period_flags(metered, self.limits),
            *self.prices.flags(prices.basis.bill, bill),
            *_earlier_flags(earlier, issued),
        ]
        flags.set_flags(charge, flags.noted(findings) + self._deadline_notes(bill.deadlines.early_until))
        return Proposal(charge, editor_ids)

    def _references(
        self, contract: Contract, before: MeteredPeriod | None, issued: list[Issued]
    ) -> list[flags.Reference]:
        references = [(flags.LAST_PERIOD, before.usage, before.period.days)] if before and not before.problem else []
        usage: Usage = 0
        days = 0
        for each in issued:
            if each.month == self.last_year and each.contract_id == contract.id:
                usage, days = usage + each.usage, days + (each.end - each.start).days + 1
        return [*references, (flags.LAST_YEAR, usage, days)] if days else references

    def _unread(self, billing_data: BillingData, issued: list[Issued]) -> Iterator[Proposal]:
        """A hold for the month's reading, once it is overdue."""
        contract, timeline = billing_data.contract, billing_data.timeline
        following = next((each.period for each in timeline.periods if each.period.month > self.month), None)
        start = following.start if following else timeline.open_from
        if start is None or Month.of(start - DAY) >= self.month:
            return
        day = self.month.day((start - DAY).day)
        read_soon_after = following and following.days <= self.limits.long_period_days
        billed = any(each.start <= day <= each.end for each in issued)
        if read_soon_after or billed or self.today < day + timedelta(self.limits.reading_patience):
            return
        meters = [meter for meter in timeline.meters if meter.in_place(day)]
        numbers = ", ".join(meter.number for meter in meters) or "-"
        message = say(_("Meter {meter} has no reading in {month}."), meter=numbers, month=self.month)
        remedy = fix("contracts_reading_add", meter=meters[0].pk, date=day) if meters else fix("contracts_meter_add")
        yield hold(blank(contract, Kind.GAS, self.month, start, day), Hold.READING, message, remedy)


def _earlier_flags(earlier: list[MeteredPeriod], issued: list[Issued]) -> Iterator[flags.Finding]:
    for before, each in product(earlier, issued):
        if each.end == before.period.end and each.usage != before.usage and not before.problem:
            text = _("{month} was invoiced at {billed} m³, but the readings now give {usage} m³.")
            yield Flag.EARLIER, say(text, month=each.month, billed=each.usage, usage=before.usage)
