"""Reconciling what a store agent collected with what it paid over. The difference is its fees."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Count, Q, QuerySet, Sum
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.charges.one_offs import tax_rate_on
from billing.documents.content.wording import percent
from office import audit
from office.access import Actor, require, require_reason
from office.errors import Refused
from payments.bank_files import lock_suppliers
from payments.formats.journals import JournalLine, Side, taxable_purchase
from payments.formats.stores import FINAL, Kind
from payments.models import CollectionSettings, Remittance, StoreReport, Transfer
from payments.models.closing import booking_day
from tariffs.engine.periods import Month
from tariffs.models import Supplier

# A confirmation that names no day of remittance is reconciled by the day of payment.
REMIT_DAY = Coalesce("remit_on", "payment__paid_on")


class Due(NamedTuple):
    """What the agent's files give for a day of remittance, less what is already reconciled."""

    supplier: Supplier
    day: date
    payments: int
    collected: int
    # None until a fee is set.
    expected_fees: int | None


def _final_reports() -> QuerySet[Any]:
    return StoreReport.objects.filter(kind__in=FINAL).annotate(day=REMIT_DAY)


def _reports_of(days: list[date]) -> QuerySet[Any]:
    # A union, so that each half has its index.
    final = StoreReport.objects.filter(kind__in=FINAL).values("pk")
    named, unnamed = final.filter(remit_on__in=days), final.filter(remit_on=None, payment__paid_on__in=days)
    return StoreReport.objects.filter(pk__in=named.union(unnamed, all=True)).annotate(day=REMIT_DAY)


def unreconciled() -> list[Due]:
    """Oldest first. Only days with a report that is not marked as reconciled are added up."""
    if not (days := list(_final_reports().filter(reconciled=False).values_list("day", flat=True).distinct())):
        return []
    reports = _reports_of(days).exclude(collected=0)
    paid = Count("payment", distinct=True, filter=~Q(kind=Kind.CORRECTION))
    rows = reports.values_list("day", "payment__supplier").annotate(paid=paid, total=Sum("collected"))
    left = {(day, pk): (count, int(total)) for day, pk, count, total in rows}
    done = (
        Remittance.objects.filter(date__in=days)
        .values_list("date", "supplier")
        .annotate(Sum("count"), Sum("collected"))
    )
    for day, pk, count, total in done:
        all_count, all_total = left.get((day, pk), (0, 0))
        left[day, pk] = all_count - count, all_total - int(total)
    if not (left := {key: figures for key, figures in left.items() if figures[1]}):
        return []
    suppliers, fee = Supplier.objects.in_bulk(), CollectionSettings.load().store_fee
    return [
        Due(suppliers[pk], day, count, total, None if fee is None else fee * max(count, 0))
        for (day, pk), (count, total) in sorted(left.items())
    ]


@transaction.atomic
def mark_reconciled() -> None:
    """Marks the reports of days that have nothing left, as after an upgrade from a release without the mark."""
    lock_suppliers()
    open_days = [each.day for each in unreconciled()]
    _final_reports().filter(reconciled=False).exclude(day__in=open_days).update(reconciled=True)


def due_on(supplier_code: str, day: date | str) -> Due:
    for each in unreconciled():
        if (each.supplier.code, str(each.day)) == (supplier_code, str(day)):
            return each
    raise Refused(_("Nothing is left to reconcile for that day."))


def waiting_transfers(supplier: Supplier) -> QuerySet[Transfer]:
    """Those that could be the agent's."""
    return Transfer.objects.filter(supplier=supplier, state=Transfer.State.WAITING, barcode="", amount__gt=0)


