"""The day on which an invoice will be debited."""

from collections.abc import Sequence
from datetime import date

from billing.models import Invoice


def debit_days(invoices: Sequence[Invoice]) -> dict[int, date]:
    return {}
