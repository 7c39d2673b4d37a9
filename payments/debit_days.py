"""When debit invoices are expected to be collected."""

from collections.abc import Iterable
from datetime import date
from functools import cache

from billing.models import Invoice
from contracts.models import Contract
from payments.collectors import Consignors
from tariffs.engine.periods import DAY
from tariffs.pricebook import PriceBook


def debit_days(invoices: Iterable[Invoice]) -> dict[int, date]:
    """By invoice id: its collector's first debit day after the day of issue. Absent if no such day is set."""
    debited = [each for each in invoices if each.total > 0 and each.printed["method"] == Contract.PaymentMethod.DEBIT]
    if not debited:
        return {}
    consignors, book = Consignors(), PriceBook()

    @cache
    def expected(supplier_id: int, bank_code: str, issued_on: date) -> date | None:
        return next(consignors.taking(supplier_id, bank_code).days_from(issued_on + DAY, book), None)

    days = {each.pk: expected(each.supplier_id, each.printed["account"][0], each.issued_on) for each in debited}
    return {pk: day for pk, day in days.items() if day}
