"""What a draft version would have done to real past bills."""

from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from django.utils.translation import gettext

from billing.charges.gas.pricing import contract_month
from billing.price_tools.usage import PastBill, last_twelve_months, meter_size_on
from contracts.billing_data import BillingData, load_billing_data
from contracts.models import Contract
from office.access import Actor, require
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month
from tariffs.models import TariffVersion
from tariffs.pricebook import PriceBook

# The sample size. Each contract has twelve bills, priced twice during one web request.
MOST_CONTRACTS = 300
# In percent. A change exactly on an edge goes into the larger band.
BAND_EDGES = (2, 5, 10)


@dataclass
class Change:
    contract: Contract
    bills: int = 0
    usage: int | Decimal = 0
    before: int = 0
    after: int = 0

    @property
    def yen(self) -> int:
        return self.after - self.before

    @property
    def band(self) -> int:
        """0 for no change, otherwise 1 to 4 by size, negative for a decrease."""
        if not self.yen:
            return 0
        size = bisect_right(BAND_EDGES, Fraction(100 * abs(self.yen), self.before)) if self.before else len(BAND_EDGES)
        return size + 1 if self.yen > 0 else -size - 1


@dataclass
class Impact:
    previous: TariffVersion
    # The contracts that the draft would price, and how many of them were looked at.
    contracts: int
    examined: int
    # True if the draft changes the fuel-cost formula, which is then used instead of published adjustments.
    new_formula: bool
    changes: list[Change] = field(default_factory=list)
    months: set[Month] = field(default_factory=set)
    # Counts of the bills that could not be priced, by reason. They are left out of the totals.
    unpriced: Counter[str] = field(default_factory=Counter)

    @property
    def before(self) -> int:
        return sum(each.before for each in self.changes)

    @property
    def after(self) -> int:
        return sum(each.after for each in self.changes)

    @property
    def estimate_for_all(self) -> int:
        return int(Fraction((self.after - self.before) * self.contracts, self.examined))

    def most_affected(self, count: int) -> list[Change]:
        return sorted((each for each in self.changes if each.yen), key=lambda each: -abs(each.yen))[:count]


def assess_impact(draft: TariffVersion, *, actor: Actor) -> Impact | None:
    """Each bill is priced under the draft and under the version before it, so only the revision shows.

    None if no version comes before it.
    """
    require(actor, "tariffs.view_tariffversion", "billing.view_charge")
    if not (previous := draft.previous()):
        return None
    book = PriceBook()
    old, new = (book.assuming({draft.tariff_id: each.for_engine()}) for each in (previous, draft))
    formula, former = ((each.parsed.fuel, each.parsed.fuel_indexes) for each in (draft, previous))
    if new_formula := draft.parsed.fuel is not None and formula != former:
        new.formula_only = frozenset([draft.tariff_id])
    ids = _contract_ids(draft, book)
    size = min(len(ids), MOST_CONTRACTS)
    sample = [ids[index * len(ids) // size] for index in range(size)]
    contracts = Contract.objects.select_related("customer").in_bulk(sample)
    impact, changes = Impact(previous, len(ids), size, new_formula), dict[int, Change]()
    # A bill keeps only what its own version went by, and the draft may go by more.
    goes_by_more = any(each.lines or each.needs_meter_size or each.fallback for each in (draft.parsed, previous.parsed))
    loaded = load_billing_data(list(contracts.values())) if goes_by_more else []
    billing_data = {each.contract.pk: each for each in loaded}
    for past in last_twelve_months(sample):
        contract = contracts[past.contract_id]
        district = contract.district or past.inputs.district
        inputs = _in_full(past, billing_data[contract.pk]) if goes_by_more else past.inputs
        try:
            with old.with_fuel(past.known_fuel), new.with_fuel(past.known_fuel):
                before, after = (each.reprice(inputs, contract.tariff_id, district).early for each in (old, new))
        except CannotPrice as error:
            impact.unpriced[error.message.render(gettext)] += 1
            continue
        change = changes.setdefault(contract.pk, Change(contract))
        change.bills += 1
        change.usage += past.inputs.usage
        change.before += before
        change.after += after
        impact.months.add(past.month)
    impact.changes = list(changes.values())
    return impact


def _in_full(past: PastBill, billing_data: BillingData) -> BillInputs:
    inputs = past.inputs
    size = inputs.contract.meter_size or meter_size_on(inputs.end, billing_data.timeline.meters)
    return inputs.model_copy(
        update={
            "options": billing_data.options_on(inputs.end),
            "contract_month": contract_month(billing_data, past.month),
            "contract": inputs.contract.model_copy(update={"meter_size": size}),
        }
    )


def _contract_ids(draft: TariffVersion, book: PriceBook) -> list[int]:
    """The contracts not ended by the draft's date. Also those on seasonal plans that fall back to its tariff."""
    tariff, tariffs = draft.tariff, [draft.tariff_id]
    for pk in book.tariffs_of(tariff.supplier_id):
        definition = book.nearest_definition(pk, draft.effective_from)
        rule = definition.fallback if definition else None
        if rule and (rule.tariff == tariff.code if rule.tariff else tariff.is_general):
            tariffs.append(pk)
    running = Contract.objects.running(draft.effective_from, None).filter(tariff__in=tariffs)
    return list(running.order_by("pk").values_list("pk", flat=True))
