"""Remembering and forgetting whose transfers come under a name."""

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.models import Customer
from office import audit
from office.access import Actor, require
from office.errors import Refused
from payments.matching import name_of, remembered_as
from payments.models import PayerName, Transfer


def can_remember(transfer: Transfer, *, for_customer: bool) -> bool:
    """A name in kanji is the bank's own word, not a payer's. A repeat is set aside, but its name is a customer's."""
    if for_customer:
        return bool(name_of(transfer))
    return bool(remembered_as(transfer)) and transfer.amount > 0 and transfer.doubt != Transfer.Doubt.TWIN


def remember(transfer: Transfer, customer: Customer | None, actor: Actor) -> None:
    if not can_remember(transfer, for_customer=bool(customer)):
        raise Refused(_("This transfer's name cannot be remembered."))
    name, is_new = PayerName.objects.get_or_create(
        supplier_id=transfer.supplier_id,
        key=remembered_as(transfer),
        customer=customer,
        defaults={"name": transfer.payer_name},
    )
    if is_new:
        audit.record(actor, gettext_noop("Remembered a payer's name"), customer or name, payer=name)


def forget_match(transfer: Transfer, actor: Actor) -> None:
    """For a transfer whose payment is being reversed, or that is no longer set aside."""
    customer = transfer.entry.customer_id if transfer.entry else None
    for name in PayerName.objects.filter(supplier=transfer.supplier_id, key=remembered_as(transfer), customer=customer):
        _forget(name, actor)


@transaction.atomic
def forget_name(name: PayerName, *, actor: Actor) -> None:
    require(actor, "payments.change_transfer")
    _forget(name, actor)


def _forget(name: PayerName, actor: Actor) -> None:
    audit.record(actor, gettext_noop("Forgot a payer's name"), name.customer or name, payer=name)
    name.delete()
