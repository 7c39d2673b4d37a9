"""The monthly facts that compensation is calculated from: what was billed, measured and already charged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import TypeVar

from django.db.models import Exists, OuterRef

from billing.charges.gas.basis import stored_basis
from billing.charges.gas.general import BilledPeriod
from billing.history.excesses import old_excesses
from billing.history.pricing import price_old_period
from billing.models.charges import LIVE_OR_REJECTED, Charge, Kind, State
from contracts.billing_data import BillingData, load_billing_data
from contracts.models import AgreedFigure, Contract, Inspection, LoadValue, Meter, OldBill, Reading
from contracts.peaks import month_peaks
from contracts.timeline import MeteredPeriod
from contracts.years import Year, year_of
from office.batches import grouped
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.excess import excess_so_far
from tariffs.engine.periods import Month
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import in_force
from tariffs.engine.text import translatable as _
from tariffs.engine.working import Working
from tariffs.engine.year_inputs import MonthFacts, PeakFacts
from tariffs.engine.yearly_rules import ExcessKind
from tariffs.pricebook import PriceBook

Facts = TypeVar("Facts", bound=PeakFacts)


@dataclass
class ContractFacts:
    """As months are read, `editor_ids` collects who entered their figures, and `drafts` the draft charges used."""

    billing_data: BillingData
    book: PriceBook
    # Live and rejected charges. A correction substitutes its own gas charges here.
    charges: list[Charge]
    agreed: dict[Month, AgreedFigure]
    inspections: list[Inspection]
    has_load_data: bool
    editor_ids: set[int | None] = field(default_factory=set)
    drafts: set[int] = field(default_factory=set)
    # The compensation that the old system charged.
    old_charges: Sequence[OldBill] = ()

    @property
    def contract(self) -> Contract:
        return self.billing_data.contract

    @cached_property
    def old_excesses(self) -> dict[tuple[str, Month], int]:
        return old_excesses(self.contract, self.old_charges, self.book)

    def in_history(self, month: Month) -> bool:
        """Whether the old system billed that month's gas."""
        return month.first_day <= (self.contract.history_until or date.min)

    def year(self, month: Month) -> Year:
        return year_of(self.contract, self.billing_data.years, month)

    def quantities(self, year: Year, month: Month) -> Quantities:
        latest = [each for each in self.billing_data.timeline.all_periods if each.period.month <= month][-1:]
        meters = max((len(each.meters) for each in latest), default=1) or 1
        self.editor_ids |= {self.contract.entered_by_id, year.terms.entered_by_id if year.terms else None}
        return year.terms.quantities(meters) if year.terms else Quantities(meters=meters)

    def ended_after_renewal(self) -> bool:
        """True if it ended in its year's last month but after the regular reading, and so in the next year."""
        end = self.contract.end_date
        if end is None or (year := self.year(Month.of(end))).last != Month.of(end) or year.changed_by:
            return False
        return any(
            each.kind in Reading.REGULAR and year.last.first_day <= each.date < end
            for each in self.billing_data.timeline.readings
        )

    def periods(self, month: Month) -> list[MeteredPeriod]:
        """The month's billing periods, without a final period that belongs to the next contract year."""
        periods = [each for each in self.billing_data.timeline.all_periods if each.period.month == month]
        if periods and periods[-1].final and self.ended_after_renewal():
            return periods[:-1]
        return periods

    def is_over(self, month: Month, today: date) -> bool:
        """Whether the month has been read, or should have been."""
        return today > month.last_day or any(not each.problem for each in self.periods(month))

    def days(self, months: Sequence[Month]) -> tuple[date, date]:
        periods = [each.period for month in months for each in self.periods(month)]
        return (periods[0].start, periods[-1].end) if periods else (months[0].first_day, months[-1].last_day)

    def _counted_periods(self, month: Month) -> list[MeteredPeriod]:
        periods, agreed = self.periods(month), self.agreed.get(month)
        suspended = any(
            stop.covers(month.last_day) or stop.covers(month.first_day)
            for stop in self.billing_data.timeline.suspensions
        )
        if not (periods or suspended or (agreed and agreed.no_reading)):
            text = _("{month} has no reading, so its usage is missing.")
            if self.in_history(month):
                text = _("The history has no gas row for {month}.")
            raise CannotPrice(Cause.MONTH, text, month=month)
        return periods

    def peak_facts(self, month: Month, settling: Month | None = None) -> PeakFacts:
        """The month's peak figures. What was charged is left out for `settling`, the month being recalculated."""
        periods = [each.period for each in self._counted_periods(month)]
        peaks = month_peaks(self.billing_data.timeline, periods, self.agreed.get(month), load_data=self.has_load_data)
        self.editor_ids |= peaks.entered_by
        version = in_force(
            self.book.versions_of(self.contract.tariff_id), periods[-1].end if periods else month.last_day
        )
        charged = {} if month == settling else self._charged(month)
        return PeakFacts(
            month=month, version=version.id, max_hourly=peaks.max_hourly, daytime=peaks.daytime, charged=charged
        )

    def _charged(self, month: Month) -> dict[ExcessKind, int]:
        charged = {}
        for kind in ExcessKind:
            own = self._excesses(kind, month)
            live = next((each for each in own if each.state != State.REJECTED), None)
            if live and live.state != State.APPROVED and live.pk:
                self.drafts.add(live.pk)
            if live and live.lowered_to is not None:
                charged[kind] = live.lowered_to
            elif own and not live:
                charged[kind] = 0
            elif not own and ((kind.value, month) in self.old_excesses or self.in_history(month + 1)):
                # Not for the last month of history, whose excess the old system may have left to Kenshin.
                charged[kind] = self.old_excesses.get((kind.value, month), 0)
                self.editor_ids |= {each.entered_by_id for each in self.old_charges}
        return charged

    def as_charged(self, months: Iterable[Facts], quantities: Quantities, settling: Month) -> tuple[Facts, ...]:
        """Makes excesses invoiced before the month `settling` count as invoiced, even if their figures changed."""
        done: list[Facts] = []
        for facts in months:
            for kind in ExcessKind if facts.month != settling else ():
                issued = [each for each in self._excesses(kind, facts.month) if each.state == State.APPROVED]
                if issued and kind not in facts.charged:
                    ceiling = issued[0].ceiling
                    if ceiling != self._excess_due(kind, [*done, facts], quantities):
                        facts = facts.model_copy(update={"charged": facts.charged | {kind: ceiling}})
            done.append(facts)
        return tuple(done)

    def require_excesses_settled(self, months: Sequence[PeakFacts], quantities: Quantities) -> None:
        """Raises if an earlier month's excess has no charge yet, since only what was charged can be refunded."""
        for count, facts in enumerate(months[:-1], 1):
            for kind in ExcessKind:
                settled = kind in facts.charged or self._excesses(kind, facts.month)
                if not settled and self._excess_due(kind, months[:count], quantities):
                    text = _("The excess of {month} is not settled yet. Settle that month first.")
                    raise CannotPrice(Cause.MONTH, text, month=facts.month)

    def _excesses(self, kind: ExcessKind, month: Month) -> list[Charge]:
        return [each for each in self.charges if (each.kind, each.month) == (kind.value, month)]

    def _excess_due(self, kind: ExcessKind, months: Sequence[PeakFacts], quantities: Quantities) -> int:
        """The excess due in the last of `months`."""
        dues = excess_so_far(kind, self.book.versions, quantities, months, Working()).dues
        return sum(due.amount for due in dues if due.month == months[-1].month)

    def gas_charge(self, metered: MeteredPeriod) -> Charge:
        period = metered.period
        for charge in self.charges:
            priced = charge.kind == Kind.GAS and charge.state not in (State.HELD, State.REJECTED)
            if priced and (charge.start, charge.end) == (period.start, period.end):
                if charge.state == State.DRAFT and charge.pk:
                    self.drafts.add(charge.pk)
                return charge
        raise CannotPrice(
            Cause.MONTH, _("The gas charge of {month} is missing or held. Bill it first."), month=period.month
        )

    def billed(self, metered: MeteredPeriod) -> BilledPeriod:
        """By Kenshin or by the old system."""
        if metered.old_bill:
            self.editor_ids |= metered.entered_by
            return price_old_period(self.billing_data, metered, self.book)
        basis = stored_basis(self.gas_charge(metered))
        bill = basis.price(self.book.versions)
        return BilledPeriod(basis.bill, bill, bill.early)

    def last_usage(self) -> int:
        return sum(int(self.billed(each).inputs.usage) for each in self.billing_data.timeline.all_periods[-1:])

    def month_facts(
        self, month: Month, *, periods: list[MeteredPeriod] | None = None, general: bool = False
    ) -> MonthFacts:
        peaks = self.peak_facts(month) if periods is None else None
        billed = [self.billed(each) for each in (self.periods(month) if periods is None else periods)]
        tariff_id = self.contract.tariff_id
        if billed:
            version, fuel = billed[-1].bill.version, billed[-1].inputs.fuel
        else:
            version = in_force(self.book.versions_of(tariff_id), month.last_day)
            district = version.definition.district_code(self.contract.district)
            fuel = self.book.fuel_for(version.definition, tariff_id, district, month).fuel
        general_bills = (each.under_general_tariff(tariff_id, self.book) for each in billed)
        return MonthFacts(
            **(dict(peaks) if peaks else {}) | {"month": month, "version": version.id},
            # Compensation counts whole m³, though an earlier version may have read tenths.
            usage=int(sum(each.inputs.usage for each in billed)),
            fuel=fuel,
            paid=sum(each.before_subsidy for each in billed),
            general=sum(bill.before_subsidy for bill in general_bills) if general else None,
        )


def load_facts(contracts: Sequence[Contract], book: PriceBook) -> list[ContractFacts]:
    ids = [contract.pk for contract in contracts]
    charges = grouped(Charge.objects.filter(LIVE_OR_REJECTED, contract__in=ids).order_by("end"), "contract_id")
    agreed = grouped(AgreedFigure.objects.filter(contract__in=ids), "contract_id")
    inspections = grouped(Inspection.objects.filter(contract__in=ids, unmet_since__isnull=False), "contract_id")
    old = grouped(OldBill.objects.filter(contract__in=ids).exclude(kind=OldBill.GAS), "contract_id")
    meters = Meter.objects.filter(supply_point__in=[contract.supply_point_id for contract in contracts])
    logged = set(
        meters.filter(Exists(LoadValue.objects.filter(meter=OuterRef("pk")))).values_list("supply_point", flat=True)
    )
    return [
        ContractFacts(
            billing_data,
            book,
            charges[pk],
            {each.month: each for each in agreed[pk]},
            inspections[pk],
            billing_data.contract.supply_point_id in logged,
            old_charges=old[pk],
        )
        for pk, billing_data in zip(ids, load_billing_data(contracts), strict=True)
    ]