@transaction.atomic
def reconcile(
    seen: Due, received: int, *, actor: Actor, today: date, transfer: Transfer | None = None, reason: str = ""
) -> Remittance:
    """Fees other than the expected ones need a reason. `transfer` is the bank's report of the same money."""
    require(actor, "payments.add_remittance")
    lock_suppliers()
    if (due := due_on(seen.supplier.code, seen.day)).collected != seen.collected:
        raise Refused(_("It changed after you saw it. Look at it again."))
    if (day := transfer.paid_on if transfer else due.day) > today:
        raise Refused(_("The day of remittance is in the future."))
    if (fees := due.collected - received) < 0:
        raise Refused(_("More was received than the agent's files give for that day. Load its missing files first."))
    if received < 0 < due.collected:
        raise Refused(_("The amount received can be negative only after a correction."))
    if due.expected_fees not in (None, fees) and not reason.strip():
        message = _("The fees come to %(fees)s yen, not the expected %(expected)s. Check the amount, or give a reason.")
        raise Refused(message % {"fees": f"{fees:,}", "expected": f"{due.expected_fees:,}"})
    rate = tax_rate_on(day)
    remittance = Remittance.objects.create(
        supplier=due.supplier,
        date=due.day,
        booked_on=booking_day(due.supplier.pk, day),
        count=due.payments,
        collected=due.collected,
        received=received,
        expected_fees=due.expected_fees,
        tax_rate=str(rate),
        fees_tax=int(fees * rate // (1 + rate)),  # included in the fees, and rounded down
        note=reason.strip(),
        confirmed_by=actor,
    )
    mark_reconciled()
    audit.record(actor, gettext_noop("Reconciled a remittance"), remittance, reason, received=received, fees=fees)
    if transfer:
        tie_transfer(remittance, transfer, actor=actor)
    return remittance


def _standing(remittance: Remittance) -> None:
    lock_suppliers()
    remittance.refresh_from_db()
    if not remittance.stands:
        raise Refused(_("It has already been reversed."))


@transaction.atomic
def tie_transfer(remittance: Remittance, transfer: Transfer, *, actor: Actor) -> None:
    """Takes the bank's report of a remittance out of the queue. It enters no customer's account."""
    require(actor, "payments.add_remittance", "payments.change_transfer")
    _standing(remittance)
    if remittance.transfer_id:
        raise Refused(_("The remittance already has its transfer."))
    if transfer.amount != remittance.received:
        raise Refused(_("The transfer is not for the amount received."))
    if not waiting_transfers(remittance.supplier).filter(pk=transfer.pk).update(state=Transfer.State.REMITTANCE):
        raise Refused(_("The transfer is no longer waiting."))
    remittance.transfer = transfer
    remittance.save(update_fields=["transfer"])
    audit.record(actor, gettext_noop("Tied a transfer to a remittance"), transfer, remittance=remittance)


@transaction.atomic
def undo_remittance(remittance: Remittance, *, reason: str, actor: Actor) -> Remittance:
    """Its day is to reconcile again, and its transfer goes back to the queue."""
    require(actor, "payments.add_remittance")
    _standing(remittance)
    reversal = Remittance.objects.create(
        supplier=remittance.supplier,
        date=remittance.date,
        booked_on=booking_day(remittance.supplier_id, remittance.booked_on),
        tax_rate=remittance.tax_rate,
        reverses=remittance,
        note=require_reason(reason),
        confirmed_by=actor,
        **{name: -getattr(remittance, name) for name in ("count", "collected", "received", "fees_tax")},
    )
    _reports_of([remittance.date]).update(reconciled=False)
    Transfer.objects.filter(remittance=remittance).update(state=Transfer.State.WAITING)
    remittance.transfer = None
    remittance.save(update_fields=["transfer"])
    audit.record(actor, gettext_noop("Undid a remittance"), remittance, reason)
    return reversal


def journal_lines(supplier: Supplier, month: Month, names: CollectionSettings) -> Iterator[JournalLine]:
    booked = Remittance.objects.filter(supplier=supplier, booked_on__range=(month.first_day, month.last_day))
    for each in booked.order_by("id"):
        fees = Side(account=names.agent_fees, tax_class=taxable_purchase(percent(each.tax_rate)), tax=each.fees_tax)
        for debit, amount, what in ((Side(account=names.bank), each.received, "入金"), (fees, each.fees, "手数料")):
            if amount:
                summary = f"収納代行 {what}" + (" 取消" if each.reverses_id else "")
                agents = Side(account=names.agents)
                yield JournalLine(day=each.booked_on, debit=debit, credit=agents, amount=amount, summary=summary)
