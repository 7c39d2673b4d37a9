"""Adding, changing, ending and deleting items and fees. Each brings the open bills into line."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import count
from typing import Any

from django.db import IntegrityError, transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.drafting import redraft_items
from billing.charges.items.checks import Fault, field_faults, overlapping_fees, record_faults
from billing.charges.items.standing import next_bill_month, standing_of
from billing.charges.one_offs import OneOffBasis, one_off, tax_rate_on
from billing.charges.runs import start_redrafting
from billing.models.charges import MONTHLY, OPEN, Charge, Kind, State
from billing.models.items import Item
from contracts.billing_data import lock_sites, locked_contract
from contracts.concessions.actions import may_give_up, unguarded
from contracts.concessions.losses import Line, Loss, LossSince
from contracts.models import Contract
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.db import bulk, in_lists, locks
from office.errors import Refused
from tariffs.engine.periods import Month
from tariffs.engine.schema import LARGEST
from tariffs.engine.text import say
from tariffs.engine.yearly_rules import TaxTreatment
from tariffs.models import Supplier

SET_FEE = "billing.set_fee"
# What an approver passes.
TERMS = ("contract", "supplier", "fee_for", "name", "amount", "first_month", "tax", "account")
EDITED = ("number", *TERMS, "last_month")
SITES_AT_ONCE = 1000
# Beyond this, a fee leaves the open bills to a worker.
FEW_SITES = 200


def permission_to(verb: str, item: Item) -> str:
    """A fee is a price."""
    return SET_FEE if item.fee_for else f"billing.{verb}_item"


@transaction.atomic
def add_item(item: Item, *, actor: Actor, today: date, reason: str = "") -> Item:
    """`item` is unsaved. With no months, it goes once on its contract's next bill."""
    require(actor, permission_to("add", item))
    sites = _lock(item)
    if item.contract and not (item.first_month or item.last_month):
        item.first_month = item.last_month = next_bill_month(locked_contract(item.contract), today)
    _check(item, None)
    item.number, item.entered_by = item.number or _free_number(item), actor
    _save(item, actor)
    audit.record(actor, gettext_noop("Added a record"), item, reason, after=_values(item, EDITED))
    _redraft(sites, actor, today)
    return item


def add_to_next_bill(
    contract: Contract, *, description: str, amount: int, treatment: str, reason: str, actor: Actor, today: date
) -> Item:
    """What `add_manual_charge` would invoice apart, as an item."""
    if treatment == TaxTreatment.ADDED and abs(amount) < LARGEST:
        basis = OneOffBasis(description="", amount=amount, treatment=TaxTreatment.ADDED, tax_rate=tax_rate_on(today))
        amount = one_off(contract, Kind.MANUAL, today, today, basis).amount or 0
    tax = Item.Tax.OUTSIDE if treatment == TaxTreatment.OUTSIDE else Item.Tax.STANDARD
    item = Item(contract=contract, name=description, amount=amount, tax=tax)
    return add_item(item, actor=actor, today=today, reason=reason)


@transaction.atomic
def set_fee(fee: Item, *, actor: Actor, today: date) -> Item:
    """Adds a fee, and ends the one before it with the month before."""
    require(actor, SET_FEE)
    _lock(fee)
    _refuse(field_faults(fee))
    if not fee.last_month and (before := overlapping_fees(fee).filter(first_month__lt=fee.first_month).first()):
        before.last_month = fee.first_month - 1
        _change(before, _stored(before), actor)
    return add_item(fee, actor=actor, today=today)


def _watch(item: Item, today: date, **_arguments: Any) -> LossSince | None:
    """The loss of what the item's customer already owes for it."""
    if item.fee_for:
        return None
    _lock(item)
    stored = _stored(item)
    if not (stored.contract and (before := standing_of(stored).due(today))):
        return None
    customer_id, pk = stored.contract.customer_id, stored.pk
    label = say("{contract} {item}", contract=stored.contract.number, item=str(stored))

    def loss() -> Loss:
        now = Item.objects.filter(pk=pk, contract__customer=customer_id).first()
        after = standing_of(now).due(today) if now else 0
        return Loss(customer_id, before - after, [Line(label, before, after)]) if after < before else Loss()

    return loss


@may_give_up(gettext_noop("Change the item"), _watch, edited="item")
def change_item(item: Item, *, actor: Actor, today: date) -> Item:
    """`item` has unsaved changes. They apply to every month that is not invoiced yet."""
    sites, stored = _lock(item), _stored(item)
    require(actor, permission_to("change", stored))
    item.number = item.number or stored.number
    if _change(item, stored, actor):
        _redraft(sites, actor, today)
    return item


@may_give_up(gettext_noop("End the item"), _watch)
def end_item(item: Item, last_month: Month, *, actor: Actor, today: date) -> Item:
    _lock(item)
    ended = _stored(item)
    ended.last_month = last_month
    return unguarded(change_item)(ended, actor=actor, today=today)


