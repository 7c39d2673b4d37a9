"""Incoming transfers: loading the bank's notice, and the queue of those that wait for staff."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date, timedelta
from functools import cache

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from contracts.models import Customer
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched
from office.db import bulk, in_lists
from office.errors import Refused
from office.files.content import Content
from office.imports.resource import Remark
from office.local_dates import local
from payments import bank_fees, overlaps, payer_names, receipts
from payments.accounts import parties
from payments.bank_files import BankReport, account_of, account_text, fingerprint, loading, lock_suppliers
from payments.formats import transfers as notice
from payments.formats.records import fault
from payments.matching import Payers, Support
from payments.models import BankFile, LedgerEntry, Transfer
from tariffs.models import Supplier

State, Doubt = Transfer.State, Transfer.Doubt
# Catches a western year written instead of a 令和 year, which reads as far in the future.
FURTHEST_AHEAD = timedelta(days=366)
AT_A_TIME = 2000


def load_transfers(content: Content, *, name: str, actor: Actor, dry_run: bool = False) -> BankReport:
    require(actor, "payments.add_ledgerentry")
    groups, today = notice.read_notice(content), timezone.localdate()
    with loading(content, kind="transfers", name=name, actor=actor, dry_run=dry_run) as (file, report):
        read = []
        for group in groups:
            supplier = _supplier_for(group)
            read += [(each.record, _transfer(each, supplier, file, today)) for each in group.transfers]
        _flag_duplicates(read)
        new = overlaps.not_in_statements([transfer for _record, transfer in read])
        Transfer.objects.bulk_create(new, batch_size=1000)
        for transfer in new:
            if transfer.amount < 0 and not transfer.doubt:
                _cancel(transfer, today)
        match_file(file, read, report, actor)
    return report


def match_file(file: BankFile, read: list[tuple[int, Transfer]], report: BankReport, actor: Actor) -> None:
    matcher = Matcher(report, actor)
    for some in batched(read, AT_A_TIME):
        matcher.take(some)
    matcher.finish()


class Matcher:
    """Matches a file's transfers a batch at a time, and reports each by its record."""

    def __init__(self, report: BankReport, actor: Actor) -> None:
        self._report, self._actor, self._payers_of = report, actor, cache(Payers)

    def take(self, read: list[tuple[int, Transfer]]) -> None:
        """One that was not saved is known from another file."""
        saved = Transfer.objects.filter(pk__in=in_lists.keys(each.pk for _record, each in read if each.pk))
        stored, remarks = {each.pk: each for each in saved.order_by("id")}, []
        waiting = [
            each for each in stored.values() if each.state == State.WAITING and not each.doubt and each.amount > 0
        ]
        notes = _match(waiting, self._payers_of, self._actor)
        for record, each in read:
            if not (outcome := stored.get(each.pk)):
                continue
            self._report.amounts[label := outcome.get_state_display()].append(each.amount)
            if outcome.state == State.WAITING:
                why = f" ({outcome.get_doubt_display()})" if outcome.doubt else ""
                remarks.append(Remark(record, "", f"{each}: {label}{why}"))
            remarks += [Remark(record, "", f"{each}: {text}") for text in notes[each.pk]]
        self._report.add_warnings(remarks)
        self._report.new += len(stored)
        self._report.unchanged += len(read) - len(stored)

    def finish(self) -> None:
        if count := self._report.unchanged:
            self._report.summary.append(_("Already known from another file: %(count)s.") % {"count": count})


def _supplier_for(group: notice.TransferGroup) -> Supplier:
    owners = [each for each in Supplier.objects.all() if account_of(each).key == group.account.key]
    if len(owners) != 1:
        why = (
            _("%(account)s is the account of several suppliers.")
            if owners
            else _("%(account)s is no supplier's account.")
        )
        raise fault(group.record, _("account"), why % {"account": account_text(group.account)})
    return owners[0]


def _transfer(read: notice.Transfer, supplier: Supplier, file: BankFile, today: date) -> Transfer:
    if read.value_on > today + FURTHEST_AHEAD:
        raise fault(
            read.record,
            _("value date"),
            _("%(day)s is far in the future. Years are counted in 令和.") % {"day": local(read.value_on)},
        )
    details = (
        read.booked_on,
        read.value_on,
        read.amount,
        read.payer_name,
        read.payer_code,
        read.reference,
        read.bank_name,
        read.branch_name,
    )
    return Transfer(
        supplier=supplier,
        file=file,
        fingerprint=fingerprint(supplier.pk, read.cancelled, *details),
        paid_on=read.value_on,
        amount=-read.amount if read.cancelled else read.amount,
        payer_name=read.payer_name,
        payer_code=read.payer_code if read.payer_code.strip("0") else "",
        reference=read.reference,
    )


def _flag_duplicates(read: list[tuple[int, Transfer]]) -> None:
    """Flags transfers identical to stored ones. Files may overlap, and a repeat looks just like a second transfer."""
    known = set()
    for some in batched((transfer.fingerprint for _record, transfer in read), 5000):
        known |= set(Transfer.objects.filter(fingerprint__in=some).values_list("fingerprint", flat=True))
    duplicates = [(record, transfer) for record, transfer in read if transfer.fingerprint in known]
    if duplicates and len(duplicates) == len(read):
        raise fault(
            duplicates[0][0], _("reference"), _("this and every other transfer in the file were loaded before.")
        )
    for _record, transfer in duplicates:
        transfer.doubt = Doubt.TWIN


