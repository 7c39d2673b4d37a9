"""Agreeing instalments. Whether a plan is kept, broken or paid is never stored: it follows from the ledger."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from billing.models import Invoice
from contracts.models import Customer
from office import audit
from office.access import Actor, require
from office.errors import Refused
from payments.holds import short_note
from payments.models import Instalment, InstalmentPlan, OpenItem
from payments.overdue import ON_ITS_WAY
from tariffs.engine.periods import Month
from tariffs.models import Supplier

MOST_PARTS = 36
Part = tuple[date, int]


def plannable(customer: Customer) -> QuerySet[OpenItem]:
    """Unpaid invoices, overdue or not, except those whose money is on its way."""
    items = OpenItem.objects.filter(customer=customer, remaining__gt=0, entry__invoice__isnull=False)
    return items.filter(*(~condition("entry__invoice") for _label, condition in ON_ITS_WAY))


def equal_parts(total: int, count: int, first: date) -> list[Part]:
    """Monthly, on the same day or the month's last. The first takes the yen that do not divide."""
    if not 0 < count <= min(total, MOST_PARTS):
        raise Refused(_("A plan has 1 to %(most)s instalments, each of 1 yen or more.") % {"most": MOST_PARTS})
    each, odd = divmod(total, count)
    ends = [(Month.of(first) + index).last_day for index in range(count)]
    return [(end.replace(day=min(first.day, end.day)), each + (odd if end == ends[0] else 0)) for end in ends]


@transaction.atomic
def agree_instalments(
    customer: Customer, supplier: Supplier, parts: Sequence[Part], *, note: str = "", actor: Actor, today: date
) -> InstalmentPlan:
    """A plan for all of the account that is `plannable`, in place of any earlier plan."""
    require(actor, "payments.add_instalmentplan")
    if not 0 < len(parts) <= MOST_PARTS or any(amount <= 0 for _day, amount in parts):
        raise Refused(_("A plan has 1 to %(most)s instalments, each of 1 yen or more.") % {"most": MOST_PARTS})
    days = [day for day, _amount in parts]
    if days[0] < today or any(earlier >= later for earlier, later in pairwise(days)):
        raise Refused(_("The first instalment is due today or later, and each other after the one before."))
    if Month.of(days[-1]) > Month.of(today) + MOST_PARTS:
        raise Refused(_("The last instalment is due within %(months)s months.") % {"months": MOST_PARTS})
    lock_customers([customer.pk])
    owed = dict(plannable(customer).filter(supplier=supplier).values_list("entry__invoice", "remaining"))
    if (total := sum(amount for _day, amount in parts)) != sum(owed.values()):
        figures = {"total": f"{total:,}", "owed": f"{sum(owed.values()):,}"}
        raise Refused(_("The instalments add up to %(total)s yen, but %(owed)s yen is owed.") % figures)
    account = {"customer": customer, "supplier": supplier}
    InstalmentPlan.objects.filter(lifted_on__isnull=True, **account).update(lifted_on=today)
    plan = InstalmentPlan.objects.create(total=total, note=short_note(note), entered_by=actor, **account)
    plan.invoices.set(list(owed))
    Instalment.objects.bulk_create(Instalment(plan=plan, due_on=day, amount=amount) for day, amount in parts)
    audit.record(actor, gettext_noop("Agreed instalments"), customer, plan.note, supplier=supplier, parts=parts)
    return plan


def follow_corrections(invoices: list[Invoice], actor: Actor) -> None:
    """A corrected invoice takes its original's place in a plan, or it would be chased and debited whole."""
    if not (cancelled := [each.cancels_id for each in invoices if each.cancels_id]):
        return
    for plan in InstalmentPlan.objects.filter(lifted_on__isnull=True, invoices__in=cancelled).distinct():
        covered = set(plan.invoices.values_list("pk", flat=True))
        changes = [
            each for each in invoices if each.account == plan.account and {each.cancels_id, each.replaces_id} & covered
        ]
        plan.invoices.add(*(each.pk for each in changes if not each.cancels_id))
        plan.corrected_by += sum(each.total for each in changes)
        plan.save()
