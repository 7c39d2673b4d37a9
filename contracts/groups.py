"""Billing groups: which of a customer's contracts share an invoice, and which of them says how it is paid and sent."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import lock_sites, succeeds
from contracts.hooks import billing_changed
from contracts.models import BillingGroup, Contract, Customer
from contracts.options import keep_payment_method
from office import audit
from office.access import Actor, require
from office.batches import grouped
from office.db import in_lists, locks
from office.errors import Refused
from office.imports.saving import update_all
from office.validation import validate
from tariffs.engine.periods import DAY
from tariffs.pricebook import PriceBook

ADD, CHANGE = "contracts.add_billinggroup", "contracts.change_billinggroup"
PAYMENT = ("payment_method", "card_ref", *Contract.DEBIT_FIELDS)
# How a contract's invoices are paid and sent.
WAY = (*PAYMENT, "delivery")


def way_of(contract: Contract, fields: Sequence[str] = WAY) -> dict[str, Any]:
    return {name: getattr(contract, name) for name in fields}


def follows_payer(contract: Contract) -> bool:
    """Whether another contract says how this one is paid and sent."""
    return contract.billing_group is not None and contract.billing_group.payer_id != contract.pk


@transaction.atomic
def make_group(
    name: str, contracts: Sequence[Contract], *, actor: Actor, payer: Contract | None = None
) -> BillingGroup:
    """The contracts take the way of paying and sending of `payer`, which is by default the first."""
    require(actor, ADD)
    if not contracts:
        raise Refused(_("Choose the sites to bill together."))
    current = _locked(contracts)
    first = current[contracts[0].pk]
    group = BillingGroup(customer_id=first.customer_id, supplier_id=first.tariff.supplier_id, name=name, payer=first)
    _check(group, current.values())
    save_group(group, actor)
    return _arrange(group, list(current.values()), payer or first, actor)


@transaction.atomic
def change_group(
    group: BillingGroup,
    *,
    actor: Actor,
    name: str | None = None,
    contracts: Sequence[Contract] | None = None,
    payer: Contract | None = None,
) -> BillingGroup:
    """`contracts` are all that it is to have. They take the payer's way of paying and sending."""
    require(actor, CHANGE)
    current = _locked(contracts or (), group)
    group = BillingGroup.objects.get(pk=group.pk)
    members = [each for each in current.values() if each.billing_group_id == group.pk]
    wanted = members if contracts is None else [current[pk] for pk in {each.pk for each in contracts}]
    if name is not None and name != group.name:
        group.name = name
        save_group(group, actor)
    _check(group, wanted)
    return _arrange(group, wanted, payer, actor)


@transaction.atomic
def join_group(contract: Contract, group: BillingGroup, *, actor: Actor) -> BillingGroup:
    _locked([contract], group)
    return change_group(group, contracts=[*group.contracts.all(), contract], actor=actor)


@transaction.atomic
def leave_group(contract: Contract, *, actor: Actor) -> None:
    """It keeps the group's way of paying and sending. Whatever is not approved yet is billed alone."""
    require(actor, CHANGE)
    lock_with_group(contract)
    if not (current := _locked([contract])[contract.pk]).billing_group_id:
        raise Refused(_("Contract %(contract)s is in no billing group.") % {"contract": contract})
    take_out(current, actor)


def _locked(contracts: Iterable[Contract], group: BillingGroup | None = None) -> dict[int, Contract]:
    """Those contracts and the group's, as they are once their sites and their customers are locked."""
    named = {each.pk for each in contracts}
    while True:
        ids = named | set(group.contracts.values_list("pk", flat=True) if group else ())
        found = Contract.objects.filter(pk__in=in_lists.keys(ids))
        lock_sites(found.values_list("supply_point", flat=True))
        # A site may have joined while this waited.
        if not (group and group.contracts.exclude(pk__in=in_lists.keys(ids)).exists()):
            break
    locks.lock(Customer, {*found.values_list("customer", flat=True), *([group.customer_id] if group else ())})
    return {each.pk: each for each in found.select_related("tariff")}


def _check(group: BillingGroup, contracts: Iterable[Contract]) -> None:
    for each in contracts:
        if each.state != Contract.State.ACTIVE:
            text = _("Contract %(contract)s is not activated yet.")
        elif (each.customer_id, each.tariff.supplier_id) != (group.customer_id, group.supplier_id):
            text = _("A billing group is for one customer's contracts with one supplier. %(contract)s is not one.")
        elif each.billing_group_id not in (None, group.pk):
            text = _("Contract %(contract)s is in another billing group. Take it out of that first.")
        else:
            continue
        raise Refused(text % {"contract": each})


def _arrange(group: BillingGroup, wanted: list[Contract], payer: Contract | None, actor: Actor) -> BillingGroup:
    by_id = {each.pk: each for each in wanted}
    if payer and payer.pk not in by_id:
        raise Refused(_("Contract %(contract)s is not in the group, so it cannot pay for it.") % {"contract": payer})
    leaving = [each for each in group.contracts.all() if each.pk not in by_id]
    move([each for each in wanted if not each.billing_group_id], group, actor)
    if payer:
        set_payer(group, by_id[payer.pk], actor)
    move(leaving, None, actor)
    group = BillingGroup.objects.get(pk=group.pk)
    if wanted:
        take_way(wanted, by_id[group.payer_id], actor)
    billing_changed.send([each.pk for each in (*wanted, *leaving)])
    return group


# The rest are steps of larger actions, whose callers hold the locks and have checked the permission.


