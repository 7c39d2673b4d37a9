"""Prices metered periods. The engine is pure, so its results are cached by input."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, lru_cache
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from billing.charges.gas.basis import Figures, GasBasis
from billing.models import Charge
from contracts.billing_data import BillingData
from contracts.models import Contract, ContractYear, Curtailment
from contracts.timeline import MeteredPeriod
from contracts.years import terms_for
from tariffs.engine import bill_inputs
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition, Version
from tariffs.engine.editions import CURRENT_EDITION
from tariffs.engine.line_rules import PAYMENT_METHODS
from tariffs.engine.payment import deadlines
from tariffs.engine.periods import DAY, Month, Period
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import Coverage, check_tax_rate, cover
from tariffs.engine.schema import Usage
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook

_USAGE: TypeAdapter[int | Decimal] = TypeAdapter(Usage)


class PricingKey(NamedTuple):
    """Everything about a contract that affects its bill, except usage. Homes in one reading round share a key."""

    tariff_id: int
    district: str
    period: Period
    meters: int
    terms: ContractYear | None
    curtailments: tuple[Curtailment, ...]
    opening: bool
    suspended: bool
    lengthened: bool
    estimated: bool
    estimated_before: Usage
    # Blank unless the contract ends with this period.
    end_cause: str
    succeeded: bool
    # Set only where the tariff goes by them: see Needs.
    options: tuple[str, ...] = ()
    contract_month: int | None = None
    meter_size: Decimal | None = None

    @classmethod
    def of(cls, billing_data: BillingData, metered: MeteredPeriod) -> "PricingKey":
        contract, period = billing_data.contract, metered.period
        return cls(
            contract.tariff_id,
            contract.district,
            period,
            len(metered.meters) or 1,
            terms_for(billing_data.years, period.month) if billing_data.years else None,
            tuple([each for each in billing_data.curtailments if each.date in period]),
            metered.opening,
            metered.suspended,
            metered.lengthened,
            metered.estimated,
            metered.estimated_before,
            contract.end_cause if metered.final else "",
            billing_data.successor is not None,
        )

    def closes(self, definition: Definition) -> bool:
        """Whether it is billed as a closing period.

        It is if gas use stops, or if the customer chooses to switch from a tariff that charges a full month on closing.
        """
        if self.suspended or not self.end_cause:
            return self.suspended
        customers_doing = self.end_cause not in (Contract.EndCause.SUPPLIER, Contract.EndCause.EXPIRY)
        return not self.succeeded or (definition.proration.full_basic_on_closing and customers_doing)


class Needs(NamedTuple):
    """What some definitions go by besides usage. The rest stays out of keys and inputs, so that homes share them."""

    options: frozenset[str]
    # The longest `first_months`. All later months are alike, and count as the one after it.
    months: int
    meter_size: bool

    @classmethod
    def of(cls, definitions: Sequence[Definition]) -> "Needs":
        codes = {*PAYMENT_METHODS, *(option.code for each in definitions for option in each.options)}
        return cls(
            frozenset(code for each in definitions for code in each.options_that_matter(codes)),
            max((line.first_months or 0 for each in definitions for line in each.lines), default=0),
            any(each.needs_meter_size for each in definitions),
        )

    def added_to(self, key: PricingKey, billing_data: BillingData, metered: MeteredPeriod) -> PricingKey:
        sizes = [meter.size for meter in metered.meters] if self.meter_size else []
        return key._replace(
            options=tuple([code for code in billing_data.options_on(key.period.end) if code in self.options]),
            contract_month=min(contract_month(billing_data, key.period.month), self.months + 1)
            if self.months
            else None,
            meter_size=sum(sizes, Decimal(0)) if sizes else None,
        )


def contract_month(billing_data: BillingData, month: Month) -> int:
    """A move-in's short period before the first usage month counts as that month."""
    years = billing_data.years
    first = years[0].first_month if years else Month.of(billing_data.contract.start_date - DAY) + 1
    return max(month.since(first), 0) + 1


@dataclass(unsafe_hash=True)
class PriceList:
    """A bill's inputs except usage and readings, with a cache of results by usage. Equal inputs compare equal."""

    identity: tuple[object, ...]
    basis: GasBasis = field(compare=False)
    versions: dict[int, Version] = field(compare=False)

    def __post_init__(self) -> None:
        self._stored = self.basis.to_json()
        self._by_usage: dict[int | Decimal, Figures] = {}

    def inputs(self, metered: MeteredPeriod) -> dict[str, Any]:
        usage = metered.usage
        bill = {**self._stored["bill"], "usage": usage if isinstance(usage, int) else str(usage)}
        inputs = {**self._stored, "bill": bill, "dials": [dial.to_json() for dial in metered.dials]}
        if metered.sub_dials:
            inputs["sub_dials"] = [dial.to_json() for dial in metered.sub_dials]
        return inputs

    def figures(self, usage: int | Decimal) -> Figures:
        if usage not in self._by_usage:
            self._by_usage[usage] = self.basis.figures(self.versions, _USAGE.validate_python(usage))
        return self._by_usage[usage]


