"""When debit invoices are expected to be collected."""

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from functools import cache

from billing.models import Invoice
from contracts.models import Contract
from payments.collectors import Consignors
from payments.models import CollectionSettings
from tariffs.pricebook import PriceBook


def debit_days(invoices: Iterable[Invoice]) -> dict[int, date]:
    """By invoice id: its collector's first debit day that leaves time for a request. Absent if no such day is set."""
    debited = [each for each in invoices if each.total > 0 and each.printed["method"] == Contract.PaymentMethod.DEBIT]
    if not debited:
        return {}
    expected = debit_calendar()
    days = {each.pk: expected(each.supplier_id, each.printed["account"][0], each.issued_on) for each in debited}
    return {pk: day for pk, day in days.items() if day}


def debit_calendar() -> Callable[[int, str, date], date | None]:
    """Gives the debit day for a supplier's id, a bank's code and the day of issue."""
    consignors, book = Consignors(), PriceBook()
    lead = timedelta(CollectionSettings.load().debit_lead_days)

    @cache
    def expected(supplier_id: int, bank_code: str, issued_on: date) -> date | None:
        return next(consignors.taking(supplier_id, bank_code).days_from(issued_on + lead, book), None)

    return expected
