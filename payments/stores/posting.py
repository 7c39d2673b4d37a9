"""Puts what a store agent has confirmed into the ledger, or into the queue of transfers."""

from collections import defaultdict
from datetime import date

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from office.access import Actor
from office.db import bulk, in_lists
from payments import receipts
from payments.models import LedgerEntry, StorePayment, Transfer

SLIP = LedgerEntry.Method.SLIP


def post_money(payments: list[StorePayment], *, actor: Actor, today: date) -> None:
    """For payments whose confirmed amount is new or has changed. The suppliers must be locked."""
    for each in payments:
        _take_back(each, today)
    payments = [each for each in payments if each.money and not each.transfer_id]
    invoices: defaultdict[int, list[int]] = defaultdict(list)
    links = StorePayment.invoices.through.objects.filter(storepayment__in=in_lists.keys(each.pk for each in payments))
    for pk, invoice_id in links.order_by("invoice").values_list("storepayment", "invoice"):
        invoices[pk].append(invoice_id)
    entered, known, entries = _entered_otherwise(payments), [], []
    for each in payments:
        if not each.customer_id:
            each.queue(Transfer.Doubt.BARCODE)
        elif any((pk, each.paid_on, -each.money) in entered for pk in invoices[each.pk]):
            each.queue(Transfer.Doubt.ENTERED)
        else:
            details = {"about_id": invoices[each.pk][0], "note": each.place, "entered_by": actor}
            account = each.customer_id, each.supplier_id
            entries.append(receipts.payment(account, each.money, each.paid_on, SLIP, **details))
            known.append(each)
    receipts.post_payments(entries, [invoices[each.pk] for each in known])
    for each, entry in zip(known, entries, strict=True):
        each.entry = entry
    bulk.update(known, ["entry"])


def _take_back(payment: StorePayment, today: date) -> None:
    """Reverses what was posted before a correction. One that staff had matched returns to the queue."""
    transfer = payment.transfer
    if entry := transfer.entry if transfer else payment.entry:
        payment.entry = None
        payment.save(update_fields=["entry"])
        receipts.reverse(entry, reason=_("The store agent corrected the amount."), actor=None, today=today)
    if transfer:
        transfer.refresh_from_db()
        transfer.amount = payment.money or transfer.amount
        transfer.state = Transfer.State.WAITING if payment.money else Transfer.State.CANCELLED
        transfer.save()


def _entered_otherwise(payments: list[StorePayment]) -> set[tuple[int | None, date, int]]:
    """Slip payments that staff typed, or loaded from a list, before the agent's own file came."""
    customers = in_lists.keys(each.customer_id for each in payments if each.customer_id)
    entries = LedgerEntry.objects.filter(
        ~Exists(LedgerEntry.objects.filter(reverses=OuterRef("pk"))),
        customer__in=customers,
        kind=LedgerEntry.Kind.PAYMENT,
        method=SLIP,
        store_payment__isnull=True,
        transfer__isnull=True,
    )
    return set(entries.values_list("about", "date", "amount"))
