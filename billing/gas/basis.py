"""What a gas charge keeps of its inputs, and its price from those alone."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from pydantic import StrictBool

from billing.models import Charge
from contracts.dossiers import Dossier
from contracts.models import Contract
from contracts.timeline import Dial, MeteredPeriod
from contracts.years import terms_for
from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.bill_inputs import BillInputs, Curtailment
from tariffs.engine.definition import Definition, Version
from tariffs.engine.payment import deadlines
from tariffs.engine.quantities import Quantities
from tariffs.engine.revisions import Coverage, check_tax_rate
from tariffs.engine.schema import Record
from tariffs.engine.working import Working
from tariffs.pricebook import PriceBook


class GasBasis(Record):
    bill: BillInputs
    # In order of date.
    versions: tuple[int, ...]
    # Those that moved the end of the early period.
    holidays: tuple[date, ...] = ()
    dials: tuple[Dial, ...] = ()
    estimated: StrictBool = False
    estimated_before: int = 0

    def price(self, versions: Mapping[int, Version]) -> Bill:
        return price_bill([versions[pk] for pk in self.versions], self.bill, self.holidays)


def stored_basis(charge: Charge) -> GasBasis:
    return GasBasis.model_validate(charge.inputs)


class Gathered(NamedTuple):
    basis: GasBasis
    hands: set[int | None]


def version_ids(coverage: Coverage) -> tuple[int, ...]:
    used = [span.version for span in coverage.spans] + ([coverage.deferred] if coverage.deferred else [])
    return tuple(dict.fromkeys(version.id for version in sorted(used, key=lambda each: each.effective_from)))


def gather(dossier: Dossier, metered: MeteredPeriod, book: PriceBook) -> Gathered:
    """Raises CannotPrice, naming what is missing."""
    if metered.problem:
        raise metered.problem
    contract, period = dossier.contract, metered.period
    found = book.sources(contract.tariff_id, contract.district, period, opening=metered.opening)
    coverage, definition, district, fuel = found.coverage, found.definition, found.district, found.fuel
    check_tax_rate(coverage, book.tax_rates)
    terms, subsidy = terms_for(dossier.years, period.month), book.subsidies.get(period.month)
    curtailments = [each for each in dossier.curtailments if each.date in period]
    meters, closing = max(len(metered.meters), 1), _closes(dossier, metered, definition)
    inputs = BillInputs(
        start=period.start,
        end=period.end,
        usage=metered.usage,
        district=district,
        contract=terms.quantities(meters) if terms else Quantities(meters=meters),
        fuel=fuel.fuel,
        subsidy=subsidy.yen_per_m3 if subsidy else None,
        curtailments=tuple(Curtailment(hours=each.hours, average=each.average) for each in curtailments),
        opening=metered.opening,
        closing=closing,
        closed_by_supplier=closing and metered.final and contract.end_cause == Contract.EndCause.SUPPLIER,
        lengthened_by_supplier=metered.lengthened,
        out_of_season=found.out_of_season,
    )
    days_off = book.days_off(book.tariffs[contract.tariff_id].supplier_id)
    basis = GasBasis(
        bill=inputs,
        versions=version_ids(coverage),
        holidays=deadlines(definition.payment, period.end, days_off, Working()).holidays,
        dials=tuple(metered.dials),
        estimated=metered.estimated,
        estimated_before=metered.estimated_before,
    )
    sources = (contract, terms, subsidy, *curtailments, *dossier.timeline.suspensions)
    return Gathered(basis, {*metered.entered_by, *fuel.entered_by, *(each.entered_by_id for each in sources if each)})


def _closes(dossier: Dossier, metered: MeteredPeriod, definition: Definition) -> bool:
    """Gas use stops, or a tariff that charges a full month at an ending is left early by the customer's doing."""
    if metered.suspended or not metered.final:
        return metered.suspended
    customers_doing = dossier.contract.end_cause not in (Contract.EndCause.SUPPLIER, Contract.EndCause.EXPIRY)
    return dossier.successor is None or (definition.proration.full_basic_on_closing and customers_doing)


def fill(charge: Charge, basis: GasBasis, bill: Bill) -> None:
    charge.inputs, charge.usage = basis.to_json(), basis.bill.usage
    charge.amount, charge.tax, charge.late = bill.early, bill.early_tax, bill.late
    charge.tax_rate = bill.version.definition.tax_rate
    charge.early_until, charge.grace_until = bill.deadlines.early_until, bill.deadlines.grace_until
