"""What a billed period would have cost under the supplier's general tariff."""

from tariffs.engine.bill import Bill, price_bill
from tariffs.engine.bill_inputs import BillInputs
from tariffs.engine.errors import CannotPrice, Cause
from tariffs.engine.revisions import cover
from tariffs.engine.text import translatable as _
from tariffs.models import Tariff
from tariffs.pricebook import PriceBook


def under_tariff(inputs: BillInputs, tariff: Tariff, book: PriceBook) -> Bill:
    """The same days and usage, with that tariff's version and adjustment."""
    versions, month = book.versions_of(tariff.pk), inputs.period.month
    definition = cover(versions, inputs.period, opening=inputs.opening).spans[-1].version.definition
    district = definition.district_code(inputs.district) if definition.districts else ""
    own_formula = definition.fuel is not None
    try:
        fuel = book.fuel(tariff.pk, district, month, own_formula=own_formula).fuel
    except CannotPrice:
        if district or not inputs.district:
            raise
        # A tariff without districts still takes the adjustment of the gas that the site gets.
        fuel = book.fuel(tariff.pk, inputs.district, month, own_formula=own_formula).fuel
    return price_bill(versions, inputs.model_copy(update={"district": district, "fuel": fuel}), ())


def under_general_tariff(inputs: BillInputs, tariff_id: int, book: PriceBook) -> Bill:
    supplier = book.tariffs[tariff_id].supplier
    if not (general := book.general_tariff(supplier.pk)):
        raise CannotPrice(
            Cause.GENERAL_TARIFF,
            _("The general tariff (一般料金) of {supplier} is needed. Enter it as a tariff and publish it."),
            supplier=supplier.name,
        )
    try:
        return under_tariff(inputs, general, book)
    except CannotPrice as error:
        raise CannotPrice(
            Cause.GENERAL_TARIFF,
            _("The general tariff cannot price {month}. {why}"),
            month=inputs.period.month,
            why=error.message,
        ) from error