@may_give_up(gettext_noop("Delete the item"), _watch)
def delete_item(item: Item, *, actor: Actor, today: date) -> None:
    sites, stored = _lock(item), _stored(item)
    require(actor, permission_to("delete", stored))
    if standing_of(stored).decided.was_issued:
        raise Refused(_("It has been invoiced, so it cannot be deleted. End it instead."))
    stored.charges.filter(state__in=OPEN).only("pk").delete()
    forget_rejections([stored])
    audit.record_deletions(actor, [stored])
    stored._history_user = actor  # type: ignore[attr-defined]
    stored.delete()
    _redraft(sites, actor, today)


def _change(item: Item, stored: Item, actor: Actor) -> bool:
    _check(item, stored)
    if not (names := _changed(item, stored)):
        return False
    if starts_afresh(item, stored) and not standing_of(stored).decided.was_issued:
        forget_rejections([stored])
    mark_changed(item, stored, actor)
    _save(item, actor)
    audit.record(
        actor, gettext_noop("Changed a record"), item, before=_values(stored, names), after=_values(item, names)
    )
    return True


def mark_changed(item: Item, stored: Item, actor: Actor) -> None:
    """An approver must pass it again, unless it only ends sooner or has a new number."""
    names = _changed(item, stored)
    lasts_longer = stored.last_month and (not item.last_month or item.last_month > stored.last_month)
    item.reviewed = stored.reviewed and not lasts_longer and set(TERMS).isdisjoint(names)
    item.billed_until = None if "last_month" in names else stored.billed_until
    item.entered_by = actor


def starts_afresh(item: Item, stored: Item) -> bool:
    """Whether it is no longer what an approver may have rejected."""
    return not {"contract", "amount", "first_month"}.isdisjoint(_changed(item, stored))


def forget_rejections(items: Sequence[Item]) -> None:
    """The rejected charges stay on record, but no longer stand for these items' months."""
    Charge.objects.filter(item__in=in_lists.keys(each.pk for each in items), state=State.REJECTED).update(item=None)


def _redraft(sites: set[int], actor: Actor, today: date) -> None:
    """Until a run has reached a bill, approval finds it stale and does not issue it."""
    if len(sites) <= FEW_SITES:
        redraft_sites(sites, today)
    else:
        start_redrafting(_open_bills().filter(contract__supply_point__in=in_lists.keys(sites)), actor)


def _open_bills() -> QuerySet[Charge]:
    return Charge.objects.filter(state__in=OPEN, kind__in=MONTHLY)


def redraft_sites(site_ids: Iterable[int], today: date) -> None:
    """The caller has locked them. An item may be billed on a later contract at its site."""
    for some in batched(sorted(site_ids), SITES_AT_ONCE):
        found = Contract.objects.filter(supply_point__in=in_lists.keys(some), state=Contract.State.ACTIVE)
        redraft_items(bulk.load(found.order_by("pk")), today)


def _lock(item: Item) -> set[int]:
    """Locks the sites whose open bills the item may be on, before or after its changes, and returns them."""
    stored = Item.objects.filter(pk=item.pk).first() or item
    suppliers = {each.supplier_id for each in (item, stored) if each.supplier_id}
    found = Contract.objects.filter(pk__in=[each.contract_id for each in (item, stored) if each.contract_id])
    sites = set(found.values_list("supply_point", flat=True))
    if suppliers:
        waiting = _open_bills().filter(contract__tariff__supplier__in=suppliers)
        sites.update(waiting.values_list("contract__supply_point", flat=True))
    lock_sites(sites)
    if suppliers:
        locks.lock(Supplier, suppliers)  # so that two new fees cannot overlap
    return sites


def _stored(item: Item) -> Item:
    if stored := Item.objects.filter(pk=item.pk).first():
        return stored
    raise Refused(_("The %(name)s that it is about has been deleted.") % {"name": Item._meta.verbose_name})


def _changed(item: Item, stored: Item) -> list[str]:
    return [name for name in EDITED if item.serializable_value(name) != stored.serializable_value(name)]


def _values(item: Item, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(item, name) for name in names}


def _check(item: Item, stored: Item | None) -> None:
    _refuse(field_faults(item))
    _refuse(record_faults(standing_of(item), stored))


def _refuse(faults: Iterable[Fault]) -> None:
    labels = {field.name: field.verbose_name for field in Item._meta.fields}
    if lines := [f"{labels[name]}: {text}" for name, text in faults]:
        raise Refused(" ".join(lines))


def _free_number(item: Item) -> str:
    """Each contract and supplier has its own series, so their locks are enough."""
    prefix = f"FEE-{item.supplier_id}-" if item.fee_for else f"ITEM-{item.contract_id}-"
    taken = set(Item.objects.filter(number__startswith=prefix).values_list("number", flat=True))
    return next(number for serial in count(1) if (number := f"{prefix}{serial}") not in taken)


def _save(item: Item, actor: Actor) -> None:
    item._history_user = actor  # type: ignore[attr-defined]
    try:
        with transaction.atomic():
            item.save()
    except IntegrityError:
        if not Item.objects.filter(number=item.number).exclude(pk=item.pk).exists():
            raise
        raise Refused(_("Another item has the number %(number)s.") % {"number": item.number}) from None
