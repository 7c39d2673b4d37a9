"""Correcting the particulars of invoices, and making copies. Neither touches the ledger."""

from collections.abc import Sequence
from datetime import date

from django.db import transaction
from django.db.models import F, Max
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from billing.documents import mailing, stored_pdfs
from billing.documents.smtp import mailbox
from billing.invoices import particulars
from billing.invoices.issuing import PDFS_A_TASK, email_for, lock_customers
from billing.models import Delivery, Invoice, Reissue, ReissueRun
from billing.models.reissues import Particular
from office import audit
from office.access import Actor, require, require_reason
from office.batches import batched
from office.broker import wake
from office.db import bulk, in_lists, locks
from office.errors import Refused
from office.models import AuditEntry

State = Delivery.State
TASK = "billing.tasks.correct_particulars"
# In any other state the invoice itself is still to go, and a copy would take its place.
READY_FOR_A_COPY = (State.MAILED, State.WRITTEN, State.FAILED, State.UNKNOWN, State.POSTED)


def check_scope(run: ReissueRun) -> None:
    if not run.particulars or not set(run.particulars) <= set(Particular.values):
        raise Refused(_("Choose the particulars that were wrong."))
    if not (run.invoice_id or run.customer_id or (run.first_month and run.last_month)):
        raise Refused(_("Give a customer, or the first and the last month."))
    if run.first_month and run.last_month and run.first_month > run.last_month:
        raise Refused(_("The range ends before it begins."))


@transaction.atomic
def correct_particulars(run: ReissueRun, *, reason: str, actor: Actor, today: date) -> ReissueRun:
    """Saves `run` and corrects its first invoices. Workers correct the rest, and deliver them all."""
    require(actor, "billing.correct_particulars")
    check_scope(run)
    run.reason, run.started_by, run.started_on = require_reason(reason), actor, today
    if len(run.reason) > 500:
        raise Refused(_("A note or a reason has at most 500 characters."))
    run.last_invoice_id = Invoice.objects.aggregate(last=Max("pk", default=0))["last"]
    obstacle = ""
    for each in particulars.differences(run):
        if not each.obstacle:
            break
        obstacle = obstacle or each.obstacle
    else:
        raise Refused(obstacle or _("No invoice differs from today's records."))
    run.save()
    audit.record(actor, gettext_noop("Began to correct particulars"), str(run), reason, particulars=run.particulars)
    _advance(run, today)
    return run


@transaction.atomic
def work_on(run_id: int, today: date) -> bool:
    """Corrects the run's next invoices. Returns whether more are left."""
    # Whoever has the lock sends the next message, so no second worker need wait for it.
    run = ReissueRun.objects.select_for_update(skip_locked=True).filter(pk=run_id, finished=False).first()
    if run:
        _advance(run, today)
    return bool(run and not run.finished)


def resume_runs() -> None:
    wake(TASK, *({"run_id": pk} for pk in ReissueRun.objects.filter(finished=False).values_list("pk", flat=True)))


def _advance(run: ReissueRun, today: date) -> None:
    ids = particulars.next_ids(run, run.done_until)
    # Compared under the lock, so that an invoice is not corrected twice, or while it is being cancelled.
    lock_customers(Invoice.objects.filter(pk__in=in_lists.keys(ids)).values_list("customer", flat=True))
    found = particulars.compare(ids, run.particulars)
    reissues = [
        Reissue(invoice=each.invoice, kind=Reissue.Kind.CORRECTION, parties=each.parties, changes=each.changes)
        for each in found
        if not each.obstacle
    ]
    _save(reissues, run.reason, run.started_by, today)
    _deliver(reissues, [email_for(each.invoice) for each in reissues], State.RENDERING)
    action = gettext_noop("Corrected an invoice's particulars")
    AuditEntry.objects.bulk_create(
        audit.entry(
            run.started_by,
            action,
            each.invoice,
            run.reason,
            before={change.particular: change.old for change in each.changes},
            after={change.particular: change.new for change in each.changes},
        )
        for each in reissues
    )
    run.corrected += len(reissues)
    run.left_out += len(found) - len(reissues)
    run.done_until, run.finished = max(ids, default=run.done_until), len(ids) < particulars.AT_A_TIME
    run.save()
    calls = ({"ids": [each.invoice_id for each in some]} for some in batched(reissues, PDFS_A_TASK))
    wake("billing.tasks.render_invoices", *calls)
    if not run.finished:
        wake(TASK, {"run_id": run.pk})


