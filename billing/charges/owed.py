"""What a supply point's contracts owe on the current records: invoiced, drafted or still to arise this year."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from django.db.models.functions import Coalesce
from django.utils import translation

from billing.charges.compensation.assumed import AssumedFacts
from billing.charges.compensation.drafter import SHORTFALLS
from billing.charges.compensation.facts import ContractFacts, load_facts
from billing.charges.compensation.proposing import settle_month
from billing.models.charges import Charge, Kind, State
from contracts.concessions.losses import Owed, Part
from contracts.models import Contract
from contracts.years import years
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month
from tariffs.engine.text import Message, say
from tariffs.pricebook import PriceBook

PARTS: dict[str, Part] = {
    Kind.GAS: Part.GAS,
    Kind.BACK_BILLING: Part.BACK_BILLING,
    **dict.fromkeys((Kind.MAX_HOURLY, Kind.DAYTIME), Part.EXCESS),
    **dict.fromkeys(SHORTFALLS, Part.SHORTFALL),
}


class _Amount(NamedTuple):
    account: tuple[object, ...]
    kind: str
    month: Month
    yen: int | None


def charge_label(contract: Contract, kind: str, month: Month) -> Message:
    with translation.override(None):
        return say("{contract} {month} {kind}", contract=contract.number, month=month, kind=say(str(Kind(kind).label)))


def owed_at(site_id: int, today: date) -> Iterator[Owed]:
    contracts = list(Contract.objects.filter(supply_point=site_id, state=Contract.State.ACTIVE).order_by("start_date"))
    issued = Charge.objects.filter(contract__in=contracts, state=State.APPROVED)
    customer = Coalesce("invoices__customer", "further_on__invoice__customer")
    invoiced_to = {row[:3]: row[3] for row in issued.values_list("contract", "kind", "month", customer) if row[3]}
    for facts in load_facts(contracts, PriceBook()):
        contract, assumed = facts.contract, AssumedFacts(facts)
        back_billing = list(_back_billing(facts, assumed))
        if sum(each.yen or 0 for each in back_billing) < 0:
            back_billing = []  # back-billing never gives a refund
        for account, kind, month, yen in (*_gas(assumed), *_compensation(assumed, today), *back_billing):
            label = charge_label(contract, kind, month)
            customer_id = invoiced_to.get((contract.pk, kind, month), contract.customer_id)
            # A held settlement counts as the ending's in the month the contract ends, otherwise as a shortfall.
            of_year = kind == Kind.SETTLEMENT and not (contract.end_date and Month.of(contract.end_date) == month)
            yield Owed(
                customer_id, account, Part.SHORTFALL if of_year else PARTS.get(kind, Part.ENDING), month, label, yen
            )


def _gas(facts: AssumedFacts) -> Iterator[_Amount]:
    for metered in facts.billing_data.timeline.periods:
        try:
            yen = facts.gas_charge(metered).amount
        except CannotPrice:
            yen = None
        yield _Amount((), Kind.GAS, metered.period.month, yen)


def _compensation(facts: AssumedFacts, today: date) -> Iterator[_Amount]:
    """Compensation up to the end of the current contract year, or of the one in which the contract ends."""
    contract = facts.contract
    if not contract.has_business_year():
        return
    reached = Month.of(
        contract.end_date or max([today, *(each.period.end for each in facts.billing_data.timeline.periods)])
    )
    month = Month.of(contract.start_date)
    for number, year in enumerate(years(contract, facts.billing_data.years)):
        for each in month.through(year.last):
            for proposal in settle_month(facts, each, date.max):
                yield _Amount((contract.pk, number), proposal.charge.kind, each, proposal.charge.amount)
        if (month := year.last + 1) > reached:
            return


def _back_billing(facts: ContractFacts, assumed: AssumedFacts) -> Iterator[_Amount]:
    """Back-billing for every period since the conditions failed, including those not drafted yet."""
    contract = facts.contract
    for metered in facts.billing_data.timeline.all_periods:
        end = metered.period.end
        if not any(
            (each.unmet_since or date.max) <= end < (each.met_again_on or date.max) for each in facts.inspections
        ):
            continue
        if (definition := facts.book.nearest_definition(contract.tariff_id, end)) and definition.back_billing:
            try:
                billed = assumed.billed(metered)
                yen = billed.under_general_tariff(contract.tariff_id, facts.book).early - billed.early
            except CannotPrice:
                yen = None
            yield _Amount((contract.pk,), Kind.BACK_BILLING, metered.period.month, yen)
