"""Late surcharges before they are invoiced: setting them, waiving them, and invoicing them separately."""

from collections.abc import Sequence
from typing import Any

from django.db import transaction
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.one_offs import OneOffBasis, one_off
from billing.charges.owed import charge_label
from billing.invoices.issuing import lock_customers
from billing.models import Invoice, Surcharge
from billing.models.charges import Charge, Kind, State
from contracts.concessions.actions import may_give_up
from contracts.concessions.losses import Loss, LossSince
from contracts.models import Contract, Suspension
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from tariffs.engine.yearly_rules import TaxTreatment

PENDING, BILLED, WAIVED = Surcharge.State.PENDING, Surcharge.State.BILLED, Surcharge.State.WAIVED


def set_surcharge(invoice: Invoice, owed: int, rows: Sequence[Surcharge], *, interest: bool | None = None) -> None:
    """Makes the invoice's surcharge `rows` add up to `owed`, so that it is charged once. A waiver is final."""
    if any(row.state == WAIVED for row in rows) or sum(row.amount for row in rows) == owed:
        return
    for row in rows:
        if row.state == PENDING:
            _drop_own_bill(row)
            row.delete()
    if rest := owed - sum(row.amount for row in rows if row.state == BILLED):
        Surcharge.objects.create(invoice=invoice, amount=rest, interest=interest)


def _drop_own_bill(surcharge: Surcharge) -> None:
    Charge.objects.filter(pk=surcharge.own_charge_id or 0, state=State.DRAFT).delete()
    surcharge.own_charge = None


def _watch_waiver(surcharge: Surcharge, **_arguments: Any) -> LossSince:
    late = surcharge.invoice
    label = charge_label(surcharge.contract, Kind.SURCHARGE, late.month)
    return lambda: Loss.of(late.customer_id, label, surcharge.amount)


@may_give_up(gettext_noop("Waive"), _watch_waiver)
def waive_surcharge(surcharge: Surcharge, *, reason: str, actor: Actor) -> None:
    require(actor, "billing.approve_charge")
    lock_customers([surcharge.invoice.customer_id])
    reason = require_reason(reason)
    if not (current := Surcharge.objects.filter(pk=surcharge.pk, state=PENDING, amount__gt=0).first()):
        raise Refused(
            _("Only a surcharge that is not yet billed can be waived. For a billed one, enter a one-off credit.")
        )
    _drop_own_bill(current)
    current.state = WAIVED
    current.save()
    audit.record(actor, gettext_noop("Waived a late surcharge"), current, reason, amount=current.amount)


def _with_no_bill_to_follow() -> QuerySet[Surcharge]:
    closed = Charge.objects.filter(
        contract=OuterRef("pk"), kind=Kind.GAS, state=State.APPROVED, end=OuterRef("end_date")
    )
    # A contract that ends during a suspension had its last bill when that began.
    stopped = Suspension.objects.filter(
        Q(resumed_on__isnull=True) | Q(resumed_on__gt=OuterRef("end_date")),
        contract=OuterRef("pk"),
        stopped_on__lt=OuterRef("end_date"),
        contract__charges__end=F("stopped_on"),
        contract__charges__kind=Kind.GAS,
        contract__charges__state=State.APPROVED,
    )
    following = Contract.objects.filter(
        ~Exists(closed),
        ~Exists(stopped),
        customer=OuterRef("invoice__customer"),
        tariff__supplier=OuterRef("invoice__supplier"),
        state=Contract.State.ACTIVE,
    )
    return Surcharge.objects.filter(~Exists(following), state=PENDING, own_charge__isnull=True)


@transaction.atomic
def draft_own_bills(customer_ids: Sequence[int] | None = None) -> None:
    stranded = _with_no_bill_to_follow()
    if customer_ids is None:
        lock_customers(customer_ids := list(stranded.values_list("invoice__customer", flat=True)))
    for surcharge in stranded.filter(invoice__customer__in=customer_ids).select_related("invoice__charge__contract"):
        late = surcharge.invoice
        interest = surcharge.is_interest
        name = "延滞利息" if interest else "遅収加算額"
        basis = OneOffBasis(
            description=f"{name}（{late.month.year}年{late.month.month}月分 No. {late.number}）",
            amount=surcharge.amount,
            treatment=TaxTreatment.OUTSIDE if interest else TaxTreatment.INCLUDED,
            tax_rate=surcharge.tax_rate,
        )
        start, end = (late.issued_on, late.issued_on) if late.opening_id else (late.charge.start, late.charge.end)
        surcharge.own_charge = charge = one_off(surcharge.contract, Kind.SURCHARGE, start, end, basis)
        charge.save()
        surcharge.save()
