"""Twelve months of one customer's usage under each tariff that their supplier offers today."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from django.utils.translation import gettext

from billing.charges.gas.pricing import contract_month
from billing.price_tools.options import option_names
from billing.price_tools.usage import PastBill, last_twelve_months, meter_size_on
from contracts.billing_data import BillingData, load_billing_data
from contracts.eligibility import describe_unmet
from contracts.models import Contract
from contracts.years import terms_for
from office.access import Actor, require
from tariffs.engine.definition import Version
from tariffs.engine.eligibility import Facts, check_eligibility
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import MONTHS_IN_YEAR, Month
from tariffs.engine.quantities import Quantities
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook


@dataclass
class Offer:
    tariff: Tariff
    is_current: bool
    # Conditions that are not met, and the names of those that cannot be told from the records.
    failed: list[str] = field(default_factory=list)
    to_confirm: list[str] = field(default_factory=list)
    # Why it could not be priced.
    problem: str = ""
    # The early price of each past bill. Empty if it fails a condition, or has a problem.
    amounts: list[int] = field(default_factory=list)
    # By name: the chosen options that it has, and its others.
    options_taken: list[str] = field(default_factory=list)
    other_options: list[str] = field(default_factory=list)
    # It reads whole m³, and some usage had tenths.
    usage_cut: bool = False

    @property
    def total(self) -> int:
        return sum(self.amounts)


@dataclass
class Simulation:
    bills: list[PastBill]
    # Those that were priced come first, the cheapest at the top.
    offers: list[Offer]


class _Terms(NamedTuple):
    """What one tariff is priced with, besides the past bills."""

    billing_data: BillingData
    district: str
    quantities: Quantities
    meter_size: Decimal | None
    options: Collection[str]


def options_of(contract: Contract, today: date) -> tuple[str, ...]:
    """With how it is paid. For a contract that is not running today, those of its nearest day."""
    return load_billing_data([contract])[0].options_on(_nearest_day(contract, today))


def _nearest_day(contract: Contract, day: date) -> date:
    return min(max(day, contract.start_date), contract.end_date or date.max)


def simulate(
    contract: Contract,
    today: date,
    *,
    actor: Actor,
    assumed: Mapping[str, int] | None = None,
    options: Collection[str] | None = None,
) -> Simulation:
    """`assumed` holds contract quantities for the other tariffs, in place of this contract's.

    `options` replace the contract's own and its payment method. Each tariff takes those that it has.
    """
    require(actor, "contracts.view_contract", "billing.view_charge")
    # A change of tariff makes a new contract, but the usage is the same customer's.
    at_site = contract.supply_point.contracts.filter(customer=contract.customer_id)
    if not (bills := last_twelve_months(list(at_site.values_list("pk", flat=True)))):
        return Simulation([], [])
    book = PriceBook()
    offered = book.in_force_on(contract.tariff.supplier_id, today)
    book = book.assuming(offered)
    terms = terms_for(list(contract.years.all()), Month.of(today))
    stated = terms.quantities() if terms else Quantities()
    supposed = stated.model_copy(update={"monthly": stated.monthly or _monthly(bills), **(assumed or {})})
    district = contract.district or bills[-1].inputs.district
    (billing_data,), day = load_billing_data([contract]), _nearest_day(contract, today)
    size = meter_size_on(day, billing_data.timeline.meters)
    chosen = billing_data.options_on(day) if options is None else options
    offers = []
    for pk, version in offered.items():
        offers.append(offer := Offer(book.tariffs[pk], is_current=pk == contract.tariff_id))
        try:
            quantities = stated if offer.is_current else _check(offer, version, contract, district, supposed)
            if not offer.failed:
                _price(offer, bills, _Terms(billing_data, district, quantities, size, chosen), book)
        except CannotPrice as error:
            offer.problem = error.message.render(gettext)
    return Simulation(bills, sorted(offers, key=lambda each: (not each.amounts, each.total, each.tariff.code)))


def _monthly(bills: list[PastBill]) -> tuple[int, ...] | None:
    """Actual usage stands in for contract volumes, if there is a whole year of it. Tenths carry over."""
    months = sorted({past.month.month for past in bills})
    so_far = [int(sum(past.inputs.usage for past in bills if past.month.month <= month)) for month in months]
    return tuple(after - before for before, after in pairwise([0, *so_far])) if len(months) == MONTHS_IN_YEAR else None


def _check(offer: Offer, version: Version, contract: Contract, district: str, quantities: Quantities) -> Quantities:
    sizes = [meter.size for meter in contract.supply_point.meters.all() if meter.removed_on is None]
    # The contract's `equipment` flag refers to its own tariff's equipment, so it is left unknown here.
    facts = Facts(
        curtailment=contract.consents_to_curtailment,
        meter_capacity=sum(sizes) if sizes else None,
        rated_input_kw=contract.rated_input_kw,
        rated_output_kw=contract.rated_output_kw,
    )
    result = check_eligibility(version.definition, district, quantities, facts)
    offer.failed = describe_unmet(result, unknown_too=False)
    unknown = (finding.condition for finding in result.findings if finding.met is None)
    offer.to_confirm = [condition.description or gettext(condition.kind.label) for condition in unknown]
    return result.contract


def _price(offer: Offer, bills: list[PastBill], terms: _Terms, book: PriceBook) -> None:
    own = book.definition_on(offer.tariff.pk, bills[-1].inputs.end)
    limits = {option.code: option.months for option in own.options if option.months}
    amounts, taken, offered = [], set[str](), [own]
    for past in bills:
        # As if the contract and its options had begun with the first of these bills, unless it is older.
        count = past.month.since(bills[0].month) + 1
        age = max(count, contract_month(terms.billing_data, past.month)) if offer.is_current else count
        options = tuple(code for code in terms.options if count <= limits.get(code, count))
        meters = {"meters": past.inputs.contract.meters, "meter_size": terms.meter_size}
        inputs = past.inputs.model_copy(
            update={
                "contract": terms.quantities.model_copy(update=meters),
                # Past curtailment discounts are irrelevant to comparing tariffs.
                "curtailments": (),
                "options": options,
                "contract_month": age,
            }
        )
        with book.with_fuel(past.known_fuel):
            amounts.append(book.reprice(inputs, offer.tariff.pk, terms.district).early)
            found = book.sources(offer.tariff.pk, terms.district, inputs.period, opening=inputs.opening, own=False)
        taken.update(found.options(own, options))
        if not (own.fallback and own.fallback.keeps_lines):
            offered.append(found.definition)
        offer.usage_cut |= bool(inputs.usage % 1) and not found.definition.pricing.tenths
    names = option_names(offered)
    offer.amounts = amounts
    offer.options_taken = [name for code, name in names.items() if code in taken]
    offer.other_options = [name for code, name in names.items() if code not in taken]
