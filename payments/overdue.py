"""Which invoices are past their last day to pay."""

from datetime import date, timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.models import Customer
from office import audit
from office.access import Actor, require
from office.spreadsheets import write_xlsx
from payments.models import DebitItem, OpenItem


def overdue(today: date, days: int = 1) -> QuerySet[OpenItem]:
    """At least `days` overdue. What the bank has been asked to collect is not the customer's to pay meanwhile."""
    requested = DebitItem.objects.filter(is_open=True).values("invoice")
    items = OpenItem.objects.filter(remaining__gt=0, entry__invoice__grace_until__lte=today - timedelta(days))
    return items.exclude(entry__invoice__in=requested)


def in_arrears(customer: Customer, today: date) -> bool:
    return overdue(today).filter(customer=customer).exists()


def overdue_workbook(today: date, *, actor: Actor) -> bytes:
    require(actor, "payments.view_openitem")
    columns = {
        _("supplier"): "supplier__name",
        _("customer number"): "customer__number",
        _("name"): "customer__name",
        _("phone"): "customer__phone",
        _("invoice number"): "entry__invoice__number",
        _("outstanding"): "remaining",
        _("last day to pay"): "entry__invoice__grace_until",
    }
    found = overdue(today).order_by("customer__number", "pk").values_list(*columns.values())
    rows = ((*row, (today - row[-1]).days) for row in found.iterator(5000))
    content = write_xlsx([(_("Overdue"), [*columns, _("days overdue")], rows)])
    audit.record(actor, gettext_noop("Exported a list"), "overdue", day=today)
    return content