def _save(reissues: Sequence[Reissue], reason: str, actor: Actor, today: date) -> None:
    earlier = Reissue.objects.filter(invoice__in=in_lists.keys(each.invoice_id for each in reissues))
    serials = dict(earlier.values_list("invoice").annotate(Max("serial")))
    for each in reissues:
        each.serial = serials.get(each.invoice_id, 0) + 1
        each.postal_code, each.address = each.invoice.customer.postal_code, each.invoice.customer.address
        each.reason, each.issued_by, each.issued_on = reason, actor, today
    Reissue.objects.bulk_create(reissues)


def _deliver(reissues: Sequence[Reissue], emails: Sequence[str], state: str) -> None:
    """Each takes over its invoice's delivery, so that what is wrong is not sent after it."""
    ids = [each.invoice_id for each in reissues]
    locks.lock(Delivery, ids)
    deliveries = Delivery.objects.filter(pk__in=in_lists.keys(ids))
    deliveries.update(state=state, attempts=0, at=None, problem="", batch=None, revision=F("revision") + 1)
    bulk.update(
        [
            Delivery.new(invoice_id=each.invoice_id, reissue_id=each.pk, email=email)
            for each, email in zip(reissues, emails, strict=True)
        ],
        ["reissue", "email"],
    )


@transaction.atomic
def make_copy(invoice: Invoice, *, actor: Actor, today: date) -> Reissue:
    """A copy marked 再発行, for the customer's present address. It is stored, and sent nowhere."""
    require(actor, "billing.change_delivery")
    lock_customers([invoice.customer_id])
    invoice = Invoice.objects.select_related("customer", "charge", "supplier").get(pk=invoice.pk)
    copy = Reissue(invoice=invoice, kind=Reissue.Kind.COPY, parties=particulars.parties_of(invoice))
    _save([copy], "", actor, today)
    stored_pdfs.pdf_of(invoice, copy)
    audit.record(actor, gettext_noop("Made a copy of an invoice"), invoice, copy=copy, address=copy.address)
    return copy


@transaction.atomic
def send_copy(seen: Delivery, *, by_email: bool, actor: Actor, today: date, email: str = "") -> Reissue:
    """To `email` or the customer's present email address, or else with the next print batch."""
    require(actor, "billing.change_delivery")
    lock_customers([seen.invoice.customer_id])
    delivery = locks.locking(Delivery, [seen.pk]).get()
    if delivery.revision != seen.revision:
        raise Refused(_("It changed after you saw it. Look at it again."))
    if delivery.state not in READY_FOR_A_COPY:
        raise Refused(_("The invoice is still on its way. Send a copy once it has gone."))
    email = (email or delivery.invoice.customer.email) if by_email else ""
    if by_email and not email:
        raise Refused(_("The customer has no email address."))
    if email:
        mailbox(email)
    copy = make_copy(delivery.invoice, actor=actor, today=today)
    _deliver([copy], [email], state := State.TO_MAIL if email else State.TO_PRINT)
    before, after = {"state": delivery.state, "email": delivery.email}, {"state": state, "email": email}
    audit.record(actor, gettext_noop("Sent a copy of an invoice"), delivery.invoice, before=before, after=after)
    if email:
        wake(mailing.TASK, {"ids": [delivery.pk]})
    return copy
