"""The compensation that arises in a usage month."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

from django.db.models import Q, QuerySet

from billing.compensation.basis import CompensationBasis, apply_due
from billing.compensation.facts import ContractFacts, load_facts
from billing.gas.basis import stored_basis
from billing.gas.general import under_general_tariff
from billing.models.charges import Hold, Kind, State
from billing.proposals import Proposal, blank, hold, hold_for
from contracts.models import Contract, ContractYear, Inspection
from contracts.years import Year
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.periods import DAY, Month, a_year_after
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import in_force
from tariffs.engine.text import say
from tariffs.engine.text import translatable as _
from tariffs.engine.year_inputs import BackBillingInputs, EndingInputs, ExcessInputs, Repriced, YearInputs
from tariffs.pricebook import PriceBook

Days = tuple[date, date]
NEVER_NEGOTIATED = (Kind.PIPE_WORK, Kind.BACK_BILLING)


def with_compensation(contracts: QuerySet[Contract], book: PriceBook) -> QuerySet[Contract]:
    """Those that can owe any, which leaves out nearly every home."""

    def tariffs(has: Callable[[Definition], object]) -> list[int]:
        return [pk for pk in book.tariffs if any(has(version.definition) for version in book.versions_of(pk))]

    yearly = tariffs(lambda rules: rules.shortfalls or rules.excesses or rules.termination or rules.pipe_work)
    unmet = Inspection.objects.filter(unmet_since__isnull=False).values("contract")
    return contracts.filter(
        Q(tariff__in=yearly) | Q(tariff__in=tariffs(lambda rules: rules.back_billing), pk__in=unmet)
    )


def propose_compensation(contracts: Sequence[Contract], month: Month, book: PriceBook, today: date) -> list[Proposal]:
    return [proposal for facts in load_facts(contracts, book) for proposal in settle_month(facts, month, today)]


def settle_month(facts: ContractFacts, month: Month, today: date) -> list[Proposal]:
    contract = facts.contract
    definition = facts.book.nearest_definition(contract.tariff_id, month.last_day)
    if definition is None or contract.state != Contract.State.ACTIVE or contract.start_date > month.last_day:
        return []
    desk, year, ended = _Desk(facts, month), facts.year(month), contract.end_date
    ends_now = ended is not None and Month.of(ended) == month
    proposals = []
    if ended and Month.of(ended) < month:
        return desk.back_billing(definition)
    if month >= year.first and facts.is_over(month, today):
        if month.month in definition.term.peak_months:
            for rule in definition.excesses:
                proposals += desk.charges(rule.kind.value, facts.days([month]), partial(desk.excess, year, definition))
        cut_short = ends_now and contract.end_cause != Contract.EndCause.EXPIRY and not facts.ended_after_renewal()
        if month == year.last and not cut_short:
            if year.changed_by and definition.excesses:
                proposals += desk.charges(Kind.SETTLEMENT, facts.days(year.months), partial(desk.change, year))
            elif not year.changed_by and definition.shortfalls:
                proposals += desk.charges(Kind.SETTLEMENT, facts.days(year.months), partial(desk.year_end, year))
    final = [each for each in facts.dossier.timeline.periods if each.final and ends_now]
    has_rules = definition.termination or definition.pipe_work or definition.excesses
    if ended and ends_now and has_rules and (ended <= today or (final and not final[0].problem)):
        days = (min(facts.days([year.first])[0], ended), ended)
        proposals += desk.charges(Kind.SETTLEMENT, days, partial(desk.ending, year))
    proposals += desk.back_billing(definition)
    # The year's end and an ending can both be held in one month.
    return list({proposal.charge.key: proposal for proposal in reversed(proposals)}.values())[::-1]


class _Desk:
    def __init__(self, facts: ContractFacts, month: Month) -> None:
        self.facts, self.month, self.contract, self.book = facts, month, facts.contract, facts.book

    def charges(self, kind: str, days: Days, gather: Callable[[], CompensationBasis | None]) -> list[Proposal]:
        """A proposal for each amount that the basis makes due, or one hold under `kind`."""
        self.facts.hands, self.facts.drafts = set(), set()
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
            if due.amount > 0 and due.kind not in NEVER_NEGOTIATED and (day := self._curtailed_on(days[1])):
                text = _("Supply was curtailed on {day}. Agree the amount with the customer, then enter it.")
                hold(charge, Hold.NEGOTIATION, say(text, day=day), None)
            proposals.append(Proposal(charge, set(self.facts.hands), frozenset(self.facts.drafts)))
        return proposals

    def _curtailed_on(self, until: date) -> date | None:
        definition = self.book.nearest_definition(self.contract.tariff_id, until)
        if not (definition and definition.curtailment):
            return None
        since = self.facts.days([self.facts.year(self.month).first])[0]
        return next((each.date for each in self.facts.dossier.curtailments if since <= each.date <= until), None)

    def excess(self, year: Year, definition: Definition) -> CompensationBasis:
        peak = [month for month in year.first.through(self.month) if month.month in definition.term.peak_months]
        months = tuple(self.facts.peak_facts(month, settling=self.month) for month in peak)
        return CompensationBasis(excess=ExcessInputs(contract=self.facts.quantities(year, self.month), months=months))

    def year_end(self, year: Year) -> CompensationBasis:
        def basis(general: bool) -> CompensationBasis:
            months = tuple(self.facts.month_facts(month, general=general) for month in year.months)
            total = sum(each.general or 0 for each in months) if general else None
            quantities = self.facts.quantities(year, self.month)
            inputs = YearInputs(
                district=self.contract.district, contract=quantities, months=months, general_total=total
            )
            return CompensationBasis(year=inputs)

        # The general tariff is asked for only where a limit needs it.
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
        months = tuple(self.facts.month_facts(month) for month in year.months)
        self.facts.hands.add(year.changed_by.entered_by_id)
        quantities = self.facts.quantities(year, self.month)
        return CompensationBasis(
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
        facts, contract, pipe_cost = self.facts, self.contract, self._pipe_cost()
        if contract.end_cause == Contract.EndCause.EXPIRY and not pipe_cost:
            return None
        if facts.ended_after_renewal():
            year = facts.year(self.month + 1)
        final = [each for each in facts.dossier.timeline.periods if each.final]
        inputs = EndingInputs(
            district=contract.district,
            contract=facts.quantities(year, self.month),
            months=tuple(facts.month_facts(month) for month in year.first.through(self.month)),
            last=facts.month_facts(self.month, periods=final),
            at_fault=contract.at_fault,
            successor=self._successor(),
            pipe_cost=pipe_cost,
        )
        return CompensationBasis(ending=inputs)

    def _successor(self) -> Quantities | None:
        successor = self.facts.dossier.successor
        if not (successor and successor.tariff_id == self.contract.tariff_id):
            return None
        meters = sum(
            meter.installed_on <= successor.start_date <= (meter.removed_on or date.max)
            for meter in self.facts.dossier.timeline.meters
        )
        terms = successor.years.first()
        self.facts.hands.add(terms.entered_by_id if terms else None)
        return terms.quantities(meters or 1) if terms else Quantities(meters=meters or 1)

    def _pipe_cost(self) -> int | None:
        site, end = self.contract.supply_point, self.contract.end_date
        if not (end and site.pipe_work_on and site.pipe_work_on <= end <= a_year_after(site.pipe_work_on)):
            return None
        if Contract.objects.filter(supply_point=site).running(end + DAY, end + DAY).exists():
            return None
        self.facts.hands.add(site.entered_by_id)
        return site.pipe_cost

    def back_billing(self, definition: Definition) -> list[Proposal]:
        """It arises with the inspection, and for later periods when the conditions are met or the contract ends."""
        facts, month = self.facts, self.month
        arising = [
            each
            for each in facts.inspections
            if Month.of(each.date) <= month
            and month in [Month.of(day) for day in (each.date, each.met_again_on or self.contract.end_date) if day]
        ]
        earlier = [each for each in facts.charges if each.kind == Kind.BACK_BILLING and each.month < month]
        covered = [each for each in earlier if each.state != State.REJECTED and each.ceiling is not None]
        periods = [
            metered
            for metered in facts.dossier.timeline.periods
            if (end := metered.period.end) <= month.last_day
            and any((each.unmet_since or date.max) <= end < (each.met_again_on or date.max) for each in arising)
            and not any(each.start <= end <= each.end for each in covered)
        ]
        if not (definition.back_billing and periods):
            return []

        def gather() -> CompensationBasis:
            facts.hands |= {each.entered_by_id for each in arising}
            repriced = []
            for charge in map(facts.gas_charge, periods):
                general = under_general_tariff(stored_basis(charge).bill, self.contract.tariff_id, self.book).early
                repriced.append(
                    Repriced(
                        start=charge.start, end=charge.end, usage=charge.usage, billed=charge.amount, general=general
                    )
                )
            version = in_force(self.book.versions_of(self.contract.tariff_id), periods[-1].period.end)
            return CompensationBasis(
                back_billing=BackBillingInputs(month=month, version=version.id, periods=tuple(repriced))
            )

        return self.charges(Kind.BACK_BILLING, (periods[0].period.start, periods[-1].period.end), gather)
