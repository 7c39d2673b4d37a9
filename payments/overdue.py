"""Which invoices are past their last day to pay."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from contracts.models import Customer
from payments.models import CardItem, DebitItem, InstalmentPlan, OpenItem, ReplacedSlip, StorePayment

# Ways in which an invoice's money may already be on its way. Each has a label, and gives the condition for the
# invoice at a path of the outer query.
ON_ITS_WAY: list[tuple[Any, Callable[[str], Exists]]] = [
    (_("A direct debit is open"), DebitItem.asks_for),
    (StorePayment.State.NOTIFIED.label, StorePayment.notified_for),
    (_("A card payment is requested"), CardItem.asks_for),
]


def past_due(today: date, days: int = 1) -> QuerySet[OpenItem]:
    return OpenItem.objects.filter(remaining__gt=0, entry__invoice__grace_until__lte=today - timedelta(days))


def overdue(today: date, days: int = 1) -> QuerySet[OpenItem]:
    """Open items at least `days` overdue, except those whose money is on its way."""
    return past_due(today, days).filter(*(~holds("entry__invoice") for _label, holds in ON_ITS_WAY))


# Those of the conditions above under which the customer has paid, and not merely been asked to. Supply resumes on them.
REPORTED_PAID: list[Callable[[str], Exists]] = [StorePayment.notified_for]


def collectable(supplier_id: int, today: date) -> QuerySet[OpenItem]:
    """What a debit request or a card list may take, without the risk of its being paid twice."""
    invoice = "entry__invoice"
    items = OpenItem.objects.filter(supplier=supplier_id, remaining__gt=0)
    items = items.filter(*(~holds(invoice) for _label, holds in ON_ITS_WAY), ~InstalmentPlan.kept_for(invoice, today))
    for model in (DebitItem, CardItem):
        # A cancelled invoice that is still being collected will pay its replacement.
        cancelled = model.objects.filter(
            is_open=True, invoice__customer=OuterRef("customer"), invoice__cancellations__isnull=False
        )
        items = items.filter(Q(entry__invoice__replaces__isnull=True) | ~Exists(cancelled))
    return items.filter(~Q(entry__invoice__printed__method="slip") | ReplacedSlip.of(invoice))


def in_arrears(customer: Customer, today: date) -> bool:
    return overdue(today).filter(customer=customer, supplier__trial_since__isnull=True).exists()