def lock_with_group(contract: Contract) -> None:
    """Locks its site and those of any group that the site is in, at once so that they are locked in order."""
    there = Contract.objects.filter(supply_point=contract.supply_point_id, billing_group__isnull=False)
    others = Contract.objects.filter(billing_group__in=there.values("billing_group")).order_by()
    lock_sites({contract.supply_point_id, *others.values_list("supply_point", flat=True)})


def members_of(group_ids: Iterable[int]) -> QuerySet[Contract]:
    return Contract.objects.filter(billing_group__in=in_lists.keys(group_ids))


def save_group(group: BillingGroup, actor: Actor) -> None:
    others = BillingGroup.objects.filter(customer=group.customer_id, supplier=group.supplier_id).exclude(pk=group.pk)
    group.name = group.name.strip()
    if others.filter(name=group.name).exists():
        raise Refused(_("The customer already has a billing group called “%(name)s”.") % {"name": group.name})
    validate(group)
    action = gettext_noop("Renamed a billing group") if group.pk else gettext_noop("Made a billing group")
    vars(group)["_history_user"] = actor
    group.save()
    audit.record(actor, action, group)


def set_payer(group: BillingGroup, payer: Contract, actor: Actor) -> None:
    if group.payer_id != payer.pk:
        audit.record(actor, gettext_noop("Changed the paying contract"), group, before=group.payer, after=payer)
        group.payer, vars(group)["_history_user"] = payer, actor
        group.save(update_fields=["payer"])


def move(contracts: Sequence[Contract], group: BillingGroup | None, actor: Actor) -> None:
    """Into a group, or out of any. A group that loses its payer gets another."""
    if not contracts:
        return
    left = grouped((each for each in contracts if each.billing_group_id), "billing_group_id")
    update_all(contracts, actor, billing_group=group)
    for former in BillingGroup.objects.filter(pk__in=list(left)).select_related("payer"):
        audit.record(actor, gettext_noop("Took sites out of a group"), former, contracts=_numbers(left[former.pk]))
        if former.payer.billing_group_id != former.pk:
            _replace_payer(former, former.contracts.all(), actor)
    if group:
        audit.record(actor, gettext_noop("Added sites to a group"), group, contracts=_numbers(contracts))


def _numbers(contracts: Iterable[Contract]) -> str:
    return " ".join(sorted(each.number for each in contracts))


def _replace_payer(group: BillingGroup, candidates: Iterable[Contract], actor: Actor) -> None:
    """If it can be, by one that runs on and is paid in the same way. With none, issued invoices keep their payer."""
    way = way_of(group.payer)
    if ranked := sorted(candidates, key=lambda each: (bool(each.end_date), way_of(each) != way, each.number)):
        # Or an invoice that went out as a debit would never be requested.
        take_way(ranked[:1], group.payer, actor)
        set_payer(group, ranked[0], actor)


def take_way(contracts: Iterable[Contract], payer: Contract, actor: Actor, fields: Sequence[str] = WAY) -> None:
    """Gives them the payer's way of paying and sending, so that a discount for direct debit follows what happens."""
    way, book = way_of(payer, fields), PriceBook()
    if way.get("payment_method") == Contract.PaymentMethod.DEBIT:
        # One mandate for all, so that the bank's number for it stays if another contract becomes the payer.
        way |= {"mandate_no": payer.mandate_number, "mandate_state": payer.mandate_state}
    differing = [each for each in contracts if each.pk != payer.pk and way_of(each, list(way)) != way]
    editors = [each.entered_by_id for each in differing]
    for each in differing if "payment_method" in way else ():
        former, each.payment_method = each.payment_method, payer.payment_method
        keep_payment_method(each, former, book, actor)
    repriced = {each.pk for each, editor in zip(differing, editors, strict=True) if each.entered_by_id != editor}
    update_all([each for each in differing if each.pk in repriced], actor, entered_by=actor, **way)
    update_all([each for each in differing if each.pk not in repriced], actor, **way)


def take_out(contract: Contract, actor: Actor) -> None:
    if contract.billing_group_id:
        members = list(members_of([contract.billing_group_id]).values_list("pk", flat=True))
        move([contract], None, actor)
        billing_changed.send(members)


def check_way(contract: Contract) -> None:
    """For a contract whose way of paying or sending is being changed."""
    group = contract.billing_group
    if group and follows_payer(contract) and way_of(contract) != way_of(group.payer):
        raise Refused(where_to_change(group))


def where_to_change(group: BillingGroup) -> str:
    text = _("It is paid and sent with the billing group %(group)s. Change that on contract %(payer)s.")
    return text % {"group": group, "payer": group.payer}


def share_way(contract: Contract, actor: Actor) -> None:
    """After its way of paying or sending has changed. If it pays for a group, the others follow."""
    if contract.billing_group_id and not follows_payer(contract):
        members = list(members_of([contract.billing_group_id]))
        take_way(members, contract, actor)
        billing_changed.send([each.pk for each in members])


def follow_predecessor(contract: Contract, actor: Actor, fields: Sequence[str] = WAY) -> None:
    """A new contract stays in the group of the one that it follows at its site, unless the supplier changes."""
    ended = Contract.objects.filter(supply_point=contract.supply_point_id, end_date=contract.start_date - DAY)
    before = ended.filter(billing_group__supplier__tariffs=contract.tariff_id).first()
    if before and (group := before.billing_group) and succeeds(contract, before):
        move([contract], group, actor)
        take_way([contract], group.payer, actor, fields)
        if group.payer.end_date:
            set_payer(group, contract, actor)


def hand_over(ended: Contract, actor: Actor) -> None:
    """An ended contract stays in its group for its last bill, but one that runs on pays from now."""
    if group := BillingGroup.objects.filter(pk=ended.billing_group_id or 0, payer=ended).first():
        _replace_payer(group, group.contracts.filter(end_date__isnull=True), actor)
