"""What a billed period would have cost under the supplier's general tariff."""

from tariffs.engine.bill import Bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.text import translatable as _
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook, needs_general_tariff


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
