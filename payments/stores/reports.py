"""Loading a store agent's file. A payment's reports may come in any order, and any number of times."""

from collections.abc import Sequence
from datetime import date, time, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from office import audit
from office.access import Actor, require, require_reason
from office.batches import grouped
from office.db import bulk, in_lists
from office.errors import Refused
from office.files.content import Content
from office.garbage_collection import batched_freeing
from office.imports.report import Remark
from office.local_dates import local
from office.progress import OnProgress, unreported
from payments.bank_files import BankReport, loading, lock_suppliers
from payments.formats.records import fault
from payments.formats.stores import FINAL, LABELS, Kind, Reported, about_how_many, read_reports
from payments.models import BankFile, StorePayment, StoreReport
from payments.receipts import with_replacements
from payments.stores.barcodes import Slip, Slips
from payments.stores.posting import post_money

State = StorePayment.State
Key = tuple[str, date, time, str]
AT_ONCE = 2000
# Catches a damaged year.
FURTHEST_AHEAD = timedelta(days=366)


def load_store_payments(
    content: Content, *, name: str, actor: Actor, dry_run: bool = False, on_progress: OnProgress = unreported
) -> BankReport:
    """Records that were loaded before change nothing, so neither does the same file."""
    require(actor, "payments.add_ledgerentry")
    today, ours = timezone.localdate(), False
    details = {"kind": "store-payments", "name": name}
    with loading(content, **details, actor=actor, dry_run=dry_run, repeatable=True) as (file, report):
        if not (slips := Slips()).owners:
            raise Refused(_("No supplier has a store agent's issuer code, so this file is not this office's."))
        total = about_how_many(content)
        for records in batched_freeing(read_reports(content), AT_ONCE):
            on_progress(min(records[0].record - 1, total), total)
            for each in records:
                if each.paid_on > today + FURTHEST_AHEAD:
                    cause = _("%(day)s is far in the future.") % {"day": local(each.paid_on)}
                    raise fault(each.record, LABELS["paid_on"], cause)
            ours = ours or any(slips.owners_of(each.barcode) for each in records)
            _load(records, slips, file, report, actor, today)
        if report.warnings and not ours:
            text = _("No barcode in the file has a supplier's codes. Check that the file is this office's.")
            report.warnings.insert(0, Remark(1, "", text))
    return report


def _key(each: Reported | StorePayment) -> Key:
    return each.barcode, each.paid_on, each.paid_at, each.shop


def _load(records: list[Reported], slips: Slips, file: BankFile, report: BankReport, actor: Actor, today: date) -> None:
    known = slips.recognise({each.barcode for each in records})
    stored = StorePayment.objects.filter(barcode__in=in_lists.codes(known))
    payments = {_key(each): each for each in stored}
    reports = grouped(StoreReport.objects.filter(payment__in=stored), "payment_id")
    for each in records:
        if _key(each) not in payments:
            payments[_key(each)] = _new_payment(each, known[each.barcode])
    bulk.insert(each for each in payments.values() if not each.pk)

    added, last_record = [], {}
    for each in records:
        pk = payments[_key(each)].pk
        says = {"kind": each.kind.value, "amount": each.amount, "made_on": each.made_on, "remit_on": each.remit_on}
        if any(says.items() <= vars(other).items() for other in reports[pk]):
            report.unchanged += 1
            continue
        added.append(StoreReport(payment_id=pk, file=file, **says))
        reports[pk].append(added[-1])
        last_record[pk] = each.record
        report.new += 1
        report.amounts[str(each.kind.label)].append(each.amount)

    changed = [each for each in payments.values() if each.pk in last_record]
    before = {each.pk: each.money for each in changed}
    _attribute([each for each in changed if not (each.customer_id or each.transfer_id)], known)
    for payment in changed:
        _conclude(payment, reports[payment.pk], is_test=known[payment.barcode].is_test)
    bulk.update([each for payment in changed for each in reports[payment.pk] if each.pk], ["collected", "reconciled"])
    bulk.insert(added)
    bulk.update(changed, ["state", "amount", "checked", "supplier", "customer", "reminder"])
    post_money([each for each in changed if each.money != before[each.pk]], actor=actor, today=today)
    remarks = (Remark(last_record[each.pk], "", f"{each}: {text}") for each in changed if (text := _remark(each)))
    report.add_warnings(sorted(remarks))


def _new_payment(first: Reported, slip: Slip) -> StorePayment:
    names = ("barcode", "paid_on", "paid_at", "shop", "chain", "amount")
    return StorePayment(supplier_id=slip.supplier_id, **{name: getattr(first, name) for name in names})


def _attribute(payments: list[StorePayment], known: dict[str, Slip]) -> None:
    """Says whose each is, and links it to its invoices and to those that have replaced them."""
    later = with_replacements({pk for each in payments for pk in known[each.barcode].invoice_ids})
    link, links = StorePayment.invoices.through, []
    for each in payments:
        slip = known[each.barcode]
        each.supplier_id, each.customer_id, each.reminder_id = slip.supplier_id, slip.customer_id, slip.reminder_id
        invoices = {pk for first in slip.invoice_ids for pk in later[first]}
        links += [link(storepayment_id=each.pk, invoice_id=pk) for pk in invoices]
    bulk.insert(links)


def _conclude(payment: StorePayment, reports: Sequence[StoreReport], *, is_test: bool) -> None:
    """Works out the state and the amount from the reports, by nothing that depends on their order of arrival."""

    def turn(each: StoreReport) -> tuple[bool, date]:
        return each.kind == Kind.CORRECTION, each.made_on or date.min

    finals = sorted((r for r in reports if r.kind in FINAL), key=lambda r: (*turn(r), r.amount, r.remit_on or date.min))
    so_far = 0
    for each in finals:
        each.collected, so_far = 0 if is_test else each.amount - so_far, each.amount
        each.reconciled = False
    # Only a later correction may give another amount.
    rivals = {each.amount for each in finals if finals[-1].kind != Kind.CORRECTION or turn(each) == turn(finals[-1])}
    cancelled = any(each.kind == Kind.CANCELLATION for each in reports)
    if is_test:
        state = State.TEST
    elif finals:
        state = State.DISPUTED if cancelled or len(rivals) > 1 else State.CONFIRMED
    else:
        state = State.CANCELLED if cancelled else State.NOTIFIED
    amount = so_far if finals else max(each.amount for each in reports)
    payment.checked &= (payment.state, payment.amount) == (state, amount)
    payment.state, payment.amount = state, amount


def _remark(payment: StorePayment) -> str:
    if payment.state in (State.DISPUTED, State.TEST):
        return payment.get_state_display()
    if payment.transfer and payment.transfer.doubt and payment.money:
        return payment.transfer.get_doubt_display()
    return _("The barcode is unknown.") if payment.state == State.NOTIFIED and not payment.customer_id else ""


@transaction.atomic
def mark_checked(seen: StorePayment, *, reason: str, actor: Actor) -> None:
    """Takes it off the list to check. A notice then no longer holds reminders, and a confirmed payment stays."""
    require(actor, "payments.change_storepayment")
    lock_suppliers()
    same = StorePayment.objects.filter(pk=seen.pk, state=seen.state, amount=seen.amount, checked=False)
    if not same.filter(state__in=(State.NOTIFIED, State.DISPUTED)).update(checked=True):
        raise Refused(_("It changed after you saw it. Look at it again."))
    audit.record(actor, gettext_noop("Checked a store payment"), seen, require_reason(reason), state=seen.state)
