"""Booking what a transfer is short by as the fee that the payer took off for the bank."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django.db import transaction
from django.db.models import Sum
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.invoices.issuing import lock_customers
from billing.models import Invoice
from office import audit
from office.access import Actor, require
from office.batches import batched
from office.errors import Refused
from payments.accounts import set_against
from payments.bank_files import lock_suppliers
from payments.models import Allocation, CollectionSettings, LedgerEntry, Transfer
from payments.receipts import payment, post_payments


class Shortfall(NamedTuple):
    transfer: Transfer
    invoice: Invoice
    amount: int


def left_short(transfers: Sequence[Transfer]) -> Iterator[Shortfall]:
    """Those that have had no fee, and were the last to pay into an invoice that now lacks no more than the limit."""
    if not (limit := CollectionSettings.load().bank_fee_limit):
        return
    for some in batched((each for each in transfers if each.entry_id and not each.fee_id), 5000):
        by_entry = {each.entry_id: each for each in some}
        paying = Allocation.objects.filter(
            credit__in=by_entry, credit__method=LedgerEntry.Method.TRANSFER, debt__open__remaining__range=(1, limit)
        )
        pairs = paying.values_list("credit", "debt").annotate(net=Sum("amount")).filter(net__gt=0).order_by("debt")
        for credit_id, debt_id, _net in pairs:
            debt, transfer = LedgerEntry.objects.select_related("invoice", "open").get(pk=debt_id), by_entry[credit_id]
            last = max(set_against(debt), key=lambda credit: (credit.date, credit.pk))
            # A credit that was left over from before the invoice is not a payment of it less a fee.
            if debt.invoice and last.pk == credit_id and debt.date <= transfer.paid_on:
                yield Shortfall(transfer, debt.invoice, debt.open.remaining)


def shortfall_of(invoice: Invoice) -> Shortfall | None:
    paid_by = Transfer.objects.filter(entry__settles__debt__invoice=invoice).distinct()
    return next((each for each in left_short(list(paid_by)) if each.invoice == invoice), None)


@transaction.atomic
def book_fee(transfer: Transfer, *, actor: Actor) -> LedgerEntry:
    """It needs no second person: the limit in the settings is the office's standing consent."""
    require(actor, "payments.change_transfer", "payments.add_ledgerentry")
    lock_suppliers()
    lock_customers(LedgerEntry.objects.filter(transfer=transfer).values_list("customer", flat=True))
    transfer, limit = Transfer.objects.get(pk=transfer.pk), CollectionSettings.load().bank_fee_limit
    if transfer.fee_id:
        raise Refused(_("A fee was already booked for this transfer."))
    if not (short := next(left_short([transfer]), None)):
        raise Refused(_("The transfer leaves no invoice short by %(limit)s yen or less.") % {"limit": f"{limit:,}"})
    details = {"about": short.invoice, "note": transfer.payer_name, "entered_by": actor}
    fee = payment(short.invoice.account, short.amount, transfer.paid_on, LedgerEntry.BANK_FEE, **details)
    post_payments([fee])
    Transfer.objects.filter(pk=transfer.pk).update(fee=fee)
    action = gettext_noop("Booked a shortfall as the bank's fee")
    audit.record(actor, action, short.invoice, transfer=transfer, amount=short.amount, limit=limit)
    return fee
