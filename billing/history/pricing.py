"""Prices a period of history as Kenshin would have, to learn what its row does not say: the adjustment and subsidy."""

from contextlib import suppress
from decimal import Decimal

from billing.charges.gas.basis import stored_basis
from billing.charges.gas.general import BilledPeriod
from billing.charges.gas.pricing import Pricer
from billing.charges.proposals import blank
from contracts.billing_data import BillingData
from contracts.models import OldBill
from contracts.timeline import MeteredPeriod
from contracts.years import terms_for
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.definition import Definition
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.fuel import Fuel
from tariffs.engine.quantities import Quantities
from tariffs.engine.text import translatable as _
from tariffs.pricebook import KnownFuel, PriceBook


def price_old_period(billing_data: BillingData, metered: MeteredPeriod, book: PriceBook) -> BilledPeriod:
    """At the row's unit price, or else at the office's prices for that month. Raises CannotPrice."""
    old, contract, period = metered.old_bill, billing_data.contract, metered.period
    assert old
    amount, unit_price = old.amount, old.unit_price

    def price(known: KnownFuel | None) -> BilledPeriod:
        charge = blank(contract, OldBill.GAS, period.month, period.start, period.end)
        with book.with_fuel(known):
            Pricer(book).price(charge, billing_data, metered)
        basis = stored_basis(charge)
        return BilledPeriod(basis.bill, basis.price(book.versions), amount, known)

    ours = None
    try:
        ours = price(None)
        # Many systems show the unit price less the subsidy.
        if not unit_price or ours.bill.rates.unit_price - unit_price in (0, ours.inputs.subsidy):
            return ours
    except CannotPrice as error:
        if error.cause not in (Cause.ADJUSTMENT, Cause.FUEL_PRICE):
            raise
        text = _("{why} Enter that, or the unit price in the history of {month}.")
        values = {**error.message.values, "why": error.message, "month": period.month}
        missing = CannotPrice(error.cause, text, **values)
    if unit_price:
        definition = book.definition_on(contract.tariff_id, period.end)
        with suppress(CannotPrice):
            base = price(_known(definition, Decimal(0))).bill.rates.unit_price
            theirs = price(_known(definition, unit_price - base))
            if (subsidy := theirs.inputs.subsidy) and theirs.bill.early != amount:
                gross = price(_known(definition, unit_price + subsidy - base))
                if gross.bill.early == amount:
                    return gross
            # Where the adjustment is discounted, the unit price does not give it back.
            if theirs.bill.rates.unit_price == unit_price:
                return theirs
    if ours:
        return ours
    raise missing


def inputs_of(
    billing_data: BillingData, metered: MeteredPeriod, book: PriceBook
) -> tuple[BillInputs, KnownFuel | None]:
    """For pricing it under other versions. Where its own version or prices are missing, days and usage are enough."""
    with suppress(CannotPrice):
        billed = price_old_period(billing_data, metered, book)
        return billed.inputs, billed.known_fuel
    period, meters = metered.period, len(metered.meters) or 1
    terms, subsidy = terms_for(billing_data.years, period.month), book.subsidies.get(period.month)
    inputs = BillInputs(
        start=period.start,
        end=period.end,
        usage=metered.usage,
        district=billing_data.contract.district,
        contract=terms.quantities(meters) if terms else Quantities(meters=meters),
        subsidy=subsidy.yen_per_m3 if subsidy else None,
        opening=metered.opening,
    )
    return inputs, None


def _known(definition: Definition, adjustment: Decimal) -> KnownFuel:
    before_tax = definition.pricing.before_tax
    return KnownFuel(definition, Fuel(adjustment_before_tax=adjustment) if before_tax else Fuel(adjustment=adjustment))
