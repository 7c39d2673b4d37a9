"""What a billed period would have cost under the supplier's general tariff."""

from typing import NamedTuple

from tariffs.engine.bill import Bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.text import translatable as _
from tariffs.models import Tariff
from tariffs.pricebook import KnownFuel, PriceBook, needs_general_tariff


def under_tariff(inputs: BillInputs, tariff: Tariff, book: PriceBook) -> Bill:
    """The same days and usage, with that tariff's version and adjustment."""
    return book.reprice(inputs, tariff.pk, inputs.district)


def under_general_tariff(inputs: BillInputs, tariff_id: int, book: PriceBook) -> Bill:
    supplier = book.tariffs[tariff_id].supplier
    if not (general := book.general_tariff(supplier.pk)):
        raise needs_general_tariff(supplier)
    try:
        return under_tariff(inputs, general, book)
    except CannotPrice as error:
        raise CannotPrice(
            Cause.GENERAL_TARIFF,
            _("The general tariff cannot price {month}. {why}"),
            month=inputs.period.month,
            why=error.message,
        ) from error


class BilledPeriod(NamedTuple):
    inputs: BillInputs
    bill: Bill
    # What was billed. The old system's figure may differ from that of `bill`, which is Kenshin's.
    early: int
    # Set if the adjustment is taken from the old system's unit price.
    known_fuel: KnownFuel | None = None

    @property
    def before_subsidy(self) -> int:
        return self.early + self.bill.before_subsidy - self.bill.early

    def under_general_tariff(self, tariff_id: int, book: PriceBook) -> Bill:
        with book.with_fuel(self.known_fuel):
            return under_general_tariff(self.inputs, tariff_id, book)
