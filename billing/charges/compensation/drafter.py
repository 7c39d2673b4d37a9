"""Gathering the inputs of each kind of compensation, for one contract and usage month."""

from collections.abc import Callable
from datetime import date
from functools import partial

from billing.charges.compensation.basis import CompensationBasis, apply_due
from billing.charges.compensation.facts import ContractFacts
from billing.charges.proposals import Proposal, blank, hold, hold_for
from billing.models.charges import LIVE, Charge, Hold, Kind, State
from contracts.models import Contract, ContractYear, Inspection
from contracts.years import Year
from tariffs.engine.definition import Definition
from tariffs.engine.editions import CURRENT_EDITION
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import DAY, Month, a_year_after
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import in_force
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.year_inputs import BackBillingInputs, EndingInputs, ExcessInputs, MonthFacts, Repriced, YearInputs

Days = tuple[date, date]
SHORTFALLS = (Kind.MULTIPLE, Kind.LOAD_FACTOR, Kind.TAKE_OR_PAY)
# Compensation that depends on the contract year's usage. After a curtailment, only these are held for negotiation.
YEARLY = (*SHORTFALLS, Kind.MAX_HOURLY, Kind.DAYTIME)
_basis = partial(CompensationBasis, edition=CURRENT_EDITION)


class CompensationDrafter:
    def __init__(self, facts: ContractFacts, month: Month) -> None:
        self.facts, self.month, self.contract, self.book = facts, month, facts.contract, facts.book

    def charges(self, kind: str, days: Days, gather: Callable[[], CompensationBasis | None]) -> list[Proposal]:
        """Proposes a charge for each amount due from `gather()`'s inputs, or one held charge if that fails."""
        self.facts.editor_ids, self.facts.drafts = set(), set()
        try:
            basis = gather()
            dues = basis.reckon(self.book.versions, kind).dues if basis else []
        except Exception as error:
            return [hold_for(blank(self.contract, kind, self.month, *days), error, self.book)]
        proposals = []
        for due in dues:
            assert basis
            charge = blank(self.contract, due.kind, self.month, *days)
            charge.inputs = basis.to_json()
            apply_due(charge, due)
            if due.kind in YEARLY and (day := self._curtailed_on()):
                text = _("Supply was curtailed on {day}. Agree the amount with the customer, then enter it.")
                hold(charge, Hold.NEGOTIATION, say(text, day=day), None)
            proposals.append(Proposal(charge, set(self.facts.editor_ids), frozenset(self.facts.drafts)))
        return proposals

    def _curtailed_on(self) -> date | None:
        definition = self.book.nearest_definition(self.contract.tariff_id, self.month.last_day)
        if not (definition and definition.curtailment):
            return None
        year = self.facts.year(self.month)
        since, until = self.facts.days([year.first])[0], self.facts.days([year.last])[1]
        return next((each.date for each in self.facts.billing_data.curtailments if since <= each.date <= until), None)

    def excess(self, year: Year, definition: Definition) -> CompensationBasis:
        peak = [month for month in year.first.through(self.month) if month.month in definition.term.peak_months]
        facts, quantities = self.facts, self.facts.quantities(year, self.month)
        months = facts.as_charged((facts.peak_facts(month, self.month) for month in peak), quantities, self.month)
        return _basis(excess=ExcessInputs(contract=quantities, months=months))

    def _months(self, year: Year, quantities: Quantities, *, general: bool = False) -> tuple[MonthFacts, ...]:
        elapsed = (self.facts.month_facts(month, general=general) for month in year.first.through(self.month))
        return self.facts.as_charged(elapsed, quantities, self.month)

    def year_end(self, year: Year) -> CompensationBasis:
        def basis(general: bool) -> CompensationBasis:
            quantities = self.facts.quantities(year, self.month)
            months = self._months(year, quantities, general=general)
            total = sum(each.general or 0 for each in months) if general else None
            inputs = YearInputs(
                district=self.contract.district, contract=quantities, months=months, general_total=total
            )
            return _basis(year=inputs)

        # Try without the general tariff first. It is only needed when a cap on the compensation applies.
        try:
            (without := basis(general=False)).reckon(self.book.versions)
        except CannotPrice as error:
            if error.cause is not Cause.GENERAL_TARIFF:
                raise
            return basis(general=True)
        return without

    def change(self, year: Year) -> CompensationBasis | None:
        assert year.changed_by
        if year.changed_by.origin != ContractYear.Origin.UNAVOIDABLE_CHANGE:
            return None
        self.facts.editor_ids.add(year.changed_by.entered_by_id)
        quantities = self.facts.quantities(year, self.month)
        months = self._months(year, quantities)
        self.facts.require_excesses_settled(months, quantities)
        return _basis(
            ending=EndingInputs(
                district=self.contract.district,
                contract=quantities,
                months=months,
                last=months[-1],
                at_fault=False,
                change=True,
            )
        )

    def ending(self, year: Year) -> CompensationBasis | None:
        facts, contract = self.facts, self.contract
        if contract.end_cause == Contract.EndCause.EXPIRY:
            return None
        if facts.ended_after_renewal():
            year = facts.year(self.month + 1)
        quantities = facts.quantities(year, self.month)
        months = self._months(year, quantities)
        if not contract.at_fault:
            facts.require_excesses_settled(months, quantities)
        inputs = EndingInputs(
            district=contract.district,
            contract=quantities,
            months=months,
            last=self._last_period(),
            at_fault=contract.at_fault,
            successor=self._successor(),
            pipe_cost=self._pipe_cost(),
        )
        return _basis(ending=inputs)

    def _last_period(self) -> MonthFacts:
        """The last period's usage at the prices of the month of the ending, even if supply was suspended earlier."""
        ours = [each for each in self.facts.billing_data.timeline.all_periods[-1:] if each.period.month == self.month]
        usage = self.facts.last_usage()
        return self.facts.month_facts(self.month, periods=ours).model_copy(update={"usage": usage})

    def _successor(self) -> Quantities | None:
        successor = self.facts.billing_data.successor
        if not (successor and successor.tariff_id == self.contract.tariff_id):
            return None
        meters = sum(
            meter.installed_on <= successor.start_date <= (meter.removed_on or date.max)
            for meter in self.facts.billing_data.timeline.meters
        )
        terms = successor.years.first()
        self.facts.editor_ids.add(terms.entered_by_id if terms else None)
        return terms.quantities(meters or 1) if terms else Quantities(meters=meters or 1)

    def _pipe_cost(self) -> int | None:
        site, end = self.contract.supply_point, self.contract.end_date
        if not (end and site.pipe_work_on and site.pipe_work_on <= end < a_year_after(site.pipe_work_on)):
            return None
        if Contract.objects.filter(supply_point=site).running(end + DAY, end + DAY).exists():
            return None
        earlier = Charge.objects.filter(contract__supply_point=site, end__range=(site.pipe_work_on, end - DAY))
        if earlier.filter(kind=Kind.PIPE_WORK, state__in=LIVE).exclude(contract=self.contract).exists():
            return None
        self.facts.editor_ids.add(site.entered_by_id)
        return site.pipe_cost

    def _back_billed_until(self, arising: list[Inspection]) -> date:
        """The last day to back-bill. Once this month's is issued, later periods wait for the next, if any."""
        closing = [day for each in arising if (day := each.met_again_on or self.contract.end_date)]
        ours = (Kind.BACK_BILLING, self.month, State.APPROVED)
        issued = [each.end for each in self.facts.charges if (each.kind, each.month, each.state) == ours]
        return issued[0] if issued and all(day > self.month.last_day for day in closing) else self.month.last_day

    def back_billing(self, definition: Definition) -> list[Proposal]:
        """Arises in the inspection's month, and again when the conditions are met once more or the contract ends."""
        facts, month = self.facts, self.month
        arising = [
            each
            for each in facts.inspections
            if Month.of(each.date) <= month
            and month in [Month.of(day) for day in (each.date, each.met_again_on or self.contract.end_date) if day]
        ]
        earlier = [each for each in facts.charges if each.kind == Kind.BACK_BILLING and each.month < month]
        covered = [each for each in earlier if each.state != State.REJECTED and each.ceiling is not None]
        since = max((each.end for each in facts.old_charges if each.kind == Kind.BACK_BILLING), default=date.min)
        periods = [
            metered
            for metered in facts.billing_data.timeline.all_periods
            if since < (end := metered.period.end) <= self._back_billed_until(arising)
            and any((each.unmet_since or date.max) <= end < (each.met_again_on or date.max) for each in arising)
            and not any(each.start <= end <= each.end for each in covered)
        ]
        if not (definition.back_billing and periods):
            return []

        def gather() -> CompensationBasis:
            facts.editor_ids |= {each.entered_by_id for each in arising}
            repriced = []
            for billed in map(facts.billed, periods):
                inputs, general = billed.inputs, billed.under_general_tariff(self.contract.tariff_id, self.book).early
                repriced.append(
                    Repriced(
                        start=inputs.start, end=inputs.end, usage=inputs.usage, billed=billed.early, general=general
                    )
                )
            version = in_force(self.book.versions_of(self.contract.tariff_id), periods[-1].period.end)
            return _basis(back_billing=BackBillingInputs(month=month, version=version.id, periods=tuple(repriced)))

        return self.charges(Kind.BACK_BILLING, (periods[0].period.start, periods[-1].period.end), gather)
