"""Twelve months of one customer's usage under each tariff that their supplier offers today."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from django.utils.translation import gettext

from billing.price_tools.usage import PastBill, last_twelve_months
from contracts.eligibility import describe_unmet
from contracts.models import Contract
from contracts.years import terms_for
from office.access import Actor, require
from tariffs.engine.definition import Version
from tariffs.engine.eligibility import Facts, check_eligibility
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import MONTHS_IN_YEAR, Month
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import in_force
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

    @property
    def total(self) -> int:
        return sum(self.amounts)


@dataclass
class Simulation:
    bills: list[PastBill]
    # Those that were priced come first, the cheapest at the top.
    offers: list[Offer]


def simulate(contract: Contract, today: date, *, actor: Actor, assumed: Mapping[str, int] | None = None) -> Simulation:
    """`assumed` holds contract quantities for the other tariffs, in place of this contract's."""
    require(actor, "contracts.view_contract", "billing.view_charge")
    # A change of tariff makes a new contract, but the usage is the same customer's.
    at_site = contract.supply_point.contracts.filter(customer=contract.customer_id)
    if not (bills := last_twelve_months(list(at_site.values_list("pk", flat=True)))):
        return Simulation([], [])
    book = PriceBook()
    offered = _in_force_today(book, contract.tariff.supplier_id, today)
    book = book.assuming(offered)
    terms = terms_for(list(contract.years.all()), Month.of(today))
    stated = terms.quantities() if terms else Quantities()
    supposed = stated.model_copy(update={"monthly": stated.monthly or _monthly(bills), **(assumed or {})})
    district = contract.district or bills[-1].inputs.district
    offers = []
    for pk, version in offered.items():
        offers.append(offer := Offer(book.tariffs[pk], is_current=pk == contract.tariff_id))
        try:
            quantities = stated if offer.is_current else _check(offer, version, contract, district, supposed)
            if not offer.failed:
                offer.amounts = [_early_price(past, pk, district, quantities, book) for past in bills]
        except CannotPrice as error:
            offer.problem = error.message.render(gettext)
    return Simulation(bills, sorted(offers, key=lambda each: (not each.amounts, each.total, each.tariff.code)))


def _in_force_today(book: PriceBook, supplier_id: int, today: date) -> dict[int, Version]:
    ours = book.tariffs_of(supplier_id)
    begun = (pk for pk in ours if any(version.effective_from <= today for version in book.versions_of(pk)))
    return {pk: in_force(book.versions_of(pk), today) for pk in begun}


def _monthly(bills: list[PastBill]) -> tuple[int, ...] | None:
    """Actual usage stands in for contract volumes, if there is a whole year of it."""
    usage = Counter[int]()
    for past in bills:
        usage[past.month.month] += past.inputs.usage
    return tuple(usage[month] for month in sorted(usage)) if len(usage) == MONTHS_IN_YEAR else None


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


def _early_price(past: PastBill, tariff_id: int, district: str, quantities: Quantities, book: PriceBook) -> int:
    contract = quantities.model_copy(update={"meters": past.inputs.contract.meters})
    # Past curtailment discounts are irrelevant to comparing tariffs.
    return book.reprice(
        past.inputs.model_copy(update={"contract": contract, "curtailments": ()}), tariff_id, district
    ).early
