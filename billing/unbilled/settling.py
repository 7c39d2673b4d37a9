"""Billing unbilled gas to someone, or writing it off."""

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.approval import is_own_work
from billing.charges.one_offs import add_manual_charge
from billing.models.unbilled import GasSettlement, GasVolume, UnbilledGas
from billing.unbilled.listing import refresh
from billing.unbilled.pricing import value_of
from contracts.billing_data import lock_sites
from contracts.models import Contract
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from office.models import OfficeSettings
from tariffs.engine.yearly_rules import TaxTreatment

State = GasSettlement.State
BILL, WRITE_OFF, APPROVE = "billing.add_charge", "billing.lower_charge", "billing.approve_charge"


def description_of(gas: GasVolume) -> str:
    """For the invoice, which is always Japanese, and may be that of another site."""
    return f"ガス料金（メーター{gas.meter.number} {gas.start:%Y/%m/%d}～{gas.end:%Y/%m/%d} {gas.usage:,}m³）"


def settlements_of(gas: GasVolume) -> QuerySet[GasSettlement]:
    return GasSettlement.objects.filter(meter=gas.meter_id, start__lte=gas.end, end__gte=gas.start).order_by("pk")


def _current_row(seen: GasVolume) -> UnbilledGas | None:
    """Locks and refreshes the site. Returns the row that matches `seen`, or None if it has changed."""
    lock_sites([seen.meter.supply_point_id])
    refresh([seen.meter.supply_point_id])
    return UnbilledGas.objects.filter(**seen.volume()).first()


def _settlement(seen: UnbilledGas, state: str, reason: str, actor: Actor) -> GasSettlement:
    reason = require_reason(reason)
    if not (gas := _current_row(seen)):
        raise Refused(_("It changed after you saw it. Look at it again."))
    if settlements_of(gas).filter(state=State.DRAFT, cause=gas.cause).exists():
        raise Refused(_("A write-off of this gas waits for approval. Approve or reject that first."))
    value = value_of(gas).amount
    return GasSettlement(
        **gas.volume(), contract=gas.contract, state=state, value=value, reason=reason, entered_by=actor
    )


def _store(settlement: GasSettlement, action: str, reason: str, actor: Actor) -> GasSettlement:
    settlement.save()
    audit.record(actor, action, settlement, reason, after={"usage": settlement.usage, "value": settlement.value})
    refresh([settlement.meter.supply_point_id])
    return settlement


@transaction.atomic
def bill_gas(seen: UnbilledGas, contract: Contract, *, amount: int, reason: str, actor: Actor) -> GasSettlement:
    """Draft a one-off charge on any contract of whoever used the gas. `amount` includes tax."""
    require(actor, BILL)
    lock_sites([seen.meter.supply_point_id, contract.supply_point_id])
    settlement = _settlement(seen, State.BILLED, reason, actor)
    if contract.state != Contract.State.ACTIVE:
        raise Refused(_("Contract %(contract)s is not activated.") % {"contract": contract})
    if settlement.contract and (supplier := settlement.contract.tariff.supplier) != contract.tariff.supplier:
        raise Refused(_("The gas is %(supplier)s's. Choose a contract with that supplier.") % {"supplier": supplier})
    if amount * seen.usage <= 0:
        raise Refused(
            _("The amount must be above 0 for gas that passed, and below 0 for gas that was billed in excess.")
        )
    settlement.contract = contract
    settlement.charge = add_manual_charge(
        contract,
        description=description_of(seen),
        amount=amount,
        treatment=TaxTreatment.INCLUDED,
        day=seen.end,
        reason=reason,
        actor=actor,
    )
    return _store(settlement, gettext_noop("Billed unbilled gas"), settlement.reason, actor)


@transaction.atomic
def write_off_gas(seen: UnbilledGas, *, reason: str, actor: Actor) -> GasSettlement:
    """The gas stays listed until a second person approves, unless the office has turned that rule off."""
    require(actor, WRITE_OFF)
    settlement = _settlement(seen, State.DRAFT, reason, actor)
    _store(settlement, gettext_noop("Drafted a write-off of gas"), settlement.reason, actor)
    if actor and actor.has_perm(APPROVE) and not OfficeSettings.load().second_person:
        return approve_write_off(settlement, actor=actor)
    return settlement


def _locked(settlement: GasSettlement, *states: str) -> GasSettlement:
    lock_sites([settlement.meter.supply_point_id])
    if not (current := GasSettlement.objects.filter(pk=settlement.pk, state__in=states).first()):
        raise Refused(_("It changed after you saw it. Look at it again."))
    return current


@transaction.atomic
def approve_write_off(settlement: GasSettlement, *, actor: Actor) -> GasSettlement:
    require(actor, APPROVE)
    settlement = _locked(settlement, State.DRAFT)
    if is_own_work(actor, [settlement.entered_by_id], OfficeSettings.load()):
        raise Refused(_("You entered or changed what it rests on, so a second person must approve it."))
    if not (gas := _current_row(settlement)) or value_of(gas).amount != settlement.value:
        raise Refused(_("Its inputs changed after it was drafted. Reject it and draft it again."))
    settlement.state, settlement.decided_by, settlement.decided_at = State.WRITTEN_OFF, actor, timezone.now()
    return _store(settlement, gettext_noop("Approved a write-off of gas"), "", actor)


@transaction.atomic
def reject_write_off(settlement: GasSettlement, *, reason: str, actor: Actor) -> GasSettlement:
    """An approver may also take back an approved one, and whoever drafted one may withdraw it."""
    settlement = _locked(settlement, State.DRAFT, State.WRITTEN_OFF)
    own = actor is not None and actor.pk == settlement.entered_by_id and settlement.state == State.DRAFT
    require(actor, WRITE_OFF if own else APPROVE)
    settlement.state, settlement.decided_by, settlement.decided_at = State.REJECTED, actor, timezone.now()
    return _store(settlement, gettext_noop("Rejected a write-off of gas"), require_reason(reason), actor)
