"""Estimates the value of unbilled gas from a tariff."""

from typing import NamedTuple

from django.utils.translation import gettext as _

from billing.models.unbilled import Cause, UnbilledGas
from contracts.years import terms_for
from office.local_dates import local
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.errors import CannotPrice
from tariffs.engine.periods import Month
from tariffs.engine.quantities import Quantities
from tariffs.engine.schema import Usage
from tariffs.pricebook import PriceBook


class Valuation(NamedTuple):
    # Tax included, and negative for a negative usage. None if no tariff can price it.
    amount: int | None
    # How it was priced, or why it could not be.
    note: str


def value_of(gas: UnbilledGas) -> Valuation:
    """Vacant or rejected periods are valued as a whole bill. Other gas is valued without the basic charge."""
    if not (contract := gas.contract):
        return Valuation(None, _("The supply point has had no contract, so no tariff can price it."))
    book, month = PriceBook(), Month.of(gas.end)
    tariff, vacant = book.tariffs[contract.tariff_id], gas.cause == Cause.NO_CONTRACT
    general = book.general_tariff(tariff.supplier_id) if vacant else None
    terms, subsidy = None if general else terms_for(list(contract.years.all()), month), book.subsidies.get(month)
    tariff = general or tariff

    def price(usage: Usage) -> int:
        inputs = BillInputs(
            start=gas.start,
            end=gas.end,
            usage=usage,
            contract=terms.quantities() if terms else Quantities(),
            subsidy=subsidy.yen_per_m3 if subsidy else None,
            opening=vacant,
        )
        return book.reprice(inputs, tariff.pk, contract.district).early

    figures = {"tariff": tariff.name, "month": local(month)}
    try:
        if gas.usage > 0 and (vacant or gas.cause == Cause.REJECTED):
            return Valuation(
                price(gas.usage), _("A bill for those days under %(tariff)s, at %(month)s's prices.") % figures
            )
        amount = price(abs(gas.usage)) - price(0)
    except CannotPrice as error:
        return Valuation(None, _("No tariff can price it. %(why)s") % {"why": error.message.render(_)})
    note = _("The gas alone under %(tariff)s, at %(month)s's prices, without the basic charge.") % figures
    return Valuation(amount if gas.usage > 0 else -amount, note)
