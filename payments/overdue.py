"""Which invoices are past their last day to pay."""

from datetime import date, timedelta

from django.db.models import QuerySet

from contracts.models import Customer
from payments.models import DebitItem, OpenItem


def overdue(today: date, days: int = 1) -> QuerySet[OpenItem]:
    """Open items at least `days` overdue, except those in an open direct debit request."""
    items = OpenItem.objects.filter(remaining__gt=0, entry__invoice__grace_until__lte=today - timedelta(days))
    return items.filter(~DebitItem.asks_for("entry__invoice"))


def in_arrears(customer: Customer, today: date) -> bool:
    return overdue(today).filter(customer=customer).exists()
