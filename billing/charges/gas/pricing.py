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
from tariffs.pricebook import PriceBook, Sources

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

    # All but the dates, and then those.
    identity: tuple[object, ...]
    basis: GasBasis = field(compare=False)
    versions: dict[int, Version] = field(compare=False)

    def __post_init__(self) -> None:
        self._stored = self.basis.to_json()
        self._variants: dict[tuple[tuple[str, ...], int | None], PriceList] = {((), None): self}
        bill, last = self.basis.bill, self.versions[self.basis.versions[-1]]
        self._deadlines = deadlines(last.definition.payment, bill.end, self.basis.holidays, Working())
        # Under one version, the dates count only as a length and a month, and for the deadlines. So rounds that are
        # read on different days share their amounts.
        self._by_usage = _results_of(self.identity[0]) if len(self.versions) == 1 else {}

    def with_options(self, options: tuple[str, ...], contract_month: int | None) -> "PriceList":
        if (options, contract_month) not in self._variants:
            bill = self.basis.bill.model_copy(update={"options": options, "contract_month": contract_month})
            basis = self.basis.model_copy(update={"bill": bill})
            self._variants[options, contract_month] = _price_list(basis, list(self.versions.values()))
        return self._variants[options, contract_month]

    def inputs(self, metered: MeteredPeriod) -> dict[str, Any]:
        usage = metered.usage
        bill = {**self._stored["bill"], "usage": usage if isinstance(usage, int) else str(usage)}
        inputs = {**self._stored, "bill": bill, "dials": [dial.to_json() for dial in metered.dials]}
        if metered.sub_dials:
            inputs["sub_dials"] = [dial.to_json() for dial in metered.sub_dials]
        return inputs

    def figures(self, usage: int | Decimal) -> Figures:
        if (found := self._by_usage.get(usage)) is None:
            found = self._by_usage[usage] = self.basis.figures(self.versions, _USAGE.validate_python(usage))
        return Figures(found.early, found.tax, found.late, self._deadlines, found.version, found.rates)


@lru_cache(maxsize=256)
def _results_of(undated: object) -> dict[int | Decimal, Figures]:
    return {}


@lru_cache(maxsize=512)
def _kept(prices: PriceList) -> PriceList:
    """Returns the equal PriceList from an earlier batch, if there is one, to reuse its cached results."""
    return prices


def _price_list(basis: GasBasis, versions: Sequence[Version]) -> PriceList:
    # `id()` is safe here: a PriceList and each result keep their definitions alive, so their ids cannot be reused.
    definitions, period = tuple((each.effective_from, id(each.definition)) for each in versions), basis.bill.period
    undated = basis.model_dump_json(exclude={"bill": {"start", "end"}, "holidays": True})
    identity = ((undated, period.days, period.month, definitions), period, basis.holidays)
    return PriceList(identity, basis, {each.id: each for each in versions})


class Priced(NamedTuple):
    prices: PriceList
    figures: Figures
    editor_ids: set[int | None]


class _Plain(NamedTuple):
    """What homes with different options share."""

    prices: PriceList
    editor_ids: set[int | None]
    sources: Sources
    # The definition of the contract's own tariff.
    own: Definition
    months: int


class Pricer:
    """Prices gas charges from one PriceBook, and caches the lookups."""

    def __init__(self, book: PriceBook) -> None:
        self.book = book
        self._found: dict[PricingKey, tuple[PriceList, set[int | None]]] = {}
        self._needs: dict[int, Needs] = {}
        self._plain = cache(self._without_options)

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
        prices, editor_ids, found, own, months = self._plain(key._replace(options=(), contract_month=None))
        month = min(key.contract_month or 1, months + 1) if months else None
        return prices.with_options(found.options(own, key.options), month), editor_ids

    def _without_options(self, key: PricingKey) -> _Plain:
        book, period, terms = self.book, key.period, key.terms
        found = book.sources(key.tariff_id, key.district, period, opening=key.opening)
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
        editor_ids = {*found.fuel.entered_by, *(each.entered_by_id for each in sources if each)}
        return _Plain(_kept(_price_list(basis, versions)), editor_ids, found, own, needs.months)


def _versions(coverage: Coverage) -> list[Version]:
    used = [span.version for span in coverage.spans] + ([coverage.deferred] if coverage.deferred else [])
    return sorted({version.id: version for version in used}.values(), key=lambda each: each.effective_from)
