"""What holds letters and stops: money on its way, a promise to pay, a welfare mark or kept instalments."""

from datetime import date, timedelta
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from contracts.models import Customer
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.local_dates import local
from payments.models import CollectionSettings, InstalmentPlan, OpenItem, Promise, WelfareMark
from payments.overdue import ON_ITS_WAY, past_due
from tariffs.models import Supplier

Hold = Promise | WelfareMark | InstalmentPlan


def holds(today: date) -> list[tuple[Any, Exists]]:
    """Each one's label, and its condition on an open item."""
    promised = Promise.in_force(today).filter(customer=OuterRef("customer"), supplier=OuterRef("supplier"))
    return [
        *((label, condition("entry__invoice")) for label, condition in ON_ITS_WAY),
        (_("Promised to pay"), Exists(promised)),
        (_("Has a welfare mark"), Exists(WelfareMark.in_force().filter(customer=OuterRef("customer")))),
        (_("Instalments are being kept"), InstalmentPlan.kept_for("entry__invoice", today)),
    ]


def to_chase(today: date, days: int = 1) -> QuerySet[OpenItem]:
    """Open items at least `days` overdue that nothing holds."""
    return past_due(today, days).filter(*(~condition for _label, condition in holds(today)))


def holds_of(customer: Customer, today: date) -> list[Hold]:
    """Those that staff entered, with any broken plan."""
    kinds = WelfareMark.in_force(), Promise.in_force(today), InstalmentPlan.unpaid(today)
    return [each for kind in kinds for each in kind.filter(customer=customer).order_by("pk")]


def short_note(text: str) -> str:
    if len(text := text.strip()) > 500:
        raise Refused(_("A note or a reason has at most 500 characters."))
    return text


@transaction.atomic
def record_promise(
    customer: Customer, supplier: Supplier, pay_by: date, *, note: str, actor: Actor, today: date
) -> Promise:
    """Holds the account to the end of `pay_by`, in place of any earlier promise."""
    require(actor, "payments.add_promise")
    latest = today + timedelta(CollectionSettings.load().promise_days)
    if not today <= pay_by <= latest:
        raise Refused(_("The promised day must be from today to %(day)s.") % {"day": local(latest)})
    lock_customers([customer.pk])
    account = {"customer": customer, "supplier": supplier}
    if not OpenItem.objects.filter(remaining__gt=0, **account).exists():
        raise Refused(_("The customer owes this supplier nothing."))
    Promise.in_force(today).filter(**account).update(lifted_on=today)
    note = short_note(require_reason(note))
    promise = Promise.objects.create(pay_by=pay_by, note=note, entered_by=actor, **account)
    audit.record(actor, gettext_noop("Recorded a promise to pay"), customer, note, supplier=supplier, pay_by=pay_by)
    return promise


@transaction.atomic
def mark_welfare(customer: Customer, *, reason: str, actor: Actor) -> WelfareMark:
    require(actor, "payments.add_welfaremark")
    lock_customers([customer.pk])
    if WelfareMark.in_force().filter(customer=customer).exists():
        raise Refused(_("The customer already has a welfare mark."))
    mark = WelfareMark.objects.create(customer=customer, reason=short_note(require_reason(reason)), entered_by=actor)
    audit.record(actor, gettext_noop("Set a welfare mark"), customer, mark.reason)
    return mark


@transaction.atomic
def lift_hold(hold: Hold, *, reason: str, actor: Actor, today: date) -> None:
    require(actor, f"payments.add_{hold._meta.model_name}")
    reason = require_reason(reason)
    lock_customers([hold.customer_id])
    if not type(hold).objects.filter(pk=hold.pk, lifted_on__isnull=True).update(lifted_on=today):
        raise Refused(_("It has already been lifted."))
    audit.record(actor, gettext_noop("Lifted a hold on arrears"), hold.customer, reason, hold=hold)