def _cancel(cancellation: Transfer, today: date) -> None:
    alike = Transfer.objects.filter(
        supplier=cancellation.supplier_id,
        amount=-cancellation.amount,
        payer_name=cancellation.payer_name,
        payer_code=cancellation.payer_code,
        state__in=(State.WAITING, State.MATCHED),
        paid_on__range=(cancellation.paid_on - timedelta(days=10), cancellation.paid_on),
    ).exclude(doubt=Doubt.TWIN)
    same_day = alike.filter(paid_on=cancellation.paid_on)
    found = list(same_day.filter(reference=cancellation.reference) or same_day or alike)
    # Several matches are interchangeable only if they are from one day and for one customer.
    if len({each.paid_on for each in found}) != 1 or len({each.entry.customer_id for each in found if each.entry}) > 1:
        Transfer.objects.filter(pk=cancellation.pk).update(doubt=Doubt.CANCELLATION)
        return
    original = min(found, key=lambda each: (each.entry is not None, -each.pk))
    if original.entry:
        receipts.reverse(original.entry, reason=str(State.CANCELLED.label), actor=None, today=today)
    Transfer.objects.filter(pk__in=(original.pk, cancellation.pk)).update(state=State.CANCELLED, doubt="")


def _match(transfers: list[Transfer], payers_of: Callable[[int], Payers], actor: Actor) -> defaultdict[int, list[str]]:
    """Returns what staff should know of those that were matched."""
    matched, others, notes = [], [], defaultdict(list)
    for each in transfers:
        payers = payers_of(each.supplier_id)
        if quoted := payers.take_quoted(each):
            matched.append((each, quoted))
            continue
        remembered, support = payers.remembered(each), payers.code_support(each)
        if remembered == {None}:
            each.state = State.SET_ASIDE
        elif len(remembered) == 1:
            matched.append((each, payers.take(remembered.pop() or 0, each.amount)))
            continue
        elif remembered:
            each.doubt = Doubt.REMEMBERED
        elif support is Support.CONTRADICTED:
            each.doubt = Doubt.PAYER_CODE
        elif match := payers.match(each):
            matched.append((each, match))
            if support is Support.UNCHECKED:
                text = _("Matched to %(customer)s by the payer code alone, as there is no name in kana to compare.")
                notes[each.pk].append(text % {"customer": Customer.objects.get(pk=match.customer_id)})
            continue
        others.append(each)
    bulk.update(others, ["state", "doubt"])
    entries = [_payment(each, match.customer_id, match.invoice_id, actor) for each, match in matched]
    receipts.post_payments(entries)
    for (transfer, _found), entry in zip(matched, entries, strict=True):
        transfer.state, transfer.entry = State.MATCHED, entry
    bulk.update([transfer for transfer, _found in matched], ["state", "entry"])
    for transfer, invoice, short in bank_fees.left_short([transfer for transfer, _found in matched]):
        text = _("It leaves invoice %(invoice)s short by %(short)s yen, which can be booked there as the bank's fee.")
        notes[transfer.pk].append(text % {"invoice": invoice, "short": short})
    return notes


def _payment(transfer: Transfer, customer_id: int, invoice_id: int | None, actor: Actor) -> LedgerEntry:
    details = {"about_id": invoice_id, "note": transfer.payer_name, "entered_by": actor}
    method = LedgerEntry.Method.SLIP if transfer.barcode else LedgerEntry.Method.TRANSFER
    return receipts.payment((customer_id, transfer.supplier_id), transfer.amount, transfer.paid_on, method, **details)


def _waiting(transfer: Transfer) -> Transfer:
    lock_suppliers()
    if current := Transfer.objects.filter(pk=transfer.pk, state=State.WAITING).first():
        return current
    raise Refused(_("The transfer is no longer waiting."))


@transaction.atomic
def assign(
    transfer: Transfer, customer: Customer, *, actor: Actor, remember: bool = False, fee: bool = False
) -> LedgerEntry:
    """`remember` matches that name's later transfers too. `fee` books what it is short by as the bank's fee."""
    require(actor, "payments.change_transfer")
    transfer = _waiting(transfer)
    if transfer.amount <= 0:
        raise Refused(_("This is a cancellation. Reverse the payment that it cancels, then set it aside."))
    parties(customer, transfer.supplier, None)
    payers = Payers(transfer.supplier_id, among=[customer.pk])
    match = payers.take_quoted(transfer) or payers.take(customer.pk, transfer.amount)
    entry = _payment(transfer, customer.pk, match.invoice_id, actor)
    receipts.post_payments([entry])
    transfer.state, transfer.entry, transfer.doubt = State.MATCHED, entry, ""
    transfer.save()
    audit.record(actor, gettext_noop("Matched a transfer"), transfer, customer=customer)
    if remember:
        payer_names.remember(transfer, customer, actor)
    if fee:
        bank_fees.book_fee(transfer, actor=actor)
    return entry


@transaction.atomic
def set_aside(transfer: Transfer, *, reason: str, actor: Actor, remember: bool = False) -> None:
    """For money that is no customer's payment, or was reported twice. `remember` sets that name's later ones aside."""
    require(actor, "payments.change_transfer")
    transfer = _waiting(transfer)
    Transfer.objects.filter(pk=transfer.pk).update(state=State.SET_ASIDE)
    audit.record(actor, gettext_noop("Set a transfer aside"), transfer, require_reason(reason))
    if remember:
        payer_names.remember(transfer, None, actor)


@transaction.atomic
def requeue(transfer: Transfer, *, reason: str, actor: Actor) -> None:
    require(actor, "payments.change_transfer")
    if not Transfer.objects.filter(pk=transfer.pk, state=State.SET_ASIDE).update(state=State.WAITING):
        raise Refused(_("The transfer is not set aside."))
    audit.record(actor, gettext_noop("Put a transfer back in the queue"), transfer, require_reason(reason))
    payer_names.forget_match(Transfer.objects.get(pk=transfer.pk), actor)
