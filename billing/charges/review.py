"""What staff may do to an open charge, short of approving it."""

from datetime import date
from typing import Any

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.drafting import draft, kinds_drafted, redraft_items, run_kind
from billing.charges.explanation import explain
from billing.charges.owed import charge_label
from billing.invoices.corrections.correcting import propose_true_ups
from billing.invoices.issuing import lock_customers
from billing.models import GasSettlement, Surcharge
from billing.models.charges import COMPENSATION, LIVE, MONTHLY, ONE_OFF, OPEN, Charge, Hold, Kind, State
from contracts.billing_data import locked_contract
from contracts.concessions.actions import may_give_up
from contracts.concessions.losses import Loss, LossSince
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from tariffs.pricebook import PriceBook


def _lock_if_unchanged(seen: Charge, *states: str) -> Charge:
    lock_customers([locked_contract(seen.contract).customer_id])
    charge = Charge.objects.filter(pk=seen.pk, revision=seen.revision, state__in=states).first()
    if charge is None:
        raise Refused(_("It changed after you saw it. Look at it again."))
    charge.revision += 1
    return charge


def _watch_rejection(seen: Charge, **_arguments: Any) -> LossSince | None:
    """The loss from rejecting it. None for a manual charge (not owed yet) or gas (it is listed as unbilled)."""
    charge = Charge.objects.filter(pk=seen.pk).first() or seen
    # A gas charge with no usage would not be listed as unbilled, so rejecting it does count.
    if charge.kind == Kind.MANUAL or (charge.kind == Kind.GAS and charge.usage != 0):
        return None
    label = charge_label(charge.contract, charge.kind, charge.month)
    return lambda: Loss.of(charge.contract.customer_id, label, charge.amount)


@may_give_up(gettext_noop("Reject"), _watch_rejection)
def reject(seen: Charge, *, reason: str, actor: Actor) -> Charge:
    """No run drafts it again until its inputs change or it is reopened."""
    require(actor, "billing.approve_charge")
    charge, reason = _lock_if_unchanged(seen, *OPEN), require_reason(reason)
    charge.state, charge.decided_by, charge.decided_at = State.REJECTED, actor, timezone.now()
    charge.save()
    if charge.kind in MONTHLY:
        redraft_items([charge.contract], timezone.localdate())
    Surcharge.objects.filter(own_charge=charge).update(state=Surcharge.State.WAIVED)
    audit.record(actor, gettext_noop("Rejected a charge"), charge, reason, amount=charge.amount)
    return charge


def can_withdraw(charge: Charge) -> bool:
    """A one-off draft that staff typed in. One that bills unbilled gas is taken back on that gas's own page."""
    is_typed = (charge.kind, charge.state, charge.correction_id) == (Kind.MANUAL, State.DRAFT, None)
    return is_typed and not GasSettlement.objects.filter(charge=charge).exists()


@transaction.atomic
def withdraw(seen: Charge, *, reason: str, actor: Actor) -> Charge:
    """Nothing is owed on a one-off draft yet, so whoever may enter one may take it back."""
    require(actor, "billing.add_charge")
    charge, reason = _lock_if_unchanged(seen, State.DRAFT), require_reason(reason)
    if not can_withdraw(charge):
        raise Refused(_("Only the draft of a one-off charge can be changed or withdrawn."))
    charge.state, charge.decided_by, charge.decided_at = State.REJECTED, actor, timezone.now()
    charge.save()
    audit.record(actor, gettext_noop("Withdrew a one-off charge"), charge, reason, amount=charge.amount)
    return charge


@transaction.atomic
def reopen(seen: Charge, *, reason: str, actor: Actor) -> Charge:
    require(actor, "billing.approve_charge")
    charge, reason = _lock_if_unchanged(seen, State.REJECTED), require_reason(reason)
    others = Charge.objects.filter(contract=charge.contract_id, month=charge.month, state__in=LIVE)
    if not can_reopen(charge) or any(other.key == charge.key for other in others):
        raise Refused(_("It cannot be reopened: it was a one-off, or it has been drafted again since."))
    charge.state, charge.decided_by, charge.decided_at = State.HELD if charge.hold else State.DRAFT, None, None
    charge.save()
    if charge.kind == Kind.GAS:
        redraft_items([charge.contract], timezone.localdate())
    audit.record(actor, gettext_noop("Reopened a charge"), charge, reason)
    return charge


def can_reopen(charge: Charge) -> bool:
    return charge.state == State.REJECTED and charge.kind not in (*ONE_OFF, Kind.ITEM) and not charge.correction_id


@transaction.atomic
def release(seen: Charge, *, reason: str, actor: Actor) -> Charge:
    require(actor, "billing.approve_charge")
    charge, reason = _lock_if_unchanged(seen, State.DRAFT), require_reason(reason)
    if not charge.needs_release:
        raise Refused(_("It has no flag to release."))
    charge.released = True
    charge.save()
    audit.record(actor, gettext_noop("Released a charge's flags"), charge, reason, flags=charge.flags)
    return charge


def can_lower(charge: Charge) -> bool:
    is_open = charge.state == State.DRAFT or (charge.state, charge.hold) == (State.HELD, Hold.NEGOTIATION)
    return is_open and charge.kind in COMPENSATION and (charge.ceiling or 0) > 0


def given_up(charge: Charge) -> int:
    """The amount that staff took off the charge by lowering it, tax included."""
    due = None if charge.lowered_to is None else explain(charge, PriceBook().versions).due
    return due.payable - (charge.amount or 0) if due else 0


@transaction.atomic
def lower(seen: Charge, amount: int, *, reason: str, actor: Actor) -> Charge:
    """`amount` is before any added tax; 0 waives it. This also ends a hold for negotiation."""
    require(actor, "billing.lower_charge")
    charge, reason = _lock_if_unchanged(seen, *OPEN), require_reason(reason)
    if not can_lower(charge):
        raise Refused(_("Only compensation that is due can be lowered."))
    if not 0 <= amount <= (charge.ceiling or 0):
        raise Refused(
            _("It can be lowered, but never raised above its ceiling of %(ceiling)s yen.")
            % {"ceiling": f"{charge.ceiling:,}"}
        )
    before, charge.lowered_to = charge.amount, amount
    worked = explain(charge, PriceBook().versions).worked
    charge.amount, charge.tax, charge.entered_by = worked.amount, worked.tax, actor
    charge.state, charge.hold, charge.notes = State.DRAFT, "", []
    charge.save()
    audit.record(
        actor,
        gettext_noop("Lowered a charge"),
        charge,
        reason,
        before={"amount": before},
        after={"amount": charge.amount},
    )
    return charge


@transaction.atomic
def redraft(charge: Charge, *, actor: Actor, today: date) -> Charge | None:
    """Redrafts that contract's month now, rather than in the next run. Returns the resulting open charge, if any."""
    require(actor, "billing.add_run")
    draft(run_kind(charge), [locked_contract(charge.contract)], charge.month, today)
    propose_true_ups([charge.contract_id], charge.month, today)
    kinds = kinds_drafted(run_kind(charge))
    now = list(Charge.objects.filter(contract=charge.contract_id, month=charge.month, kind__in=kinds, state__in=OPEN))
    return next((each for each in now if each.pk == charge.pk), now[0] if now else None)
