"""Unpaid invoices that near the five years after which a claim lapses (民法166条)."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.db.models.functions import Coalesce

from payments.models import OpenItem
from tariffs.engine.periods import Month
from tariffs.models import Supplier

MONTHS_TO_LAPSE, MONTHS_OF_WARNING = 60, 12


def _months_after(day: date, months: int) -> date:
    return (Month.of(day) + months).day(day.day)


def lapses_on(due_on: date) -> date:
    return _months_after(due_on, MONTHS_TO_LAPSE)


def lapsing_claims(supplier: Supplier, today: date) -> QuerySet[Any]:
    """Oldest first, each with its `due_on`. Those past their five years stay until they are paid or written off."""
    owed = OpenItem.objects.filter(supplier=supplier, remaining__gt=0)
    dated = owed.annotate(due_on=Coalesce("entry__invoice__due_on", "entry__date"))
    return dated.filter(due_on__lte=_months_after(today, MONTHS_OF_WARNING - MONTHS_TO_LAPSE)).order_by("due_on", "pk")
