"""The gas charges that a usage month should have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import takewhile
from typing import NamedTuple

from billing.gas import flags
from billing.gas.pricing import Pricer
from billing.models.charges import Charge, Flag, Hold, Kind, State
from billing.proposals import Proposal, blank, each_on_its_own, fix, hold, hold_for
from contracts.dossiers import Dossier, load_dossiers
from contracts.models import Contract
from contracts.timeline import MeteredPeriod
from office import among
from office.models import OfficeSettings
from tariffs.engine.periods import DAY, Month
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.pricebook import PriceBook


class Issued(NamedTuple):
    """An approved gas charge at a site."""

    contract_id: int
    month: Month
    start: date
    end: date
    usage: int


def propose_gas(contracts: Sequence[Contract], month: Month, book: PriceBook, today: date) -> list[Proposal]:
    desk = _Desk(book, month, today)

    def propose(some: Sequence[Contract]) -> list[Proposal]:
        dossiers = load_dossiers(some, month)
        issued = _issued_near(dossiers, month)
        return [proposal for each in dossiers for proposal in desk.propose(each, issued[each.contract.supply_point_id])]

    return each_on_its_own(propose, contracts, Kind.GAS, month, book)


def _estimates_before(periods: list[MeteredPeriod], index: int) -> list[MeteredPeriod]:
    """Those that the period's reading trues up, latest first."""
    return list(takewhile(lambda each: each.estimated, reversed(periods[:index])))


def _issued_near(dossiers: list[Dossier], month: Month) -> defaultdict[int, list[Issued]]:
    """By site, whichever contract they were billed under: those that this month can touch, and last year's."""
    starts = {
        each.period.start
        for dossier in dossiers
        for index, metered in enumerate(dossier.timeline.periods)
        if metered.period.month == month
        for each in (metered, *_estimates_before(dossier.timeline.periods, index))
    }
    since = min([month - 1, *(Month.of(start - DAY) for start in starts)])
    at_sites = Contract.objects.filter(supply_point__in=among.keys(each.contract.supply_point_id for each in dossiers))
    sites = dict(at_sites.order_by().values_list("pk", "supply_point_id"))
    charges = Charge.objects.filter(contract__in=among.keys(sites), kind=Kind.GAS).values_list(*Issued._fields, "state")
    by_site, approved = defaultdict(list), State.APPROVED
    for row in (*charges.filter(month__gte=since), *(charges.filter(month=month - 12) if month - 12 < since else ())):
        if row[-1] == approved:  # not in the query; see Charge's indexes
            by_site[sites[row[0]]].append(Issued._make(row[:-1]))
    return by_site


class _Desk:
    def __init__(self, book: PriceBook, month: Month, today: date) -> None:
        self.book, self.month, self.today = book, month, today
        self.limits = OfficeSettings.load()
        self.pricer, self.prices = Pricer(book), flags.PriceCheck(book, self.limits)

    def propose(self, dossier: Dossier, issued: list[Issued]) -> Iterator[Proposal]:
        if dossier.contract.state != Contract.State.ACTIVE:
            return
        periods = dossier.timeline.periods
        ours = [index for index, each in enumerate(periods) if each.period.month == self.month]
        for index in ours:
            # An ending may be entered ahead of its day, and of its reading.
            if not (periods[index].problem and periods[index].period.end > self.today):
                earlier = _estimates_before(periods, index) or periods[:index][-1:]
                yield self._price(dossier, periods[index], earlier, issued)
        if not ours:
            yield from self._unread(dossier, issued)

    def _price(
        self, dossier: Dossier, metered: MeteredPeriod, earlier: list[MeteredPeriod], issued: list[Issued]
    ) -> Proposal:
        contract, start, end = dossier.contract, metered.period.start, metered.period.end
        charge = blank(contract, Kind.GAS, self.month, start, end)
        for other in issued:
            if other.start <= end and start <= other.end and (other.contract_id, other.end) != (contract.id, end):
                text = _("The days from {start} to {end} are on an issued invoice. Correct that instead.")
                mend = fix("billing_correction_new", contract=contract.id)
                return hold(
                    charge, Hold.ISSUED, say(text, start=max(start, other.start), end=min(end, other.end)), mend
                )
        try:
            prices, bill, hands = self.pricer.price(charge, dossier, metered)
        except Exception as error:
            return hold_for(charge, error, self.book)
        findings = [
            *flags.usage_flags(
                metered, self._references(contract, earlier[0] if earlier else None, issued), self.limits
            ),
            *flags.period_flags(metered, self.limits),
            *self.prices.flags(prices.basis.bill, bill),
            *(finding for before in earlier for finding in _earlier_flags(before, issued)),
            *flags.deadline_flags(bill.deadlines.early_until, self.today, self.limits),
        ]
        charge.flags = " ".join(dict.fromkeys(flag.value for flag, _message in findings))
        charge.notes = [message.to_json() for _flag, message in findings]
        return Proposal(charge, hands)

    def _references(
        self, contract: Contract, before: MeteredPeriod | None, issued: list[Issued]
    ) -> list[flags.Reference]:
        references = [(flags.LAST_PERIOD, before.usage, before.period.days)] if before and not before.problem else []
        if then := [each for each in issued if (each.contract_id, each.month) == (contract.id, self.month - 12)]:
            days = sum((each.end - each.start).days + 1 for each in then)
            references.append((flags.LAST_YEAR, sum(each.usage for each in then), days))
        return references

    def _unread(self, dossier: Dossier, issued: list[Issued]) -> Iterator[Proposal]:
        """A hold for the month's reading, once it is overdue."""
        contract, timeline = dossier.contract, dossier.timeline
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
        mend = fix("contracts_reading_add", meter=meters[0].pk, date=day) if meters else fix("contracts_meter_add")
        yield hold(blank(contract, Kind.GAS, self.month, start, day), Hold.READING, message, mend)


def _earlier_flags(before: MeteredPeriod, issued: list[Issued]) -> Iterator[flags.Finding]:
    if before.problem:
        return
    for each in issued:
        if each.end == before.period.end and each.usage != before.usage:
            text = _("{month} was invoiced at {billed} m³, but the readings now give {usage} m³.")
            yield Flag.EARLIER, say(text, month=each.month, billed=each.usage, usage=before.usage)