@lru_cache(maxsize=1024)
def _kept(prices: PriceList) -> PriceList:
    """Returns the equal PriceList from an earlier batch, if there is one, to reuse its cached results."""
    return prices


def _price_list(basis: GasBasis, versions: Sequence[Version]) -> PriceList:
    # `id()` is safe here: the PriceList keeps its definitions alive, so their ids cannot be reused.
    identity = (basis.model_dump_json(), *((each.effective_from, id(each.definition)) for each in versions))
    return _kept(PriceList(identity, basis, {each.id: each for each in versions}))


class Priced(NamedTuple):
    prices: PriceList
    figures: Figures
    editor_ids: set[int | None]


class Pricer:
    """Prices gas charges from one PriceBook, and caches the lookups."""

    def __init__(self, book: PriceBook) -> None:
        self.book = book
        self._found: dict[PricingKey, tuple[PriceList, set[int | None]]] = {}
        self._needs: dict[int, Needs] = {}
        # Homes with different options share these.
        self._sources = cache(book.sources)

    def price(self, charge: Charge, billing_data: BillingData, metered: MeteredPeriod) -> Priced:
        """Give the charge its inputs and figures. Raises CannotPrice, naming what is missing."""
        if metered.problem:
            raise metered.problem
        key = PricingKey.of(billing_data, metered)
        if (needs := self._needs.get(key.tariff_id)) is None:
            needs = self._needs[key.tariff_id] = Needs.of(self.book.definitions_pricing(key.tariff_id))
        if any(needs):
            key = needs.added_to(key, billing_data, metered)
        prices, editor_ids = self._found.get(key) or self._found.setdefault(key, self._look_up(key))
        figures = prices.figures(metered.usage)
        charge.inputs = prices.inputs(metered)
        figures.fill(charge)
        others = [each.entered_by_id for each in (*billing_data.timeline.suspensions, *billing_data.options)]
        return Priced(prices, figures, {*editor_ids, *metered.entered_by, billing_data.contract.entered_by_id, *others})

    def _look_up(self, key: PricingKey) -> tuple[PriceList, set[int | None]]:
        book, period, terms = self.book, key.period, key.terms
        found = self._sources(key.tariff_id, key.district, period, opening=key.opening)
        check_tax_rate(found.coverage, book.tax_rates)
        subsidy, closing = book.subsidy_for(found.definition, period.month), key.closes(found.definition)
        own = cover(book.versions_of(key.tariff_id), period, opening=key.opening).spans[-1].version.definition
        kept = [own] if found.out_of_season and found.out_of_season.lines is not None else []
        needs = Needs.of([*kept, *(span.version.definition for span in found.coverage.spans)])
        quantities = terms.quantities(key.meters) if terms else Quantities(meters=key.meters)
        inputs = BillInputs(
            start=period.start,
            end=period.end,
            usage=0,
            district=found.district,
            contract=quantities.model_copy(update={"meter_size": key.meter_size}) if needs.meter_size else quantities,
            fuel=found.fuel.fuel,
            subsidy=subsidy.yen_per_m3 if subsidy else None,
            curtailments=tuple(bill_inputs.Curtailment(hours=c.hours, average=c.average) for c in key.curtailments),
            opening=key.opening,
            closing=closing,
            closed_by_supplier=closing and key.end_cause == Contract.EndCause.SUPPLIER,
            lengthened_by_supplier=key.lengthened,
            out_of_season=found.out_of_season,
            options=found.options(own, key.options),
            contract_month=min(key.contract_month or 1, needs.months + 1) if needs.months else None,
        )
        days_off, versions = book.days_off(book.tariffs[key.tariff_id].supplier_id), _versions(found.coverage)
        basis = GasBasis(
            edition=CURRENT_EDITION,
            bill=inputs,
            versions=tuple(version.id for version in versions),
            holidays=deadlines(found.definition.payment, period.end, days_off, Working()).holidays,
            estimated=key.estimated,
            estimated_before=key.estimated_before,
        )
        sources = (terms, subsidy, *key.curtailments)
        return _price_list(basis, versions), {*found.fuel.entered_by, *(each.entered_by_id for each in sources if each)}


def _versions(coverage: Coverage) -> list[Version]:
    used = [span.version for span in coverage.spans] + ([coverage.deferred] if coverage.deferred else [])
    return sorted({version.id: version for version in used}.values(), key=lambda each: each.effective_from)
