"""Payers whose accounts cannot go into a debit request."""

from collections.abc import Collection

from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext as _

from contracts.mandates import DEBIT, State, account_key, number_taken, numbered
from contracts.models import Contract
from office.batches import grouped
from office.errors import Refused
from payments.collectors import Consignors
from payments.formats.accounts import is_whole
from payments.formats.kana import bank_name
from payments.models import LeftOut, OpenItem


def faults(contracts: Collection[Contract], consignors: Consignors) -> dict[int, str]:
    """By the contract's id, for those that have one. Each comes with its tariff."""
    given = numbered(each.mandate_number for each in contracts).filter(payment_method=DEBIT).select_related("tariff")
    sharing = grouped([*given, *(each for each in contracts if not each.mandate_no)], "mandate_number")
    found = {each.pk: _own_fault(each, consignors) or _clash(each, sharing[each.mandate_number]) for each in contracts}
    return {pk: fault for pk, fault in found.items() if fault}


def _own_fault(contract: Contract, consignors: Consignors) -> str:
    if contract.mandate_state != State.ACTIVE:
        return _("The invoice went out as a debit, but the mandate is not active now.")
    symbols = consignors.taking(contract.tariff.supplier_id, contract.bank_code).terms.name_symbols
    try:
        holder = bank_name(contract.account_name, symbols=symbols)
    except Refused as refusal:
        return str(refusal)
    if not (holder and is_whole(*account_key(contract), contract.mandate_number)):
        return _("The bank account, its holder or the mandate number is incomplete.")
    return ""


def _clash(contract: Contract, sharing: list[Contract]) -> str:
    for other in sharing:
        if other.tariff.supplier_id != contract.tariff.supplier_id:
            continue
        if other.customer_id != contract.customer_id:
            return number_taken(other)
        both_run = other.state == contract.state and not (other.end_date or contract.end_date)
        if both_run and account_key(other) != account_key(contract):
            return _("Contract %(contract)s has the same mandate number, with another account.") % {"contract": other}
    return ""


def left_out() -> list[tuple[Contract, str]]:
    """Those that a request left out, with the cause, while they still owe and the cause remains."""
    pays = Q(entry__invoice__charge__contract=OuterRef("pk")) | Q(entry__invoice__group__payer=OuterRef("pk"))
    pays |= Q(entry__invoice__opening__payer=OuterRef("pk"))
    owes = OpenItem.objects.filter(
        pays, customer=OuterRef("customer"), remaining__gt=0, entry__invoice__printed__method=DEBIT
    )
    listed = Contract.objects.filter(Exists(owes), pk__in=LeftOut.objects.values("contract"), payment_method=DEBIT)
    if not (contracts := list(listed.select_related("tariff", "customer"))):
        return []
    found = faults(contracts, Consignors())
    return [(each, found[each.pk]) for each in contracts if each.pk in found]
