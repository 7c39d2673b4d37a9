"""The life of a direct-debit mandate. It is kept on the contract, and contracts with one number share it."""

from collections.abc import Iterable

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.billing_data import locked
from contracts.models import Contract
from contracts.options import keep_payment_method
from office import audit
from office.access import Actor, require, require_reason
from office.db import in_lists
from office.errors import Refused
from tariffs.pricebook import PriceBook

State, DEBIT = Contract.MandateState, Contract.PaymentMethod.DEBIT
HAS_MANDATE = Q(payment_method=DEBIT) | Q(mandate_state=State.ENDED)


def account_key(contract: Contract) -> list[str]:
    return [getattr(contract, name) for name in Contract.ACCOUNT_FIELDS]


def numbered(numbers: Iterable[str]) -> QuerySet[Contract]:
    """The contracts that were given any of these mandate numbers."""
    return Contract.objects.exclude(mandate_no="").filter(mandate_no__in=in_lists.codes(numbers)).order_by()


def number_taken(contract_no: object) -> str:
    return _("Contract %(contract)s of another customer has this mandate number.") % {"contract": contract_no}


def earlier_at_site(contract: Contract) -> Contract | None:
    """The customer's last contract there that is debited from the same account."""
    same = {name: getattr(contract, name) for name in ("supply_point_id", "customer_id", *Contract.ACCOUNT_FIELDS)}
    return Contract.objects.filter(payment_method=DEBIT, **same).exclude(pk=contract.pk).order_by("start_date").last()


def follow_account(contract: Contract, stored: Contract, *, applying: bool) -> None:
    """Sets the mandate's state after an edit of the payment method or the account. The caller saves the contract."""
    if contract.mandate_no and (contract.mandate_no, contract.customer_id) != (stored.mandate_no, stored.customer_id):
        others = numbered([contract.mandate_no]).filter(tariff__supplier=contract.tariff.supplier_id)
        if other := others.exclude(customer=contract.customer_id).exclude(pk=contract.pk).first():
            raise Refused(number_taken(other))
    if stored.pk:
        contract.mandate_state = stored.mandate_state
    was_debit = stored.payment_method == DEBIT
    if contract.payment_method != DEBIT:
        contract.mandate_state = State.ENDED if was_debit else contract.mandate_state
    elif not was_debit or account_key(contract) != account_key(stored):
        contract.mandate_state = State.APPLIED if applying else State.ACTIVE
        if not stored.pk and (earlier := earlier_at_site(contract)):
            contract.mandate_no, contract.mandate_state = (
                contract.mandate_no or earlier.mandate_no,
                earlier.mandate_state,
            )


def locked_sharing(contracts: Iterable[Contract]) -> list[Contract]:
    """These contracts and all others that are debited under the same mandates, with their sites locked."""
    keys = set(map(_mandate_key, contracts))
    debited = Contract.objects.filter(customer__in=in_lists.keys(key[0] for key in keys), payment_method=DEBIT)
    return [each for each in locked(debited) if _mandate_key(each) in keys]


def _mandate_key(contract: Contract) -> tuple[int, str, tuple[str, ...]]:
    return contract.customer_id, contract.mandate_number, tuple(account_key(contract))


@transaction.atomic
def activate_mandate(contract: Contract, *, actor: Actor) -> None:
    """The bank has accepted it. Invoices that went out as slips stay slips."""
    require(actor, "contracts.change_contract")
    if not (waiting := [each for each in locked_sharing([contract]) if each.mandate_state != State.ACTIVE]):
        raise Refused(_("No mandate of this account is applied for. Open the contract again."))
    for each in waiting:
        each.mandate_state = State.ACTIVE
        _save(each, actor)
        audit.record(actor, gettext_noop("Activated a mandate"), each, number=each.mandate_number)


@transaction.atomic
def end_mandate(contract: Contract, *, reason: str, actor: Actor) -> None:
    """Its contracts pay by slip from now on."""
    require(actor, "contracts.change_contract")
    if not (sharing := locked_sharing([contract])):
        raise Refused(_("The contract does not pay by direct debit."))
    move_to_slips(sharing, require_reason(reason), actor)


def move_to_slips(contracts: Iterable[Contract], reason: str, actor: Actor) -> None:
    """For contracts from `locked_sharing`."""
    book = PriceBook()
    for each in contracts:
        each.mandate_state, each.payment_method = State.ENDED, Contract.PaymentMethod.SLIP
        keep_payment_method(each, DEBIT, book, actor)
        _save(each, actor)
        audit.record(actor, gettext_noop("Ended a mandate"), each, reason, number=each.mandate_number)


def _save(contract: Contract, actor: Actor) -> None:
    vars(contract)["_history_user"] = actor
    contract.save()
